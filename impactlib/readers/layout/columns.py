"""Which column plays which role: by the user's word, or else by its title."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from impactlib.errors import DataError
from impactlib.readers.cleaning.rows import QUOTE, WHERE
from impactlib.readers.layout import words
from impactlib.readers.layout.feeds import Aliases, Feed, Format
from impactlib.readers.layout.names import day_in_name, role_in_name, symbol_in_name
from impactlib.readers.layout.placing import unescape
from impactlib.readers.options import NONE, Options
from impactlib.readers.tables.cells import tidy
from impactlib.readers.tables.table import Table, simplify

Roles = dict[str, int]  # our name -> position. Columns that join a role's are "role+1" and so on.

ALIASES = {  # simplified, and in order of preference
    name: tuple(titles.split())
    for name, titles in {
        "time": "timestamp datetime time ts tradetime quotetime transacttime transactiontime "
        "tsevent epoch seconds ms t",
        "date": "date day tradedate tradingday session",
        "symbol": "symbol ticker sym instrument stock security ric pair contract isin code "
        "asset permno",
        "sign": "sign aggressor aggressorside takerside side tradeside tradesign buysell direction",
        "is_buy": "isbuy isbuyer buyerinitiated isbuyerinitiated isbuyertaker buy",
        "is_sell": "issell isbuyermaker buyerismaker buyermaker sellerinitiated",
        "price": "price tradeprice px execprice last lastprice lastpx",
        "size": "size quantity qty shares tradesize lastsize lastqty tradeqty tradequantity "
        "lastquantity execqty fillqty lots sz contracts numcontracts ncontracts "
        "tradevolume lastvolume volume tradeamount amount",  # these may be money, or running totals
        "bid": "bid bidprice bestbid bestbidprice bidpx bidprice1 bid1 nbb",
        "ask": "ask askprice bestask bestaskprice askpx askprice1 ask1 nbo ofr offer offerprice "
        "bestoffer bestofferprice",
        "mid": "mid midprice midquote midpoint midpx",
        "returns": "returns",
        "assumed_spread": "assumedspread",
        "offset": "gmtoffset utcoffset tzoffset timezoneoffset gmtoff",
    }.items()
}
QUOTE_SIZES = {
    "bid_size": ("bidsize", "bidsiz", "bidsz", "bidqty", "bidamount", "bsize"),
    "ask_size": (
        "asksize",
        "asksiz",
        "asksz",
        "askqty",
        "askamount",
        "asize",
        "ofrsiz",
        "offersize",
    ),
}
SIDES = ("sign", "is_buy", "is_sell")
TRADE = ("price", "size", *SIDES)
WIDEST_QUOTE = 1.5  # an ask over its bid
MOSTLY = 0.8  # of a table's first rows


def describe(format: Format, table: Table, columns: Roles, options: Options) -> Feed | None:
    """A table's feed, going by the columns that it has."""
    trades = bool(columns.keys() & {"price", *SIDES})
    quotes = bool(columns.keys() & {*QUOTE, "returns", "kind"})
    if not trades and not (columns.keys() & QUOTE and "time" in columns):
        return None
    role = "both" if trades and quotes else "trades" if trades else "quotes"
    if "kind" in columns and "time" not in columns:
        return None
    if "kind" in columns and role_in_name(table.source) == "quotes":
        kinds = set(map(words.kind_of, table.cells(columns["kind"])))
        role = role if words.Kind.TRADE in kinds else "quotes"
    idle = [name for name, title in options.columns.items() if title == NONE]
    idle += [] if trades else ["size"]
    columns = {name: i for name, i in columns.items() if name not in idle}
    symbol, at = symbol_in_name(table.source), columns.get("symbol")
    if at is not None:
        symbol = unescape(tidy(table.first[at])) or symbol
    for name in ("symbol", "date"):  # what a folder says of these, the feed itself can hold
        parts = [other for other in columns if other.partition("+")[0] == name]
        folders = all(columns[part] >= table.width for part in parts)
        if folders and name not in options.columns:
            columns = {other: i for other, i in columns.items() if other not in parts}
    for n, (title, _, _) in enumerate(options.conditions):
        if (i := position(table, title)) is not None:
            columns = {name: j for name, j in columns.items() if (name, j) != ("market", i)}
            columns[f"{WHERE}{n}"] = i
    markets = table.cells(columns["market"]) if "market" in columns else []
    notes = [
        f"several columns are called {table.header[i]!r} and begin alike, so the first was used. "
        f"Choose one by its number, as in `columns='{name}={i + 1}'`."
        for name, i in columns.items()
        if table.header and table.header.count(table.header[i]) > 1 and name not in options.columns
    ]
    return Feed(
        format,
        role,
        table,
        columns,
        symbol=symbol,
        day=day_in_name(table.source),
        guessed="symbol" not in columns,
        notes=tuple(notes),
        header=tuple(table.header or map(str, range(1, table.width + 1))),
        market=tidy(next(iter(markets), "")).casefold(),
    )


