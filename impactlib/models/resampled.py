"""The paper's fits and curves on many resamples at once, for bands that would be too slow.

A resample's equations are close to the whole sample's. So one inverse matrix preconditions them
all, and a few steps of conjugate gradients replace a factorisation for each.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from impactlib.errors import DataError
from impactlib.models import calibrate, toeplitz
from impactlib.moments import Moments, curves
from impactlib.moments.curves import type_index

TOLERANCE = 1e-9
MOST_STEPS = 30
MOST_UNKNOWNS = 1024  # past this, the inverse matrix costs more than it saves


class Resamples:
    """What ``moments.reweight(row)`` and its free fits give, for each row of block ``weights``.

    Every result is an array with the draw first, and the whole sample as draw 0. Curves start at
    lag 1. A draw is NaN where it has no value, as when it misses every event of a type.
    """

    def __init__(self, moments: Moments, weights: Iterable[NDArray]) -> None:
        self.moments, self.weights = moments, np.array([np.ones(moments.blocks), *weights])
        sums, reach = moments.sums, moments.max_lag
        pairs = np.maximum(self.weights @ sums.pairs, 1)
        self.signs = np.tensordot(self.weights, sums.signs, 1) / pairs[:, None, None]
        self.impact = np.tensordot(self.weights, sums.impact, 1)
        self.impact /= pairs[:, None, abs(np.arange(-reach, reach + 1))]
        self.returns = self.weights @ sums.returns / pairs[:, : reach + 1]
        self.volatility = np.sqrt(np.where(self.returns[:, 0] > 0, self.returns[:, 0], np.nan))
        shares = self.signs[..., 0].diagonal(0, 1, 2)
        self._shares = np.where(shares > 0, shares, np.nan)
        self._kernels: dict[str, NDArray] = {}

    def correlation(self, pair: tuple[str, str] | None = None) -> NDArray:
        if pair is None:
            return self.signs[..., 1:].sum(axis=(1, 2))
        a, b = map(type_index, pair)
        return self.signs[:, a, b, 1:] / (self._shares[:, a] * self._shares[:, b])[:, None]

    def response(self, given: str | None = None) -> NDArray:
        return self._given(self.impact[..., self.moments.max_lag : -1], given).cumsum(axis=1)

    def kernel(self, model: str) -> NDArray:
        """That of ``"tim1"``, ``"tim2"`` or ``"hdim2"``, by draw, event type, and lag from 0."""
        if model not in self._kernels:
            with np.errstate(all="ignore"):  # a draw that goes wrong ends as NaN
                kernel = self._together(model)
            for draw in np.flatnonzero(np.isnan(kernel).any(axis=(1, 2))):
                with suppress(DataError):
                    alone = calibrate(self.moments.reweight(self.weights[draw]), model)
                    kernel[draw] = alone.kernel.to_numpy().T
            self._kernels[model] = kernel
        return self._kernels[model]

    def gap(self, model: str, given: str | None = None) -> NDArray:
        kernel, reach = self.kernel(model), self.moments.max_lag
        if model == "hdim2":  # at negative lags, kappa acts with the chance of a C event
            kernel = kernel * np.where(np.arange(reach + 1), self._shares[:, 1:], 1)[:, None]
        predicted = fft.irfft(self._filtered(kernel)[1], self._width)[..., : -reach - 1 : -1]
        missed = self._given(predicted - self.impact[..., reach - 1 :: -1], given)
        return missed.cumsum(axis=1) / self.volatility[:, None]

    def signature(self, model: str | None = None, *, noise: bool = True) -> NDArray:
        """The measured D(l), or that of ``"tim1"`` or ``"tim2"``."""
        if model is None:
            return curves.signature(self.returns)
        if model not in ("tim1", "tim2"):
            raise DataError(f"the signature plot of {model!r} needs il.band.")
        waves, filtered = self._filtered(self.kernel(model))
        autocovariance = fft.irfft((waves.conj() * filtered).sum(axis=1), self._width)
        values = curves.signature(autocovariance[:, : self.moments.max_lag + 1])
        if not noise:
            return values
        d_lf, d_hf = curves.noise_terms(self.signature() - values).T[..., None]
        return values + d_lf + d_hf / np.arange(1, values.shape[1] + 1)

    def _together(self, model: str) -> NDArray:
        reach = self.moments.max_lag
        signs, steps = self.signs[..., : reach + 1], self.impact[..., reach:]
        if model == "tim1":
            return _solve(signs.sum(axis=(1, 2), keepdims=True), steps.sum(axis=1, keepdims=True))
        if model == "tim2":
            return _solve(signs, steps)
        if model != "hdim2":
            raise DataError(f"the kernel of {model!r} needs il.band.")
        kernel = _solve(signs, steps, held=1)
        kernel[..., 1:] /= self._shares[:, 1, None, None]
        return kernel

    def _given(self, by_type: NDArray, given: str | None) -> NDArray:
        if given is None:
            return by_type.sum(axis=1)
        return by_type[:, type_index(given)] / self._shares[:, type_index(given), None]

    def _filtered(self, kernel: NDArray) -> tuple[NDArray, NDArray]:
        """The transforms of a kernel, and of each type's covariance with the returns it makes."""
        waves = fft.rfft(kernel, self._width)
        return waves, toeplitz.times(self._spectrum, waves)

    @property
    def _width(self) -> int:
        return fft.next_fast_len(4 * self.moments.max_lag + 1, real=True)

    @cached_property
    def _spectrum(self) -> NDArray:
        return toeplitz.spectrum(self.signs, self._width)


