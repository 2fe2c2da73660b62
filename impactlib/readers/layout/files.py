"""What each file is to the others: a side file, the quotes of some trades, another market."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from impactlib.errors import DataWarning, first_few
from impactlib.readers.cleaning.rules import NO_QUOTES
from impactlib.readers.layout.columns import SIDES, TRADE
from impactlib.readers.layout.feeds import Feed, Job
from impactlib.readers.layout.names import date_in_name, is_role, pairing_key, role_in_name
from impactlib.readers.options import Options
from impactlib.readers.tables.sources import NotDataError, SideFileError, Source
from impactlib.readers.tables.table import simplify

# Tables about the data, in anyone's folder, and what comes with any vendor's download.
_ABOUT = r"(^|/)(instruments|symbols|tickers|symbology|metadata|manifest|calendar|holidays)\.[^/]*$"
_DOWNLOADED = r"\.json$"


def arrange(
    feeds: list[Feed], others: list[tuple[Source, NotDataError]], failures: list[str]
) -> list[Job]:
    """The feeds as jobs. The ``others`` are skipped with a warning, or added to ``failures``."""
    feeds, forced = _without_liquidations(feeds)
    patterns = {_ABOUT}
    for format in (feed.format for feed in feeds if feed.format.vendor):
        patterns |= {_DOWNLOADED, *format.side_files}
    expected = re.compile("|".join(patterns), re.IGNORECASE)
    beside = [feed.source.name for feed in forced]
    for source, problem in others:
        if expected.search(source.name) or isinstance(problem, SideFileError):
            beside.append(source.name)
        elif source.optional:
            skipped(str(problem))
        else:
            failures.append(str(problem))
    if beside:
        skipped(
            f"{first_few(beside, 8)}: a vendor's side files, not the trades and their quotes. "
            "To try one, give it in place of the trades."
        )
    return _pair(_by_market(_without_last_prices(feeds)))


def is_whole(job: Job, options: Options) -> bool:
    """Whether a job has all that events are made from."""
    roles = {feed.role for feed in job}
    return roles != {"quotes"} and (roles != {"trades"} or bool(options.assume_spread))


def what_is_missing(job: Job) -> str:
    """The refusal of a job that is not whole."""
    feed = job[0]
    name, same = feed.source.name, "symbols and days"
    same = f"exchange, {same}" if feed.market else same
    if feed.role == "trades":
        remedy = f"Give a table of quotes for the same {same}."
        if feed.format.where_quotes_are:
            remedy += f" {feed.format.where_quotes_are}"
        elif not feed.format.vendor and feed.unused:
            remedy += (
                " If they are in this one, name them, as in `columns='bid=b,ask=a'`, or if they "
                "are rows of it, label each row 'trade', 'bid' or 'ask'."
            )
        return f"{name}: {NO_QUOTES.format(remedy)}"
    remedy = f"Give the trades of the same {same}."
    if not feed.format.vendor and feed.unused:
        remedy += (
            " If they are in this table, name their price, as in `columns='price=px'`, or "
            "add a column 'sign', with 1 for a buy and -1 for a sell."
        )
    return f"{name}: these quotes have no trades. {remedy}"


def skipped(what: str) -> None:
    warnings.warn(f"skipped {what}", DataWarning, stacklevel=6)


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
            return _as_quotes(feed)
        if (feed.symbol, date_in_name(feed.source)) not in wanting:
            return feed
        if not last and columns & {*SIDES, "size"}:
            note = "a table has both quotes and trades, and only its quotes were used."
            feed = replace(feed, warnings=(*feed.warnings, f"beside the trades, {note}"))
        return _as_quotes(feed)

    return list(map(settled, feeds)) if trades else feeds


def _by_market(feeds: list[Feed]) -> list[Feed]:
    """A symbol that several exchanges list, each with a book of its own, is several instruments."""
    markets = Counter(symbol for symbol, _ in {(f.symbol, f.market) for f in feeds if f.market})
    return [_with_market(feed) if markets[feed.symbol] > 1 else feed for feed in feeds]


def _pair(feeds: list[Feed]) -> list[Job]:
    """Put each file of trades with the quotes that are named like it."""
    # Two files alone belong together whatever they are called, unless the names say otherwise.
    alone = len(feeds) == 2 and not all(is_role(feed.source.name) for feed in feeds)
    marked = all(feed.market for feed in feeds)
    groups: dict[Any, list[Feed]] = defaultdict(list)
    for n, feed in enumerate(feeds):
        name = "" if alone else pairing_key(feed.source)
        key = (feed.format.pair, name, feed.market if marked else "")
        groups[n if feed.role == "both" else key].append(feed)
    return [job for group in groups.values() for job in (group[0].format.pair or _couple)(group)]


def _couple(group: list[Feed]) -> list[Job]:
    """One file of trades and one of quotes are a job, and share what is known of their names."""
    if sorted(feed.role for feed in group) != ["quotes", "trades"]:
        return [(feed,) for feed in group]
    quotes, trades = sorted(group, key=lambda feed: feed.role)
    if quotes.guessed:
        return [(trades, replace(quotes, symbol=trades.symbol, day=trades.day))]
    if trades.guessed:
        return [(replace(trades, symbol=quotes.symbol), replace(quotes, day=trades.day))]
    return [(trades, quotes)]


def _as_quotes(feed: Feed) -> Feed:
    """A table of quotes that also has the last trade's price, which is no trade."""
    columns = {name: i for name, i in feed.columns.items() if name not in TRADE}
    note = (
        "a price beside the quotes was taken for the last trade's, and not used. If those rows are "
        "the trades, give that table alone."
    )
    return replace(feed, role="quotes", columns=columns, notes=(*feed.notes, note))


def _with_market(feed: Feed) -> Feed:
    """With the exchange as a part of the symbol, because each has a book of its own."""
    if "market" not in feed.columns:
        return feed
    note = "each exchange was read as an instrument. Give one's files alone for the plain symbol."
    columns = {"symbol+1" if name == "market" else name: i for name, i in feed.columns.items()}
    symbol = f"{feed.symbol}.{feed.market}" if "symbol" in columns else feed.symbol
    return replace(feed, columns=columns, symbol=symbol, notes=(*feed.notes, note))
