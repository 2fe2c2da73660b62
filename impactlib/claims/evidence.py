"""The curves that claims are judged on, for one instrument and all its resamples at once."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import TYPES
from impactlib.models.resampled import Resamples
from impactlib.moments import Moments
from impactlib.uncertainty import Resampling


class Evidence:
    """Every result is an array with the resample first, and a curve starts at lag 1.

    What the data cannot support raises a DataError, which says what the claim needs. So a claim
    gets no verdict on too few lags or a doubtful mid, without having to list what it rests on.
    """

    def __init__(self, moments: Moments, draws: int) -> None:
        self.moments, self.resampling = moments, Resampling.of(moments, draws)
        self.resamples = Resamples(moments, self.resampling.weights)
        self._signature, self._gap = cache(self.resamples.signature), cache(self.resamples.gap)

    def correlation(self, last: int, pair: tuple[str, str] | None = None) -> NDArray:
        if pair is not None:
            self._need_mid(by_type=True)
        return _first(last, self.resamples.correlation(pair))

    def centred(self, last: int, pair: tuple[str, str] | None = None) -> NDArray:
        """The correlation, less what each day's surplus of buys or of sells adds at every lag."""
        weights = self.resamples.weights * self.moments.block_sizes
        floor = weights @ squared_imbalance(self.moments) / weights.sum(axis=1)
        return self.correlation(last, pair) - floor[:, None]

    def same_side(self) -> NDArray:
        """Of the C orders that come straight after an NC order, the share on its side."""
        self._need_mid(by_type=True)
        sums, weights = self.moments.sums, self.resamples.weights
        pairs = weights @ (sums.changes[:, 0] - sums.changes[:, 1])
        return (1 + weights @ sums.signs[:, 0, 1, 1] / pairs) / 2

    def kernel(self, last: int, model: str) -> NDArray:
        """By resample, event type, and lag from 0 to ``last``."""
        self._need_mid(by_type=model != "tim1")
        if last > self.moments.max_lag:
            raise DataError(f"needs {last} lags")
        return self.resamples.kernel(model)[..., : last + 1]

    def propagator(self, last: int, kind: str | None = None) -> NDArray:
        """TIM1's, or TIM2's for one type of event."""
        model, row = ("tim1", 0) if kind is None else ("tim2", TYPES.index(kind))
        return self.kernel(last - 1, model)[:, row].cumsum(axis=1)

    def response(self, last: int, given: str | None = None) -> NDArray:
        self._need_mid(by_type=given is not None)
        return _first(last, self.resamples.response(given))

    def signature(self, last: int, model: str | None = None, *, noise: bool = True) -> NDArray:
        self._need_mid(by_type=model not in (None, "tim1"))
        return _first(last, self._signature(model, noise=noise))

    def gap(self, last: int, model: str, given: str | None = None) -> NDArray:
        self._need_mid(by_type=model != "tim1")
        return _first(last, self._gap(model, given))

    def spread(self) -> float:
        """The mean spread in basis points."""
        report = self.moments.report
        if report.assumed_spread is not None:
            raise DataError("needs a quoted spread, not an assumed one")
        if np.isnan(report.spread_ticks):
            raise DataError("needs the spread")
        return report.spread_ticks * report.tick_bp

    def _need_mid(self, by_type: bool) -> None:
        report = self.moments.report
        if not (report.trusts_two_events if by_type else report.trusts_gap):
            raise DataError("needs quotes, since the assumed mid cannot support it")
        if by_type and self.moments.probability("NC") == 0:
            raise DataError("needs both types of event")


def squared_imbalance(moments: Moments) -> NDArray:
    """For each block of time, the square of the day's mean sign, averaged over its events."""
    if not moments.ledger or any(day.until for day in moments.ledger):
        raise DataError("needs each day's count of buys, so measure the raw data again")
    buys, events = np.array([day.sides for day in moments.ledger]).T
    squares = (2 * buys / events - 1) ** 2
    # Days and blocks are two ways to cut one run of events, so a running total links them.
    day_ends, block_ends = (_ends(sizes) for sizes in (events, moments.block_sizes))
    total = np.r_[0, np.cumsum(squares * np.diff(day_ends))]
    return np.diff(np.interp(block_ends, day_ends, total)) / np.diff(block_ends)


def _ends(sizes: NDArray) -> NDArray:
    return np.r_[0, np.cumsum(sizes)] / sizes.sum()


def _first(count: int, curves: NDArray) -> NDArray:
    if curves.shape[1] < count:
        raise DataError(f"needs {count} lags")
    return curves[:, :count]
