"""LOBSTER's row-aligned message and order book files, at any depth."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.rows import Columns, Skip
from impactlib.readers.layout.feeds import Feed, Format, Job, Rows
from impactlib.readers.layout.names import day_in_name, symbol_in_name
from impactlib.readers.options import SECOND, US_EQUITIES, Options
from impactlib.readers.tables.cells import Chunk
from impactlib.readers.tables.table import Table, simplify

MESSAGE = {"time": 0, "type": 1, "size": 3, "price": 4, "direction": 5}
BOOK = {"ask": 0, "bid": 2}
VISIBLE, HIDDEN, AUCTION, HALT = 4, 5, 6, 7
EMPTY = 9_999_999_999
_NAME = re.compile(r"(.+)_\d{4}-\d\d-\d\d_\d+_\d+_(?:message|orderbook)_\d+.*", re.IGNORECASE)


def claim(table: Table, options: Options) -> Feed | None:
    source = table.source
    stem = next((n for n in source.trail[:-3:-1] if re.search("(?i)message|orderbook", n)), "")
    name = _NAME.fullmatch(stem)
    if not name and options.format != "lobster" and (table.header or not stem):
        return None
    index = int(bool(table.header) and simplify(table.header[0]) in ("", "index", "unnamed0"))
    width = table.width - index
    width -= width % 4 == 1 and not table.first[table.width - 1]  # a separator that ends each line
    book = "orderbook" in stem.lower() if stem else width % 4 == 0
    if (width % 4 != 0) if book else (width not in (6, 7)):
        raise DataError(
            f"{source.name}: it has {width} column(s), but LOBSTER's messages have 6 or 7 and "
            "its order books have 4 a level."
        )
    columns = {column: i + index for column, i in (BOOK if book else MESSAGE).items()}
    symbol = name[1] if name else symbol_in_name(source)
    role = "quotes" if book else "trades"
    return Feed(FORMAT, role, table, columns, symbol, day_in_name(source), guessed=not name)


def pair(feeds: list[Feed]) -> list[Job]:
    """Each file of messages, holding its order book."""
    messages, books = ([f for f in feeds if f.role == role] for role in ("trades", "quotes"))
    pairs: list[Job] = [(replace(m, role="both", book=book),) for m in messages for book in books]
    return pairs or [(feed,) for feed in feeds]


def read(feed: Feed, options: Options) -> Iterator[Rows]:
    if feed.book is None:
        other = "orderbook" if feed.role == "trades" else "message"
        raise DataError(f"{feed.source.name}: its {other} file is missing. Give both together.")
    trades, messages = _executions(feed)
    # A row of the book is the state after its message, so a trade met the row before.
    before = trades.pop("row") - 1
    trades |= {side: np.full(len(before), np.nan) for side in BOOK}
    start = 0
    for chunk in feed.book.table.chunks(feed.book.columns):
        inside = (before >= start) & (before < start + len(chunk))
        for side in BOOK:
            prices = _prices(chunk, side)[before[inside] - start]
            trades[side][inside] = np.where(np.abs(prices) < EMPTY, prices / 1e4, np.nan)
        start += len(chunk)
    if start != messages:
        raise DataError(
            f"{feed.source.name} has {messages:,} rows and {feed.book.source.name} has {start:,}. "
            "They must be of equal length: one is truncated, or they are not a pair."
        )
    trades["time"] += feed.midnight or 0
    if len(before):
        yield Rows("trades", trades, feed.symbol, feed.day)


def _executions(feed: Feed) -> tuple[Columns, int]:
    pieces: list[Columns] = []
    start, halted = 0, False
    for chunk in feed.table.chunks(feed.columns):
        time, kind, size, direction = map(chunk.numbers, ("time", "type", "size", "direction"))
        price = _prices(chunk, "price")
        for name, valid, what in (
            ("time", (time >= 0) & (time <= 86_400), "a number of seconds after midnight"),
            ("type", (kind >= 1) & (kind <= HALT), "a message type from 1 to 7"),
            ("direction", (np.abs(direction) == 1) | (kind != VISIBLE), "a direction, 1 or -1"),
        ):
            if not valid.all():
                chunk.fail(name, ~valid, f"is not {what}. Is this a LOBSTER message file?")
        if time[0] > time[-1]:
            raise DataError(f"{chunk.source}: the messages run backwards. Put the oldest first.")
        rows = np.flatnonzero((kind >= VISIBLE) & (kind < HALT))
        notices = np.flatnonzero(kind == HALT)
        states = np.r_[halted, price[notices] != 1]  # -1 is halted, 0 is quoting only
        halted = states[-1]
        pieces.append(
            {
                "row": rows + start,
                "time": np.rint(time[rows] * SECOND).astype(np.int64),
                "price": price[rows] / 1e4,
                "size": size[rows],
                # The direction is the resting order's, and means nothing for a hidden one.
                "sign": np.where(kind[rows] == VISIBLE, -direction[rows], 0).astype(np.int8),
                "skip": _skip(kind[rows], states[np.searchsorted(notices, rows)]),
            }
        )
        start += len(chunk)
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}, start


def _prices(chunk: Chunk, name: str) -> NDArray:
    prices = chunk.numbers(name)
    if (fractional := prices > np.floor(prices)).any():
        chunk.fail(name, fractional, "is not a whole number, as LOBSTER's dollars x 10,000 are.")
    return prices


def _skip(kind: NDArray, halted: NDArray) -> NDArray:
    marks = Skip.AUCTION.where(kind == AUCTION) | Skip.HIDDEN.where(kind == HIDDEN)
    return marks | Skip.HALT.where(halted)


FORMAT = Format("lobster", claim, read, US_EQUITIES, pair=pair)
