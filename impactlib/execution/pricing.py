"""The cost of an order in real units: shares, minutes, basis points and money."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from math import inf, isnan, nan
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from impactlib.errors import DataError, DataWarning, FitWarning, check_range, check_type
from impactlib.execution.children import (
    LARGEST,
    MOST_CHILDREN,
    MOST_MINUTES,
    MOST_RATE,
    Children,
    check_positive,
)
from impactlib.execution.convex import decay
from impactlib.execution.text import describe
from impactlib.models import calibrate
from impactlib.moments import Moments
from impactlib.uncertainty import band

LARGE_SHARE = 0.1  # of the volume
LARGE_MISFIT = 0.2  # of the impact cost


class ExtrapolationWarning(DataWarning):
    """An order is priced beyond what the data measured."""


@dataclass(frozen=True, eq=False, repr=False)
class Cost:
    """The expected cost of an order, against the mid at its start. :func:`cost` returns one.

    Attributes
    ----------
    children
        How the order is split: their ``count``, and the ``rate`` and ``span`` of the events.
    propagator
        By lag, the smooth TIM1 propagator as ``measured``, and the ``decay`` that prices the order.
    spread_bp
        Half the mean spread. It is NaN, and left out of the totals, if the data has no spread.
    impact_bp
        The move of the mid that the mean child pays, on the even schedule.
    margin_bp
        Half the width of the 95% band on that impact.
    mean_price
        The sample's mean mid, which turns basis points into money; NaN if the data has none.
    notes
        The warnings, as text.
    """

    symbol: str
    shares: float
    children: Children
    propagator: pd.DataFrame
    spread_bp: float
    impact_bp: float
    margin_bp: float
    mean_price: float
    multiplier: float | None
    notes: list[str]

    @property
    def cost_bp(self) -> float:
        """Spread and impact together, on the even schedule."""
        return self._with_spread(self.impact_bp)

    @property
    def band_bp(self) -> tuple[float, float]:
        """The 95% band of ``cost_bp``. It is our doubt about G, not one order's range of luck."""
        low, high = np.maximum(self.impact_bp + np.array([-1, 1]) * self.margin_bp, 0)
        return self._with_spread(low), self._with_spread(high)

    @property
    def best_bp(self) -> float:
        """The cost of the best schedule. It is never above ``cost_bp``."""
        return min(self.price(self.schedule["best"]), self.cost_bp)  # a tie can round either way

    @property
    def measured_bp(self) -> float:
        """``cost_bp`` under the measured propagator, hump and all."""
        return self._with_spread(self.children.impact(self.propagator["measured"].iloc[1:]))

    @property
    def participation(self) -> float:
        """The order's share of all the volume that trades while it lasts, its own included."""
        return self.children.participation

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The shares to trade in each minute, counted from 1, in columns ``even`` and ``best``."""
        even, best = self.children.even(), self.children.best(self.propagator["decay"])
        index = pd.RangeIndex(1, len(even) + 1, name="minute")
        return pd.DataFrame({"even": even, "best": best}, index) * self.shares

    def price(self, schedule: ArrayLike) -> float:
        """The cost in basis points of your own shares by minute, which must add up to the order."""
        impact = self.children.impact(self.propagator["decay"].iloc[1:], schedule)
        if not np.isclose(total := np.sum(np.asarray(schedule)), self.shares, rtol=1e-3, atol=0):
            raise DataError(f"schedule adds up to {total:,g}. Scale it to {self.shares:,g}.")
        return self._with_spread(impact)

    def money(self, bp: float) -> float:
        """Basis points of the order's value, which is price times size times any multiplier."""
        return bp / 1e4 * abs(self.shares) * self.mean_price * (self.multiplier or 1)

    def summary(self) -> pd.Series:
        """The key numbers. Each cost is given in basis points and as an amount."""
        children, (low, high) = self.children, self.band_bp
        costs = {"spread": self.spread_bp, "impact": self.impact_bp, "cost": self.cost_bp}
        costs |= {"low": low, "high": high, "best": self.best_bp, "measured": self.measured_bp}
        rows = (
            {"shares": self.shares, "minutes": children.minutes, "children": children.count}
            | {"child_size": abs(self.shares) / children.count, "rate": children.rate}
            | {"span": children.span, "max_lag": len(self.propagator) - 2}
            | {"participation": self.participation}
            | {"mean_price": self.mean_price, "multiplier": self.multiplier}
            | {f"{name}_bp": bp for name, bp in costs.items()}
            | {f"{name}_amount": self.money(bp) for name, bp in costs.items()}
        )
        return pd.Series(rows, name=self.symbol, dtype=object)

    def __repr__(self) -> str:
        return "\n\n".join([str(self), *self.notes])

    def __str__(self) -> str:
        return describe(self.summary(), self.schedule)

    def _with_spread(self, impact: float) -> float:
        return float(impact + np.nan_to_num(self.spread_bp))


