"""QuantConnect Lean's ticks, of US equities and of futures."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.rows import Skip
from impactlib.readers.layout.feeds import Feed, Format, Rows
from impactlib.readers.layout.names import day_in_name, symbol_in_name
from impactlib.readers.options import US_EQUITIES, Options
from impactlib.readers.tables.cells import Chunk
from impactlib.readers.tables.table import Table
from impactlib.readers.tables.times import Calendar

TRADES = {"time": 0, "price": 1, "size": 2, "exchange": 3, "condition": 4, "suspicious": 5}
QUOTES = {"time": 0, "bid": 1, "ask": 3, "suspicious": 7}
# Regular, intermarket sweep, automatic execution, trade-through exempt and odd lot.
ORDINARY = 0x1 | 0x20 | 0x10000000 | 0x20000000 | 0x80000000
_NAME = re.compile(r"\d{8}_(?:(.+)_)?(trade|quote)(?:_tick)?", re.IGNORECASE)
_FUTURE = re.compile(r"\d{8}_(.+)_tick_(?:trade|quote)_(\d{6,8})", re.IGNORECASE)


def claim(table: Table, options: Options) -> Feed | None:
    source = table.source
    stem = source.trail[-1] if source.trail else ""
    name, future = _NAME.fullmatch(stem), _FUTURE.fullmatch(stem)
    if options.format != "lean" and (table.header or not (name or future)):
        return None
    width = max(i for i, cell in enumerate(table.first) if cell) + 1
    if width not in (6, 8) or table.first[width - 3].replace(".", "").isdigit():
        raise DataError(
            f"{source.name}: these are not Lean's ticks, which have 6 columns for trades "
            "and 8 for quotes. Bars have no single trades in them."
        )
    role, columns = ("trades", TRADES) if width == 6 else ("quotes", QUOTES)
    if future:  # each expiry has a file
        format, symbol = FUTURES, f"{future[1]}.{future[2]}"
    else:
        format, symbol = FORMAT, name[1] if name and name[1] else symbol_in_name(source)
    return Feed(format, role, table, columns, symbol.upper(), day_in_name(source))


def read(feed: Feed, options: Options) -> Iterator[Rows]:
    equities = feed.format == FORMAT  # futures have plain prices, UTC stamps and no conditions
    scale = 1e4 if equities else 1
    for chunk in feed.table.chunks(feed.columns, ("exchange", "condition")):
        millis = chunk.numbers("time")
        if not (valid := (millis >= 0) & (millis <= 864e5)).all():
            chunk.fail("time", ~valid, "is not a number of milliseconds after midnight.")
        columns: dict[str, NDArray] = {"time": np.rint(millis * 1e6).astype(np.int64)}
        columns["time"] += feed.midnight or 0
        columns["skip"] = Skip.SUSPICIOUS.where(chunk.numbers("suspicious") > 0)
        if feed.role == "trades":
            columns |= {"price": chunk.numbers("price") / scale, "size": chunk.numbers("size")}
            if equities:
                columns["skip"] |= _skip(chunk)
        else:
            if millis[0] > millis[-1]:
                raise DataError(f"{chunk.source}: the quotes run backwards. Put the oldest first.")
            for side in ("bid", "ask"):  # a row quotes one, and has 0 for the other
                prices = chunk.numbers(side) / scale
                columns[side] = np.where(prices > 0, prices, np.nan)
            columns["skip"] |= Skip.EMPTY.where(np.isnan(columns["bid"]) & np.isnan(columns["ask"]))
        if equities:
            yield Rows(feed.role, columns, feed.symbol, feed.day)
        else:
            columns["clock"] = Calendar(options).instants(columns["time"]).clock
            yield Rows(feed.role, columns, feed.symbol, None, "instant")


def _skip(chunk: Chunk) -> NDArray:
    conditions = chunk.labels("condition").rename(lambda c: re.sub(r"\.0$|[ ,.]", "", c))
    if not (valid := conditions.map(lambda c: bool(re.fullmatch(r"[\da-fA-F]*", c)))).all():
        chunk.fail("condition", ~valid, "is not a hexadecimal sale condition.")
    special = conditions.map(lambda condition: bool(int(condition or "0", 16) & ~ORDINARY))
    off_exchange = chunk.labels("exchange").map(lambda exchange: exchange.upper() == "D")
    return Skip.OFF_EXCHANGE.where(off_exchange) | Skip.SPECIAL_CONDITION.where(special)


FORMAT = Format("lean", claim, read, US_EQUITIES)
FUTURES = Format("lean", claim, read)
