"""Taking the quote updates out of a table that lists them between its trades."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.rows import QUOTE, Skip
from impactlib.readers.layout.columns import SIDES
from impactlib.readers.layout.feeds import Rows
from impactlib.readers.layout.words import UNUSUAL, Kind, kind_of
from impactlib.readers.tables.cells import Chunk

MANY_SIZELESS = 0.2  # of the rows: more are quotes, and not a few trades whose size is missing


def kinds_of(chunk: Chunk) -> tuple[NDArray, NDArray]:
    """What each row is, by the column ``kind``, and the marks on those that are nothing we use."""
    labels = chunk.labels("kind")
    kinds = labels.map(kind_of, np.int8)
    if "bid" not in chunk and (name := next((n for n in SIDES if n in chunk), None)):
        sides = chunk.labels(name).map(_side_of_book, np.int8)
        kinds = np.where(kinds == Kind.QUOTE, sides, kinds)
    corrected = labels.map(lambda value: bool(UNUSUAL.fullmatch(value)) and "auc" not in value)
    other = (kinds == Kind.OTHER) & ~corrected
    return kinds, Skip.NEITHER_TRADE_NOR_QUOTE.where(other) | Skip.CORRECTION.where(corrected)


def _side_of_book(value: str) -> Kind:
    side = {"buy": Kind.BID, "sell": Kind.ASK, "s": Kind.ASK}.get(value.casefold(), kind_of(value))
    return side if side in (Kind.BID, Kind.ASK) else Kind.OTHER


def separate(rows: Rows, kinds: NDArray | None) -> Iterator[Rows]:
    """The trades, and then the quote updates if there are any."""
    columns = rows.columns
    quote = {name: columns[name] for name in QUOTE if name in columns}
    if kinds is not None:
        trades, updates = kinds <= Kind.TRADE, kinds > Kind.TRADE
        if not quote and "price" in columns:  # a row a price
            sides = {"bid": Kind.BID, "ask": Kind.ASK}
            quote = {n: np.where(kinds == k, columns["price"], np.nan) for n, k in sides.items()}
    elif quote and "price" in columns and "time" in columns:
        trades, updates = _by_values(columns, quote)
    else:
        trades, updates = np.ones(1, bool), np.zeros(1, bool)
    if not updates.any():
        yield rows
        return
    if len(quote) == 2:  # a trade's row may report the one side that moved with it
        updates |= np.isnan(quote["bid"]) != np.isnan(quote["ask"])
    if trades.any():
        yield rows.take(trades)
    shared = {n: v for n, v in columns.items() if n not in ("price", "size", "sign")}
    yield replace(rows, role="quotes", columns=shared | quote).take(updates)


def _by_values(columns: dict[str, NDArray], quote: dict[str, NDArray]) -> tuple[NDArray, NDArray]:
    """Which rows may be trades, and which are updates. Cleaning counts off those that are both."""
    price, size = columns["price"], columns.get("size")
    if price.min() > 0 and (size is None or size.min() > 0):
        return np.ones(1, bool), np.zeros(1, bool)
    quoted = np.logical_or.reduce([~np.isnan(prices) for prices in quote.values()])
    priceless = quoted & ~(np.abs(price) > 0) & (columns.get("sign", 0) == 0)
    updates = priceless.copy()
    if size is not None:
        sizeless = quoted & ~(np.abs(size) > 0)
        if sizeless.mean() > MANY_SIZELESS:
            updates |= sizeless
    return ~priceless, updates
