"""The roles that titles leave open, judged from a table's first values."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from impactlib.errors import DataError
from impactlib.readers.cleaning.grid import resolution
from impactlib.readers.cleaning.rows import QUOTE
from impactlib.readers.layout import survey, words
from impactlib.readers.layout.columns import (
    ALIASES,
    MOSTLY,
    QUOTE_SIZES,
    SIDES,
    TRADE,
    Roles,
    assign,
    describe,
    locate,
    positions,
)
from impactlib.readers.layout.feeds import Feed, Format, inferred
from impactlib.readers.layout.names import date_in_name, role_in_name
from impactlib.readers.layout.placing import first_stamps
from impactlib.readers.options import DAY, NONE, SECOND, Options
from impactlib.readers.tables.dates import looks_like_date
from impactlib.readers.tables.table import Table
from impactlib.readers.tables.times import Stamps, fraction_unit

# Titles that may also be a sale condition, a size or a class of asset.
LOOSE_SYMBOLS = ("code", "contract", "asset", "security", "stock", "pair")
MOST_SPARE = 12  # columns of labels that the survey looks at
FEWEST, SOME = 10, 20  # of the first rows: to compare two columns by, and to judge one by
NEARLY_ALL = 0.9  # of the first rows
NEAR = 0.02  # of a price
ALIKE = 0.1  # the variation of money over price and quantity, as a share of the price's own
REPEATS, LONGEST_LABEL = 3, 24  # rows for each label, or else the letters in a word that is one
SMALL, LARGE = 20, 1e4  # whole numbers: up to which they are labels, and from which a clock's
MOST_DATES, SHORTEST_DATE = 9, 8  # among the first rows, and in characters, with no title to go by
_SIDE = {"bid": "bids?", "ask": "asks?|offers?|ofr"}
_LEVEL = (
    r"(best|top|l|lvl|level)?\d*({side})\d*(price|prc|px|pr|p)?(l|lvl|level)?\d*|{letter}px?\d+"
)
_AMOUNT = re.compile(r"si?ze?$|siz|sz|qty|quantity|vol|amount|count|ct\d|orders|notional")
_MEASURE = re.compile(
    r"price|px|bid|ask|offer|spread|seq|^(high|low|open|close|mid|vwap|index|unnamed\d*)$"
)
_DECIMAL = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_RECEIVED = re.compile("recv|receiv|local|arriv|capture")  # such clocks split an order's fills
_EPOCH = re.compile(r"1\d{9}(\d{3})*(\.\d+)?")


def describe_plain(format: Format, table: Table, options: Options) -> Feed | None:
    """The feed of a table that no vendor explains, so that every role is open."""
    columns = infer(table, assign(table, ALIASES, options), options)
    if "mid" in columns and {"bid", "ask"} <= columns.keys():
        del columns["bid" if "mid" in options.columns else "mid"]
    if not {"bid", "ask"} <= columns.keys():
        columns = {name: i for name, i in columns.items() if name not in ("bid", "ask")}
    if columns.keys() & QUOTE:
        columns.pop("returns", None)
    elif "returns" in columns:  # events, as we write them
        columns.pop("price", None)
    sides = [name for name in SIDES if name in columns]
    for name in sorted(sides, key=lambda name: name not in options.columns)[1:]:
        del columns[name]
    titles = [title for title in table.titles if words.VENUE.fullmatch(title)]
    if "bid" in columns and "price" not in columns and (titles or "venue" in columns):
        columns |= locate(table, QUOTE_SIZES)
    if not (feed := describe(format, table, columns, options)):
        return None
    doubts = []
    if "time" not in columns and (epochs := _clock_like(table, columns)):
        title = table.header[epochs[0]]
        doubts.append(
            f"no time was found, so each row is an order. If {title!r} is it, set "
            f"`columns='time={title}'`."
        )
    spare = _spare(table, feed.columns)
    if "returns" in columns:
        spare.pop("type", None)  # ours, which follows from the returns
        if "run" in table.titles and table.titles.index("run") not in columns.values():
            doubts.append(  # `Events.to_frame` writes it
                "the column 'run' marks the gaps in a selection, and was not used, so lags span "
                "those gaps. Read the whole sample and select again, or set `columns='date=run'` "
                "to take each run for a day."
            )
    notes = [
        inferred(role, feed.titles[role])
        for role in sorted(feed.columns.keys() & {"kind", "symbol"} - options.columns.keys())
        if role == "kind" or table.titles[columns[role]] in LOOSE_SYMBOLS
    ]
    return replace(feed, warnings=tuple(doubts), notes=(*feed.notes, *notes), spare=spare)


def infer(table: Table, columns: Roles, options: Options) -> Roles:
    """Fill in, or better, the roles that the user left open, from the table's first values."""
    columns = dict(columns)

    def is_open(name: str) -> bool:
        given = options.columns.get(name)
        return given is None or (given != NONE and not positions(table, given))

    for side in filter(is_open, _SIDE):
        if (best := _best_level(table, side, columns.get(side), _free(table, columns))) is not None:
            columns[side] = best
    if is_open("kind"):
        columns |= _kind(table, columns)
    if "kind" in columns and is_open("price") and "price" not in columns:
        columns |= locate(table, {"price": ("value", "val", "level", "rate")})
    if is_open("symbol") and "symbol" in columns and _is_one_series(table, columns):
        del columns["symbol"]
    if is_open("size") and "size" in columns and _names_contracts(table, columns["size"]):
        del columns["size"]
    if is_open("size") and columns.keys() >= {"size", "price"}:
        columns["size"] = _quantity(table, columns)
    if is_open("time"):
        columns |= _clock(table, columns, options)
    if columns.get("date", -1) == columns.get("time"):
        del columns["date"]
    if is_open("date"):
        columns |= _date(table, columns, options)
    return columns | fraction(table, columns, options)


