"""Putting rows in time, from whatever a table has of stamps, dates and a date in its name."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.grid import sample
from impactlib.readers.cleaning.rows import Columns
from impactlib.readers.layout.feeds import Feed, Reread, Rows
from impactlib.readers.options import DAY, SECOND, Options
from impactlib.readers.tables.cells import Chunk, Labels
from impactlib.readers.tables.dates import dates_of, looks_like_date
from impactlib.readers.tables.table import Table, simplify
from impactlib.readers.tables.times import Calendar, Stamps, fraction_unit, utc_offset

HOUR = 3600 * SECOND
LONGEST_DELAY = 60 * SECOND  # beyond it, a trade was reported late, or a zero stands for no time
EVENING = 15 * HOUR  # the earliest that a night session begins
STEP_BACK = 3 * HOUR  # the least that the time of day falls by at midnight
MOST_BACKWARD = 0.25  # of the rows: with more, they are in no order to judge by
MOST_NIGHTS = 20  # that are looked at


def joined(chunk: Chunk, name: str, separator: str, first: Labels | None = None) -> Labels:
    """The labels of a role that several columns may share, such as a root and a suffix."""
    labels = first or chunk.labels(name)
    for part in sorted(other for other in chunk.titles if other.startswith(f"{name}+")):
        labels = labels.joined(chunk.labels(part), separator)
    return labels


def unescape(label: str) -> str:
    """Undo the apostrophe that stops a spreadsheet taking a label for a formula."""
    return re.sub(r"^'(?=[=+@-])", "", label)


def first_stamps(table: Table, column: int, options: Options) -> Stamps | None:
    """A column's first cells as times, if they can be read so."""
    cells = pa.table({"time": pa.array([row[column] for row in table.sample], pa.string())})
    point = "," if re.fullmatch(r"\d+,\d+", table.first[column]) else "."
    titles = {"time": (table.header or table.titles)[column]}
    chunk = Chunk("", cells, titles, decimal=options.decimal or point)
    with suppress(DataError, pa.ArrowException):
        return Calendar(options).stamps(chunk, "time")
    return None


