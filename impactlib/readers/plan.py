"""From a user's paths to jobs: groups of files that can be read without the others."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from impactlib.errors import DataError, DataWarning
from impactlib.readers.formats import FORMATS, table_of
from impactlib.readers.options import Options
from impactlib.readers.parts import Part, is_role, pairing_key
from impactlib.readers.sources import NotDataError, Source, find
from impactlib.readers.tables import simplify

Job = tuple[Part, ...]
Key = tuple[str, str]  # an instrument and a day
NO_FILES = "no data files were found. Give CSV, Parquet, xlsx, DBN or zip files."


@dataclass
class Outcome:
    """What became of a job."""

    job: Job
    days: list[tuple[str, str, Any]] = field(default_factory=list)  # symbol, day, result
    keys: list[Key] = field(default_factory=list)  # all that its files have rows for
    failures: list[str] = field(default_factory=list)


def plan(data: Any, options: Options) -> tuple[list[Job], list[str]]:
    """The jobs, and a message for each file that is in none."""
    sources, failures = find(data)
    parts: list[Part] = []
    skipped: list[str] = []
    titles: set[str] = set()
    for source in sources:
        try:
            parts.append(_detect(source, options, titles))
        except NotDataError as error:
            if not (source.optional and source.sheet and str(error).endswith("is empty.")):
                (skipped if source.optional else failures).append(str(error))
        except DataError as error:
            failures.append(str(error))
    for name, title in options.columns.items():
        if titles and simplify(title) not in titles:
            raise DataError(f"`columns` maps {name} to {title!r}, but no table has such a column.")
    if not parts:
        return [], failures + skipped
    for message in [f"skipped {message}" for message in skipped]:
        warnings.warn(message, DataWarning, stacklevel=4)
    for note, part in {part.note: part for part in parts if part.note}.items():
        warnings.warn(f"{part.source.name}: {note}", DataWarning, stacklevel=4)
    return _pair(parts), failures


def _detect(source: Source, options: Options, titles: set[str]) -> Part:
    table = table_of(source, options)
    titles.update(map(simplify, table.header))
    names = [options.format] if options.format else list(FORMATS)
    if options.columns and table.header and not options.format:
        names = ["plain"]
    for name in names:
        if part := FORMATS[name].claim(table, options):
            if table.guessed_encoding and not (part.guessed or part.symbol.isascii()):
                note = f"the names were read as {table.guessed_encoding}. If wrong, set `encoding`."
                part = replace(part, note=note)
            return replace(part, symbol=options.name) if options.name and part.guessed else part
    found = ", ".join(map(repr, table.header[:12])) + ", ..." * (len(table.header) > 12)
    found = f"Its columns are {found}" if table.header else "It has no header row"
    if options.format not in (None, "plain"):
        raise NotDataError(f"{source.name}: this is not in the {options.format} format. {found}.")
    raise NotDataError(
        f"{source.name}: no trades or quotes were recognised. {found}. A table needs a price or a "
        "side, and a bid and ask or a mid; separate quotes need a time. "
        "Name yours with `columns`, or set `format`."
    )


def _pair(parts: list[Part]) -> list[Job]:
    """Put each file of trades with the quotes that are named like it."""
    # Two files alone belong together whatever they are called, unless the names say otherwise.
    alone = len(parts) == 2 and not all(is_role(part.source.name) for part in parts)
    groups: dict[Any, list[Part]] = defaultdict(list)
    for n, part in enumerate(parts):
        key = "" if alone else pairing_key(part.source)
        groups[n if part.role == "both" else (part.format if not alone else "", key)].append(part)
    jobs: list[Job] = []
    for group in groups.values():
        if sorted(part.role for part in group) == ["quotes", "trades"]:
            jobs.append(_couple(*sorted(group, key=lambda part: part.role, reverse=True)))
        elif group[0].format == "lobster" and len(group) > 2:
            jobs += [_couple(a, b) for a in group for b in group if a.role > b.role]
        else:
            jobs += [(part,) for part in group]
    return jobs


def _couple(trades: Part, quotes: Part) -> Job:
    if trades.format == quotes.format == "lobster":
        return (replace(trades, role="both", book=quotes),)
    if quotes.guessed:
        return trades, replace(quotes, symbol=trades.symbol, day=trades.day)
    if trades.guessed:
        return replace(trades, symbol=quotes.symbol), replace(quotes, day=trades.day)
    return trades, quotes


def settle(jobs: list[Job], run: Callable[[list[Job]], Iterable[Outcome]]) -> list[Outcome]:
    """Run the jobs, then run again as one any that turn out to share an instrument-day.

    Names cannot tell us what is in a file, and this spares every other file a second reading.
    """
    outcomes = list(run(jobs))
    groups = _connected([outcome.keys for outcome in outcomes])
    joined = [tuple(part for n in group for part in jobs[n]) for group in groups if len(group) > 1]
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
