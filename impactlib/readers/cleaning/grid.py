"""The grids that prices and time stamps lie on."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.options import SECOND

DIGITS = 12  # significant digits that a price keeps when it lies on no coarser grid
SINGLE = 2e-7  # relative error of a price that has been through float32
LEVELS = 10  # distinct prices, which are unlikely to lie on a grid by chance
FLICKER = 1.25  # ticks: a large tick's mid goes back and forth by one
WILD = 4  # times the median price
DEAREST = 1e6  # of the prices whose logarithms are noticed
FINEST_PRICE = 1e7  # units in 1: fewer decimals are a price's, and no logarithm's
NEXT_TO = 0.05  # of a step
MOST_STEPS = 0.99  # of the spreads and moves, which a tick divides


def sample(values: NDArray, size: int = 20_000) -> NDArray:
    """At most about ``size`` evenly spaced values."""
    return values[:: len(values) // size + 1]


def on_grid(*prices: NDArray) -> tuple[list[NDArray], float]:
    """Positive prices as whole numbers of one decimal unit, and the number of units in 1.

    Sums of whole numbers are exact, so equal mids compare equal whatever noise the prices had.
    """
    if not len(prices[0]):
        return [p.copy() for p in prices], 1.0
    few = np.concatenate([sample(p, 500) for p in prices])
    few = few[few <= WILD * np.median(few)]  # a wild one must not coarsen the grid of the others
    top = float(few.max())
    finest = DIGITS - 1 - int(np.floor(np.log10(top)))
    for decimals in range(min(finest, 300)):
        scale = 10.0**decimals
        noise = _noise(few, scale)
        if _rounded(few, scale, noise, top) is not None:
            units = [u for p in prices if (u := _rounded(p, scale, noise, top)) is not None]
            if len(units) == len(prices):
                return units, scale
    scale = 10.0 ** min(finest, 300)
    return [np.maximum(np.rint(p * scale), 1) for p in prices], scale


def _noise(prices: NDArray, scale: float) -> float:
    """How far from the grid, in its units, rounding alone could have put a price."""
    top = float(prices.max())
    if np.ptp(prices) * scale > 0.5:  # or else we could be rounding away every move
        if top * scale * SINGLE < 0.25:
            return top * scale * SINGLE
        if top < 1e30 and (prices.astype(np.float32) == prices).all():
            half_step = float(np.spacing(np.float32(top))) * scale / 2
            if half_step < 0.5:
                return half_step
    return top * scale * 1e-14


def _rounded(prices: NDArray, scale: float, noise: float, top: float) -> NDArray | None:
    error = prices * scale
    units = np.rint(error)
    error -= units
    near = max(error.max(), -error.min()) <= noise
    near = near or (np.abs(error) <= noise * np.maximum(prices / top, 1)).all()
    return units if near and units.min() > 0 else None


def is_logarithm(prices: NDArray) -> bool:
    """Whether it is their exponentials that lie on a decimal grid, and on a coarser one."""
    levels = np.unique(prices)
    if len(levels) < LEVELS or levels[-1] > np.log(DEAREST):
        return False
    own = on_grid(levels)[1]
    if own < FINEST_PRICE:  # it could pass the next test by chance
        return False
    [units], scale = on_grid(np.exp(levels))
    return bool(scale < own and units.max() < 10 ** (DIGITS - 3))


def snap(prices: NDArray, step: float) -> tuple[NDArray, int]:
    """Round the prices that lie next to a multiple of ``step``, and count the others."""
    nearest = np.rint(prices / step) * step
    near = np.abs(prices - nearest) <= NEXT_TO * step
    return np.where(near, nearest, prices), int((~near).sum())


def infer_tick(bid: NDArray, ask: NDArray, scale: float) -> float | None:
    """The largest step that divides nearly all spreads and moves, from prices in grid units."""
    steps = np.abs(np.r_[sample(ask) - sample(bid), np.diff(sample(bid))])
    values, counts = np.unique(steps[(steps > 0) & (steps < 2**53)], return_counts=True)
    if not len(values):
        return None
    order = np.argsort(-counts, kind="stable")
    usual = order[: np.searchsorted(np.cumsum(counts[order]), MOST_STEPS * counts.sum()) + 1]
    tick = int(np.gcd.reduce(values[usual].astype(np.int64)))
    return tick / scale if bid[0] / tick < 10 ** (DIGITS - 2) else None  # else there is no grid


def resolution(time: NDArray) -> float | None:
    """The coarsest round unit, in seconds, that every stamp is a multiple of."""
    if not len(time):
        return None
    common = int(np.gcd.reduce(sample(time, 2000)))
    units = (60 * SECOND, *(10**power for power in range(9, -1, -1)))
    return next(unit for unit in units if common % unit == 0) / SECOND
