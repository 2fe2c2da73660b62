"""A large order as child orders of ordinary size, each one event among the market's."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impactlib.errors import DataError, check_range
from impactlib.execution.convex import cheapest, mean_between, numbers

MOST_CHILDREN, MOST_MINUTES, MOST_RATE = 10**9, 100_000, 10**7
MOST_PAIRS = 10**6  # summed one by one; past this, a sample of the children stands for all
MOST_PERIODS = 120  # of the best schedule; past this, the middle minutes are grouped
ROUNDS = 8
LARGEST = 10**18  # of any number given


@dataclass(frozen=True)
class Children:
    r"""``count`` orders of one sign, sent in ``minutes``, among ``rate`` other orders a minute.

    A schedule gives the pace in each minute, in any unit, and the last minute may be a short one.
    Child :math:`i = 0, 1, \dots` goes at the time :math:`\tau_i` when the schedule has done
    :math:`(i + 1/2) / n` of the order, so it is event :math:`t_i = i + \text{rate} \, \tau_i`.
    The mean child finds the mid moved by

    .. math::

        \frac1n \sum_i \sum_{j < i} G(t_i - t_j).

    G is straight between whole lags, and keeps its last value beyond them.

    Parameters
    ----------
    count
        The number of children, :math:`n`.
    minutes
        The time allowed.
    rate
        Other people's orders a minute.

    Examples
    --------
    >>> children = Children(3, minutes=2, rate=1.5)
    >>> children.events().tolist()
    [0.5, 2.5, 4.5]
    >>> round(children.impact([1.0, 0.8, 0.6, 0.5]), 3)  # (2 G(2) + G(4)) / 3
    0.7
    """

    count: int
    minutes: float
    rate: float

    def __post_init__(self) -> None:
        check_range("count", self.count, Integral, 1, MOST_CHILDREN)
        check_positive("minutes", self.minutes, MOST_MINUTES)
        check_positive("rate", self.rate, MOST_RATE)

    @property
    def span(self) -> float:
        """The events that pass during the order, its own included."""
        return self.count + self.rate * self.minutes

    @property
    def participation(self) -> float:
        """The order's share of those events, and so of the volume."""
        return self.count / self.span

    @property
    def clock(self) -> NDArray:
        """The start of each minute, and the end of the last."""
        return np.r_[np.arange(np.ceil(self.minutes)), self.minutes]

    def even(self) -> NDArray:
        """The schedule of a steady pace.

        Returns
        -------
        ndarray
            The fraction of the order in each minute.
        """
        return np.diff(self.clock) / self.minutes

    def events(self, schedule: ArrayLike | None = None) -> NDArray:
        """Each child's place in event time.

        Parameters
        ----------
        schedule
            The pace in each minute, in any unit. By default it is even.

        Returns
        -------
        ndarray
            The times :math:`t_i`, which need not be whole.
        """
        check_range("count", self.count, Integral, 1, 10 * MOST_PAIRS)
        return self._place(np.arange(self.count), self._done(schedule))

    def impact(self, propagator: ArrayLike, schedule: ArrayLike | None = None) -> float:
        """The move of the mid that the mean child pays.

        Parameters
        ----------
        propagator
            G(1), G(2), ...
        schedule
            The pace in each minute, in any unit. By default it is even.

        Returns
        -------
        float
            In the unit of the propagator.
        """
        values = numbers("propagator", propagator)
        return float(self.exposure(len(values), schedule) @ values)

    def exposure(self, lags: int, schedule: ArrayLike | None = None) -> NDArray:
        """How many earlier children the mean child has at each lag.

        Parameters
        ----------
        lags
            The last lag, which also takes in all those beyond it.
        schedule
            The pace in each minute, in any unit. By default it is even.

        Returns
        -------
        ndarray
            At lags ``1..lags``. Its dot product with a propagator is :meth:`impact`.
        """
        check_range("lags", lags, Integral, 1, MOST_PAIRS)
        count, done = int(self.count), self._done(schedule)
        back = np.arange(1, min(count, lags))  # each child is an event, so no more are in reach
        rows = min(count, max(200, MOST_PAIRS // max(len(back), 1)))
        later = np.floor((np.arange(rows) + 0.5) * (count / rows))[:, None]
        apart = (self._place(later, done) - self._place(later - back, done))[later >= back]
        whole, part = np.divmod(apart[apart < lags].clip(1) - 1, 1)
        index = whole.astype(np.int64)
        pairs = np.bincount(index, 1 - part, lags) + np.bincount(index + 1, part, lags)
        return np.r_[pairs[:-1] / rows, (count - 1) / 2 - pairs[:-1].sum() / rows]

    def best(self, curve: ArrayLike) -> NDArray:
        """The cheapest schedule.

        The pace may only ease until half time and only quicken after it: without that rule it
        zigzags, for next to no gain. The search takes the order to be divisible at will. What it
        finds is then priced child by child, and the even schedule stands unless that beats it.

        Parameters
        ----------
        curve
            A :func:`decay`, from lag 0.

        Returns
        -------
        ndarray
            The fraction of the order in each minute.
        """
        curve, clock = numbers("curve", curve), self.clock
        kept, edges = self.even(), _periods(clock)
        if len(edges) == 2 or self.count == 1 or np.ptp(curve) == 0:
            return kept
        least, done = self.impact(curve[1:], kept), edges / self.minutes
        shapes = _shapes(edges)
        for _ in range(ROUNDS):  # our own children lengthen, in events, the minutes that they fill
            matrix = mean_between(curve - curve[-1], self.rate * edges + self.count * done)
            done = np.r_[0, np.cumsum(cheapest(shapes @ matrix @ shapes.T) @ shapes)]
            schedule = np.diff(np.interp(clock, edges, done)).clip(0)
            if (paid := self.impact(curve[1:], schedule)) < least * (1 - 1e-9):
                kept, least = schedule / schedule.sum(), paid
        return kept

    def _done(self, schedule: ArrayLike | None) -> NDArray:
        """The fraction of the order that is done at each time of the clock."""
        pace = self.even() if schedule is None else numbers("schedule", schedule)
        if len(pace) != (minutes := len(self.clock) - 1):
            raise DataError(f"schedule has {len(pace)} sizes. Give {minutes}, one for each minute.")
        if not pace.any() or pace.min() < 0 < pace.max():
            raise DataError("schedule must only buy or only sell, and not be all zeros.")
        return np.r_[0, np.cumsum(pace)] / pace.sum()

    def _place(self, child: NDArray, done: NDArray) -> NDArray:
        return child + self.rate * np.interp((child + 0.5) / self.count, done, self.clock)


def check_positive(name: str, value: float, most: float = LARGEST) -> None:
    if isinstance(value, Real) and value <= 0:
        raise DataError(f"{name} is {value!r}. Give a number above zero.")
    check_range(name, value, Real, 0, most)


def _periods(clock: NDArray) -> NDArray:
    """When the pace may change: each minute, or in a long order more rarely near the middle."""
    if len(clock) > 2 and clock[-1] - clock[-2] < 0.5:  # or a burst would be crammed into it
        clock = np.delete(clock, -2)
    last = len(clock) - 1
    if last <= MOST_PERIODS:
        return clock
    half = np.r_[0, np.geomspace(1, last // 2, MOST_PERIODS // 2).round()].astype(np.int64)
    return clock[np.union1d(half, last - half)]


def _shapes(edges: NDArray) -> NDArray:
    """Steady paces whose mixtures are U-shaped: throughout, from the start, and up to the end."""
    periods = len(edges) - 1
    cuts, period = np.arange(1, periods)[:, None], np.arange(periods)
    early, late = (period < cuts)[: periods // 2], (period >= cuts)[(periods - 1) // 2 :]
    shapes = np.vstack([np.ones(periods), early, late]) * np.diff(edges)
    return shapes / shapes.sum(axis=1, keepdims=True)