def _free(table: Table, columns: Roles) -> list[int]:
    return [i for i in range(len(table.header)) if i not in columns.values()]


def _priced(columns: Roles) -> int | None:
    """The column that best shows the level of prices."""
    return next((columns[name] for name in ("bid", "mid", "price") if name in columns), None)


def _names_contracts(table: Table, column: int) -> bool:
    """Whether a column 'contracts' has their names, and not their number."""
    return table.titles[column] == "contracts" and any(c[0].isalpha() for c in table.cells(column))


def _is_one_series(table: Table, columns: Roles) -> bool:
    """Whether the first prices ignore a column whose title only perhaps means an instrument."""
    if (priced := _priced(columns)) is None or table.titles[columns["symbol"]] not in LOOSE_SYMBOLS:
        return False
    whole = columns.keys() & QUOTE and columns.keys() & TRADE
    if not whole and words.INSTRUMENT.fullmatch(table.titles[columns["symbol"]]):
        return False  # its other half might be judged otherwise
    codes = np.unique([row[columns["symbol"]] for row in table.sample], return_inverse=True)[1]
    across, within, count = survey.jumps(np.log(table.numbers(priced)), codes)
    return count >= survey.FEW and across.mean() <= survey.MILDLY * within


def _spare(table: Table, columns: Roles) -> dict[str, int]:
    """The unused columns that could be labels, by title."""

    def is_label(i: int) -> bool:
        title, cells = table.titles[i], table.cells(i)
        first = cells[:SOME]
        numeric = sum(bool(_DECIMAL.fullmatch(cell)) for cell in first) >= MOSTLY * len(first)
        if not table.header[i] or (numeric and (_AMOUNT.search(title) or _MEASURE.search(title))):
            return False
        if numeric and "strike" not in title and _is_price(table, i, _priced(columns)):
            return False
        if len(set(cells)) <= max(len(cells) // REPEATS, REPEATS):
            return not any(re.search(r"\d:\d\d", cell) for cell in cells[:REPEATS])
        worded = all(re.match(r"[^\W\d]", cell) and len(cell) <= LONGEST_LABEL for cell in cells)
        return worded or words.names_a_series(title)

    found = list(filter(is_label, _free(table, columns)))
    found.sort(key=lambda i: (i < table.width, len(set(table.cells(i))) < 2))
    return {table.header[i]: i for i in found[:MOST_SPARE]}


def _is_price(table: Table, column: int, priced: int | None) -> bool:
    """Whether numbers are prices, or computed from them. Small whole ones are labels."""
    numbers = table.numbers(column)
    prices = np.zeros(len(numbers)) if priced is None else table.numbers(priced)
    near = (np.abs(numbers - prices) < NEAR * prices)[prices > SMALL]
    return bool(np.any(numbers % 1 > 0) or (len(near) and near.mean() > NEARLY_ALL))


def _epoch_like(table: Table) -> list[int]:
    return [i for i in range(len(table.header)) if _EPOCH.fullmatch(table.first[i])]


def _clock_like(table: Table, columns: Roles) -> list[int]:
    """Epoch times, and unused large numbers that only grow, though some rows share one."""

    def grows(i: int) -> bool:
        steps = np.diff(numbers := table.numbers(i))
        return bool(numbers[0] > LARGE and (steps >= 0).all() and 0.5 < np.mean(steps > 0) < 1)

    return _epoch_like(table) or [
        i for i in _free(table, columns) if len(table.sample) > SOME and grows(i)
    ]


def _best_level(table: Table, side: str, best: int | None, free: list[int]) -> int | None:
    """Of a book's levels, the one that no other is inside of, whatever they are numbered from."""
    level = re.compile(_LEVEL.format(side=_SIDE[side], letter=side[0]))
    others = [i for i in free if re.search(_SIDE[side], t := table.titles[i]) or level.fullmatch(t)]
    others = [i for i in others if not _AMOUNT.search(table.titles[i])]

    def number(i: int) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d+", table.header[i])]

    others.sort(key=number)
    if best is None:
        best = next((i for i in others if level.fullmatch(table.titles[i])), None)
    if best is None:
        return None
    for other in others:
        gain = table.numbers(other) / table.numbers(best) - 1
        gain = gain[np.isfinite(gain)] * (1 if side == "bid" else -1)
        if not level.fullmatch(table.titles[other]):  # it must be near, and nearly always better
            better = len(gain) >= FEWEST and np.mean((gain > 0) & (gain < NEAR)) > NEARLY_ALL
            better = better and not re.search("high|low|max|min|limit", table.titles[other])
        elif gain.any():
            better = np.sum(gain > 0) > NEARLY_ALL * np.count_nonzero(gain)
        else:
            better = [] < number(other) < number(best)
        best = other if better else best
    return best


def _quantity(table: Table, columns: Roles) -> int:
    """The size, unless that is the money paid, in any unit, and another column has the quantity."""
    size, price = columns["size"], table.numbers(columns["price"])
    if not re.search("volume|amount", table.titles[size]):
        return size
    for other in (i for i in _free(table, columns) if table.titles[i] in ALIASES["size"]):
        unit = table.numbers(size) / price / table.numbers(other)
        known = np.isfinite(unit)
        if known.sum() >= FEWEST and np.log(unit[known]).std() < ALIKE * np.log(price[known]).std():
            return other
    return size


def _kind(table: Table, columns: Roles) -> Roles:
    """The column that says whether a row is a trade, a bid or an ask."""
    long = not columns.keys() & {*QUOTE, "returns"}
    # Where kinds of row are mixed, some lack a price or a quote.
    priced = columns.keys() & {"price", *QUOTE}
    expected = long or any(np.isnan(table.numbers(columns[name])).any() for name in priced)
    for i in _free(table, columns) + [columns[name] for name in SIDES if name in columns]:
        values = set(table.cells(i))
        sides = set(map(words.kind_of, values)) == {words.Kind.BID, words.Kind.ASK}
        meant = words.KIND.fullmatch(table.titles[i]) or role_in_name(table.source) == "quotes"
        tells = words.tells_kinds(table.titles[i], values, expected)
        if tells or (long and sides and meant):
            return {"kind": i}
    return {}


def _clock(table: Table, columns: Roles, options: Options) -> Roles:
    """The time, from the finest of the columns that tell the same one."""
    free = _free(table, columns)
    timed = [i for i in free if re.search(r"time|^ts", table.titles[i]) and i < table.width]
    timed = [i for i in timed if not fraction_unit(table.titles[i]) or table.numbers(i)[0] > SECOND]
    others = [*free, *[columns[name] for name in columns.keys() & {"date"}]]
    stamped = [i for i in others if re.search(r"\d:\d\d", table.first[i])]
    if "time" in columns:
        found = [columns["time"]]
    else:
        found = timed or [i for i in stamped if i in free] or stamped
        if not found and "date" in columns and re.match(r"\d{10}", table.first[columns["date"]]):
            found = [columns["date"]]
    rivals = {*timed, *stamped, *_epoch_like(table)} & {*free} | {*found}
    if not found or len(rivals) == 1:
        return {"time": found[0]} if found else {}
    read = {i: s for i in sorted(rivals) if (s := first_stamps(table, i, options))}
    found = [i for i in found if i in read] or found
    clocks = [i for i in read if read[i].kind == "undated"]
    for i in found:  # one column has only dates, and another the times of day
        if i in read and i not in clocks and len(clocks) == 1 and not (read[i].time % DAY).any():
            return {"date": i, "time": clocks[0]}

    def finest(i: int) -> int:
        finer = [j for j in read if i in read and _refines(read[j], read[i], table.titles[j])]
        return min(finer, key=lambda j: resolution(read[j].time) or 0, default=i)

    found = [i for i in found if not _RECEIVED.search(table.titles[i])] or found
    if len(found := sorted(set(map(finest, found)))) > 1:
        choices = " and ".join(repr(table.header[i]) for i in found)
        raise DataError(
            f"{table.source.name}: {choices} could be the time. Name the exchange's own, as in "
            f"`columns='time={table.header[found[0]]}'`."
        )
    return {"time": found[0]}


def _refines(fine: Stamps, coarse: Stamps, title: str) -> bool:
    step, finer = (round((resolution(s.time) or 0) * SECOND) for s in (coarse, fine))
    if finer >= step or (fine.kind == "undated") != (coarse.kind == "undated"):
        return False
    if step >= SECOND:  # any clock that roughly agrees is better than whole seconds
        return bool(np.mean(np.abs(fine.time - coarse.time) <= 2 * step) > NEARLY_ALL)
    return not _RECEIVED.search(title) and bool((np.abs(fine.time - coarse.time) < step).all())


def _date(table: Table, columns: Roles, options: Options) -> Roles:
    """The date of a table whose times have none, or that has no times."""
    parts = locate(table, {"date": ("year",), "date+1": ("month",), "date+2": ("day",)})
    if len(parts) == 3 and columns.get("date") == parts["date+2"]:
        return parts

    def is_date(i: int) -> bool:
        cells, title = table.cells(i), table.titles[i]
        if not cells or words.CONTRACT.fullmatch(title) or "settle" in title:
            return False
        if re.search("date|dt|day", title):
            return all(map(looks_like_date, cells))
        written = all(looks_like_date(cell) and len(cell) >= SHORTEST_DATE for cell in cells)
        return written and len(set(cells)) <= MOST_DATES

    found = [i for i in _free(table, columns) if i < table.width and is_date(i)]
    if "date" in columns or not found:
        return {}
    stamps = first_stamps(table, columns["time"], options) if "time" in columns else None
    if stamps and stamps.kind != "undated":
        return {}
    if len({tuple(table.cells(i)) for i in found}) == 1:
        return {"date": found[0]}
    if not date_in_name(table.source):
        choices = " and ".join(repr(table.header[i]) for i in found)
        raise DataError(
            f"{table.source.name}: {choices} could be the date. Name the day of the trade, as in "
            f"`columns='date={table.header[found[0]]}'`."
        )
    return {}


def fraction(table: Table, columns: Roles, options: Options) -> Roles:
    """A column that holds the last digits of the time."""
    if "time" not in columns or "fraction" in options.columns:
        return {}
    for i in _free(table, columns):
        unit = fraction_unit(table.titles[i]) or bool(re.search("subsec|frac", table.titles[i]))
        if unit and (stamps := first_stamps(table, columns["time"], options)):
            digits = np.nan_to_num(table.numbers(i))
            step = min((resolution(stamps.time) or 0) * SECOND, SECOND)
            if step >= 1000 * unit and digits.max() * unit < step:
                return {"fraction": i}
    return {}
