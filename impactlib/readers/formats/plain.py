"""Tables with named columns. The vendors whose files have a header build on this."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.rows import QUOTE, SPARE, WHERE, Columns, Skip, wider
from impactlib.readers.layout import words
from impactlib.readers.layout.columns import ALIASES, SIDES
from impactlib.readers.layout.feeds import Feed, Format, Rows
from impactlib.readers.layout.inferring import describe_plain
from impactlib.readers.layout.mixed import kinds_of, separate
from impactlib.readers.layout.names import symbol_in_name
from impactlib.readers.layout.placing import Placer, joined, unescape
from impactlib.readers.layout.sides import Sides, spelling
from impactlib.readers.options import Options, listing
from impactlib.readers.tables.cells import Chunk, Labels
from impactlib.readers.tables.table import Table

NUMBERS = ("price", "size", "returns", *QUOTE, "bid_size", "ask_size", "order", "assumed_spread")
CLOCKS = ("time", "received", "fraction", "exchange_time", "exchange_nanos")
OFTEN_VOID = 0.3  # of the rows, before a price of 0 or -1 is a habit and not a withdrawn quote
HABIT = 5000  # rows that show it


def claim(table: Table, options: Options) -> Feed | None:
    return describe_plain(FORMAT, table, options)


def chunks(feed: Feed) -> Iterator[Chunk]:
    spare = {SPARE + title: i for title, i in feed.spare.items()}
    labels = [name for name in feed.columns if name not in (*NUMBERS, *CLOCKS)]
    for chunk in feed.table.chunks(feed.columns | spare, labels, spare):
        if "returns" in chunk and "time" in chunk and (timeless := chunk.blank("time")).any():
            if not timeless.all():  # our own files have times on the days whose source had them
                yield chunk.where(~timeless)
            chunk = chunk.where(timeless).without("time")
        yield chunk


def require_one_market(feed: Feed, chunk: Chunk) -> None:
    if "market" not in chunk or not len(chunk):
        return
    other = chunk.labels("market").map(lambda market: market.casefold() not in ("", feed.market))
    if other.any():
        title, symbol = chunk.titles["market"], chunk.titles.get("symbol")
        both = f", or read each as an instrument with `columns='symbol={symbol}+{title}'`"
        remedy = f"Keep one with `where='{title}={listing([feed.market])}'`"
        remedy += f"{both}." if symbol else "."
        chunk.fail("market", other, f"is a second venue, with quotes of its own. {remedy}")


def read(
    feed: Feed, options: Options, marks: Callable[[Chunk], NDArray] | None = None
) -> Iterator[Rows]:
    """``marks`` are a vendor's, on each row."""
    placer = Placer(feed, options)
    sides = Sides(options.buy, feed.format.defines_sides)
    zero_is_empty = False
    for chunk in chunks(feed):
        require_one_market(feed, chunk)
        columns = values(chunk, options)
        kinds, other = kinds_of(chunk) if "kind" in chunk else (None, None)
        skips = [columns.get("skip"), other, marks(chunk) if marks else None]
        if given := [skip for skip in skips if skip is not None]:
            columns["skip"] = np.bitwise_or.reduce(given)
        for name in feed.columns.keys() & SIDES:
            traded = None if kinds is None else kinds == words.Kind.TRADE
            if skips[0] is not None:
                traded = (skips[0] == 0) & (True if traded is None else traded)
            columns["sign"] = sides.signs(chunk, name, traded)
        rows = placer.place(chunk, columns, symbols(feed, chunk))
        if "bid" in columns and not feed.format.vendor:
            zero_is_empty = _empty_zeros(columns, zero_is_empty)
        for part in separate(rows, kinds) if feed.role == "both" or "kind" in chunk else [rows]:
            yield _updates(part, feed, options) if part.role == "quotes" else part


def values(chunk: Chunk, options: Options) -> dict[str, Any]:
    """The columns that cleaning takes as they are: numbers, and labels that are not keys."""
    columns: dict[str, Any] = {name: chunk.numbers(name) for name in NUMBERS if name in chunk}
    columns |= {name: joined(chunk, name, ".") for name in ("venue", "contract") if name in chunk}
    columns |= _selection(chunk, options)
    return columns | {n: chunk.few_labels(n) for n in chunk.titles if n.startswith(SPARE)}


def _selection(chunk: Chunk, options: Options) -> Columns:
    """The rows that each condition of `where` lists, and marks on those that it leaves out."""
    columns: Columns = {}
    for n, (_, keep, values) in enumerate(options.conditions):
        if (name := f"{WHERE}{n}") in chunk:
            chosen = set(map(spelling, values))
            columns[name] = chunk.labels(name).rename(spelling).map(chosen.__contains__)
            marks = Skip.NOT_SELECTED.where(columns[name] != keep)
            columns["skip"] = columns.get("skip", 0) | marks
    return columns


def symbols(feed: Feed, chunk: Chunk) -> str | Labels:
    if "symbol" not in chunk:
        first = Labels.constant(feed.symbol, len(chunk))
        return joined(chunk, "symbol", ".", first) if "symbol+1" in chunk else feed.symbol
    labels = chunk.labels("symbol")
    if "" in labels.values and len(labels.values) > 1:
        chunk.fail("symbol", ~labels.map(bool), "is no symbol. Give every row one.")
    labels = labels.rename(lambda value: unescape(value) or symbol_in_name(feed.source))
    return joined(chunk, "symbol", ".", labels)


def _empty_zeros(columns: dict[str, NDArray], known: bool) -> bool:
    """Where 0 or -1 is how many rows leave a side alone, make it empty. Says whether it is so."""

    def is_void(prices: NDArray) -> NDArray:
        return (prices == 0) | (prices == -1)

    bid, ask = (is_void(columns[side][:HABIT]) for side in ("bid", "ask"))
    if known or np.mean(bid | ask if "price" in columns else bid != ask) > OFTEN_VOID:
        columns |= {s: np.where(is_void(columns[s]), np.nan, columns[s]) for s in ("bid", "ask")}
        return True
    return False


def _updates(rows: Rows, feed: Feed, options: Options) -> Rows:
    columns = dict(rows.columns)
    if "bid" in columns:
        if feed.format.vendor:  # a vendor's row is the whole quote, so an empty side is empty
            columns |= {side: np.fmax(columns[side], 0) for side in ("bid", "ask")}
        if options.max_spread:
            wide = wider(columns["bid"], columns["ask"], options.max_spread)
            columns["skip"] = columns.get("skip", 0) | Skip.SPREAD_TOO_WIDE.where(wide)
    return replace(rows, columns=columns)


def schema_in_name(feed: Feed, *patterns: str) -> Feed:
    """Rank a vendor's file by the first of these that its name has, best first."""
    for rank, pattern in enumerate(patterns):
        if found := re.search(pattern, "/".join(feed.source.trail[-2:]), re.IGNORECASE):
            return replace(feed, schema=(rank, found[0]))
    return replace(feed, schema=(len(patterns), "other"))


FORMAT = Format("plain", claim, read, aliases=ALIASES, vendor=False, defines_sides=False)
