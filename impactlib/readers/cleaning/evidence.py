"""Sums over one day, from which `checks.review` judges all of an instrument's days together."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.book import at_the_quote, quotes_met
from impactlib.readers.cleaning.grid import SINGLE, is_logarithm, sample
from impactlib.readers.cleaning.rows import Columns, positive
from impactlib.readers.options import DAY, SECOND

JUMP = 1000  # basis points between two orders: more likely a wrong price than a market move
WILD = 15  # times the day's mean move
STRETCH = 20_000  # consecutive rows that show a day's habits as well as all of them would
TWINS = 256  # consecutive rows that are looked at for repeats
LABEL = "label\n"
CLOSE, CLOSER = 10**6, 20 * 10**3  # nanoseconds between two orders


def of_trades(trades: Columns, ahead: int) -> dict[str, float]:
    """Whether the rows are trades at all, and the day a day. Local time is ``ahead`` of theirs."""
    sums: dict[str, Any] = {}
    start = {name: values[:STRETCH] for name, values in trades.items()}
    if {"price", "bid", "ask"} <= start.keys():
        bid, ask = (np.nan_to_num(start[side]) for side in ("bid", "ask"))
        moved = (bid[1:] != bid[:-1]) | (ask[1:] != ask[:-1])
        size = start.get("size", start["price"])
        same = (np.diff(start["price"]) == 0) & (size[1:] == size[:-1])
        sums |= {"requoted": moved.sum(), "requoted_alone": (moved & same).sum()}
    if "size" in start and "price" in start and len(start["size"]) > 50:
        steps = np.diff(np.nan_to_num(start["size"], posinf=0, neginf=0))
        sums["running_total"] = steps.min() == 0 and np.count_nonzero(steps) > 20
        sums["no_sizes"] = not (start["size"].any() or trades["size"].any())
    if len(time := trades.get("time", ())) > 50:
        first, last = (int(time[n] + ahead) % DAY / SECOND for n in (0, -1))
        if first < 300 and last > DAY / SECOND - 300:
            sums["cut_at_midnight"] = np.diff(time).max() > DAY / 6
    if trades.keys() >= {"time", "size"} and _doubled(trades):
        sums["doubled"] = True
    return _plain(sums)


def _doubled(trades: Columns) -> bool:
    """Whether somewhere in the day, at many stamps running, each trade has a twin."""
    time = trades["time"]
    for start in range(0, len(time) - TWINS, max(len(time) // 50, TWINS // 2)):
        turns = start + 1 + np.flatnonzero(np.diff(time[start : start + TWINS]))
        if len(turns) > TWINS // 8 and not (np.diff(turns) % 2).any():
            names = [name for name in ("size", "time", "price") if name in trades]
            rows = np.nan_to_num([trades[name][turns[0] : turns[-1]] for name in names])
            twins = not (np.unique(rows, axis=1, return_counts=True)[1] % 2).any()
            if twins and np.ptp(rows[0]):  # where every fill is one lot, twins are no surprise
                return True
    return False


def of_quotes(book: Columns) -> dict[str, float]:
    """One book moves a side at a time, and stays moved. Several, taken in turns, do neither."""
    if "bid" not in book:
        return {}
    bid, ask = (book[side][: STRETCH // 4] for side in ("bid", "ask"))
    usable = positive(bid) & positive(ask)
    bid, ask = np.diff(np.log(bid[usable])), np.diff(np.log(ask[usable]))
    sums = {"changed": ((bid != 0) | (ask != 0)).sum(), "both": ((bid != 0) & (ask != 0)).sum()}
    return _plain({f"quotes_{name}": n for name, n in (sums | _reversals(bid + ask)).items()})


def of_lag(trades: Columns, book: Columns, lag: int) -> dict[str, float]:
    """The trades that a lag brings to their quote, and those that it takes away from it."""
    if not (lag and "price" in trades and book.keys() >= {"bid", "ask"}):
        return {}
    few = {name: sample(trades[name]) for name in trades.keys() & {"time", "price", "sign"}}
    plain, lagged = (
        at_the_quote(few | quotes_met({"time": few["time"] - shift}, book)) for shift in (0, lag)
    )
    return _plain({"lag_gained": (lagged > plain).sum(), "lag_lost": (lagged < plain).sum()})


def of_events(events: Columns) -> dict[str, float]:
    sign, returns = events["sign"].astype(np.float64), events["returns"]
    sizes = np.abs(returns)
    moves = np.count_nonzero(sizes > 0)
    wild = sizes[sizes > min(WILD * sizes.sum() / max(moves, 1), JUMP)]
    sums = {
        "move_after": _dot(sign, returns),
        "move_before": _dot(sign[1:], returns[:-1]),
        "move_squared": _dot(returns, returns),
        "moves": moves,
        "jumps": np.count_nonzero(wild > JUMP),
        "wild": len(wild),
        "wild_squared": _dot(wild, wild),
        "given_returns": "mid" not in events,
    }
    sums |= _reversals(returns[:STRETCH])
    if "time" in events and "mid" in events:
        waits, same = np.diff(events["time"][:STRETCH]), np.diff(sign[:STRETCH]) == 0
        close = (waits > 0) & (waits < CLOSE)
        sums |= {"waits": len(waits), "close": close.sum(), "close_alike": (close & same).sum()}
        sums["closer_alike"] = (close & same & (waits < CLOSER)).sum()
    if "mid" in events:
        sums["logarithms"] = is_logarithm(sample(events.get("bid", events["mid"]), 500))
    if "price" in events and "mid" in events:
        price, mid = sample(events["price"]), sample(events["mid"])
        side, noise = sample(sign) * (price - mid), SINGLE * mid
        sums |= {"agree": (side > noise).sum(), "disagree": (side < -noise).sum()}
        bid, ask = mid / 2, 2 * mid  # around a mid alone, the widest quote that we would believe
        if "bid" in events:
            bid, ask = sample(events["bid"]), sample(events["ask"])
        beyond = np.maximum(bid - price, price - ask)
        sums |= {"compared": len(price), "outside": (beyond > noise).sum()}
        sums["inside"] = (beyond < -noise).sum()
    return _plain(sums)


def of_labels(constants: dict[str, str]) -> dict[str, float]:
    """A count of days for each value that an unused column kept all day."""
    return {f"{LABEL}{title}\n{value}": 1.0 for title, value in constants.items()}


def _reversals(returns: NDArray) -> dict[str, float]:
    """The variance of the mid's moves, and what is left of it over ten moves."""
    moves = returns[returns != 0]
    tens = moves[: len(moves) // 10 * 10].reshape(-1, 10)
    net = tens.sum(axis=1)
    return {"tens": len(tens), "tens_gross": (tens**2).sum(), "tens_net": _dot(net, net)}


def _dot(a: NDArray, b: NDArray) -> float:
    return float(np.einsum("i,i", a, b))


def _plain(sums: dict) -> dict[str, float]:
    return {name: float(value) for name, value in sums.items()}
