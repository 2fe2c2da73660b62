"""Doing a job: its files are read in pieces, sorted into instrument-days, and cleaned."""

from __future__ import annotations

import pickle
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.readers.cells import Labels
from impactlib.readers.clean import Columns, clean_columns, in_session
from impactlib.readers.formats import FORMATS, table_of
from impactlib.readers.options import DAY, SECOND, Options
from impactlib.readers.parts import Part, Rows
from impactlib.readers.plan import Job, Key, Outcome
from impactlib.readers.sources import checksum
from impactlib.readers.times import iso_date

MEMORY = 2**27  # bytes that a shelf holds before it turns to a temporary file


class Shelf:
    """Keeps things for later: in memory up to a budget, and then in a private temporary file."""

    def __init__(self) -> None:
        self._held = 0
        self._file: IO[bytes] | None = None

    def put(self, item: Any, size: int) -> Callable[[], Any]:
        """Store an item of about ``size`` bytes, and return the way to get it back."""
        if self._held + size <= MEMORY:
            self._held += size
            return lambda: item
        file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        position = file.seek(0, 2)
        pickle.dump(item, file, protocol=5)

        def get() -> Any:
            file.seek(position)
            return pickle.load(file)

        return get

    def close(self) -> None:
        if self._file:
            self._file.close()


@dataclass(frozen=True)
class _Piece:
    part: Part
    role: str
    kind: str
    get: Callable[[], Columns]


def natural(label: str) -> list[Any]:
    """A sort key that puts 'day 2' before 'day 10'."""
    return [int(run) if n % 2 else run for n, run in enumerate(re.split(r"(\d+)", label))]


def process(
    job: Job, options: Options, reduce: Callable[[Events], Any], only: str | None = None
) -> Outcome:
    """Apply ``reduce`` to the events of each instrument-day, or of ``only`` one instrument's."""
    shelf = Shelf()
    paths = {s.file: s.path for part in job for s in part.sources if s.path}
    try:
        with ThreadPoolExecutor(1) as background:
            sums = {file: background.submit(checksum, path) for file, path in paths.items()}
            days, keys = _sort(job, options, shelf, only)
        outcome = Outcome(job, keys=sorted(keys))
        if problem := _incomplete(job, bool(keys or days)):
            outcome.failures.append(problem)
            return outcome
        files = {file: digest.result() for file, digest in sums.items()}
        for symbol, day in sorted(days, key=lambda key: (key[0], natural(key[1]))):
            try:
                if events := _clean(days.pop((symbol, day)), options, symbol, day, files):
                    outcome.days.append((symbol, day, reduce(events[0])))
            except DataError as error:
                outcome.failures.append(str(error))
        return outcome
    except DataError as error:
        return Outcome(job, failures=[str(error)])
    finally:
        shelf.close()


def by_symbol(outcomes: list[Outcome]) -> dict[str, list[Any]]:
    """Each instrument's results in date order, however the work was spread."""
    days = (day for outcome in outcomes for day in outcome.days)
    results: dict[str, list[Any]] = {}
    for symbol, _, result in sorted(days, key=lambda day: (day[0], natural(day[1]))):
        results.setdefault(symbol, []).append(result)
    return results


def stream(days: list[tuple[str, Job]], options: Options, symbol: str) -> Iterator[Events]:
    """The given days of an instrument, doing each job when its first day is asked for."""
    ready: dict[str, Callable[[], Events]] = {}
    with closing(Shelf()) as shelf:
        for day, job in days:
            if day not in ready:
                outcome = process(job, options, lambda e: shelf.put(e, 9 * len(e)), symbol)
                ready |= {label: get for _, label, get in outcome.days}
            if get := ready.pop(day, None):
                yield get()


def _incomplete(job: Job, has_rows: bool) -> str:
    name, roles = job[0].source.name, {part.role for part in job}
    if roles == {"trades"}:
        quotes = "the bookTicker files" if job[0].format == "binance" else "a table of quotes"
        return (
            f"{name}: these trades have no quotes, and trade prices cannot stand in for the mid. "
            f"Give {quotes} for the same symbols and days"
            + (", or name the bid and ask with `columns`." if job[0].format == "plain" else ".")
        )
    if roles == {"quotes"}:
        return f"{name}: these quotes have no trades. Give the trades of the same symbols and days."
    return "" if has_rows else f"{name}: the file has no trades."


def _sort(
    job: Job, options: Options, shelf: Shelf, only: str | None
) -> tuple[dict[Key, list[_Piece]], set[Key]]:
    """Each instrument-day's pieces, and the days that another job must not have too."""
    days: dict[Key, list[_Piece]] = defaultdict(list)
    keys: set[Key] = set()
    renamed: dict[Key, str] = {}
    for part in job:
        reader = FORMATS[part.format]
        own = options.with_defaults(reader.DEFAULTS)
        alone = len(job) == 1 and part.role != "both"
        for rows in reader.read(part, table_of(part.source, own), own):
            for (symbol, day), columns in _split(rows, own):
                key = (options.name or symbol, day)
                if renamed.setdefault(key, symbol) != symbol:
                    raise DataError(
                        f"{part.source.name}: {renamed[key]!r} and {symbol!r} both trade on {day}, "
                        "so they cannot be one instrument. Leave `name` out."
                    )
                clock = columns.get("clock", columns.get("time"))
                if alone or not own.hours or clock is None or in_session(clock, own.hours).any():
                    keys.add(key)
                if not alone and only in (None, key[0]):
                    size = sum(values.nbytes for values in columns.values())
                    days[key].append(_Piece(part, rows.role, rows.kind, shelf.put(columns, size)))
    return days, keys