def locate(table: Table, aliases: Aliases) -> Roles:
    """The position of each column that the table has under one of its names."""
    columns = {}
    for name, choices in aliases.items():
        ranked = (table.titles[: table.width], table.titles * (name != "time"))  # folders come last
        if title := next((choice for some in ranked for choice in choices if choice in some), None):
            found = [i for i, other in enumerate(table.titles) if other == title]
            numbered = all(re.search(r"\d", table.header[i]) for i in found)
            levels = numbered and name in ("bid", "ask")
            if len({tuple(table.cells(i)) for i in found}) > 1 and not levels:
                raise DataError(
                    f"{table.source.name}: several columns are called {title!r}. Say which is "
                    f"meant by its number, as in `columns='{name}={found[0] + 1}'`."
                )
            columns[name] = found[0]
    return columns


def position(table: Table, title: str) -> int | None:
    """The column that a user means by a title, or by a number from 1."""
    if title in table.header:
        return table.header.index(title)
    if (simplify(title) or None) in table.titles:
        return table.titles.index(simplify(title))
    return int(title) - 1 if title.isdecimal() and 0 < int(title) <= table.width else None


def positions(table: Table, titles: str) -> list[int]:
    """`position`, for one title or for several joined by '+'. Empty unless all are there."""
    whole = position(table, titles) if "+" not in titles or titles in table.header else None
    found = [whole] if whole is not None else [position(table, t) for t in titles.split("+")]
    return [] if None in found else [i for i in found if i is not None]


def assign(table: Table, aliases: Aliases, options: Options) -> Roles:
    """The roles that the user gives, and then those that titles do."""
    mapped: Roles = {}
    for name, titles in options.columns.items():  # a name may be meant for the other table
        for n, i in enumerate(positions(table, titles) if titles != NONE else []):
            mapped[f"{name}+{n}" if n else name] = i
    if "bid" in mapped and "ask" in mapped and not table.header:
        mapped = _for_this_table(table, mapped)
    settled = {*mapped, *(name for name, title in options.columns.items() if title == NONE)}
    usual = locate(table, {name: a for name, a in aliases.items() if name not in settled})
    return {name: i for name, i in usual.items() if i not in mapped.values()} | mapped


def _for_this_table(table: Table, mapped: Roles) -> Roles:
    """One set of numbers serves a table of trades and a table of quotes. Which is this?"""
    bid, ask = (table.numbers(mapped[side]) for side in ("bid", "ask"))
    quoted = np.mean((bid <= ask) & (ask < WIDEST_QUOTE * bid)) > MOSTLY
    clash = {mapped["bid"], mapped["ask"]} & {mapped.get(name) for name in TRADE}
    role = role_in_name(table.source)
    foreign: Sequence[str] = ()
    if role == "quotes" or (clash and quoted and not role):
        foreign = TRADE
    elif clash or (role == "trades" and not quoted):
        foreign = ("bid", "ask")
    return {name: i for name, i in mapped.items() if name not in foreign}
