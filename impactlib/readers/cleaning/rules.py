"""From one instrument-day of rows to events, by the same rules for every format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import CLOSURE, Events, closures
from impactlib.readers.cleaning import assumed, grid
from impactlib.readers.cleaning.book import best_quotes
from impactlib.readers.cleaning.rows import (
    QUOTE,
    Columns,
    Counted,
    Skip,
    by_time,
    in_session,
    latest,
    positive,
    wider,
)
from impactlib.readers.options import NONE, SECOND, Options
from impactlib.report import Report

FEW_SIDES = 0.1  # a feed that gives fewer of its trades a side does not mean "hidden" by none
FEW_ECHOES, ALWAYS = 20, 0.98  # rows with no size or side, and their share at the last price
QUICK = 10**6  # nanoseconds within which an order may be the same trader's as the one before
ZONE_STEP = 900 * SECOND  # every offset from UTC is a multiple of it
NO_QUOTES = (
    "these trades have no quotes. {} Or, if they have the aggressor's side and the spread is "
    "nearly always one tick, set `assume_spread=1`."
)


@dataclass(frozen=True)
class Cleaned:
    """A day's events, and the tables on the way to them, each in time order."""

    events: Events
    options: Options
    rows: Columns  # all that were read
    trades: Columns  # the fills that were wanted, before they met separate quotes
    book: Columns  # the best quotes after each update; empty if they are on the trades' rows
    orders: Columns  # a row for each event
    ahead: int  # nanoseconds from these tables' times to the exchange's


def apply_rules(
    columns: Columns, quotes: Columns | None, options: Options, symbol: str, day: Any
) -> Cleaned:
    """Clean one instrument-day of trades, with its quotes if they are apart."""
    if options.hours and "time" not in columns:
        raise DataError("a session needs a time column. Add one, or leave the session out.")
    if options.assume_spread:
        assumed.require(columns, options)
    else:
        _require(columns, quotes, options)
    trades, book = Counted(rows := by_time(columns)), Counted({})
    facts: dict[str, Any] = {"rows": trades.rows, "assumed_spread": options.assume_spread}
    if options.post_trade:
        for name in trades.keys() & QUOTE:
            trades[name] = np.r_[np.nan, trades[name]][:-1]
    ahead = 0  # one offset for the day, so that a change of the clocks does not disorder it
    if "time" in trades:
        facts["resolution"] = grid.resolution(trades["time"])
        if "clock" in trades and trades.rows:  # it may be a little later: the time of receipt
            ahead = round((trades["clock"][0] - trades["time"][0]) / ZONE_STEP) * ZONE_STEP
    _drop_unwanted(trades, options)
    wanted = dict(trades)
    if "price" in trades and "size" in trades:
        facts["traded_value"] = _traded_value(trades["price"], trades["size"])

    if "returns" in trades:
        trades.drop("no return", ~np.isfinite(trades["returns"]))
        trades.drop("no sign", trades["sign"] == 0)
        if "assumed_spread" in trades:  # as `impactlib events` writes it
            widest = np.nan_to_num(trades["assumed_spread"]).max(initial=0)
            facts["assumed_spread"] = float(widest) or None
    else:
        shut = _closures(trades, options)
        if spread := options.assume_spread:
            facts["evidence"], tick = assumed.build_quotes(trades, spread, options.tick_size)
        else:
            if quotes is not None:
                book = best_quotes(by_time(quotes))
                facts |= {"quotes": len(quotes["time"]), "quotes_dropped": book.dropped}
                _match(trades, book, shut, round(options.quote_lag * SECOND))
            tick = _price(trades, options)
        facts["tick_size"] = tick
        _sign(trades, options)
        facts["merged"] = _merge(trades, options)
        _returns(trades, shut)
        facts["inferred"] = int(np.count_nonzero(trades.get("inferred", 0)))
        facts["inverse_price_sum"] = float((1 / trades["mid"]).sum())
        facts["price_sum"] = float(trades["mid"].sum())
        if "bid" in trades:
            facts["spread_sum"] = float((trades["ask"] - trades["bid"]).sum())

    if "time" in trades:
        repeats = (np.diff(trades["time"]) <= QUICK) & (trades["sign"][1:] == trades["sign"][:-1])
        facts["quick_repeats"] = int(np.count_nonzero(repeats))
        facts |= {"session": options.session or "all", "timezone": options.timezone or ""}
    label = str(day) if trades.rows else ""
    report = Report(
        symbol=symbol,
        options=options.record(),
        first_day=label,
        last_day=label,
        days=int(trades.rows > 0),
        dropped=trades.dropped,
        events=trades.rows,
        **facts,
    )
    days = pd.Categorical.from_codes(np.zeros(trades.rows, np.int8), pd.Index([day]))
    time = trades["time"].view("M8[ns]") if "time" in trades else None
    time = time + np.timedelta64(ahead, "ns") if ahead and time is not None else time
    size = _sizes(trades["size"]) if "size" in trades else None
    events = Events(trades["sign"], trades["returns"], days, size=size, time=time, report=report)
    return Cleaned(events, options, rows, wanted, book, trades, ahead)


