"""Simulated order flows whose statistics are known exactly, for checking methods."""

from __future__ import annotations

from math import inf
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from impactlib.errors import DataError, check_range, check_seed
from impactlib.events import Events, numbers

# From the last event's type (row) to: same sign NC, same sign C, other sign NC, other sign C.
# NC orders run on and end in a C of their own sign; a C order tends to be answered from the
# other side. So C_{NC,C} and C_{C,NC} differ, as they do on large-tick stocks.
MOVES = np.array([[0.55, 0.25, 0.15, 0.05], [0.15, 0.20, 0.40, 0.25]])


def markov(size: int, kernel: ArrayLike = ((0.0,), (1.0,)), seed: int = 0) -> Events:
    """A four-state Markov flow, priced without noise by HDIM2 with the kernel given.

    The kernel's rows are NC and C, laid out as in ``fit.kernel``. The default moves the price
    by one basis point at each C event.

    Parameters
    ----------
    size
        How many events.
    kernel
        G_C(1) and the influence kernels, in basis points.
    seed
        The seed of the random numbers.

    Returns
    -------
    Events
        One simulated day.
    """
    check_range("size", size, Integral, 1, inf)
    check_seed(seed)
    if not isinstance(kernel, list | tuple | np.ndarray) or len(kernel) != 2:
        raise DataError("kernel must have two rows, NC and C, such as fit.kernel.T.to_numpy().")
    rows = [numbers("a row of the kernel", row) for row in kernel]
    draws = np.random.default_rng(seed).random(size)
    options = [np.searchsorted(np.cumsum(row)[:-1], draws).tolist() for row in MOVES]
    moves, kind = [], 0
    for option in zip(*options, strict=True):
        moves.append(option[kind])
        kind = moves[-1] % 2
    flipped, changed = np.divmod(np.array(moves), 2)
    sign = np.cumprod(1 - 2 * flipped)
    total = sum(np.convolve(sign * (changed == p), rows[p])[:size] for p in (0, 1))
    return Events(sign, changed * total)


def long_memory(size: int, gamma: float, seed: int = 0) -> NDArray[np.int8]:
    """Signs whose correlation decays like ``lag ** -gamma`` for ever, with ``0 < gamma < 1``.

    They are the signs of fractional Gaussian noise, drawn by circulant embedding.

    Parameters
    ----------
    size
        How many signs.
    gamma
        The exponent. The smaller it is, the longer the memory.
    seed
        The seed of the random numbers.

    Returns
    -------
    ndarray
        +1 for a buy and -1 for a sell.
    """
    check_range("size", size, Integral, 1, inf)
    check_seed(seed)
    half = fft.next_fast_len(size, real=True)
    covariance = _gaussian_correlation(np.arange(half + 1), gamma)
    spectrum = fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real.clip(min=0)
    white = np.random.default_rng(seed).standard_normal(2 * half)
    noise = fft.irfft(fft.rfft(white) * np.sqrt(spectrum))[:size]
    return np.where(noise > 0, 1, -1).astype(np.int8)


def long_memory_correlation(lags: ArrayLike, gamma: float) -> NDArray:
    """The exact C(l) of :func:`long_memory`, by the arcsine law for signs of Gaussians.

    Parameters
    ----------
    lags
        One lag or several.
    gamma
        The exponent. The smaller it is, the longer the memory.

    Returns
    -------
    ndarray
        The correlation at each lag.
    """
    numbers("lags", np.ravel(lags))
    return 2 / np.pi * np.arcsin(_gaussian_correlation(np.asarray(lags), gamma))


def _gaussian_correlation(lags: NDArray, gamma: float) -> NDArray:
    check_range("gamma", gamma, Real, 0, 2)
    before, at, after = (np.abs(lags + shift) ** (2.0 - gamma) for shift in (-1, 0, 1))
    return (before - 2 * at + after) / 2
