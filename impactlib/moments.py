"""Lagged sums by block of time: all that the paper's models need from the data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib import curves
from impactlib.curves import Lags
from impactlib.errors import DataError, ShortSampleWarning
from impactlib.events import Events
from impactlib.report import Report
from impactlib.sums import Sums, join, sum_day, zeros

LAG_LIMIT = 50_000
LONGEST_DEFAULT = 1000
ROUND_LAGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, LONGEST_DEFAULT)
FEWEST_EVENTS = 20
MOST_BLOCKS = 32


class Moments:
    """The lagged sums of one instrument. Make them with :func:`measure`; they add with ``+``.

    Nothing is demeaned, no pair of events spans two days, and each lag is averaged over the
    pairs that exist at that lag. Sums are kept for at most 32 blocks of time: slices of a day
    when there are few days, whole days when there are many.
    """

    def __init__(self, sums: Sums, opens_day: NDArray, buys: int, report: Report) -> None:
        self._sums, self._opens_day, self._buys = sums, opens_day, buys
        self.report = report

    def __len__(self) -> int:
        return round(self._sums.pairs[:, 0].sum())

    def __repr__(self) -> str:
        name = f"{self.symbol}: " if self.symbol else ""
        return f"<Moments {name}{len(self):,} events, {self.blocks} blocks, max_lag={self.max_lag}>"

    def __add__(self, other: Moments) -> Moments:
        if not isinstance(other, Moments):
            return NotImplemented
        if self.max_lag != other.max_lag:
            raise DataError(
                f"cannot add Moments with max_lag {self.max_lag} and {other.max_lag}. "
                "Measure both with one max_lag, or call truncate on the longer."
            )
        return Moments(
            join([self._sums, other._sums]),
            np.r_[self._opens_day, other._opens_day],
            self._buys + other._buys,
            self.report + other.report,
        )._regroup(MOST_BLOCKS)

    def __radd__(self, other: int) -> Moments:
        return self if other == 0 else NotImplemented  # lets sum() start from zero

    @property
    def symbol(self) -> str:
        """The instrument's name, or an empty string."""
        return self.report.symbol

    @property
    def max_lag(self) -> int:
        """The longest lag of responses and kernels. Sign correlations reach twice as far."""
        return self._sums.returns.shape[-1] - 1

    @property
    def blocks(self) -> int:
        """How many blocks of time there are to resample."""
        return len(self._opens_day)

    @property
    def volatility(self) -> float:
        """The root mean square return per event, in basis points."""
        return float(np.sqrt(self._means.returns[0]))

    def probability(self, kind: str) -> float:
        """The share of events that are of type ``"NC"`` or ``"C"``."""
        return float(self._probability[curves.type_index(kind)])

    def correlation(self, lags: Lags = None, pair: tuple[str, str] | None = None) -> pd.Series:
        r""":math:`C(\ell) = E[\epsilon_t \epsilon_{t+\ell}]`, at lags of either sign.

        ``pair=(a, b)`` keeps the pairs with type ``a`` at ``t`` and type ``b`` at ``t + lag``,
        and divides by :math:`P(a) P(b)` as the paper does, so the result can exceed one.
        """
        if pair is None:
            values = self._signs.sum(axis=(0, 1))
        elif isinstance(pair, str) or len(pair) != 2:
            raise DataError(f"pair must be two event types, such as ('NC', 'C'), not {pair!r}.")
        else:
            a, b = (curves.type_index(kind, self._probability) for kind in pair)
            values = self._signs[a, b] / (self._probability[a] * self._probability[b])
        return curves.pick(values, -2 * self.max_lag, lags, "correlation")

    def response(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        r""":math:`R(\ell) = E[(m_{t+\ell} - m_t) \epsilon_t]` in bp, at lags of either sign.

        It is summed from one-event steps. ``given`` conditions on the type of event ``t``.
        """
        return curves.response(self._means.impact, self._probability, lags, given)

    def signature(self, lags: Lags = None) -> pd.Series:
        r""":math:`D(\ell) = E[(m_{t+\ell} - m_t)^2] / \ell`, from the return autocovariance."""
        return curves.pick(curves.signature(self._means.returns), 1, lags, "signature")

    def clustering(self, lags: Lags = None) -> pd.Series:
        r"""The paper's :math:`\Pi_{C,C}(\ell)`: how much likelier than chance two C events are."""
        share = self._probability[curves.type_index("C", self._probability)]
        return curves.pick(self._means.changes / share**2 - 1, 0, lags, "clustering")

    def truncate(self, max_lag: int) -> Moments:
        """The same sums, out to a shorter lag."""
        check_max_lag(max_lag)
        if max_lag > self.max_lag:
            raise DataError(
                f"{self._name} was measured to lag {self.max_lag}, so max_lag={max_lag} is out of "
                "reach. Lower max_lag, or measure the raw data again with a larger one."
            )
        old, long, short = self._sums, slice(2 * max_lag + 1), slice(max_lag + 1)
        centre = slice(self.max_lag - max_lag, self.max_lag + max_lag + 1)
        parts = (long, long, centre, short, short)
        sums = Sums(*(array[..., part].copy() for array, part in zip(old, parts, strict=True)))
        return Moments(sums, self._opens_day, self._buys, self.report)

    @property
    def _name(self) -> str:
        return self.symbol or "the sample"

    @cached_property
    def _means(self) -> Sums:
        total = self._sums.map(lambda array: array.sum(axis=0))
        pairs, reach = np.maximum(total.pairs, 1), self.max_lag
        impact = total.impact / pairs[np.abs(np.arange(-reach, reach + 1))]
        returns, changes = total.returns / pairs[: reach + 1], total.changes / pairs[: reach + 1]
        return Sums(total.pairs, total.signs / pairs, impact, returns, changes)

    @cached_property
    def _probability(self) -> NDArray:
        return np.diagonal(self._means.signs[..., 0])

    @cached_property
    def _signs(self) -> NDArray:
        """The mean of ``x[a][t] * x[b][t + lag]`` at lags -2L..2L."""
        signs = self._means.signs
        return np.concatenate([signs.transpose(1, 0, 2)[..., :0:-1], signs], axis=-1)

    def _reweight(self, weights: NDArray) -> Moments:
        """One block, in which each of ours counts ``weights`` times."""
        sums = self._sums.map(lambda array: np.tensordot(weights[None], array, 1))
        return Moments(sums, np.array([True]), self._buys, self.report)

    def _regroup(self, most: int) -> Moments:
        """Merge the smallest neighbouring blocks, within a day first, until ``most`` are left."""
        if self.blocks <= most:
            return self
        starts, sizes = np.arange(self.blocks), self._sums.pairs[:, 0]
        while len(starts) > most:
            held = np.add.reduceat(sizes, starts)
            cost = held[:-1] + held[1:] + sizes.sum() * self._opens_day[starts[1:]]
            starts = np.delete(starts, np.argmin(cost) + 1)
        sums = self._sums.map(lambda array: np.add.reduceat(array, starts))
        return Moments(sums, self._opens_day[starts], self._buys, self.report)


def measure(events: Events | Iterable[Events], max_lag: int | None = None) -> Moments:
    """Measure the lagged sums of some events, or of an iterable of them taken one at a time.

    ``max_lag`` defaults to a round number near a fiftieth of the events, and at most 1,000.
    """
    if isinstance(events, Events):
        events = [events]
    if max_lag is not None:
        check_max_lag(max_lag)
    total = None
    for part in events if isinstance(events, Iterable) else [events]:
        if not isinstance(part, Events):
            raise DataError(
                f"expected Events, not {type(events).__name__} of {type(part).__name__}. "
                "Make them with il.read(path) or il.Events(sign, returns)."
            )
        moments = accumulate(part, max_lag or LONGEST_DEFAULT)
        total = moments if total is None else total + moments
    if total is None:
        raise DataError("there are no events to measure: the iterable is empty.")
    return finish(total, max_lag)


def accumulate(events: Events, max_lag: int, returns: NDArray | None = None) -> Moments:
    """The sums, unchecked. ``returns`` stands in for the real ones, and the types stay real."""
    changed, returns = events.changed, events.returns if returns is None else returns
    total = Moments(zeros(0, max_lag), np.zeros(0, bool), 0, Report())
    for day in events.sessions():
        sums = sum_day(events.sign[day], changed[day], returns[day], max_lag)
        total += Moments(sums, np.arange(len(sums.pairs)) == 0, 0, Report())
    return Moments(total._sums, total._opens_day, int((events.sign > 0).sum()), events.report)


def finish(moments: Moments, max_lag: int | None = None) -> Moments:
    """Check that an instrument's total can be fitted, and cut it to the lag to use."""
    size, name = len(moments), moments._name
    if size < FEWEST_EVENTS:
        raise DataError(f"{name} has too few events: {size}, where {FEWEST_EVENTS} is the least.")
    if moments._buys in (0, size):
        side = "buy" if moments._buys else "sell"
        raise DataError(
            f"{name} has one sign only: every order is a {side}. Check the side column."
        )
    if moments.probability("C") == 0:
        raise DataError(f"the mid of {name} never moves. Check that the quotes match the trades.")
    possible = (int(np.count_nonzero(moments._means.pairs)) - 1) // 2
    if possible == 0:
        raise DataError(f"no day of {name} has three events. Check the day labels or the times.")
    if max_lag is None:
        return moments.truncate(min(default_max_lag(size), possible))
    moments = moments.truncate(max_lag)
    if max_lag > possible:
        raise DataError(
            f"max_lag={max_lag} needs a day of more than {2 * max_lag} events, and {name} has "
            f"none. Use max_lag={possible} at most, or leave it out."
        )
    if max_lag > size / 10:
        warnings.warn(
            f"max_lag={max_lag} is too long for the {size:,} events of {name}: the kernels will "
            f"be mostly noise. Use max_lag={default_max_lag(size)}, or more data.",
            ShortSampleWarning,
            stacklevel=3,
        )
    return moments


def default_max_lag(events: int) -> int:
    """The largest of 1, 2, 5, 10, ..., 1000 that leaves fifty events for each lag."""
    return max(lag for lag in ROUND_LAGS if lag == 1 or 50 * lag <= events)


def check_max_lag(max_lag: object) -> None:
    whole = isinstance(max_lag, Integral) and not isinstance(max_lag, bool)
    if not whole or not 1 <= int(max_lag) <= LAG_LIMIT:  # type: ignore[call-overload]
        raise DataError(f"max_lag must be a whole number from 1 to {LAG_LIMIT:,}, not {max_lag!r}.")