def _require(trades: Columns, quotes: Columns | None, options: Options) -> None:
    def has_mid(table: Columns) -> bool:
        return "mid" in table or {"bid", "ask"} <= table.keys()

    if "price" not in trades and ("sign" not in trades or options.signing != "auto"):
        raise DataError("the trades have no price to be signed by. Add one, or give their side.")
    if not (has_mid(trades) or has_mid(quotes or {}) or "returns" in trades):
        raise DataError(NO_QUOTES.format("Give a bid and an ask, or a mid."))
    if quotes is not None and not ("time" in trades and "time" in quotes):
        raise DataError("trades and quotes are matched by time. Give both a time column.")
    if options.post_trade and not has_mid(trades):
        raise DataError("`post_trade` is for quotes on the trades' own rows. Use `quote_lag`.")
    if options.quote_lag and quotes is None:
        raise DataError("`quote_lag` is for a separate table of quotes. Use `post_trade`.")


def _drop_unwanted(trades: Counted, options: Options) -> None:
    if options.hours:
        clock = trades.get("clock", trades["time"])
        trades.drop("outside the session", ~in_session(clock, options.hours))
    trades.pop("clock", None)
    if "skip" in trades and trades.rows:
        wanted = Skip.OFF_EXCHANGE if options.off_exchange else Skip(0)
        on_exchange = trades.rows - np.count_nonzero(Skip.OFF_EXCHANGE.among(trades["skip"]))
        if options.hidden:
            wanted |= Skip.HIDDEN | Skip.NO_SIDE
        elif np.count_nonzero(Skip.NO_SIDE.among(trades["skip"])) > (1 - FEW_SIDES) * on_exchange:
            wanted |= Skip.NO_SIDE
        trades.drop_marked(~wanted)
    if "price" in trades:
        trades.drop("price missing or not positive", ~positive(trades["price"]))
        if "size" not in trades or not trades["size"].min(initial=1) > 0:
            _drop_echoes(trades)
            if "size" in trades and trades["size"].any():
                trades.drop("size zero", trades["size"] == 0)


def _drop_echoes(trades: Counted) -> None:
    """Rows that lack the others' size or side, and only ever repeat the last price, are quotes."""
    if "size" in trades:
        bare = np.isnan(trades["size"])
    elif "sign" in trades:
        bare = trades["sign"] == 0
    else:
        return
    some = FEW_ECHOES <= np.count_nonzero(bare) < trades.rows
    if some and (np.diff(trades["price"])[bare[1:]] == 0).mean() > ALWAYS:
        trades.drop("repeats the last trade", bare)


def _traded_value(price: NDArray, size: NDArray) -> float:
    if len(size) and not 0 <= size.min() <= size.max() < np.inf:  # missing, or with a sign
        size = np.nan_to_num(np.abs(size), posinf=0)
    return float(np.einsum("i,i", price, size))


def _sizes(size: NDArray) -> NDArray | None:
    """NaN where unknown, and nothing if all are."""
    if not len(size) or 0 < size.min() <= size.max() < np.inf:
        return size
    known = positive(size := np.abs(size))
    return np.where(known, size, np.nan) if known.any() else None


def _closures(trades: Counted, options: Options) -> NDArray:
    """A time in the middle of each spell in which the market was shut."""
    if "time" not in trades or options.closure == NONE:
        return np.zeros(0, np.int64)
    time, shortest = trades["time"], float(options.closure or CLOSURE) * SECOND
    if np.diff(np.r_[time[::100], time[-1:]]).max(initial=0) < shortest:
        return np.zeros(0, np.int64)  # as on most days, and a hundredth of the rows shows it
    waits = np.diff(time)
    before = np.flatnonzero(closures(waits / SECOND, options.closure))
    return time[before] + waits[before] // 2