class Placer:
    """Places one file's rows."""

    def __init__(self, feed: Feed, options: Options) -> None:
        self._feed, self._options, self._calendar = feed, options, Calendar(options)
        self._dates_only: bool | None = None
        self._unit: int | None = None

    def place(self, chunk: Chunk, columns: dict[str, Any], symbol: str | Labels) -> Rows:
        """The rows, whose ``columns`` gain their times."""
        role = "quotes" if self._feed.role == "quotes" and "kind" not in chunk else "trades"
        stamps = self._stamps(chunk) if "time" in chunk else None
        if stamps and self._dates_only is None:
            self._dates_only = len(chunk) > 1 and not (sample(stamps.clock) % DAY).any()
        if stamps and self._dates_only and stamps.kind != "undated" and self._feed.role == "both":
            dates = _timeless(chunk, "time", stamps.clock // DAY * DAY, symbol)
            return Rows(role, columns, symbol, dates)  # so each row is one order
        if stamps and "exchange_time" in chunk:
            delay = columns["delay"] = self._delay(chunk, stamps)
            stamps = Stamps(stamps.time - delay, stamps.clock - delay, stamps.kind)
        day, midnight = self._dates(chunk, stamps, symbol)
        if stamps is None:
            return Rows(role, columns, symbol, day)
        kind, time, clock = stamps.kind, stamps.time, stamps.clock
        if kind == "undated":
            time = clock = self._by_calendar(time, midnight, symbol, day)
        if kind == "undated" and "date" in chunk:
            kind, day = "local", day if midnight is None else None
        elif midnight is None and "date" in chunk and "returns" not in chunk:
            day = None  # the stamps have their own dates, and the column is something else
        columns |= {"time": time} if clock is time else {"time": time, "clock": clock}
        return Rows(role, columns, symbol, day, kind)

    def _stamps(self, chunk: Chunk) -> Stamps:
        stamps = self._calendar.stamps(chunk, "time")
        time, clock, kind = stamps.time, stamps.clock, stamps.kind
        if "fraction" in chunk:
            later = self._fraction(chunk)
            time, clock = time + later, clock + later
        if "received" in chunk:
            clock = self._calendar.stamps(chunk, "received").clock
        if "offset" in chunk and kind != "undated":
            if kind == "local" and re.search(r"(?i)utc|gmt|\[g\]", chunk.titles["time"]):
                clock, kind = self._calendar.instants(time).clock, "instant"
            if kind == "instant" and not self._options.timezone:
                offsets = chunk.labels("offset")
                if (wrong := offsets.map(lambda text: utc_offset(text) is None)).any():
                    problem = "is no offset from UTC. Set `timezone`, and `columns='offset=none'`."
                    chunk.fail("offset", wrong, problem)
                clock = time + offsets.map(utc_offset, np.int64)
        return Stamps(time, clock, kind)

    def _delay(self, chunk: Chunk, stamps: Stamps) -> NDArray[np.int64]:
        """How long after the exchange's own time a tape stamped each row. Zero if unknown."""
        delay = np.zeros(len(chunk), np.int64)
        if (given := ~chunk.blank("exchange_time")).any():
            own = chunk.where(given)
            delay[given] = stamps.time[given] - self._calendar.stamps(own, "exchange_time").time
            if "exchange_nanos" in chunk:
                delay[given] -= np.nan_to_num(own.numbers("exchange_nanos")).astype(np.int64)
        return np.where(np.abs(delay) > LONGEST_DELAY, 0, delay)

    def _fraction(self, chunk: Chunk) -> NDArray[np.int64]:
        digits = np.nan_to_num(chunk.numbers("fraction"))
        by_size = 10**6 if digits.max() < 10**3 else 10**3 if digits.max() < 10**6 else 1
        self._unit = self._unit or fraction_unit(simplify(chunk.titles["fraction"])) or by_size
        if (wrong := (digits < 0) | (digits * self._unit >= SECOND)).any():
            chunk.fail("fraction", wrong, "is no part of a second. Set `columns='fraction=none'`.")
        return np.rint(digits * self._unit).astype(np.int64)

    def _dates(
        self, chunk: Chunk, stamps: Stamps | None, symbol: str | Labels
    ) -> tuple[str | Labels | None, NDArray | int | None]:
        """Each row's day if the stamps are not to set it, and its midnight if that is known."""
        if "date" not in chunk:
            if stamps and stamps.kind != "undated":
                return None, None
            return self._feed.day, self._feed.midnight
        dates = joined(chunk, "date", "-").rename(unescape)
        if "" in dates.values and len(dates.values) > 1:
            chunk.fail("date", ~dates.map(bool), "is no date. Give every row one.")
        if not all(map(looks_like_date, dates.values if "returns" in chunk else dates.values[:1])):
            return dates, None
        midnight = self._calendar.dates.midnights(chunk, "date", dates)
        if stamps is None:
            return _timeless(chunk, "date", midnight, symbol), midnight
        return dates if stamps.kind == "undated" else dates_of(midnight), midnight

    def _by_calendar(
        self, clock: NDArray, midnight: NDArray | int | None, symbol: str | Labels, day: Any
    ) -> NDArray:
        """Times of day on their dates. A night session may bear the date of the morning after."""
        time, options = clock if midnight is None else clock + midnight, self._options
        if options.hours and self._feed.evening_first:
            return time - DAY * (clock >= options.hours[0])
        if (options.overnight or not options.hours) and (start := _evening(clock, symbol, day)):
            if options.overnight:
                raise Reread(partial(replace, evening_first=True))
            hour = start // HOUR - (start % HOUR < HOUR // 2)
            raise DataError(
                f"{self._feed.source.name}: an evening comes before the morning of the same date, "
                "as when a night session bears the next day's. Say when the day begins, as in "
                f"`session='{hour}:00-{hour}:00'`, or give each row the date on which it happened."
            )
        return time


def share_a_clock(trades: Columns, quotes: Columns) -> None:
    """Match on the exchange's clock if both tables have it, and otherwise on the tape's.

    Fills are merged on the exchange's clock even so.
    """
    ours, theirs = (table.pop("delay", np.zeros(1)) for table in (trades, quotes))
    if theirs.any() and not ours.any():
        quotes["time"] = quotes["time"] + theirs
    elif ours.any():
        trades["delay"] = np.zeros_like(ours) if theirs.any() else ours


def _evening(clock: NDArray, symbol: str | Labels, day: str | Labels) -> int | None:
    """When a day's rows begin, if that is in the evening and they go on into the morning."""
    back = np.flatnonzero(clock[1:] < clock[:-1])
    if not 0 < len(back) < MOST_BACKWARD * len(clock):
        return None
    back = back[clock[back] - clock[back + 1] > STEP_BACK]
    for labels in (symbol, day):
        if isinstance(labels, Labels):
            back = back[labels.codes[back] == labels.codes[back + 1]]
    for row in back[:MOST_NIGHTS]:
        own = clock[day.codes == day.codes[row]] if isinstance(day, Labels) else clock
        if own[0] >= EVENING and own[-1] < own[0]:
            return int(own[0])
    return None


def _timeless(chunk: Chunk, name: str, midnight: NDArray, symbol: str | Labels) -> str | Labels:
    steps = np.diff(midnight)
    if isinstance(symbol, Labels) and np.count_nonzero(np.diff(symbol.codes)) < len(symbol.values):
        steps = steps[np.diff(symbol.codes) == 0]  # one instrument after another
    if steps.any() and (steps <= 0).all():
        problem = "comes before older dates, and no time orders the rows. Put the oldest first."
        chunk.fail(name, np.ones(1, bool), problem)
    return dates_of(midnight)