def cost(
    moments: Moments,
    *,
    shares: float,
    minutes: float,
    multiplier: float | None = None,
    rate: float | None = None,
    draws: int = 100,
    seed: int | None = 0,
) -> Cost:
    r"""Price an order as :math:`n` child orders of ordinary size.

    .. math::

        \text{cost} = \frac{s}{2} + \frac1n \sum_i \sum_{j < i} G(t_i - t_j)

    A child pays half the spread, and the impact that is left from the children before it. It does
    not pay its own, which comes after its fill. G is the :func:`~impactlib.execution.decay`
    nearest to the smooth TIM1 propagator. Other traders are taken not to react.

    Parameters
    ----------
    shares
        The order's size, in the data's unit: contracts for a future. A sell is negative. Divided
        by the mean size of an order and rounded, it gives the number of children, at least one.
    minutes
        The trading time allowed, which need not be whole.
    multiplier
        For a future, the money that one contract gains when its price rises by one. Corn is 5,000
        bushels quoted in cents, so 50 gives dollars. Without it, amounts are price times size.
    rate
        Other people's orders a minute. The default is the mean over the sample, which for a
        future mixes night and day.
    draws
        Resamples for the band, on each of which both curves are fitted again. 0 leaves it out.

    Warns
    -----
    ExtrapolationWarning
        When the order outlasts the measured lags, or takes over a tenth of the volume.
    FitWarning
        When the decay and the measured propagator differ by over a fifth on the impact cost.

    Examples
    --------
    >>> from impactlib import datasets
    >>> order = cost(datasets.load("QQQ", None), shares=4_000, minutes=5, draws=0)
    >>> order.children.count, round(order.cost_bp, 1)
    (49, 1.9)
    """
    check_type("moments", moments, Moments, "Pass il.measure(events) or il.datasets.load(symbol).")
    check_order(shares, minutes, multiplier, rate)
    check_range("draws", draws, Integral, 0, inf)
    children = _split(moments, abs(shares), minutes, rate)
    fit = calibrate(moments, "tim1", smooth=True)
    measured = fit.propagator["all"].to_numpy()
    curve, exposure = decay(measured), children.exposure(len(measured))

    report = moments.report
    price = nan if report.price_sum is None else moments.mean_price
    spread = nan if report.spread_sum is None else 1e4 * report.spread_sum / report.events / price
    found = impacts(moments, exposure[None], draws, seed).iloc[0] if draws else None
    curves = pd.DataFrame({"measured": np.r_[nan, measured], "decay": curve})
    result = Cost(
        symbol=moments.symbol,
        shares=float(shares),
        children=children,
        propagator=curves.rename_axis("lag"),
        spread_bp=spread / 2,
        impact_bp=float(exposure @ curve[1:]),
        margin_bp=nan if found is None else float(found["high"] - found["estimate"]),
        mean_price=price,
        multiplier=multiplier,
        notes=[],
    )
    doubts = [(note, FitWarning) for note in fit.notes] + _doubts(result, exposure, measured)
    for note, category in doubts:
        result.notes.append(note)
        warnings.warn(f"{moments.name}: {note}", category, stacklevel=2)
    return result


def impacts(
    moments: Moments, exposures: NDArray, draws: int = 100, seed: int | None = 0
) -> pd.DataFrame:
    """The impact cost of each row of exposures, with a band that fits both curves afresh."""

    def refit(sample: Moments) -> NDArray:
        return exposures @ decay(calibrate(sample, "tim1", smooth=True).propagator["all"])[1:]

    return band(moments, refit, draws=draws, seed=seed)


def check_order(
    shares: float, minutes: float, multiplier: float | None, rate: float | None
) -> None:
    """Refuse an order that no data could price."""
    check_range("shares", shares, Real, -LARGEST, LARGEST)
    if not shares:
        raise DataError("shares is 0. Give a positive number to buy, or a negative one to sell.")
    check_positive("minutes", minutes, MOST_MINUTES)
    if multiplier is not None:
        check_positive("multiplier", multiplier)
    if rate is not None:
        check_positive("rate", rate, MOST_RATE)


def _split(moments: Moments, size: float, minutes: float, rate: float | None) -> Children:
    count = size / moments.mean_size
    if count > MOST_CHILDREN:
        raise DataError(
            f"shares is {size:,g}, or over {MOST_CHILDREN:,} ordinary orders of {moments.name}. "
            "Give it in the unit of the data's sizes."
        )
    if rate is None:  # the report, like the trading time, is of the whole sample even in a resample
        rate = 60 * moments.report.events / moments.trading_time
    return Children(max(int(count + 0.5), 1), float(minutes), float(rate))


def _doubts(order: Cost, exposure: NDArray, measured: NDArray) -> list[tuple[str, type[Warning]]]:
    doubts: list[tuple[str, type[Warning]]] = []
    children, max_lag, other = order.children, len(measured) - 1, exposure @ measured
    if children.count > 1 and children.span > max_lag:
        note = (
            f"the order lasts {children.span:,.0f} events, and G was measured for {max_lag:,} "
            "lags. It is held flat beyond them, which overstates the cost if impact goes on "
            "fading. Measure with a larger max_lag if the data allows."
        )
        doubts.append((note, ExtrapolationWarning))
    if children.count > 1 and order.participation > LARGE_SHARE:
        note = (
            f"the order is {order.participation:.0%} of the volume while it lasts. Other traders "
            "would react to that, and the model assumes that they do not. Allow more minutes."
        )
        doubts.append((note, ExtrapolationWarning))
    if abs(other - order.impact_bp) > LARGE_MISFIT * abs(other):
        note = (
            f"the measured propagator is no plain decay. It puts the impact at {other:.3g} bp, and "
            f"the nearest decay, which is used, at {order.impact_bp:.3g}. Trust neither closely."
        )
        doubts.append((note, FitWarning))
    if isnan(order.spread_bp):
        note = "the data has no bid and ask, so the cost leaves out the spread. Add half of it."
        doubts.append((note, DataWarning))
    return doubts