def _match(trades: Counted, quotes: Columns, shut: NDArray, lag: int) -> None:
    """Give each trade that has no quote of its own the last one strictly before it."""
    names = ("bid", "ask") if {"bid", "ask"} <= quotes.keys() else ("mid",)
    stamps, time = quotes["time"], trades["time"] - lag
    if "delay" in trades:  # on the quotes' clock, and in the trades' order
        time = np.minimum.accumulate((time + trades.pop("delay"))[::-1])[::-1]
    if not len(stamps):
        trades.update({n: trades.get(n, np.full(trades.rows, np.nan)) for n in names})
        return
    last = np.searchsorted(stamps, time) - 1
    first, end = np.searchsorted(last, [0, len(stamps) - 1])
    # The last quote serves one more order, if it is no older than earlier trades' quotes were.
    if end < len(time):
        oldest = (time[first:end] - stamps[last[first:end]]).max(initial=0)
        if time[end] - stamps[-1] <= oldest or first == end:
            end = np.searchsorted(time, time[end], side="right")
    late = np.zeros(trades.rows, bool)
    late[end:] = True
    for name in names:
        found = quotes[name][last]
        found[:first] = np.nan
        if len(shut):  # a quote does not outlive a closure
            quoted_in, traded_in = np.searchsorted(shut - lag, (stamps[last], time))
            found[quoted_in < traded_in] = np.nan
        if name in trades:
            late &= np.isnan(trades[name])
            found = np.where(np.isnan(trades[name]), found, trades[name])
        trades[name] = found
    if "contract" in quotes:  # it is the mid that must not pass from one contract to the next
        trades["contract"] = quotes["contract"][np.maximum(last, 0)]
    trades.drop("after the last quote", late)


def _price(trades: Counted, options: Options) -> float | None:
    """Drop unusable quotes and put the mid on the grid. Returns the tick."""
    names = ("bid", "ask") if {"bid", "ask"} <= trades.keys() else ("mid",)
    for name in {"bid", "ask", "mid"}.difference(names):
        trades.pop(name, None)
    usable = np.logical_and.reduce([positive(trades[name]) for name in names])
    trades.drop("quote missing or not positive", ~usable)
    tick = options.tick_size
    if tick:
        for name in names:
            trades[name], _ = grid.snap(trades[name], tick / 2 if name == "mid" else tick)
    units, scale = grid.on_grid(*(trades[name] for name in names))
    if names == ("mid",):
        trades["mid"] = units[0] / scale
        return tick
    bid, ask = units
    crossed, few = bid >= ask, [grid.sample(side).copy() for side in units]
    trades.update(bid=bid, ask=ask, mid=bid + ask)
    for name, divisor in (("bid", scale), ("ask", scale), ("mid", 2 * scale)):
        trades[name] /= divisor  # in place: fresh memory costs more than the division
    trades.drop("locked or crossed quote", crossed)
    if options.max_spread:
        trades.drop("quote too wide", wider(trades["bid"], trades["ask"], options.max_spread))
    if trades.rows and not tick:
        tick = grid.infer_tick(few[0], few[1], scale)
    return tick


def _sign(trades: Counted, options: Options) -> None:
    given = "sign" in trades and options.signing == "auto"
    sign = trades["sign"] if given else np.zeros(trades.rows, np.int8)
    if "price" in trades and not sign.all():
        [units], scale = grid.on_grid(trades["price"])
        trades["inferred"] = sign == 0
        sign = np.where(sign == 0, np.sign(units / scale - trades["mid"]), sign)
        if options.signing == "lee-ready":
            move = np.sign(np.diff(units, prepend=units[:1]))
            sign = np.where(sign == 0, move[latest(move != 0)], sign)
    trades["sign"] = sign
    trades.drop("at the mid" if "price" in trades else "no sign", sign == 0)


def _merge(trades: Counted, options: Options) -> dict[str, int]:
    if options.merge_window is None or "time" not in trades or not trades.rows:
        return {}
    time, sign = trades["time"], trades["sign"]
    follows = (np.diff(time) <= round(options.merge_window * SECOND)) & (sign[1:] == sign[:-1])
    if not (count := int(np.count_nonzero(follows))):
        return {}
    first, size = np.flatnonzero(np.r_[True, ~follows]), trades.pop("size", None)
    trades.keep(first)
    if size is not None:
        later, trades["size"] = np.flatnonzero(follows), np.abs(size[first])
        np.add.at(trades["size"], later - np.arange(count), np.abs(size[later + 1]))
    return {"within the merge window" if options.merge_window else "same time stamp": count}


def _returns(trades: Counted, shut: NDArray) -> None:
    """From each order's mid to the next one's, where that is the same market's."""
    ends = {}
    if len(shut):
        ends["last order before a closure"] = np.diff(np.searchsorted(shut, trades["time"])) != 0
    if "contract" in trades:
        ends["last order before a roll"] = np.diff(trades.pop("contract")) != 0
    returns = 1e4 * np.diff(np.log(trades["mid"]))
    if trades.rows:
        trades.dropped["last order of the day"] = 1
        trades.keep(slice(-1))
    trades.update(ends, returns=returns)
    for reason in ends:
        trades.drop(reason, trades.pop(reason))
