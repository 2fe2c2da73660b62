"""Whether the stamps tell orders apart, and days."""

from __future__ import annotations

import re

import numpy as np

from impactlib.errors import CoarseTimeWarning
from impactlib.readers.checks.base import ENOUGH, Check, Doubt, Evidence, check, count
from impactlib.readers.cleaning.grid import sample
from impactlib.readers.cleaning.rows import STRETCH
from impactlib.readers.options import DAY, SECOND
from impactlib.report import Report


def _other_clock(report: Report, quality: str) -> str:
    """Advice to try an unused column of times, if there is one."""
    for title in report.unused:
        if re.search(r"(?i)time|^ts|stamp|clock", title):
            return f" If {title!r} is {quality}, set `columns='time={title}'`."
    return ""


@check
class CoarseStamps(Check):
    """No two orders share a stamp."""

    COARSE = 0.1  # seconds
    MOST_MERGED = 0.01

    def doubt(self, report: Report) -> Doubt:
        merged = sum(report.merged.values())
        if (report.resolution or 0) < self.COARSE or merged <= self.MOST_MERGED * report.events:
            return None
        return CoarseTimeWarning(
            f"time stamps are {report.resolution:g} s apart, too coarse to tell orders apart, and "
            f"{merged:,} fills were merged. Compare with `merge_window='none'`."
            + _other_clock(report, "finer")
        )


@check
class FillsApart(Check):
    """One order's fills share a stamp."""

    CLOSE, CLOSER = 10**6, 20 * 10**3  # nanoseconds between two orders
    OFTEN = 0.02  # of all waits
    # In real markets a few in a hundred of the orders that follow another so soon go against it.
    NEARLY_ALL, BUNCHED = 0.99, 0.6
    MOST = 0.5  # of all waits; real markets have up to a third
    MANY = 100  # close orders, before it is no chance that nearly all are alike

    waits: float = 0
    close: float = 0
    close_alike: float = 0
    closer_alike: float = 0

    def observe(self, day: Evidence) -> None:
        by_stamp = day.options.merge_window == 0 and not day.options.keep_order
        if by_stamp and day.orders.keys() >= {"time", "mid"}:
            waits, turns = (np.diff(day.orders[name][:STRETCH]) for name in ("time", "sign"))
            close = (waits > 0) & (waits < self.CLOSE)
            alike = close & (turns == 0)
            self.waits, self.close, self.close_alike = len(waits), count(close), count(alike)
            self.closer_alike = count(alike & (waits < self.CLOSER))

    def doubt(self, report: Report) -> Doubt:
        alike = self.close >= self.MANY and self.close_alike > self.NEARLY_ALL * self.close
        bunched = self.closer_alike >= ENOUGH and self.closer_alike > self.BUNCHED * self.close
        most = self.close_alike > max(self.MOST * self.waits, ENOUGH)
        if not (alike or bunched or most) or self.close <= self.OFTEN * self.waits:
            return None
        window = "100us" if self.closer_alike > self.NEARLY_ALL * self.close else "1ms"
        return (
            f"{self.close / self.waits:.0%} of orders follow one of the same sign within "
            "microseconds, so they look like one order's fills, stamped apart. Merge them with "
            f"`merge_window='{window}'`." + _other_clock(report, "the exchange's clock")
        )


@check
class Backward(Check):
    """Rows that are mostly in time order are nearly all so, and any part of a second has some."""

    FAR = 10**7  # nanoseconds: the clocks of several venues differ by less
    OFTEN, SHUFFLED = 0.01, 0.35  # of the steps between rows
    MANY = 200  # different parts of a second, of which a tenth should begin with a zero
    SAMPLE = 1000  # stamps, among which they are sought

    steps: float = 0
    backward: float = 0
    unpadded: float = 0

    def observe(self, day: Evidence) -> None:
        tables = [] if day.options.keep_order else day.listed
        for time in (table["time"] for table in tables if "time" in table):
            steps = np.diff(time[:STRETCH])
            if (backward := count(steps < -self.FAR)) > self.OFTEN * len(steps):
                self.steps, self.backward = self.steps + count(steps), self.backward + backward
            parts = sample(time, self.SAMPLE) % SECOND
            if not ((parts > 0) & (parts < SECOND // 10)).any():
                self.unpadded += len(np.unique(parts)) >= self.MANY

    def doubt(self, report: Report) -> Doubt:
        found = []
        if ENOUGH <= self.backward < self.SHUFFLED * self.steps:
            found.append(f"the time goes backward at {self.backward / self.steps:.0%} of the rows")
        if self.unpadded:
            found.append("no part of a second begins with a zero, as if .5 stood for .005")
        if not found:
            return None
        return (
            f"{', and '.join(found)}. The rows were sorted by these stamps. If the stamps are "
            "wrong and the order is right, mend them, or set `keep_order=True`."
        )


@check
class CutAtMidnight(Check):
    """A day ends when the market is shut."""

    NEAR_MIDNIGHT, LONG_STOP = 300 * SECOND, DAY // 6

    days: float = 0

    def observe(self, day: Evidence) -> None:
        if len(time := day.trades.get("time", ())) > 2 * ENOUGH and not day.options.hours:
            first, last = (int(time[n] + day.ahead) % DAY for n in (0, -1))
            if max(first, DAY - last) < self.NEAR_MIDNIGHT:
                self.days = np.diff(time).max() > self.LONG_STOP

    def doubt(self, report: Report) -> Doubt:
        if not self.days:
            return None
        return (
            "trading goes on through midnight and stops for hours inside the day, so the days seem "
            "cut in the wrong place. Set the exchange's `timezone`, or its `session`."
        )
