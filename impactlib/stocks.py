"""Instruments side by side, ranked from the smallest tick to the largest."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, check_range, check_type
from impactlib.events import numbers
from impactlib.models import MODELS, calibrate, check_model
from impactlib.models.resampled import Resamples
from impactlib.moments import Moments
from impactlib.uncertainty import FEWEST_BLOCKS, Resampling, around, band, caveat

MANY = 20  # instruments
RARE, COMMON = 0.2, 0.5  # shares of orders that move the price: on a large tick, and on a small
NARROW, WIDE = 1.5, 2  # mean spreads in ticks, likewise


def ranked(instruments: Iterable[Moments]) -> list[Moments]:
    """Widest spread in ticks first. If any spread is not quoted, highest P(C) first."""
    instruments = list(instruments) if isinstance(instruments, Iterable) else [instruments]
    for each in instruments:
        check_type("an instrument", each, Moments, "Give a list, or the values() of a dict.")
    if any(np.isnan(_quoted_spread(m)) for m in instruments):
        return sorted(instruments, key=lambda m: -m.probability("C"))
    return sorted(instruments, key=lambda m: -m.report.spread_ticks)


def regime(moments: Moments) -> str:
    """The paper's class of tick, which goes by the spread.

    A mean spread below 1.5 ticks is one tick most of the time, which is the paper's large tick;
    from 2 ticks the tick is small. With no quoted spread, :func:`tick`'s limits on P(C) stand in.

    Parameters
    ----------
    moments
        One instrument.

    Returns
    -------
    str
        ``"large"``, ``"intermediate"`` or ``"small"``.
    """
    check_type("moments", moments, Moments, "Call il.measure first, or pass fit.moments.")
    spread, share = _quoted_spread(moments), moments.probability("C")
    if np.isnan(spread):
        large, small = share < RARE, share >= COMMON
    else:
        large, small = spread < NARROW, spread >= WIDE
    return "large" if large else "small" if small else "intermediate"


def tick(moments: Moments) -> str:
    """The book's class of tick, which goes by the share of orders that move the price.

    A future can have a one-tick spread, and queues so short that every other order empties one.

    Parameters
    ----------
    moments
        One instrument.

    Returns
    -------
    str
        ``"large"`` when P(C) is below 0.2, ``"small"`` from 0.5, and ``"middling"`` between.
    """
    check_type("moments", moments, Moments, "Call il.measure first, or pass fit.moments.")
    share = moments.probability("C")
    return "large" if share < RARE else "small" if share >= COMMON else "middling"


def describe(instruments: Iterable[Moments]) -> pd.DataFrame:
    """The quantities of the paper's Table 1, with the sample's size and P(C).

    Parameters
    ----------
    instruments
        Moments with distinct symbols, in any order.

    Returns
    -------
    DataFrame
        A row a symbol, from the widest spread to the narrowest: ``days``, ``events``, the
        ``value`` traded a day in millions, the ``volatility`` per event in bp, the mean ``spread``
        in ticks, the ``tick`` in bp, ``P(C)`` and ``max_lag``. What is unknown is NaN, and so is
        a spread that was assumed.
    """
    rows = {
        m.symbol: {
            "days": m.report.days,
            "events": len(m),
            "value": (m.report.traded_value or np.nan) / max(m.report.days, 1) / 1e6,
            "volatility": m.volatility,
            "spread": _quoted_spread(m),
            "tick": m.report.tick_bp,
            "P(C)": m.probability("C"),
            "max_lag": m.max_lag,
        }
        for m in _distinct(instruments)
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def gaps(
    instruments: Iterable[Moments],
    model: str,
    lags: Sequence[int] = (1, 10, 100),
    draws: int | None = None,
) -> pd.DataFrame:
    """Each instrument's gap with its 95% band, as in the paper's Figure 2.

    Parameters
    ----------
    instruments
        Moments with distinct symbols, in any order.
    model
        The name of a model that is fitted from Moments. Its kernels are free.
    lags
        How many events before an order to compare the responses.
    draws
        For an instrument with fewer than four days, the bootstrap's draws: by default 100, or 40
        for over 20 instruments. 0 leaves out all the bands.

    Returns
    -------
    DataFrame
        A row a symbol, widest spread first, with ``estimate``, ``low`` and ``high`` under each
        lag. They are NaN beyond the instrument's ``max_lag``, or if the model needs two event
        types and it has one. ``attrs["caveat"]`` says whose bands rest on few days.
    """
    check_model(model)
    instruments, lags = _distinct(instruments), _lags(lags)
    if draws is None:
        draws = 100 if len(instruments) <= MANY else 40
    check_range("draws", draws, Integral, 0, np.inf)
    rows = {}
    for moments in instruments:
        found = np.full((len(lags), 3), np.nan)
        if not MODELS[model].two_event or moments.probability("NC") > 0:
            reached = np.array(lags) <= moments.max_lag
            found[reached] = _band(moments, model, np.array(lags)[reached].tolist(), draws)
        rows[moments.symbol] = found.ravel()
    columns = pd.MultiIndex.from_product([lags, ["estimate", "low", "high"]])
    table = pd.DataFrame(rows, columns).T
    table.attrs["caveat"] = caveat(*instruments) if draws else ""
    return table


def _band(moments: Moments, model: str, lags: list[int], draws: int) -> NDArray:
    """What :func:`band` gives for the gap, found several times faster for TIM1 and TIM2."""

    def gap(sample: Moments) -> pd.Series:
        return calibrate(sample, model).gap(lags)

    if not draws:
        return around(gap(moments), np.full(len(lags), np.nan)).to_numpy()
    if model not in ("tim1", "tim2") or moments.blocks < FEWEST_BLOCKS or draws < 2:
        return band(moments, gap, draws=draws).to_numpy()
    estimate = gap(moments)
    plan = Resampling.of(moments, draws)
    values = Resamples(moments, plan.weights).gap(model)[1:, estimate.index - 1]
    return around(estimate, plan.margin(values)).to_numpy()


def gap_removed(instruments: Iterable[Moments], lags: Sequence[int] = (1, 10, 100)) -> pd.DataFrame:
    """The share of TIM1's gap that TIM2 removes.

    It compares a group's sums of absolute gaps, since one instrument's gap can be near zero.

    Parameters
    ----------
    instruments
        Moments with distinct symbols, in any order.
    lags
        As in :func:`gaps`.

    Returns
    -------
    DataFrame
        A row for each class of :func:`tick`, and a column a lag.
    """
    instruments, lags = ranked(instruments), _lags(lags)
    before, after = (
        gaps(instruments, model, lags, draws=0)[[(lag, "estimate") for lag in lags]].abs()
        for model in ("tim1", "tim2")
    )
    groups = np.array([tick(m) for m in instruments])
    shares = 1 - after.groupby(groups).sum() / before.where(after.notna()).groupby(groups).sum()
    return shares.droplevel(1, axis=1).dropna(how="all")


def trend(values: pd.Series) -> pd.Series:
    """The rank correlation of the spread with some values, and its 95% interval.

    Parameters
    ----------
    values
        One for each instrument, from the widest spread to the narrowest, as :func:`gaps` has them.

    Returns
    -------
    Series
        ``estimate``, ``low`` and ``high``, which are NaN below five instruments. The interval is
        Fisher's, with variance 1.06 / (n - 3).
    """
    check_type("values", values, pd.Series, "Give one column of gaps, such as [10, 'estimate'].")
    ranks = values.dropna().rank().to_numpy()
    size = len(ranks)
    if size < 5 or np.ptp(ranks) == 0:
        return pd.Series(np.nan, ["estimate", "low", "high"])
    rho = np.corrcoef(-np.arange(size), ranks)[0, 1]
    edge = 1 - 6 / (size**3 - size)  # half a step from a perfect ranking, where Fisher's z blows up
    centre, half = np.arctanh(np.clip(rho, -edge, edge)), 1.96 * np.sqrt(1.06 / (size - 3))
    low, high = min(np.tanh(centre - half), rho), max(np.tanh(centre + half), rho)
    return pd.Series({"estimate": rho, "low": low, "high": high})


def _quoted_spread(moments: Moments) -> float:
    """The mean spread in ticks. An assumed one says nothing about the instrument, and is NaN."""
    return moments.report.spread_ticks if moments.report.assumed_spread is None else np.nan


def _lags(lags: Sequence[int]) -> list[int]:
    return numbers("lags", [lags] if isinstance(lags, Integral) else lags).tolist()


def _distinct(instruments: Iterable[Moments]) -> list[Moments]:
    """Ranked, for a table in which a repeated symbol would overwrite a row."""
    instruments = ranked(instruments)
    symbols = pd.Index([m.symbol for m in instruments])
    if symbols.has_duplicates:
        raise DataError(
            f"two instruments have the symbol {symbols[symbols.duplicated()][0]!r}, and the table "
            "has one row a symbol. Add them together with +, or pass them one at a time."
        )
    return instruments
