"""Databento's schemas that list every trade, raw or pretty. DBN reaches us as raw CSV."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.rows import QUOTE, Skip
from impactlib.readers.cleaning.rules import NO_QUOTES
from impactlib.readers.formats import plain
from impactlib.readers.layout import columns
from impactlib.readers.layout.feeds import Feed, Format, Rows
from impactlib.readers.layout.placing import joined
from impactlib.readers.layout.sides import spelling
from impactlib.readers.options import Options
from impactlib.readers.tables.cells import Chunk, Labels
from impactlib.readers.tables.dates import dates_of
from impactlib.readers.tables.sources import SideFileError
from impactlib.readers.tables.table import Table
from impactlib.readers.tables.times import Calendar

ALIASES = {
    "received": ("tsrecv",),
    "time": ("tsevent",),
    "market": ("publisherid",),
    "contract": ("instrumentid",),
    "action": ("action",),
    "sign": ("side",),
    "price": ("price",),
    "size": ("size",),
    "bid": ("bidpx00",),
    "ask": ("askpx00",),
    "symbol": ("symbol",),
    "flags": ("flags",),
}
SIGNS = {"B": 1, "A": -1}
NULL_PRICE = 9.2e18  # 2^63 - 1, as near as a float gets
LEAST_RAW = 1e6  # whole prices that are as large are raw ones, in billionths
CONSOLIDATED = {"177", "194"}  # the record types of CMBP-1 and TCBBO
# Publishers, as numbered in publishers.rs of databento/dbn.
FINRA = {17, 18, 19, 54, 55, 56, 68, 69, 70, 82, 83}
ICE, ICE_OFF_MARKET = {57, 58, 97, 99}, {84, 85, 98, 100}
MAYBE_BAD_BOOK = 4  # in `flags`, after a gap in the feed
SCHEMAS = "Download the TBBO, MBP-1 or MBP-10 schema, or the consolidated TCBBO or CMBP-1."


def claim(table: Table, options: Options) -> Feed | None:
    found, titles = columns.assign(table, ALIASES, options), set(table.titles)
    if _is_reworked(table, found, options):
        return None
    if not {"time", "action", "sign", "price"} <= found.keys():
        if {"tsevent", "rtype"} <= titles or titles == {"rawsymbol", "instrumentid", "date"}:
            raise SideFileError(f"{table.source.name}: it does not list every trade. {SCHEMAS}")
        return None
    if not {"bid", "ask"} <= found.keys() and not options.assume_spread:
        raise SideFileError(f"{table.source.name}: {NO_QUOTES.format(SCHEMAS)}")
    if "market" in found:
        found["publisher"] = found["market"]
    types = set(table.cells(table.titles.index("rtype")) if "rtype" in titles else ())
    named = options.columns.keys() & set(QUOTE) and "symbol+1" not in found
    if "bidpb00" in titles or types & CONSOLIDATED or named:  # publishers share one quote
        found.pop("market", None)
    feed = columns.describe(FORMAT, table, found, options)
    if feed and feed.market:  # the first on an exchange
        publishers = table.cells(found["market"])
        feed = replace(feed, market=next(filterfalse(_is_off_exchange, publishers), feed.market))
    schemas = ("tcbbo", "cmbp-1", "tbbo", r"mbp-1\b", "mbp-10", "trades")
    return feed and plain.schema_in_name(feed, *schemas)


def _is_among(publishers: set[int], publisher: str) -> bool:
    return spelling(publisher) in map(str, publishers)


_is_off_exchange = partial(_is_among, FINRA | ICE_OFF_MARKET)


def _is_reworked(table: Table, found: columns.Roles, options: Options) -> bool:
    """Whether `columns` names a mid, or a side that is not Databento's: the table is plain."""
    if options.format or not options.columns:
        return False
    sides = set(table.cells(found["sign"])) if "sign" in found else set()
    return bool(found.keys() & {"mid", "returns", "is_buy", "is_sell"} or sides - {*SIGNS, "N", ""})


def read(feed: Feed, options: Options) -> Iterator[Rows]:
    calendar = Calendar(options)
    for chunk in plain.chunks(feed):
        trades = chunk.where(chunk.labels("action").map(lambda action: action.upper() == "T"))
        if not len(trades):
            continue
        values = _decimal(plain.values(trades, options))
        values["sign"] = trades.labels("sign").map(lambda s: SIGNS.get(s.upper(), 0), np.int8)
        off_exchange = ice = np.zeros(len(trades), bool)
        if "publisher" in trades:
            publishers = trades.labels("publisher")
            off_exchange, ice = map(publishers.map, (_is_off_exchange, partial(_is_among, ICE)))
        on_exchange = trades.where(~off_exchange) if off_exchange.any() else trades
        plain.require_one_market(feed, on_exchange)
        values["skip"] = values.get("skip", 0) | Skip.OFF_EXCHANGE.where(off_exchange)
        values["skip"] |= Skip.NO_SIDE.where((values["sign"] == 0) & ~off_exchange)
        if "flags" in trades and not options.assume_spread:
            values["skip"] |= Skip.DOUBTFUL_BOOK.where(trades.labels("flags").map(_doubts_the_book))
        stamps = calendar.stamps(trades, "time")
        # Files are cut at midnight by the time of receipt, so that time sets the day.
        clock = calendar.stamps(trades, "received").clock if "received" in trades else stamps.clock
        # On ICE the last three digits of the stamp only number the fills.
        time = np.where(ice, stamps.time // 1000 * 1000, stamps.time) if ice.any() else stamps.time
        values |= {"time": time, "clock": clock}
        yield Rows("trades", values, _symbols(feed, trades, clock), None, stamps.kind)


def _doubts_the_book(flags: str) -> bool:
    number = spelling(flags)
    return number.isdecimal() and bool(int(number) & MAYBE_BAD_BOOK)


def _decimal(values: dict[str, NDArray]) -> dict[str, NDArray]:
    names = [name for name in ("price", "bid", "ask") if name in values]
    prices = np.stack([values[name] for name in names])
    prices[prices > NULL_PRICE] = np.nan
    given = prices[np.isfinite(prices)]
    if len(given) and (given == np.rint(given)).all() and np.median(np.abs(given)) >= LEAST_RAW:
        prices /= 1e9
    return values | dict(zip(names, prices, strict=True))


def _symbols(feed: Feed, chunk: Chunk, clock: NDArray) -> str | Labels:
    if "contract" not in chunk or ("symbol" in chunk and "" not in chunk.labels("symbol").values):
        return plain.symbols(feed, chunk)
    # An id may be another instrument tomorrow, so each day's is an instrument of its own.
    ids, dates = chunk.labels("contract").rename("id {}".format), dates_of(clock)
    dates = Labels.constant(dates, len(chunk)) if isinstance(dates, str) else dates
    return joined(chunk, "symbol", ".", ids.joined(dates, " on "))


FORMAT = Format("databento", claim, read, aliases=ALIASES, side_files=("symbology",))
