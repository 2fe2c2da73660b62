"""The cost of an order in real units: shares, minutes, basis points and money."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, nan
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from impactlib.errors import DataError, FitWarning, check_range, check_type
from impactlib.execution import advice, market
from impactlib.execution.advice import ExtrapolationWarning as ExtrapolationWarning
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

OTHER_SIZES = (0.25, 0.5, 1, 2, 4)  # of a child, in mean sizes, for which the cost is also shown


@dataclass(frozen=True, eq=False, repr=False)
class Cost:
    """The expected cost of an order, against the mid at its start. :func:`cost` returns one.

    Attributes
    ----------
    symbol
        The instrument's name.
    shares
        The size of the order.
    multiplier
        As given to :func:`cost`.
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
    moments
        What the order was priced on. Its ``report`` holds any warnings about the data.
    given_volume
        The ``daily_volume`` that was asked for, or None.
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
    moments: Moments = field(default=None, kw_only=True)  # type: ignore[assignment]
    given_volume: float | None = field(default=None, kw_only=True)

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
    def max_lag(self) -> int:
        """The lags that were measured. Beyond them the propagator is held flat."""
        return len(self.propagator) - 2

    @property
    def ordinary(self) -> Children:
        """The order as children of the mean size, whatever size was asked for."""
        return replace(self.children, count=_count(self.shares, self.moments.mean_size))

    @property
    def participation(self) -> float:
        """The order's share of the data's volume while it lasts, its own included."""
        return self.ordinary.participation

    @property
    def daily_volume(self) -> float:
        """A day's volume: as given, or else that of the venues and hours in the data."""
        return self.given_volume or self._volume_in_data

    @property
    def venue_share(self) -> float:
        """The part of ``daily_volume`` that is in the data."""
        return self._volume_in_data / self.daily_volume

    @property
    def daily_share(self) -> float:
        """The order's size over ``daily_volume``."""
        return abs(self.shares) / self.daily_volume

    @property
    def square_root_bp(self) -> float:
        r"""The square-root rule's figure for ``impact_bp``, with :math:`Y = 1` and no spread.

        It is :math:`\frac23 Y \sigma_{day} \sqrt{Q / V_{day}}`: the mean child pays two thirds of
        the final move.
        """
        return market.square_root_impact(self.moments, self.daily_share)

    @property
    def verdict(self) -> str:
        """One sentence on whether to believe ``impact_bp`` or ``square_root_bp``, and why."""
        return advice.verdict(self)[1]

    @property
    def child_push(self) -> float:
        """R(1) of the data's orders of our children's size, over that of all; NaN if rare."""
        return float(market.pushes(self.moments, abs(self.shares) / self.children.count))

    @cached_property
    def by_child_size(self) -> pd.DataFrame:
        """The order in children of other sizes, each of which the model takes to push alike.

        Returns
        -------
        DataFrame
            By size, the number of ``children`` and their ``impact_bp``. ``push`` is how far the
            data's orders of that size really moved the price at once, over the mean of all.
            ``doubt`` is empty unless that makes the row unsafe.
        """
        size, mean = abs(self.shares), self.moments.mean_size
        most = min(size, MOST_CHILDREN) if self._whole else MOST_CHILDREN
        others = (int(min(_count(size, factor * mean), most)) for factor in OTHER_SIZES)
        counts = np.array(sorted({self.children.count, *others}, reverse=True))
        curve = self.propagator["decay"].iloc[1:]
        found = [replace(self.children, count=int(count)).impact(curve) for count in counts]
        push = market.pushes(self.moments, size / counts)
        columns = {"children": counts, "impact_bp": found, "push": push}
        table = pd.DataFrame(columns, pd.Index(size / counts, name="child_size"))
        return table.assign(doubt=table["push"].map(advice.size_doubt))

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The shares to trade in each minute.

        Returns
        -------
        DataFrame
            By minute from 1, the columns ``even`` and ``best``. Each adds up to the order. They are
            whole numbers if it is one, unless the data has orders for less than one unit.
        """
        even = self._in_shares(self.children.even())
        best = self._in_shares(self.children.best(self.propagator["decay"]))
        if self.price(best) > self.price(even):  # rounding can undo a small saving
            best = even
        index = pd.RangeIndex(1, len(even) + 1, name="minute")
        return pd.DataFrame({"even": even, "best": best}, index)

    def price(self, schedule: ArrayLike) -> float:
        """The cost of a schedule of your own.

        Parameters
        ----------
        schedule
            The shares in each minute, which must add up to the order.

        Returns
        -------
        float
            Spread and impact together, in basis points.
        """
        impact = self.children.impact(self.propagator["decay"].iloc[1:], schedule)
        if not np.isclose(total := np.sum(np.asarray(schedule)), self.shares, rtol=1e-3, atol=0):
            raise DataError(f"schedule adds up to {total:,g}. Scale it to {self.shares:,g}.")
        return self._with_spread(impact)

    def money(self, bp: float) -> float:
        """A cost as an amount.

        Parameters
        ----------
        bp
            The cost in basis points.

        Returns
        -------
        float
            That part of the order's value, which is price times size times any multiplier.
        """
        return bp / 1e4 * abs(self.shares) * self.mean_price * (self.multiplier or 1)

    def summary(self) -> pd.Series:
        """The key numbers.

        Returns
        -------
        Series
            Named as in the JSON of ``impactlib cost``, with each cost in basis points and money.
        """
        children, (low, high) = self.children, self.band_bp
        costs = {"spread": self.spread_bp, "impact": self.impact_bp, "cost": self.cost_bp}
        costs |= {"low": low, "high": high, "best": self.best_bp, "measured": self.measured_bp}
        costs["square_root"] = self.square_root_bp
        costs["square_root_cost"] = self._with_spread(self.square_root_bp)
        rows = (
            {"shares": self.shares, "minutes": children.minutes, "children": children.count}
            | {"child_size": abs(self.shares) / children.count, "rate": children.rate}
            | {"span": children.span, "max_lag": self.max_lag}
            | {"participation": self.participation}
            | {"daily_volume": self.daily_volume, "daily_share": self.daily_share}
            | {"square_root_y": market.Y, "believe": advice.verdict(self)[0]}
            | {"mean_price": self.mean_price, "multiplier": self.multiplier}
            | {f"{name}_bp": bp for name, bp in costs.items()}
            | {f"{name}_amount": self.money(bp) for name, bp in costs.items()}
        )
        return pd.Series(rows, name=self.symbol, dtype=object)

    def __repr__(self) -> str:
        return "\n\n".join([str(self), *self.notes])

    def __str__(self) -> str:
        return describe(self)

    @cached_property
    def _volume_in_data(self) -> float:
        return market.events_a_day(self.moments) * self.moments.mean_size

    @cached_property
    def _whole(self) -> bool:
        return self.shares.is_integer() and market.trades_whole_units(self.moments)

    def _in_shares(self, fractions: NDArray) -> NDArray:
        if not self._whole:
            return fractions * self.shares
        # Rounding the running total keeps the sum, and keeps within half a share of the plan.
        done = np.floor(np.cumsum(fractions[:-1]) * abs(self.shares) + 0.5)
        sizes = np.diff(np.r_[0, done.clip(max=abs(self.shares)), abs(self.shares)])
        return sizes if self.shares > 0 else 0 - sizes  # negation would print as -0

    def _with_spread(self, impact: float) -> float:
        return float(impact + np.nan_to_num(self.spread_bp))


def cost(
    moments: Moments,
    *,
    shares: float,
    minutes: float,
    multiplier: float | None = None,
    rate: float | None = None,
    child_size: float | None = None,
    daily_volume: float | None = None,
    draws: int = 100,
    seed: int | None = 0,
) -> Cost:
    r"""Price an order as :math:`n` child orders, beside the square-root rule's figure.

    .. math::

        \text{cost} = \frac{s}{2} + \frac1n \sum_i \sum_{j < i} G(t_i - t_j)

    A child pays half the spread, and the impact that is left from the children before it. It does
    not pay its own, which comes after its fill. G is the :func:`~impactlib.execution.decay`
    nearest to the smooth TIM1 propagator. Other traders are taken not to react.

    Parameters
    ----------
    moments
        The instrument, measured with order sizes and times.
    shares
        The order's size, in the data's unit: contracts for a future. A sell is negative. Divided
        by ``child_size`` and rounded, it gives the number of children, at least one.
    minutes
        The trading time allowed, which need not be whole.
    multiplier
        For a future, the money that one contract gains when its price rises by one. Corn is 5,000
        bushels quoted in cents, so 50 gives dollars. Without it, amounts are price times size.
    rate
        Other people's orders a minute. The default is the mean over the sample, which for a
        future mixes night and day.
    child_size
        The default is the mean size of the data's orders. The model gives a child of any size the
        same push, so the impact is nearly in inverse proportion to this.
    daily_volume
        The whole market's volume in the hours that the data covers, if the data is from one
        venue. It enters the square-root rule and the order's daily share, but not our figure.
    draws
        0 leaves the band out. Both curves are fitted again for it with each day left out, or with
        fewer than four days on this many resamples. See :func:`band`.
    seed
        Of those resamples.

    Returns
    -------
    Cost
        It prints as a bill, with one line on which figure to believe.

    Warns
    -----
    ExtrapolationWarning
        When the order takes over 30% of the volume while it lasts, or its children are of a
        larger size that the data shows to push much harder, or seldom shows at all.
    FitWarning
        When the decay and the measured propagator differ by over a fifth on the impact cost.

    Examples
    --------
    >>> import impactlib as il
    >>> order = il.cost(il.datasets.load("QQQ", None), shares=4_000, minutes=5, draws=0)
    >>> order.children.count, round(order.impact_bp, 1), round(order.square_root_bp, 1)
    (49, 1.7, 1.7)
    """
    check_type("moments", moments, Moments, "Pass il.measure(events) or il.datasets.load(symbol).")
    check_order(shares, minutes, multiplier, rate, child_size, daily_volume)
    check_range("draws", draws, Integral, 0, inf)
    children = _split(moments, shares, minutes, rate, child_size)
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
        moments=moments,
        given_volume=daily_volume,
    )
    doubts = [(note, FitWarning) for note in fit.notes] + advice.doubts(result)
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
    shares: float,
    minutes: float,
    multiplier: float | None,
    rate: float | None,
    child_size: float | None = None,
    daily_volume: float | None = None,
) -> None:
    """Refuse an order that no data could price."""
    check_range("shares", shares, Real, -LARGEST, LARGEST)
    if not shares:
        raise DataError("shares is 0. Give a positive number to buy, or a negative one to sell.")
    check_positive("minutes", minutes, MOST_MINUTES)
    amounts = {"multiplier": multiplier, "child_size": child_size, "daily_volume": daily_volume}
    for name, value in amounts.items():
        if value is not None:
            check_positive(name, value)
    if rate is not None:
        check_positive("rate", rate, MOST_RATE)


def _split(
    moments: Moments, shares: float, minutes: float, rate: float | None, child_size: float | None
) -> Children:
    if abs(shares) > MOST_CHILDREN * moments.mean_size:
        raise DataError(
            f"shares is {abs(shares):,g}, or over {MOST_CHILDREN:,} ordinary orders of "
            f"{moments.name}. Give it in the unit of the data's sizes."
        )
    if child_size is not None and abs(shares) > MOST_CHILDREN * child_size:
        raise DataError(
            f"child_size is {child_size:g}, which makes over {MOST_CHILDREN:,} children. "
            "Give a larger one."
        )
    if rate is None:  # the report, like the trading time, is of the whole sample even in a resample
        rate = 60 * moments.report.events / moments.trading_time
    return Children(_count(shares, child_size or moments.mean_size), float(minutes), float(rate))


def _count(shares: float, child_size: float) -> int:
    return max(int(abs(shares) / child_size + 0.5), 1)
