"""Solve the block-Toeplitz equations that every linear impact model leads to.

``covariance[a, b, lag]`` is the mean of ``x[a][t] * x[b][t + lag]`` at lags ``0..n-1``. The
equations for a kernel ``k[b, m]`` are ``sum over b, m of covariance[a, b, lag - m] * k[b, m] =
target[a, lag]``, with ``covariance[a, b, -lag] = covariance[b, a, lag]``.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, minres

from impactlib.moments.sums import quick_width

DENSE_UP_TO = 512  # unknowns; past this, products by FFT beat a factorisation
NEGLIGIBLE = 1e-9
LARGEST_RESIDUAL = 1e-7  # relative; an iterative solution with more gets a note
Operator = Callable[[NDArray], NDArray]


def solve(
    covariance: NDArray, *targets: NDArray, basis: NDArray | None = None, held: int = 0
) -> tuple[list[NDArray], list[str]]:
    """A kernel for each target, and notes on anything that went wrong.

    With a ``basis``, each row of a kernel is a combination of its rows. The first ``held``
    unknowns stay at zero, and their equations are dropped.
    """
    scale = np.sqrt(np.diagonal(covariance[..., 0]))[:, None]  # rare types weigh as much as common
    correlation = covariance / (scale[:, None] * scale)
    columns = np.stack([(target / scale).ravel() for target in targets], axis=1)
    solution = np.zeros_like(columns)
    if basis is not None:
        rows = np.kron(np.eye(len(correlation)), basis)[held:]
        weights, notes = solve_dense(project(correlation, basis)[held:, held:], rows @ columns)
        solution = rows.T @ weights
    elif len(columns) <= DENSE_UP_TO:
        solution[held:], notes = solve_dense(dense(correlation)[held:, held:], columns[held:])
    else:
        solution, notes = _iterative(correlation, columns, held)
    return [column.reshape(len(scale), -1) / scale for column in solution.T], notes


def project(covariance: NDArray, basis: NDArray) -> NDArray:
    """``B M B'``, by Parseval's theorem. Its rows run over the basis within each series."""
    width = fft.next_fast_len(2 * basis.shape[1], real=True)
    waves = fft.rfft(basis, width)
    weights = np.where(2 * np.arange(waves.shape[1]) % width, 2, 1) / width
    weighted = spectrum(covariance, width)[:, None] * weights
    filtered = (weighted * waves.conj()[:, None]).reshape(-1, len(weights))
    return (filtered @ waves.T).real.reshape(len(covariance) * len(basis), -1)


def dense(covariance: NDArray) -> NDArray:
    """The equations' matrix. Its rows and columns run over the lags within each series."""
    both_ways = np.concatenate([covariance.swapaxes(0, 1)[..., :0:-1], covariance], axis=-1)
    blocks = sliding_window_view(both_ways, covariance.shape[-1], axis=-1)[..., ::-1]
    return blocks.swapaxes(1, 2).copy().reshape(covariance[0].size, -1)


def solve_dense(matrix: NDArray, columns: NDArray) -> tuple[NDArray, list[str]]:
    """Solve symmetric equations whose diagonal is near one, even if they are singular."""
    try:
        factor = linalg.cho_factor(matrix, check_finite=False)
        if np.diagonal(factor[0]).min() ** 2 > NEGLIGIBLE:
            return linalg.cho_solve(factor, columns, check_finite=False), []
    except linalg.LinAlgError:
        pass
    note = (
        "the matrix of sign correlations is singular or indefinite, so the kernel is the smallest "
        "that solves the equations. Lower max_lag, or use more data."
    )
    return linalg.pinvh(matrix, rtol=NEGLIGIBLE) @ columns, [note]


def _iterative(correlation: NDArray, columns: NDArray, held: int) -> tuple[NDArray, list[str]]:
    """MINRES, which needs memory in proportion to the lags and copes with indefinite matrices.

    The columns are scaled alike and laid end to end, since one long run costs less than several.
    """
    lags = correlation.shape[-1]
    width = quick_width(2 * lags)
    free = np.tile(np.arange(len(columns)) >= held, columns.shape[1])

    def restricted(operator: Operator) -> LinearOperator:
        return LinearOperator((len(free),) * 2, lambda v: free * operator(free * v), dtype=float)

    matrix = restricted(_filter(spectrum(correlation, width), lags, width))
    inverse = restricted(approximate_inverse(correlation))
    sizes = np.linalg.norm(columns[held:], axis=0).clip(min=1e-300)
    target = free * (columns / sizes).T.ravel()
    found = minres(matrix, target, M=inverse, rtol=1e-14, maxiter=2000)[0]
    solution = found.reshape(len(sizes), -1).T * sizes
    residual = np.linalg.norm(matrix @ found - target)
    if residual <= LARGEST_RESIDUAL:
        return solution, []
    return solution, [
        f"the equations are close to singular, and a relative error of "
        f"{residual:.1e} remains. Lower max_lag, or use more data."
    ]


def approximate_inverse(correlation: NDArray) -> Operator:
    """A positive definite preconditioner: division by the tapered spectrum of the flow."""
    lags = correlation.shape[-1]
    width = quick_width(2 * lags)
    tapered = spectrum(correlation * (1 - np.arange(lags) / lags), width)
    values, vectors = np.linalg.eigh(tapered.transpose(2, 0, 1))
    inverse = vectors / np.maximum(values, 1e-3)[:, None] @ vectors.conj().transpose(0, 2, 1)
    return _filter(inverse.transpose(1, 2, 0).copy(), lags, width)


def spectrum(covariance: NDArray, width: int) -> NDArray:
    """The cross-spectral matrix, with the frequency in place of the lag. Leading axes are kept."""
    half = fft.rfft(covariance, width)
    return half + half.conj().swapaxes(-3, -2) - covariance[..., :1]


def times(matrix: NDArray, waves: NDArray) -> NDArray:
    """Such a matrix times a vector, at each frequency. One row of ``waves`` can serve for all."""
    total = matrix[..., 0, :] * waves[..., :1, :]
    for series in range(1, matrix.shape[-2]):
        total += matrix[..., series, :] * waves[..., None, series % waves.shape[-2], :]
    return total


def convolve(matrix: NDArray, kernel: NDArray, width: int) -> NDArray:
    """The equations' left-hand side, from the :func:`spectrum` of their covariance."""
    return fft.irfft(times(matrix, fft.rfft(kernel, width)), width)[..., : kernel.shape[-1]]


def _filter(matrix: NDArray, lags: int, width: int) -> Operator:
    return lambda vector: convolve(matrix, vector.reshape(-1, len(matrix), lags), width).ravel()
