"""The tables that formats hand to cleaning, and the marks on their rows."""

from __future__ import annotations

from enum import IntFlag, auto

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.options import DAY

Columns = dict[str, NDArray]
QUOTE = ("bid", "ask", "mid")
STRETCH = 20_000  # consecutive rows that show a day's habits as well as all of them would
SPARE = "?"  # before a title, it names a column of labels that has no role yet
WHERE = "where+"  # before a number, it names the column of that condition of `where`


class Skip(IntFlag):
    """What a format knows against a row, in the column ``skip``. The first reason is counted."""

    NOT_SELECTED = auto()
    NEITHER_TRADE_NOR_QUOTE = auto()
    AUCTION = auto()
    HALT = auto()
    CORRECTION = auto()
    HIDDEN = auto()
    NO_SIDE = auto()  # hidden, unless the feed gives no sides at all
    OFF_EXCHANGE = auto()
    SUSPICIOUS = auto()
    DOUBTFUL_BOOK = auto()
    SPECIAL_CONDITION = auto()
    CANCELLED = auto()
    SPREAD_TOO_WIDE = auto()
    EMPTY = auto()

    @property
    def reason(self) -> str:
        return "hidden" if self is Skip.NO_SIDE else str(self.name).lower().replace("_", " ")

    def where(self, rows: NDArray) -> NDArray[np.uint16]:
        """This mark on some rows. Marks combine with ``|``."""
        return rows * np.uint16(self.value)

    def among(self, marks: NDArray) -> NDArray[np.bool_]:
        return marks & self.value != 0


class Counted(dict[str, NDArray]):
    """Columns from which no row leaves uncounted."""

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns)
        self.dropped: dict[str, int] = {}

    @property
    def rows(self) -> int:
        return len(next(iter(self.values())))

    def keep(self, rows: NDArray | slice) -> None:
        for name in self:  # one at a time, so that each can reuse the memory of the last
            self[name] = self[name][rows]

    def count(self, reason: str, rows: NDArray) -> int:
        if count := int(np.count_nonzero(rows)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
        return count

    def drop(self, reason: str, rows: NDArray) -> None:
        if self.count(reason, rows):
            self.keep(~rows)

    def marked(self, reasons: Skip) -> NDArray[np.bool_]:
        """Count the rows that are marked for any of these reasons, and say which they are."""
        if "skip" not in self:
            return np.zeros(self.rows, bool)
        marks = self.pop("skip") & reasons.value
        found = marks[marks != 0]
        for mark in reasons:
            self.count(mark.reason, hit := mark.among(found))
            found = found[~hit]
        return marks != 0

    def drop_marked(self, reasons: Skip) -> None:
        if (rows := self.marked(reasons)).any():
            self.keep(~rows)


def by_time(columns: Columns) -> Columns:
    time = columns.get("time")
    if time is None or (time[1:] >= time[:-1]).all():
        return columns
    order = np.argsort(time, kind="stable")
    return {name: values[order] for name, values in columns.items()}


def as_listed(columns: Columns) -> Columns:
    """With each stamp that goes backward moved to just after the one before, so that none sorts."""
    if "time" not in columns:
        return columns
    changes = np.cumsum(np.diff(columns["time"], prepend=columns["time"][:1]) != 0)
    return columns | {"time": np.maximum.accumulate(columns["time"] - changes) + changes}


def in_session(clock: NDArray, hours: tuple[int, int]) -> NDArray[np.bool_]:
    """Which local times fall in a session, which may run past midnight."""
    start, end = hours
    return (clock - start) % DAY < ((end - start) % DAY or DAY)


def latest(given: NDArray) -> NDArray[np.intp]:
    """For each row, the last one up to it that is marked, or else the first row."""
    return np.maximum.accumulate(np.arange(len(given)) * given)


def positive(prices: NDArray) -> NDArray[np.bool_]:
    return (prices > 0) & (prices < np.inf)


def wider(bid: NDArray, ask: NDArray, limit: float) -> NDArray[np.bool_]:
    """Which two-sided quotes have a spread above the limit, and not just by rounding."""
    return (ask > bid + limit * (1 + 1e-9)) & (bid > 0)
