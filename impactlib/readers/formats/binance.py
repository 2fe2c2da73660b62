"""Binance ``trades`` or ``aggTrades`` with ``bookTicker``, with or without a header."""

from __future__ import annotations

from dataclasses import replace

from impactlib.readers.formats import plain
from impactlib.readers.layout import columns
from impactlib.readers.layout.feeds import Feed, Format
from impactlib.readers.options import Options
from impactlib.readers.tables.table import Table

# Rows can be out of order, and only the id orders those of one millisecond.
TRADES = {"order": 0, "price": 1, "size": 2, "time": 4, "is_sell": 5}
AGGREGATED = {"order": 0, "price": 1, "size": 2, "time": 5, "is_sell": 6}
BOOK_TICKER = {"order": 0, "bid": 1, "ask": 3, "time": 5}
ALIASES = columns.ALIASES | {"order": ("aggtradeid", "updateid", "id")}


def claim(table: Table, options: Options) -> Feed | None:
    found = _by_title(table, options) if table.header else _by_position(table, options)
    if not (feed := columns.describe(FORMAT, table, found, options)):
        return None
    name = table.source.trail[-1].lower() if table.source.trail else ""
    if any(f"-{kind}-" in name for kind in ("trades", "aggtrades", "bookticker")):
        feed = replace(feed, guessed=False)
    return plain.schema_in_name(feed, "aggTrades", "trades") if feed.role == "trades" else feed


def _by_title(table: Table, options: Options) -> dict[str, int]:
    marks = {"side": ("isbuyermaker",), "bid": ("bestbidprice",), "order": ALIASES["order"]}
    found = columns.locate(table, marks)
    return columns.assign(table, ALIASES, options) if "order" in found and len(found) == 2 else {}


def _by_position(table: Table, options: Options) -> dict[str, int]:
    flags = [i for i, cell in enumerate(table.first) if cell.lower() in ("true", "false")]
    width = table.width - (not table.first[table.width - 1])  # a separator may end each line
    if flags and flags[0] in (5, 6) and width - flags[0] <= 2:
        return TRADES if flags[0] == 5 else AGGREGATED
    named = "bookticker" in table.source.name.lower() or options.format == "binance"
    return BOOK_TICKER if named and width == 7 else {}


FORMAT = Format(
    "binance",
    claim,
    plain.read,
    side_files=("klines", "metrics", "bookdepth", "funding", r"-\d+[smhd]-"),
    where_quotes_are="They are the bookTicker files, which the archive lacks for spot markets.",
)
