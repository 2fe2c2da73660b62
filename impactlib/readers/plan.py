"""From a user's paths to jobs: groups of files that can be read without the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from impactlib.errors import DataError, first_few
from impactlib.readers.formats import BARE_NAMES, FORMATS, table_of
from impactlib.readers.layout import choosing, files
from impactlib.readers.layout.columns import positions
from impactlib.readers.layout.feeds import Feed, Job
from impactlib.readers.options import NONE, Options
from impactlib.readers.tables import sources
from impactlib.readers.tables.dialect import is_data
from impactlib.readers.tables.sources import NotDataError, Source
from impactlib.readers.tables.table import Table

Key = tuple[str, str]  # an instrument and a day
MOST_UNLISTED = 50  # files of each suffix that data does not have, which are opened to see
NO_FILES = "no data files were found. Give CSV, Parquet, Arrow, xlsx, DBN or zip files."


@dataclass
class Outcome:
    """What became of a job."""

    job: Job
    days: list[tuple[str, str, Any]] = field(default_factory=list)  # symbol, day, result
    keys: list[Key] = field(default_factory=list)  # all that its files have rows for
    failures: list[str] = field(default_factory=list)


def plan(data: Any, options: Options) -> tuple[list[Job], list[str]]:
    """The jobs, and a message for each file that is in none."""
    found, failures = sources.find(data, BARE_NAMES)
    _mention_unlisted([source for source in found if source.unlisted], options)
    feeds: list[Feed] = []
    others: list[tuple[Source, NotDataError]] = []
    asked = {t: f"`columns` maps {n} to {t!r}" for n, t in options.columns.items() if t != NONE}
    asked |= {title: f"`where` names {title!r}" for title, _, _ in options.conditions}
    opened = False
    for source in (source for source in found if not source.unlisted):
        try:
            table, opened = table_of(source, options), True
            asked = {title: text for title, text in asked.items() if not positions(table, title)}
            feeds.append(_detect(table, options))
            table.pack()
        except NotDataError as error:
            if not (source.optional and source.sheet and str(error).endswith("is empty.")):
                others.append((source, error))
        except DataError as error:
            failures.append(str(error))
    if opened and asked:
        raise DataError(f"{next(iter(asked.values()))}, but no table has such a column.")
    if not feeds:
        return [], failures + [str(error) for _, error in others]
    jobs = files.arrange(feeds, others, failures)
    try:
        return choosing.chosen(jobs, options), failures
    except DataError as error:
        return [], [*failures, str(error)]


def unmet(outcomes: list[Outcome], options: Options, saved: Iterable[str] = ()) -> list[str]:
    """What `symbol` and `dates` ask for, and neither the jobs nor the ``saved`` symbols have."""
    found = {symbol for outcome in outcomes for symbol, _, _ in outcome.days}
    keys = [key for outcome in outcomes for key in outcome.keys]
    days = [day for symbol, day in keys if symbol in (options.symbol or [symbol])]
    if days and not any(map(options.wants, days)):
        return [choosing.no_such_days(options, days)]
    names = {*saved, *(symbol for symbol, _ in keys)} or {o.job[0].symbol for o in outcomes}
    missing = [symbol for symbol in options.symbol if symbol not in found.union(saved)]
    return [choosing.no_such_symbol(symbol, names) for symbol in missing if names]


def find(data: Any) -> tuple[list[Source], list[str]]:
    """Every table under the given paths, and a message for each file that cannot be opened."""
    found, failures = sources.find(data, BARE_NAMES)
    return [source for source in found if not source.unlisted], failures


def _mention_unlisted(unlisted: list[Source], options: Options) -> None:
    names, opened = [], Counter[str]()
    for source in unlisted:
        opened[suffix := PurePosixPath(source.name).suffix] += 1
        if opened[suffix] > MOST_UNLISTED:
            continue
        with suppress(DataError):
            table = _detect(table_of(source, options), options).table
            if sum(map(is_data, table.sample)) > len(table.sample) / 2:  # no script or manual
                names.append(source.name)
    if names:
        files.skipped(
            f"{first_few(names, 8)}: named like no data file, though it seems to hold trades or "
            "quotes. To read one, rename it, or give its own path."
        )


def _detect(table: Table, options: Options) -> Feed:
    source, names = table.source, [options.format] if options.format else list(FORMATS)
    if not (table.header or options.format) and any(map(str.isdecimal, options.columns.values())):
        names = ["plain"]
    for name in names:
        if feed := FORMATS[name].claim(table, options):
            if table.guessed_encoding and not (feed.guessed or feed.symbol.isascii()):
                note = f"the names were read as {table.guessed_encoding}. If wrong, set `encoding`."
                feed = replace(feed, warnings=(*feed.warnings, note))
            return replace(feed, symbol=options.name) if options.name and feed.guessed else feed
    shown = table.header or table.first
    found = first_few((repr(cell[:30]) for cell in shown), 12)
    found = (
        f"Its columns are {found}" if table.header else f"It has no header row, and begins {found}"
    )
    if options.format not in (None, "plain"):
        raise NotDataError(f"{source.name}: this is not in the {options.format} format. {found}.")
    remedy = "Name yours, as in `columns='price=px'` or `columns='bid=b,ask=a'`."
    if not table.header:
        remedy = "Number yours, as in `columns='time=1,price=2,bid=3,ask=4'`."
    raise NotDataError(
        f"{source.name}: no trades or quotes were recognised. {found}. A table needs a price or a "
        f"side, and a bid and ask or a mid; separate quotes need a time. {remedy}"
    )


def settle(jobs: list[Job], run: Callable[[list[Job]], Iterable[Outcome]]) -> list[Outcome]:
    """Run the jobs, then run again as one any that turn out to share an instrument-day.

    Names cannot tell us what is in a file, and this spares every other file a second reading.
    """
    outcomes = list(run(jobs))
    groups = _connected([outcome.keys for outcome in outcomes])
    joined = [tuple(feed for n in group for feed in jobs[n]) for group in groups if len(group) > 1]
    done = [outcomes[group[0]] for group in groups if len(group) == 1]
    return done + (list(run(joined)) if joined else [])


def _connected(keys: Sequence[Sequence[Key]]) -> list[list[int]]:
    from scipy.cluster.hierarchy import DisjointSet

    sets = DisjointSet(range(len(keys)))
    holder: dict[Key, int] = {}
    for n, held in enumerate(keys):
        for key in held:
            sets.merge(holder.setdefault(key, n), n)
    return sorted(sorted(group) for group in sets.subsets())
