"""Whether the rows that were taken for trades of one instrument are that."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import field

import numpy as np

from impactlib.readers.checks.base import ENOUGH, Check, Doubt, Evidence, check, count
from impactlib.readers.cleaning.rows import STRETCH
from impactlib.readers.layout.names import WORD
from impactlib.report import Report


@check
class LastPrices(Check):
    """A trade brings its own price or size. A snapshot repeats the last, or adds up the volume."""

    MOST, MOST_IF_CALLED_LAST = 0.8, 0.5  # of the rows whose quote changed

    requoted: float = 0
    requoted_alone: float = 0
    running_totals: float = 0  # days

    def observe(self, day: Evidence) -> None:
        start = {name: values[:STRETCH] for name, values in day.trades.items()}
        if start.keys() >= {"price", "bid", "ask"} and not day.options.assume_spread:
            bid, ask = (np.nan_to_num(start[side]) for side in ("bid", "ask"))
            moved = (bid[1:] != bid[:-1]) | (ask[1:] != ask[:-1])
            size = start.get("size", start["price"])
            same = (np.diff(start["price"]) == 0) & (size[1:] == size[:-1])
            self.requoted, self.requoted_alone = count(moved), count(moved & same)
        if start.keys() >= {"price", "size"} and len(start["size"]) > 2 * ENOUGH:
            steps = np.diff(np.nan_to_num(start["size"], posinf=0, neginf=0))
            self.running_totals = steps.min() == 0 and count(steps) > ENOUGH

    def doubt(self, report: Report) -> Doubt:
        if self.running_totals > report.days / 2:
            return (
                "the size only ever grows, so it looks like a running total and the rows like "
                "snapshots. Give each trade its own size, with zero on the rows that are no trade."
            )
        titles = report.columns.get("price", [])
        if any(t.lower().strip("<").startswith("last") for t in titles) and not report.quotes:
            most = self.MOST_IF_CALLED_LAST
        else:
            most = self.MOST if self.requoted >= 2 * ENOUGH else 1
        if self.requoted_alone <= most * self.requoted:
            return None
        return (
            "the quote keeps changing while the price stays, so the rows look like quotes that "
            "carry the last trade's price. Give the trades as a table of their own, or leave the "
            "price empty on the rows that are no trade."
        )


@check
class Doubled(Check):
    """Nowhere in a day does each trade have a twin, at many stamps running."""

    RUN, PLACES = 256, 50  # rows that are looked at together, and how often a day
    FEWEST_STAMPS = 32  # among those rows

    days: float = 0

    def observe(self, day: Evidence) -> None:
        if not day.trades.keys() >= {"time", "size"}:
            return
        time, names = day.trades["time"], [n for n in ("size", "time", "price") if n in day.trades]
        for start in range(0, len(time) - self.RUN, max(len(time) // self.PLACES, self.RUN // 2)):
            turns = start + 1 + np.flatnonzero(np.diff(time[start : start + self.RUN]))
            if len(turns) > self.FEWEST_STAMPS and not (np.diff(turns) % 2).any():
                rows = np.nan_to_num([day.trades[name][turns[0] : turns[-1]] for name in names])
                twins = not (np.unique(rows, axis=1, return_counts=True)[1] % 2).any()
                if twins and np.ptp(rows[0]):  # where every fill is one lot, twins are no surprise
                    self.days = 1
                    return

    def doubt(self, report: Report) -> Doubt:
        if not self.days:
            return None
        return (
            f"on {self.days:,.0f} day(s), a long run of trades each stand twice, so their sizes "
            "count twice. If two overlapping exports were joined, remove the repeats. If each "
            "trade has a row for both parties, keep the aggressor's with `where`."
        )


@check
class InstrumentsByDay(Check):
    """No unused column names one instrument on some days, and another on others."""

    days: dict[str, float] = field(default_factory=dict)  # by title and value, a line each

    def observe(self, day: Evidence) -> None:
        self.days = {f"{title}\n{value}": 1 for title, value in day.constants.items()}

    def doubt(self, report: Report) -> Doubt:
        columns: dict[str, dict[str, float]] = defaultdict(dict)
        for key, days in self.days.items():
            title, _, value = key.rpartition("\n")
            columns[title][value] = days
        for title, values in columns.items():
            if len(values) > 1 and sum(values.values()) >= report.days:
                return (
                    f"the column {title!r} has {min(values)!r} on some days and {max(values)!r} "
                    "on others, and was not used. If it names instruments, set "
                    f"`columns='symbol={title}'`."
                )
        return None


@check
class Renamed(Check):
    """`symbol` picks an instrument. Where nothing can be picked, it does not contradict a name."""

    names: dict[str, float] = field(default_factory=dict)

    def observe(self, day: Evidence) -> None:
        if day.feed and day.feed.called and not day.feed.has_symbols:
            word = WORD.format(re.escape(day.feed.symbol))
            if not re.search(word, day.feed.called, re.IGNORECASE):
                self.names = {day.feed.called: 1}

    def doubt(self, report: Report) -> Doubt:
        if not self.names:
            return None
        return (
            f"no column names an instrument, so the data of {min(self.names)!r}, as its file or "
            f"folder is called, was taken to be {report.symbol!r}. If that is meant, set "
            f"`name={report.symbol!r}` in place of `symbol`."
        )
