"""Whether the rows were written as things happened, or by a clock."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import QuoteTimingWarning
from impactlib.readers.checks.base import ENOUGH, Check, Doubt, Evidence, check, count
from impactlib.readers.cleaning.grid import resolution, sample
from impactlib.readers.cleaning.rows import STRETCH
from impactlib.readers.options import SECOND
from impactlib.report import Report

ROWS = 2000  # from the middle of a day
JITTER = 0.15  # of a period
ON_THE_BEAT = 0.7  # of the waits; by chance it is under a third
MOST_BEATS = 10  # in one wait, where rows are written only if something changed
UNDER_TWO = 1.5  # a ratio below this is one beat, or one unit of the stamps, and not two
EVEN = 0.95  # of the stamps, that hold the same number of rows


def beat(time: NDArray, fewest: int) -> float:
    """The period of the clock that wrote these rows, in nanoseconds, or zero if none did.

    It is judged only on the ``fewest`` different stamps, or more.
    """
    start = max((len(time) - ROWS) // 2, 0)
    stamps, rows = np.unique(time[start : start + ROWS], return_counts=True)
    if len(stamps) < fewest:
        return 0
    waits = np.sort(np.diff(stamps))
    period = waits[np.searchsorted(waits, UNDER_TWO * waits[len(waits) // 4]) // 2]
    beats = np.clip(np.rint(waits / period), 1, MOST_BEATS)
    if np.mean(np.abs(waits / period - beats) < JITTER) < ON_THE_BEAT:
        return 0
    # Coarse stamps keep a beat too, but they hold more rows at some times than at others.
    coarse = period < UNDER_TWO * (resolution(stamps) or 0) * SECOND
    return 0 if coarse and np.bincount(rows).max() < EVEN * len(rows) else float(period)


def _spelt(period: float) -> str:
    return f"{np.format_float_positional(period / SECOND, 2, fractional=False, trim='-')} s"


@check
class SampledQuotes(Check):
    """The quotes move whenever they like, and so between any two orders."""

    NEEDS_QUOTES = True
    OFTEN = 0.01  # of the orders, that had no sample since the one before
    PERIODS = (60, 30, 15, 10, 5, 3, 2, 1, 0.5, 0.25, 0.2, 0.1)  # seconds
    FINEST = 4  # units of the stamps, in the shortest period that they can show
    MOVES, FEWEST_STROKES = 200, 30  # that are looked at, and the strokes that they must span
    NEARLY_ALL, NEAR = 0.85, 0.05  # of the moves, and of a period from the stroke

    days: float = 0
    periods: float = 0

    def observe(self, day: Evidence) -> None:
        if day.orders.keys() >= {"time", "mid"}:
            self.periods = self._by_updates(day) or self._by_moves(day)
            self.days = self.periods > 0

    def _by_updates(self, day: Evidence) -> float:
        if not (day.book and (period := beat(day.book["time"], 2 * ENOUGH))):
            return 0
        time = day.orders["time"][:STRETCH]
        unseen = (np.diff(np.searchsorted(day.book["time"], time)) == 0) & (np.diff(time) < period)
        return period if count(unseen) > max(self.OFTEN * len(time), ENOUGH) else 0

    def _by_moves(self, day: Evidence) -> float:
        """Where samples were joined to the trades, the mid moves only as their clock strikes."""
        time = day.orders["time"][:STRETCH]
        moves = np.flatnonzero(day.orders["returns"][: len(time)][:-1] != 0)
        starts, waits = time[moves], time[moves + 1] - time[moves]
        finest = self.FINEST * (day.report.resolution or 0)
        for period in (round(seconds * SECOND) for seconds in self.PERIODS if seconds >= finest):
            short = sample(np.flatnonzero((waits > 0) & (waits < period / 2)), self.MOVES)
            if count(np.diff(starts[short] // period)) < self.FEWEST_STROKES:
                continue
            half = waits[short] / period / 2
            middles = np.exp(2j * np.pi * (starts[short] % period / period + half))
            from_the_stroke = np.abs(np.angle(middles * middles.sum().conj())) / (2 * np.pi)
            if np.mean(from_the_stroke < half + self.NEAR) > self.NEARLY_ALL:
                return period
        return 0

    def doubt(self, report: Report) -> Doubt:
        if not self.days:
            return None
        return QuoteTimingWarning(
            f"the quotes look sampled on a clock, every {_spelt(self.periods / self.days)}, "
            "so orders meet stale quotes and one order is charged with the moves of several. "
            "Give every update of the quotes."
        )


@check
class Snapshots(Check):
    """Trades come when they like, or at least they push the price their own way."""

    # The net share of the mid's moves that go the way of the order before. Evenly spaced rows may
    # be a simulation's, so it must be lower for them than for rows that pause as a market does.
    WEAK_IF_EVEN, WEAK = 0.25, 0.75
    FEWEST_BARS = 6  # in a day, as of hourly ones

    rows: float = 0
    periods: float = 0
    days: float = 0
    after: float = 0
    before: float = 0
    least: float = 0

    def observe(self, day: Evidence) -> None:
        if not day.orders.keys() >= {"time", "price", "mid"}:
            return
        if period := beat(time := day.trades["time"], self.FEWEST_BARS):
            self.after, self.before = day.push
            pauses = count(np.diff(time) > UNDER_TWO * period) > 1  # not just lunch
            moved = np.abs(day.orders["returns"]).sum()
            self.least = (self.WEAK if pauses else self.WEAK_IF_EVEN) * moved
            self.rows, self.periods, self.days = len(time), period, 1

    def doubt(self, report: Report) -> Doubt:
        on_a_clock = self.days >= report.days / 2 and self.rows >= 2 * ENOUGH
        if not on_a_clock or self.after >= max(self.least, self.before):
            return None
        return (
            f"the rows come every {_spelt(self.periods / self.days)} and move the price "
            "less than trades do, so they look like snapshots or bars, and not single trades. "
            "Give the trades themselves."
        )