def _solve(covariance: NDArray, target: NDArray, held: int = 0) -> NDArray:
    """As :func:`toeplitz.solve`, with the draw first. Draw 0 gives the preconditioner."""
    inverse, lags = _inverse(covariance[0], held), target.shape[-1]
    if inverse is None:
        return np.full_like(target, np.nan)
    width = fft.next_fast_len(2 * lags - 1, real=True)
    spectrum = toeplitz.spectrum(covariance, width)

    def product(x: NDArray) -> NDArray:
        return toeplitz.convolve(spectrum, x.reshape(target.shape), width).reshape(x.shape)

    def dot(x: NDArray, y: NDArray) -> NDArray:
        return np.einsum("dn,dn->d", x, y)[:, None]

    residual = target.reshape(len(target), -1).copy()
    solution, direction = np.zeros_like(residual), residual @ inverse
    error = dot(residual, direction)
    goal, sound = TOLERANCE**2 * error, covariance[..., 0].diagonal(0, 1, 2).all(1, keepdims=True)
    for _ in range(MOST_STEPS):
        if not (busy := sound & (error > goal)).any():
            break
        pushed = product(direction)
        curvature = dot(direction, pushed)
        sound &= ~busy | (curvature > 0)
        step = np.where(busy, error / curvature, 0)
        solution += step * direction
        residual -= step * pushed
        guess, before = residual @ inverse, error
        error = dot(residual, guess)
        direction = guess + np.where(busy, error / before, 0) * direction
    return np.where(sound & (error <= goal), solution, np.nan).reshape(target.shape)


def _inverse(covariance: NDArray, held: int) -> NDArray | None:
    """It is zero for the unknowns that are held, so no step moves them."""
    if covariance[0].size > MOST_UNKNOWNS:
        return None
    matrix = toeplitz.dense(covariance)[held:, held:]
    factor, failed = linalg.lapack.dpotrf(matrix)
    if failed or (np.diagonal(factor) ** 2 <= toeplitz.NEGLIGIBLE * np.diagonal(matrix)).any():
        return None
    upper = linalg.lapack.dpotri(factor)[0]
    return np.pad(upper + np.triu(upper, 1).T, (held, 0))
