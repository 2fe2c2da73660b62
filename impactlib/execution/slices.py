"""Slices of any size and sign, a fixed number of events apart: the textbook problem."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import fft, linalg

from impactlib.errors import DataError, check_range
from impactlib.execution.convex import ROUNDING, cheapest, decay, numbers, round_trips

MOST_SLICES, MOST_EVENTS = 1_000, 10**7


@dataclass(frozen=True, eq=False)
class RoundTrip:
    """The cheapest schedule whose buys and sells cancel.

    Attributes
    ----------
    passes
        True when no round trip makes money, even with no spread to pay.
    eigenvalue
        The smallest eigenvalue of the cost matrix on such schedules, in basis points.
    schedule
        Its eigenvector, of unit length. Before the spread, it costs half the eigenvalue.
    safe_size
        With the spread paid, no round trip makes money unless one of its slices is larger than
        this many typical orders: ``spread / -eigenvalue``, or infinity when the check passes.
    """

    passes: bool
    eigenvalue: float
    schedule: pd.Series
    safe_size: float


class Execution:
    r"""The expected cost of trading :math:`q_1, \dots, q_n`, one slice every :math:`k` events.

    .. math::

        \text{cost} = \tfrac12 \sum_{i,j} q_i q_j \, G(k |i - j|) + \tfrac{s}{2} \sum_i |q_i|

    Each slice pays the impact left by the earlier ones, half of its own, and half the spread.
    Sizes are in typical market orders, positive for a buy, and impact is taken as proportional
    to size. The rest of the order flow is taken as rigid: it does not react to these trades.

    Parameters
    ----------
    propagator
        A one-event fit, or the values G(1), G(2), ... in basis points. G keeps its last value
        at longer lags, as it does in a fitted model.
    slices
        The number of slices n, from 2 to 1,000.
    spacing
        The events k from one slice to the next.
    spread
        The bid-ask spread s, in basis points.
    own_impact
        G(0), which a fit does not measure. The default, G(1), fills a slice half way between the
        mids before and after it.

    Examples
    --------
    >>> plan = Execution([1.0, 0.5, 0.25, 0.125], slices=3, spacing=2)
    >>> plan.optimal(1).round(2).tolist()
    [0.44, 0.11, 0.44]
    """

    def __init__(
        self,
        propagator: Any,
        *,
        slices: int = 20,
        spacing: int = 10,
        spread: float = 0.0,
        own_impact: float | None = None,
    ) -> None:
        curve = getattr(propagator, "propagator", propagator)
        if isinstance(curve, pd.DataFrame):
            if curve.shape[1] != 1:
                raise DataError(
                    "this propagator has two event types, and a trader cannot choose which an "
                    'order will be. Use a one-event fit, such as fit(moments, "tim1").'
                )
            curve = curve.iloc[:, 0]
        values = numbers("propagator", curve)
        check_range("slices", slices, Integral, 2, MOST_SLICES)
        check_range("spacing", spacing, Integral, 1, MOST_EVENTS // (2 * int(slices)))
        self.slices, self.spacing = int(slices), int(spacing)
        self.spread = _number("spread", spread)
        if self.spread < 0:
            raise DataError(f"spread is {spread}. Give zero or more basis points.")
        own = values[0] if own_impact is None else _number("own_impact", own_impact)
        self._curve = np.r_[own, values]
        self._times = pd.Index(np.arange(self.slices) * self.spacing, name="event")

    def __repr__(self) -> str:
        return f"<Execution {self.slices} slices, {self.spacing} event(s) apart>"

    @property
    def propagator(self) -> pd.Series:
        """G by lag, from the own impact G(0)."""
        return pd.Series(self._curve, name="G").rename_axis("lag")

    @property
    def matrix(self) -> NDArray:
        """The cost matrix, with entries ``G(k |i - j|)``."""
        return linalg.toeplitz(self._curve.take(self._times, mode="clip"))

    def path(self, schedule: ArrayLike, until: int | None = None) -> pd.Series:
        """The expected move of the mid just before each event, in basis points.

        Parameters
        ----------
        schedule
            The size of each slice, positive for a buy.
        until
            The last event. By default the path runs for twice the time allowed to trade.

        Returns
        -------
        Series
            By event, with the first slice at 0.
        """
        until = 2 * self.slices * self.spacing if until is None else until
        check_range("until", until, Integral, 0, MOST_EVENTS)
        last = int(until)
        flow = np.zeros(self._times[-1] + 1)
        flow[self._times] = self._sizes(schedule)
        impact = self._curve.take(np.arange(1, last + 2), mode="clip")
        width = fft.next_fast_len(len(flow) + len(impact), real=True)
        moves = np.r_[0.0, fft.irfft(fft.rfft(flow, width) * fft.rfft(impact, width), width)[:last]]
        return pd.Series(moves, name="impact").rename_axis("event")

    def cost(self, schedule: ArrayLike) -> float:
        """The expected total cost against the starting mid.

        Parameters
        ----------
        schedule
            The size of each slice, positive for a buy.

        Returns
        -------
        float
            In basis points times typical orders. Divide by the order's size for a share's cost.
        """
        sizes = self._sizes(schedule)
        return float(sizes @ self.matrix @ sizes + self.spread * np.abs(sizes).sum()) / 2

    def even(self, size: float) -> pd.Series:
        """Equal slices that add up to `size`.

        Parameters
        ----------
        size
            The whole order, in typical orders. A sell is negative.

        Returns
        -------
        Series
            The size of each slice, by its event.
        """
        return self._schedule(np.full(self.slices, _number("size", size) / self.slices))

    def optimal(self, size: float) -> pd.Series:
        """The cheapest slices that add up to `size`, none of them in the other direction.

        All such schedules pay the same spread. Where several tie, this is the most even.

        Parameters
        ----------
        size
            The whole order, in typical orders. A sell is negative.

        Returns
        -------
        Series
            The size of each slice, by its event.

        Raises
        ------
        DataError
            If the propagator fails the round-trip check, since its optimum would be an artefact.
        """
        size, trip = _number("size", size), self.round_trip()
        if not trip.passes:
            raise DataError(
                f"this propagator lets a round trip make money (eigenvalue {trip.eigenvalue:.3g} "
                "bp), so an optimiser would only exploit that flaw. Use .smoothed().optimal(size)."
            )
        return self._schedule(size * cheapest(self.matrix))

    def round_trip(self) -> RoundTrip:
        """Check that no schedule that ends with no position has a negative expected cost.

        Returns
        -------
        RoundTrip
            The cheapest such schedule, and whether it passes.
        """
        values, trips = round_trips(self.matrix)
        lowest, trip = float(values[0]), trips[:, 0]
        passes = bool(lowest >= -ROUNDING * np.abs(self.matrix).max())
        first = trip[np.argmax(np.abs(trip) > 1e-6)]  # an eigenvector's sign is arbitrary
        return RoundTrip(
            passes=passes,
            eigenvalue=max(lowest, 0.0) if passes else lowest,
            schedule=self._schedule(trip * np.sign(first)),
            safe_size=np.inf if passes else self.spread / -lowest,
        )

    def smoothed(self) -> Execution:
        """The same problem with G replaced by a smooth decay, which always passes the check.

        It is :func:`decay`, with lag l weighed by 1/l, and it also supplies G(0). It cannot follow
        a hump: compare the curves.

        Returns
        -------
        Execution
        """
        curve = decay(self._curve[1:], emphasis=1)
        return Execution(
            curve[1:],
            slices=self.slices,
            spacing=self.spacing,
            spread=self.spread,
            own_impact=curve[0],
        )

    def _sizes(self, schedule: ArrayLike) -> NDArray:
        sizes = numbers("schedule", schedule)
        if len(sizes) != self.slices:
            raise DataError(f"schedule has {len(sizes)} sizes. Give one for each of {self.slices}.")
        return sizes

    def _schedule(self, sizes: NDArray) -> pd.Series:
        return pd.Series(sizes, self._times, name="size")


def _number(name: str, value: float) -> float:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise DataError(f"{name} is {value!r}. Give a finite number.")
    return float(value)
