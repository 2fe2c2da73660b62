"""Doing a job: its files are read in chunks, sorted into instrument-days, and cleaned."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import timedelta, timezone
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.readers.checks import Evidence, examined
from impactlib.readers.cleaning.rows import QUOTE, Columns, by_time, in_session
from impactlib.readers.cleaning.rules import apply_rules
from impactlib.readers.fragments import Fragment, join, preferred
from impactlib.readers.layout.choosing import may_be_wanted
from impactlib.readers.layout.feeds import Feed, Job, Reread, Rows
from impactlib.readers.layout.files import is_whole, what_is_missing
from impactlib.readers.layout.placing import share_a_clock
from impactlib.readers.layout.survey import Survey
from impactlib.readers.options import DAY, SECOND, Options
from impactlib.readers.plan import Key, Outcome
from impactlib.readers.spool import Spool
from impactlib.readers.tables.cells import Labels
from impactlib.readers.tables.dates import dates_of
from impactlib.readers.tables.sources import checksum
from impactlib.report import Report

DAYS_AT_ONCE = 4  # of one job, each in a thread: more would cost memory


def natural(label: str) -> list[Any]:
    """A sort key that puts 'day 2' before 'day 10'."""
    return [int(run) if n % 2 else run for n, run in enumerate(re.split(r"(\d+)", label))]


def process(job: Job, options: Options, reduce: Callable[[Events], Any]) -> Outcome:
    """Apply ``reduce`` to the events of each instrument-day that the options ask for."""
    revised = job
    while True:  # each reading that is given up settles one more thing for good
        try:
            return replace(_process(revised, options, reduce), job=job)
        except Reread as found:
            revised = tuple(map(found.revise, revised))


def _process(job: Job, options: Options, reduce: Callable[[Events], Any]) -> Outcome:
    outcome, codes = Outcome(job), {"": 0}
    paths = {s.file: s.path for feed in job for s in feed.sources if s.path}
    with closing(Spool()) as spool, ThreadPoolExecutor(1) as background:
        try:
            days, keys = _sort(job, options, spool, codes)
        except DataError as error:
            return Outcome(job, failures=[str(error)])
        except pa.ArrowException as error:
            return Outcome(job, failures=[f"{job[0].source.name}: it cannot be read ({error})."])
        outcome.keys = sorted(keys)
        if not is_whole(job, options):
            return replace(outcome, failures=[what_is_missing(job)])
        labels = list(codes)
        # Hashing waits until now because parsing uses every core, and cleaning only one.
        sums = {file: background.submit(checksum, path) for file, path in paths.items() if days}

        def finish(key: Key) -> tuple[str, str, Any] | str | None:
            fragments = days.pop(key)
            try:
                if (events := _clean(fragments, options, labels, *key)) is None:
                    return None
            except DataError as error:
                return str(error)
            names = [source.file for p in fragments for source in p.feed.sources if source.path]
            events.report = replace(events.report, files={n: sums[n].result() for n in names})
            return *key, reduce(events)

        with ThreadPoolExecutor(min(pa.cpu_count(), DAYS_AT_ONCE)) as pool:
            results = list(pool.map(finish, sorted(days, key=lambda k: (k[0], natural(k[1])))))
    done = [result for result in results if isinstance(result, tuple)]
    outcome.days = [day for day in done if not options.symbol or day[0] in options.symbol]
    outcome.failures = [result for result in results if isinstance(result, str)]
    return outcome


def by_symbol(outcomes: list[Outcome]) -> dict[str, list[Any]]:
    """Each instrument's results in date order, however the work was spread."""
    days = (day for outcome in outcomes for day in outcome.days)
    results: dict[str, list[Any]] = {}
    for symbol, _, result in sorted(days, key=lambda day: (day[0], natural(day[1]))):
        results.setdefault(symbol, []).append(result)
    return results


def _sort(
    job: Job, options: Options, spool: Spool, codes: dict[str, int]
) -> tuple[dict[Key, list[Fragment]], set[Key]]:
    """Each instrument-day's fragments, and the days that another job must not have too.

    Labels become numbers, which are entered in ``codes``.
    """
    days: dict[Key, list[Fragment]] = defaultdict(list)
    keys: set[Key] = set()
    renamed: dict[Key, str] = {}
    spellings = {_folded(symbol): symbol for symbol in options.symbol}
    alone = not is_whole(job, options)  # so only its keys matter, to find its other half
    for feed in job:
        own = options.with_defaults(feed.format.defaults)
        for rows in feed.format.read(feed, own):
            for name, column in rows.columns.items():
                if isinstance(column, Labels):
                    rows.columns[name] = column.map(lambda v: codes.setdefault(v, len(codes)), "i4")
            for (symbol, day), columns in _split(rows, own, spellings):
                key = (options.name or symbol, day)
                if renamed.setdefault(key, symbol) != symbol:
                    raise DataError(
                        f"{feed.source.name}: {renamed[key]!r} and {symbol!r} both trade on {day}, "
                        "so they cannot be one instrument. Read them without `name`."
                    )
                clock = columns.get("clock", columns.get("time"))
                if alone or not own.hours or clock is None or in_session(clock, own.hours).any():
                    keys.add(key)
                if not alone and options.wants(day) and may_be_wanted(key[0], feed, options):
                    size = sum(values.nbytes for values in columns.values())
                    days[key].append(Fragment(feed, rows.role, rows.kind, spool.put(columns, size)))
    if not (renamed or alone):
        raise DataError(f"{job[0].source.name}: the file has no trades.")
    return days, keys