def _split(rows: Rows, options: Options) -> Iterator[tuple[Key, Columns]]:
    symbols = _labels(rows.symbol)
    days = _labels(rows.day if rows.day is not None else _days(rows.columns, options))
    if len(symbols.values) == len(days.values) == 1:
        yield (symbols.values[0], days.values[0]), rows.columns
        return
    codes = symbols.codes.astype(np.int64) * len(days.values) + days.codes
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1), len(codes)]):
        symbol, day = divmod(int(codes[start]), len(days.values))
        columns = {name: values[order[start:stop]] for name, values in rows.columns.items()}
        yield (symbols.values[symbol], days.values[day]), columns


def _labels(value: str | Labels) -> Labels:
    return Labels(np.zeros(1, np.int64), [value]) if isinstance(value, str) else value


def _days(columns: Columns, options: Options) -> str | Labels:
    clock = columns.get("clock", columns["time"])
    start, end = options.hours or (0, DAY)
    shift = DAY - end if 0 < end <= start else 0  # an overnight session is dated by its end
    if (first := (int(clock.min()) + shift) // DAY) == (int(clock.max()) + shift) // DAY:
        return iso_date(first * DAY)
    codes, days = pd.factorize((clock + shift) // DAY)
    return Labels(codes, [iso_date(int(day) * DAY) for day in days])


def _clean(
    pieces: list[_Piece], options: Options, symbol: str, day: str, files: dict[str, str]
) -> list[Events]:
    """The day's events, or nothing if it has only quotes."""
    first = next((piece.part for piece in pieces if piece.role == "trades"), None)
    if first is None:
        return []
    own = options.with_defaults(FORMATS[first.format].DEFAULTS)
    where = f"{first.source.name} ({' on '.join(filter(None, (symbol, day)))})"
    mixed = len({piece.kind == "instant" for piece in pieces}) > 1
    if mixed and not own.timezone:
        raise DataError(f"{where}: only some of its files give a time zone. Set `timezone`.")
    trades, quotes = (
        _join([piece for piece in pieces if piece.role == role], mixed, day)
        for role in ("trades", "quotes")
    )
    if not quotes and first.role == "trades" and "time" in trades:
        quotes = {"time": np.zeros(0, np.int64), "bid": np.zeros(0), "ask": np.zeros(0)}
    try:
        events = clean_columns(trades, quotes or None, own, symbol, day)
    except DataError as error:
        raise DataError(f"{where}: {error}") from None
    parts = [piece.part for piece in pieces]
    events.report = replace(
        events.report,
        format=first.format,
        files={s.file: files[s.file] for part in parts for s in part.sources if s.path},
        warnings=list({part.note: None for part in parts if part.note}),
    )
    return [events]


def _join(pieces: list[_Piece], local: bool, day: str) -> Columns:
    """One table from a day's pieces, oldest row first."""
    by_file: dict[str, list[_Piece]] = defaultdict(list)
    for piece in pieces:
        by_file[piece.part.source.name].append(piece)
    tables = {}
    for name, own in by_file.items():
        table = _concatenate([piece.get() for piece in own])
        if local and "clock" in table:
            table["time"] = table.pop("clock")
        tables[name] = _oldest_first(table, name, own[0].kind == "undated")
    if len(tables) < 2:
        return next(iter(tables.values()), {})
    spans = {name: _span(table) for name, table in tables.items()}
    names = sorted(tables, key=lambda name: spans[name])
    for a, b in pairwise(names):
        overlap = min(spans[a][1], spans[b][1]) - spans[b][0]
        if overlap > SECOND or spans[a] == spans[b]:
            raise DataError(f"{a} and {b} cover the same hours of {day}. Leave one of them out.")
        if tables[a].keys() != tables[b].keys():
            raise DataError(f"{a} and {b} share the day {day} but have different columns.")
    return _concatenate([tables[name] for name in names])


def _concatenate(tables: list[Columns]) -> Columns:
    if len(tables) == 1:
        return dict(tables[0])
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _span(table: Columns) -> tuple[int, int]:
    clock: NDArray = table.get("clock", table.get("time", np.zeros(1)))
    return int(clock.min()), int(clock.max())


def _oldest_first(table: Columns, name: str, undated: bool) -> Columns:
    ids = table.pop("order", None)
    if ids is not None and (ids[1:] < ids[:-1]).any():
        order = np.argsort(ids, kind="stable")
        return {column: values[order] for column, values in table.items()}
    time = table.get("time")
    if time is None or not (back := np.count_nonzero(time[1:] < time[:-1])):
        return table
    if back > np.count_nonzero(time[1:] > time[:-1]):  # rows that share a stamp turn round too
        table = {column: values[::-1] for column, values in table.items()}
    if undated and np.diff(table["time"]).min() < -np.ptp(time) / 2:
        raise DataError(
            f"{name}: the time of day starts again, so the file seems to hold several days. "
            "Add a date column."
        )
    return table
