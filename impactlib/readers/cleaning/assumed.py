"""Quotes for trades that have none: an order's best fill is at the touch of an assumed spread."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning import grid
from impactlib.readers.cleaning.rows import Columns, Counted
from impactlib.readers.options import Options
from impactlib.report import LONG_JUMP

DECIMALS = 6  # of a tick: mids that differ by less differ only by rounding


def require(trades: Columns, options: Options) -> None:
    """Refuse trades from which no quote can be built."""
    if "price" not in trades:
        raise DataError("`assume_spread` builds the mid from the trades' prices. These have none.")
    if "sign" not in trades:
        raise DataError(
            "`assume_spread` needs the aggressor's side of each trade, and these have none. If a "
            "column has it, name it, as in `columns='sign=taker'`. Otherwise give the quotes, and "
            "leave `assume_spread` out."
        )
    if options.signing != "auto":
        raise DataError(
            f"`assume_spread` needs the given sides, which `signing={options.signing!r}` ignores. "
            "Leave one of them out."
        )


def build_quotes(
    trades: Counted, spread: float, tick: float | None
) -> tuple[dict[str, float], float | None]:
    """Replace each trade's quote with one that is ``spread`` ticks wide.

    Returns the sums from which the assumption is judged, and the tick, inferred if none is given.
    """
    trades.drop("side missing", trades["sign"] == 0)
    [units], scale = grid.on_grid(trades["price"])
    tick = tick or grid.infer_tick(units, units, scale)
    if not tick or not trades.rows:
        trades.drop("tick missing", np.ones(trades.rows, bool))
        trades.update(dict.fromkeys(("bid", "ask", "mid"), trades["price"]))
        return {}, tick

    # From here prices are in ticks, where a buy and a sell at one quote give exactly one mid.
    price, _ = grid.snap(units / scale / tick, 1)
    first = _first_fills(trades)
    sign = trades["sign"][first]
    # Some archives do not list an order's fills in turn, so its first row may not be its best.
    touch = sign * np.minimum.reduceat(trades["sign"] * price, first)
    mid = np.round(touch - sign * spread / 2, DECIMALS)

    fills = np.diff(first, append=trades.rows)
    columns = {"price": touch, "bid": mid - spread / 2, "ask": mid + spread / 2, "mid": mid}
    for name, ticks in columns.items():
        trades[name] = np.repeat(ticks * tick, fills)
    trades.drop("quote missing or not positive", trades["bid"] <= 0)
    return _evidence(sign, touch, mid, spread), tick


def _first_fills(trades: Counted) -> NDArray[np.intp]:
    """Where each run of fills with one stamp and one sign begins. They all met one quote."""
    if "time" not in trades:
        return np.arange(trades.rows)
    starts = (np.diff(trades["time"]) != 0) | (np.diff(trades["sign"]) != 0)
    return np.flatnonzero(np.r_[True, starts])


def _evidence(sign: NDArray, touch: NDArray, mid: NDArray, spread: float) -> dict[str, float]:
    """Where the side flips, the price crosses the spread. That is all that trades show of it."""
    flips = np.diff(sign) != 0
    crossed = np.round(sign[1:] * np.diff(touch), DECIMALS)[flips]
    moves = np.abs(np.diff(mid))
    counts = {
        "flips": flips,
        "wide_flips": crossed > 1,
        "forward_flips": crossed > 0,
        "backward_flips": crossed < 0,
        "assumed_moves": moves > 0,
        "long_jumps": moves >= LONG_JUMP * spread,
    }
    sums = {name: float(np.count_nonzero(rows)) for name, rows in counts.items()}
    return sums | {"crossed_ticks": float(crossed.sum())}