def _folded(symbol: str) -> str:
    """'abc' and 'Abc' are 'ABC', but 'ABpC' is a preferred share and not 'ABPC'."""
    return symbol.upper() if symbol.islower() or symbol.istitle() else symbol


def _split(
    rows: Rows, options: Options, spellings: dict[str, str]
) -> Iterator[tuple[Key, Columns]]:
    symbols = _labels(rows.symbol)
    for spelling in sorted(symbols.values):
        spellings.setdefault(_folded(spelling), spelling)
    symbols = symbols.rename(lambda symbol: spellings[_folded(symbol)])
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
    return Labels.constant(value, 1) if isinstance(value, str) else value


def _days(columns: Columns, options: Options) -> str | Labels:
    clock = columns.get("clock", columns["time"])
    if options.hours and options.overnight:  # it is dated by its end
        clock = clock + (DAY - options.hours[1])
    return dates_of(clock)


def _clean(
    fragments: list[Fragment], options: Options, labels: list[str], symbol: str, day: str
) -> Events | None:
    """The day's events, or nothing if it has only quotes. ``labels`` are what codes stand for."""
    fragments, doubts = preferred(fragments)
    first = next((fragment.feed for fragment in fragments if fragment.role == "trades"), None)
    if first is None:
        return None
    own = options.with_defaults(first.format.defaults)
    where = f"{first.source.name} ({' on '.join(filter(None, (symbol, day)))})"
    mixed = len({fragment.kind == "instant" for fragment in fragments}) > 1
    if mixed and not own.timezone:
        raise DataError(f"{where}: only some of its files give a time zone. Set `timezone`.")
    notes: list[str] = []
    trades, quotes = (
        join([fragment for fragment in fragments if fragment.role == role], mixed, day, own, notes)
        for role in ("trades", "quotes")
    )
    share_a_clock(trades, quotes)
    listed = [dict(trades), dict(quotes)]
    feeds = list({fragment.feed.source: fragment.feed for fragment in fragments}.values())
    if any(feed.spare for feed in feeds):  # the survey needs them sorted before cleaning does
        trades, quotes = by_time(trades), by_time(quotes)
    survey = Survey(trades, quotes, labels, first.titles.get("symbol", ""), own)
    survey.run()
    if not quotes and "time" in trades and not trades.keys() & {*QUOTE, "returns"}:
        quotes = {"time": np.zeros(0, np.int64), "bid": np.zeros(0), "ask": np.zeros(0)}
    try:
        cleaned = apply_rules(trades, quotes or None, own, symbol, day)
    except DataError as error:
        raise DataError(f"{where}: {error}") from None
    report = replace(cleaned.events.report, format=first.format.name)
    if report.session and not report.timezone:
        report = replace(report, timezone=_zone(cleaned.ahead, fragments[0].kind))
    cleaned.events.report = _described(report, feeds, survey, doubts, notes)
    return examined(
        Evidence(
            **vars(cleaned), asked=options, feed=first, constants=survey.constants, listed=listed
        )
    )


def _zone(ahead: int, kind: str) -> str:
    """What to call the clock of stamps that were given no time zone."""
    return str(timezone(timedelta(seconds=ahead / SECOND))) if kind == "instant" else "as stamped"


def _described(
    report: Report, feeds: list[Feed], survey: Survey, doubts: list[str], notes: list[str]
) -> Report:
    """With the column that played each role, those that played none, and the doubts about them."""
    roles: dict[str, list[str]] = {}
    found = survey.roles
    played = [pair for feed in feeds for pair in feed.titles.items()]
    for role, title in dict.fromkeys([*played, *found.items()]):
        roles.setdefault(role, []).append(title)
    unused = dict.fromkeys(t for feed in feeds for t in feed.unused if t not in found.values())
    doubts = [doubt for feed in feeds for doubt in feed.warnings] + doubts + survey.warnings
    notes = [note for feed in feeds for note in feed.notes] + notes + survey.notes
    return replace(
        report,
        columns=roles,
        unused=list(unused),
        warnings=list(dict.fromkeys(doubts)),
        notes=list(dict.fromkeys(notes)),
    )
