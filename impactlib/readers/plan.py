"""From a user's paths to jobs: groups of files that can be read without the others."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from impactlib.errors import DataError, DataWarning, first_few
from impactlib.readers.formats import FORMATS, plain, table_of
from impactlib.readers.formats.columns import SIDES, positions
from impactlib.readers.formats.feeds import Feed, date_in_name, is_role, pairing_key, role_in_name
from impactlib.readers.options import NONE, Options
from impactlib.readers.tables.opening import Table, simplify
from impactlib.readers.tables.sources import NotDataError, SideFileError, Source, find

Job = tuple[Feed, ...]
Key = tuple[str, str]  # an instrument and a day
NO_FILES = "no data files were found. Give CSV, Parquet, Arrow, xlsx, DBN or zip files."
_BESIDE = re.compile(
    r"(?i)\.(json|checksum)$|symbology|klines|metrics|bookdepth|funding|master|admin|-\d+[smhd]-"
)
_ABOUT = re.compile(  # tables about the data, in anyone's folder
    r"(?i)(^|/)(instruments|symbols|tickers|symbology|metadata|manifest|calendar|holidays)\.[^/]*$"
)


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
    feeds: list[Feed] = []
    others: list[tuple[Source, NotDataError]] = []
    asked = {t: f"`columns` maps {n} to {t!r}" for n, t in options.columns.items() if t != NONE}
    asked |= {title: f"`where` names {title!r}" for title, _, _ in options.conditions}
    opened = False
    for source in sources:
        try:
            table, opened = table_of(source, options), True
            asked = {title: text for title, text in asked.items() if not positions(table, title)}
            feeds.append(_detect(table, options))
        except NotDataError as error:
            if not (source.optional and source.sheet and str(error).endswith("is empty.")):
                others.append((source, error))
        except DataError as error:
            failures.append(str(error))
    if opened and asked:
        raise DataError(f"{next(iter(asked.values()))}, but no table has such a column.")
    if not feeds:
        return [], failures + [str(error) for _, error in others]
    feeds, forced = _without_liquidations(feeds)
    download = any(feed.format != "plain" for feed in feeds)
    beside = [feed.source.name for feed in forced]
    for source, problem in others:
        known = _ABOUT.search(source.name) or (download and _BESIDE.search(source.name))
        if known or isinstance(problem, SideFileError):
            beside.append(source.name)
        elif source.optional:
            warnings.warn(f"skipped {problem}", DataWarning, stacklevel=4)
        else:
            failures.append(str(problem))
    if beside:
        names = ", ".join(beside[:8]) + f" and {len(beside) - 8:,} more" * (len(beside) > 8)
        message = f"skipped {names}: a vendor's side files, not the trades and their quotes."
        warnings.warn(message, DataWarning, stacklevel=4)
    return _pair(_by_market(_without_last_prices(feeds))), failures


def _detect(table: Table, options: Options) -> Feed:
    source, names = table.source, [options.format] if options.format else list(FORMATS)
    if not (table.header or options.format) and any(map(str.isdecimal, options.columns.values())):
        names = ["plain"]
    for name in names:
        if feed := FORMATS[name].claim(table, options):
            if table.guessed_encoding and not (feed.guessed or feed.symbol.isascii()):
                note = f"the names were read as {table.guessed_encoding}. If wrong, set `encoding`."
                feed = replace(feed, notes=(*feed.notes, note))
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


def _without_liquidations(feeds: list[Feed]) -> tuple[list[Feed], list[Feed]]:
    """Forced trades are among the others too, and only their file's name tells them apart."""
    named = [f for f in feeds if f.role == "trades" and f.source.trail]
    forced = [f for f in named if "liquidation" in f.source.trail[-1].lower()]
    forced = forced or [f for f in named if "liquidation" in "".join(f.source.trail[-2:]).lower()]
    sources = {feed.source for feed in forced}
    rest = [feed for feed in feeds if feed.source not in sources]
    return (rest, forced) if any(feed.role != "quotes" for feed in rest) else (feeds, [])


def _without_last_prices(feeds: list[Feed]) -> list[Feed]:
    """Beside trades that want quotes, a price in a table of quotes is only the last trade's."""
    quoted = {feed.symbol for feed in feeds if feed.role == "quotes"}
    trades = [feed for feed in feeds if feed.role == "trades"]
    wanting = {(f.symbol, date_in_name(f.source)) for f in trades if f.symbol not in quoted}

    def settled(feed: Feed) -> Feed:
        columns = feed.columns.keys()
        if feed.role != "both" or "time" not in columns or columns & {"kind", "returns", "action"}:
            return feed
        last = simplify(feed.titles.get("price", "")).startswith("last")
        if role_in_name(feed.source) == "quotes" or (last and len(feeds) == 2):
            return plain.as_quotes(feed)
        if (feed.symbol, date_in_name(feed.source)) not in wanting:
            return feed
        if not last and columns & {*SIDES, "size"}:
            note = "a table has both quotes and trades, and only its quotes were used."
            feed = replace(feed, notes=(*feed.notes, f"beside the trades, {note}"))
        return plain.as_quotes(feed)

    return list(map(settled, feeds)) if trades else feeds


def _by_market(feeds: list[Feed]) -> list[Feed]:
    """A symbol that several exchanges list, each with a book of its own, is several instruments."""
    markets = Counter(symbol for symbol, _ in {(f.symbol, f.market) for f in feeds if f.market})
    return [plain.by_market(feed) if markets[feed.symbol] > 1 else feed for feed in feeds]


def _pair(feeds: list[Feed]) -> list[Job]:
    """Put each file of trades with the quotes that are named like it."""
    # Two files alone belong together whatever they are called, unless the names say otherwise.
    alone = len(feeds) == 2 and not all(is_role(feed.source.name) for feed in feeds)
    marked = all(feed.market for feed in feeds)
    groups: dict[Any, list[Feed]] = defaultdict(list)
    for n, feed in enumerate(feeds):
        key = "" if alone else (feed.format == "lobster", pairing_key(feed.source))
        groups[n if feed.role == "both" else (key, feed.market * marked)].append(feed)
    jobs: list[Job] = []
    for group in groups.values():
        if sorted(feed.role for feed in group) == ["quotes", "trades"]:
            jobs.append(_couple(*sorted(group, key=lambda feed: feed.role, reverse=True)))
        elif group[0].format == "lobster" and len(group) > 2:
            jobs += [_couple(a, b) for a in group for b in group if a.role > b.role]
        else:
            jobs += [(feed,) for feed in group]
    return jobs


def _couple(trades: Feed, quotes: Feed) -> Job:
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
