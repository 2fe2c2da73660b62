"""Lagged sums of one day's events, by FFT."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import combinations_with_replacement, pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

SLICES_A_DAY = 16
SHORTEST_SLICE = 400
SIZE_CLASSES, SMALLEST_CLASS = 64, -24  # a class runs from one power of two to the next
EXACT_IN_SINGLE = 1 << 17  # events; counts of so many come out right in single precision
CHUNK = 1 << 16  # events transformed at once: small enough to stay in the processor's cache
FEW_PRODUCTS = 1 << 15  # events times lags; so few are quicker to multiply than to transform
LANES = 4  # scipy transforms so many windows side by side, and any left over one at a time


class Sums(NamedTuple):
    """Sums over pairs of events ``(t, t + lag)``, with the block of time first and the lag last.

    ``x[p]`` is the sign of an event of type ``p`` (NC, then C), and zero for the other type.
    A pair belongs to the block of its earlier event.
    """

    pairs: NDArray  # how many there are, lags 0..2L
    signs: NDArray  # x[a] then x[b], lags 0..2L
    impact: NDArray  # x[p] and the return `lag` events later, lags -L..L
    returns: NDArray  # return then return, lags 0..L
    changes: NDArray  # C event then C event, lags 0..L
    sizes: NDArray  # of 1, size, I(C) and sign * return, with the size class in place of the lag

    def map(self, function: Callable[[NDArray], NDArray]) -> Sums:
        return Sums(*(function(array) for array in self))

    def to_lag(self, max_lag: int) -> Sums:
        """Cut at another lag, or filled out to it with zeros."""
        new, old = zeros(len(self.pairs), max_lag), self.returns.shape[-1] - 1
        both = min(old, max_lag)
        for name, lags in ("pairs", 2), ("signs", 2), ("returns", 1), ("changes", 1):
            kept = slice(lags * both + 1)
            getattr(new, name)[..., kept] = getattr(self, name)[..., kept]
        centre = self.impact[..., old - both : old + both + 1]
        new.impact[..., max_lag - both : max_lag + both + 1] = centre
        return new._replace(sizes=self.sizes)


def join(parts: Iterable[Sums]) -> Sums:
    """The blocks of all the parts, in order."""
    return Sums(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def zeros(blocks: int, max_lag: int) -> Sums:
    long, short = 2 * max_lag + 1, max_lag + 1
    shapes = [(long,), (2, 2, long), (2, long), (short,), (short,), (4, SIZE_CLASSES)]
    return Sums(*(np.zeros((blocks, *shape)) for shape in shapes))


def sum_runs(
    runs: list[slice],
    sign: NDArray,
    changed: NDArray,
    returns: NDArray,
    max_lag: int,
    shares: NDArray | None,
) -> Sums:
    """The sums of a day whose events lie in these runs, with no pair across two of them."""

    def of_run(run: slice, lag: int) -> Sums:
        sizes = None if shares is None else shares[run]
        return sum_day(sign[run], changed[run], returns[run], lag, sizes)

    if len(runs) == 1:
        return of_run(runs[0], max_lag)
    size, done = runs[-1].stop - runs[0].start, 0
    slices = _slices(size)
    total = zeros(slices, max_lag)
    for run in runs:
        sums = of_run(run, min(max_lag, run.stop - run.start)).to_lag(max_lag)  # quick if short
        for block, events in enumerate(sums.pairs[:, 0]):
            for whole, part in zip(total, sums, strict=True):
                whole[done * slices // size] += part[block]
            done += int(events)
    filled = total.pairs[:, 0] > 0
    return total.map(lambda array: array[filled])


def _slices(events: int) -> int:
    return int(np.clip(events // SHORTEST_SLICE, 1, SLICES_A_DAY))


def sum_day(
    sign: NDArray, changed: NDArray, returns: NDArray, max_lag: int, shares: NDArray | None = None
) -> Sums:
    """The sums of one session, in equal slices. Their total does not depend on the slicing."""
    size, reach = len(sign), 2 * max_lag
    slices = _slices(size)
    edges = np.linspace(0, size, slices + 1).astype(int)
    sums = zeros(slices, max_lag)
    for block, (start, stop) in enumerate(pairwise(edges)):
        own, seen = slice(start, stop), slice(start, stop + reach)
        x_c = sign[seen] * changed[seen]
        series = (sign[seen] - x_c, x_c, returns[seen])
        table = _correlate(series, stop - start, reach)
        sums.pairs[block] = np.clip(size - start - np.arange(reach + 1), 0, stop - start)
        sums.signs[block] = np.rint(table[:2, :2])  # whole numbers, but for rounding in the FFT
        sums.impact[block, :, :max_lag] = table[2, :2, max_lag:0:-1]
        sums.impact[block, :, max_lag:] = table[:2, 2, : max_lag + 1]
        if not ((returns[own] != 0) & ~changed[own]).any():
            sums.impact[block, 0, max_lag] = 0  # R_NC(1) is zero, where the FFT leaves 1e-17
        sums.returns[block] = table[2, 2, : max_lag + 1]
        kind = np.float32 if stop - start + reach <= EXACT_IN_SINGLE else np.float64
        sums.changes[block] = np.rint(_correlate((changed[seen],), stop - start, max_lag, kind))
        if shares is not None:
            sums.sizes[block] = _by_size(shares[own], changed[own], sign[own] * returns[own])
    return sums


def _by_size(shares: NDArray, changed: NDArray, moves: NDArray) -> NDArray:
    classes = np.clip(np.frexp(shares)[1] - 1 - SMALLEST_CLASS, 0, SIZE_CLASSES - 1)
    classes = np.where(np.isnan(shares), SIZE_CLASSES, classes).astype(np.intp)  # then cut off
    columns = None, shares, changed, moves
    return np.array([np.bincount(classes, c, SIZE_CLASSES + 1)[:-1] for c in columns])


def _correlate(series: tuple[NDArray, ...], size: int, reach: int, kind: type = float) -> NDArray:
    """``table[i, j, lag]``: the sum of ``series[i][t] * series[j][t + lag]`` over ``t < size``.

    The events are cut into windows, each with the ``reach`` events that follow it. The pairs that
    start in a window are all those of the longer stretch, less those among the followers.
    """
    if size * reach <= FEW_PRODUCTS:
        padded = np.zeros((len(series), size + reach))
        for row, values in zip(padded, series, strict=True):
            row[: len(values)] = values[: size + reach]
        return np.array([[np.correlate(b, a[:size]) for b in padded] for a in padded])
    count = -(-size // int(min(max(sqrt(reach * size), 4 * reach + 2048), 16 * reach + 4096)))
    count = count // LANES * LANES or count
    edges = [size * index // count for index in range(count + 1)]
    stretches = [slice(start, stop + reach) for start, stop in pairwise(edges)]
    followers = [slice(stop, stop + reach) for stop in edges[1:]]
    return _within(series, stretches, reach, kind) - _within(series, followers, reach, kind)


def _within(series: tuple[NDArray, ...], spans: list[slice], reach: int, kind: type) -> NDArray:
    """Sums over the pairs inside each span. Cross-spectra add before one inverse transform."""
    width = quick_width(max(span.stop - span.start for span in spans) + reach)
    pairs = list(combinations_with_replacement(range(len(series)), 2))
    cross = np.zeros((len(pairs), width // 2 + 1), complex)
    for chunk in chunks(len(spans), width):
        windows: NDArray = np.zeros((len(spans[chunk]), width), kind)
        spectra = []
        for values in series:  # one after another in the same memory, which stays in the cache
            for window, span in zip(windows, spans[chunk], strict=True):
                inside = values[span]
                window[: len(inside)] = inside
            spectra.append(fft.rfft(windows))
        for total, (i, j) in zip(cross, pairs, strict=True):
            if i == j:
                earlier = spectra[i].conj()
            total += (earlier * spectra[j]).sum(axis=0)
    table = np.empty((len(series), len(series), reach + 1))
    for circular, (i, j) in zip(fft.irfft(cross, width), pairs, strict=True):
        table[j, i, 0], table[j, i, 1:] = circular[0], circular[: -reach - 1 : -1]
        table[i, j] = circular[: reach + 1]
    return table


def quick_width(least: int) -> int:
    """A length of transform. A long one is quicker with more factors of two than scipy gives it."""
    unit = 1 << max(int(least).bit_length() - 9, 0)
    return unit * fft.next_fast_len(-(-least // unit), real=True)


def chunks(count: int, width: int) -> list[slice]:
    """So many windows, in the groups that are quickest to transform."""
    size = LANES * max(1, CHUNK // width // LANES)
    return [slice(start, start + size) for start in range(0, count, size)]
