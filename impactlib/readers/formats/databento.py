"""Databento's schemas that give each trade its quote, raw or pretty. DBN reaches us as raw CSV."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.rows import QUOTE, Skip
from impactlib.readers.formats import plain
from impactlib.readers.layout import columns
from impactlib.readers.layout.feeds import Feed, Format, Rows
from impactlib.readers.layout.placing import joined
from impactlib.readers.options import Options
from impactlib.readers.tables.cells import Chunk, Labels
from impactlib.readers.tables.dates import dates_of
from impactlib.readers.tables.opening import Table
from impactlib.readers.tables.sources import SideFileError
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
}
SIGNS = {"B": 1, "A": -1}
NULL_PRICE = 9.2e18  # 2^63 - 1, as near as a float gets
CONSOLIDATED = {"177", "194"}  # the record types of CMBP-1 and TCBBO
SCHEMAS = "Download the TBBO, MBP-1 or MBP-10 schema, or the consolidated TCBBO or CMBP-1."


def claim(table: Table, options: Options) -> Feed | None:
    found, titles = columns.assign(table, ALIASES, options), set(table.titles)
    if _is_reworked(table, found, options):
        return None
    if not {"time", "action", "sign", "price"} <= found.keys():
        if {"tsevent", "rtype"} <= titles or titles == {"rawsymbol", "instrumentid", "date"}:
            raise SideFileError(f"{table.source.name}: it does not list every trade. {SCHEMAS}")
        return None
    if not {"bid", "ask"} <= found.keys():
        raise SideFileError(f"{table.source.name}: these trades have no quotes. {SCHEMAS}")
    types = {
        cell for i in columns.locate(table, {"": ("rtype",)}).values() for cell in table.cells(i)
    }
    named = options.columns.keys() & set(QUOTE) and "symbol+1" not in found
    if "bidpb00" in titles or types & CONSOLIDATED or named:  # publishers share one quote
        found.pop("market", None)
    feed = columns.describe(FORMAT, table, found, options)
    return feed and plain.schema_in_name(feed, "tcbbo", "cmbp-1", "tbbo", r"mbp-1\b", "mbp-10")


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
        values = _decimal(plain.values(trades))
        values["sign"] = trades.labels("sign").map(lambda s: SIGNS.get(s.upper(), 0), np.int8)
        values["skip"] = Skip.NO_SIDE.where(values["sign"] == 0)
        if (unwanted := plain.selection(trades, options)) is not None:
            values["skip"] |= unwanted
        stamps = calendar.stamps(trades, "time")
        # Files are cut at midnight by the time of receipt, so that time sets the day.
        clock = calendar.stamps(trades, "received").clock if "received" in trades else stamps.clock
        values |= {"time": stamps.time, "clock": clock}
        yield Rows("trades", values, _symbols(feed, trades, clock), None, stamps.kind)


def _decimal(values: dict[str, NDArray]) -> dict[str, NDArray]:
    prices = np.stack([values[name] for name in ("price", "bid", "ask")])
    prices[prices > NULL_PRICE] = np.nan
    given = prices[np.isfinite(prices)]
    if len(given) and (given == np.rint(given)).all() and np.median(np.abs(given)) >= 1e6:
        prices /= 1e9
    return values | dict(zip(("price", "bid", "ask"), prices, strict=True))


def _symbols(feed: Feed, chunk: Chunk, clock: NDArray) -> str | Labels:
    if "contract" not in chunk or ("symbol" in chunk and "" not in chunk.labels("symbol").values):
        return plain.symbols(feed, chunk)
    # An id may be another instrument tomorrow, so each day's is an instrument of its own.
    ids, dates = chunk.labels("contract").rename("id {}".format), dates_of(clock)
    dates = Labels.constant(dates, len(chunk)) if isinstance(dates, str) else dates
    return joined(chunk, "symbol", ".", ids.joined(dates, " on "))


FORMAT = Format("databento", claim, read, aliases=ALIASES, side_files=("symbology",))
