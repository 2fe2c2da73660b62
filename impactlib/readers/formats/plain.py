"""Tables with named columns. The vendors whose files have a header build on this."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cells import Batch, Labels, tidy
from impactlib.readers.dates import dates_of, looks_like_date
from impactlib.readers.options import DAY, Options
from impactlib.readers.parts import Part, Rows, day_in_name, symbol_in_name
from impactlib.readers.sides import Sides
from impactlib.readers.tables import Table, batches, simplify
from impactlib.readers.times import Calendar, Stamps

DEFAULTS: dict[str, str] = {}
ALIASES = {  # simplified, and in order of preference
    name: tuple(titles.split())
    for name, titles in {
        "time": "timestamp datetime time ts tradetime quotetime transacttime transactiontime "
        "tsevent epoch seconds ms t",
        "date": "date day tradedate tradingday session",
        "symbol": "symbol ticker sym instrument stock security ric pair contract isin code "
        "asset permno",
        "sign": "sign side aggressor aggressorside takerside tradeside tradesign buysell direction",
        "is_buy": "isbuy isbuyer buyerinitiated isbuyerinitiated isbuyertaker buy",
        "is_sell": "issell isbuyermaker buyerismaker buyermaker sellerinitiated",
        "price": "price tradeprice px execprice",
        "size": "size quantity qty volume amount shares tradesize tradevolume",
        "bid": "bid bidprice bestbid bestbidprice bidpx bidprice1 bid1 nbb",
        "ask": "ask askprice bestask bestaskprice askpx askprice1 ask1 nbo ofr offer offerprice "
        "bestoffer bestofferprice",
        "mid": "mid midprice midquote midpoint midpx",
        "returns": "returns",
    }.items()
}
LABELS = ("date", "symbol", "sign", "is_buy", "is_sell", "venue")
QUOTE = ("bid", "ask", "mid")


def locate(table: Table, aliases: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The position of each column that the table has under one of its names."""
    titles = [simplify(title) for title in table.header]
    columns = {}
    for name, choices in aliases.items():
        if title := next((choice for choice in choices if choice in titles), None):
            if titles.count(title) > 1:
                raise DataError(
                    f"{table.source.name}: several columns are called {title!r}. Rename all but "
                    "one, or say which is meant with `columns`."
                )
            columns[name] = titles.index(title)
    return columns


def claim(table: Table, options: Options) -> Part | None:
    columns = _columns(table, options)
    if "mid" in columns and {"bid", "ask"} <= columns.keys():
        del columns["bid" if "mid" in options.columns else "mid"]
    if not {"bid", "ask"} <= columns.keys():
        columns = {name: i for name, i in columns.items() if name not in ("bid", "ask")}
    if columns.keys() & QUOTE:
        columns.pop("returns", None)
    elif "returns" in columns:  # events, as we write them
        columns = {name: i for name, i in columns.items() if name not in ("price", "size")}
    sides = [name for name in ("sign", "is_buy", "is_sell") if name in columns]
    for name in sorted(sides, key=lambda name: name not in options.columns)[1:]:
        del columns[name]
    part = describe("plain", table, columns)
    cells = zip(table.header, table.first, strict=False)
    epochs = [title for title, cell in cells if re.fullmatch(r"1\d{9}(\d{3})*(\.\d+)?", cell)]
    if part and epochs and "time" not in columns:
        note = f"no time was found, so each row is an order. If {epochs[0]!r} is it, set `columns`."
        return replace(part, note=note)
    return part


def _columns(table: Table, options: Options) -> dict[str, int]:
    titles = [simplify(title) for title in table.header]
    mapped = {}
    for name, title in options.columns.items():  # a name may be meant for the other table
        if title in table.header or (simplify(title) or None) in titles:
            exact = title in table.header
            mapped[name] = table.header.index(title) if exact else titles.index(simplify(title))
    usual = locate(table, {name: a for name, a in ALIASES.items() if name not in mapped})
    columns = {name: i for name, i in usual.items() if i not in mapped.values()} | mapped
    if "time" not in columns:
        stamped = [i for i, cell in enumerate(table.first) if re.search(r"\d:\d\d", cell)]
        timed = [i for i, title in enumerate(titles) if re.search(r"time|^ts", title)]
        found = timed or [i for i in stamped if i < len(titles) and i != columns.get("symbol")]
        if not found and "date" in columns and re.match(r"\d{10}", table.first[columns["date"]]):
            found = [columns["date"]]
        if len(found) > 1:
            choices = " and ".join(repr(table.header[i]) for i in found)
            raise DataError(f"{table.source.name}: {choices} could be the time. Set `columns`.")
        if found:
            columns["time"] = found[0]
    if "date" in columns and columns["date"] == columns.get("time"):
        del columns["date"]
    return columns


def describe(format: str, table: Table, columns: dict[str, int]) -> Part | None:
    """A table's part, going by the columns that it has."""
    trades = bool(columns.keys() & {"price", "sign", "is_buy", "is_sell"})
    quotes = bool(columns.keys() & {*QUOTE, "returns"})
    if not trades and not (quotes and "time" in columns and "returns" not in columns):
        return None
    if not trades:
        columns = {name: i for name, i in columns.items() if name != "size"}
    named = "symbol" in columns
    first = _unescape(tidy(table.first[columns["symbol"]])) if named else ""
    return Part(
        format,
        "both" if trades and quotes else "trades" if trades else "quotes",
        table.source,
        columns,
        symbol=first or symbol_in_name(table.source),
        day=day_in_name(table.source),
        guessed=not named,
    )


def read(part: Part, table: Table, options: Options) -> Iterator[Rows]:
    calendar, sides = Calendar(options), Sides(options.buy if part.format == "plain" else None)
    dates_only = None
    for batch in batches(table, part.columns, LABELS):
        columns = prices(batch)
        for name in part.columns.keys() & {"sign", "is_buy", "is_sell"}:
            columns["sign"] = sides.signs(batch, name)
        if "order" in batch:
            columns["order"] = batch.numbers("order")
        if "venue" in batch:
            one_venue(batch)
        stamps = calendar.stamps(batch, "time") if "time" in batch else None
        if stamps and "received" in batch:
            stamps = Stamps(stamps.time, calendar.stamps(batch, "received").clock, stamps.kind)
        if stamps and dates_only is None:
            dates_only = len(batch) > 1 and not (stamps.clock[:: len(batch) // 999 + 1] % DAY).any()
        if (
            stamps and dates_only and stamps.kind != "undated" and part.role == "both"
        ):  # so each row is one order
            day = _timeless(batch, "time", stamps.clock // DAY * DAY)
            rows = Rows("trades", columns, symbols(part, batch), day)
        else:
            rows = place(part, batch, calendar, stamps, columns, symbols(part, batch))
        yield from _separate(rows) if part.role == "both" else [rows]


def prices(batch: Batch) -> dict[str, NDArray]:
    names = ("price", "size", "returns", *QUOTE)
    return {name: batch.numbers(name) for name in names if name in batch}


def symbols(part: Part, batch: Batch) -> str | Labels:
    if "symbol" not in batch:
        return part.symbol
    labels = batch.labels("symbol")
    if "" in labels.values and len(labels.values) > 1:
        batch.fail("symbol", ~labels.map(bool), "is no symbol. Give every row one.")
    return labels.rename(lambda value: _unescape(value) or symbol_in_name(part.source))


def _unescape(symbol: str) -> str:
    """Undo the apostrophe that stops a spreadsheet taking a symbol for a formula."""
    return re.sub(r"^'(?=[=+@-])", "", symbol)


def one_venue(batch: Batch) -> None:
    if len((venues := batch.labels("venue")).values) > 1:
        problem = "is a second venue, with quotes of its own. Read one venue at a time."
        batch.fail("venue", venues.codes != venues.codes[0], problem)


def place(
    part: Part,
    batch: Batch,
    calendar: Calendar,
    stamps: Stamps | None,
    columns: dict[str, NDArray],
    symbol: str | Labels,
) -> Rows:
    """Put rows in time, from whatever a table has of stamps, dates and a date in its name."""
    day: str | Labels | None = None
    midnight: NDArray | int | None = None
    if "date" in batch:
        day = dates = batch.labels("date")
        if "" in dates.values and len(dates.values) > 1:
            batch.fail("date", ~dates.map(bool), "is no date. Give every row one.")
        if looks_like_date(dates.values[0]):
            midnight = calendar.dates.midnights(batch, "date", dates)
            if stamps is None:
                day = _timeless(batch, "date", midnight)
            elif stamps.kind != "undated":
                day = dates_of(midnight)
    elif stamps is None or stamps.kind == "undated":
        day = part.day
        if re.fullmatch(r"\d{4}-\d\d-\d\d", day):
            midnight = int(np.datetime64(day, "D").astype(np.int64)) * DAY
    role = "quotes" if part.role == "quotes" else "trades"
    if stamps is None:
        return Rows(role, columns, symbol, day)
    kind, time, clock = stamps.kind, stamps.time, stamps.clock
    if kind == "undated" and midnight is not None:
        time = clock = time + midnight
    if kind == "undated" and "date" in batch:
        kind, day = "local", day if midnight is None else None
    elif midnight is None and "date" in batch:
        day = None  # the stamps have their own dates, and the column is something else
    columns |= {"time": time} if clock is time else {"time": time, "clock": clock}
    return Rows(role, columns, symbol, day, kind)


def _timeless(batch: Batch, name: str, midnight: NDArray) -> str | Labels:
    if midnight[0] > midnight[-1] and (np.diff(midnight) <= 0).all():
        problem = "comes before older dates, and no time orders the rows. Put the oldest first."
        batch.fail(name, np.ones(1, bool), problem)
    return dates_of(midnight)


def _separate(rows: Rows) -> Iterator[Rows]:
    """Take the quote updates out of a table that lists them between its trades."""
    columns = rows.columns
    quote = [name for name in QUOTE if name in columns]
    update = ~np.isfinite(columns["price"]) if "price" in columns else np.zeros(1, bool)
    if quote and "time" in columns and update.any():
        update &= (columns.get("sign", 0) == 0) & np.isfinite(columns[quote[0]])
    if not (quote and "time" in columns and update.any()):
        yield rows
        return
    stamps = [name for name in ("time", "clock") if name in columns]
    for role, keep, names in (("trades", ~update, columns), ("quotes", update, quote + stamps)):
        symbol, day = (x[keep] if isinstance(x, Labels) else x for x in (rows.symbol, rows.day))
        if keep.any():
            yield Rows(role, {n: columns[n][keep] for n in names}, symbol or "", day, rows.kind)
