"""A propagator under which cost is convex, and the schedule at the bottom of that bowl."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, optimize

from impactlib.errors import DataError

ROUNDING = 1e-10  # an eigenvalue this small, relative to the matrix's entries, is zero


def decay(propagator: ArrayLike, emphasis: float = 0.0) -> NDArray:
    """The nearest curve to a propagator that lets no round trip make money.

    It is a constant plus exponentials, with non-negative weights, so it cannot follow a hump.
    Alfonsi, Schied and Slynko (2009) show that such a convex, decreasing curve is safe.

    Parameters
    ----------
    propagator
        G(1), G(2), ...
    emphasis
        The least squares weigh lag ``l`` by ``l ** -emphasis``.

    Returns
    -------
    ndarray
        The curve from lag 0, so one longer than ``propagator``.
    """
    values = numbers("propagator", propagator)
    basis, projection, triangle = _exponentials(len(values), emphasis)
    weights, _ = optimize.nnls(triangle, projection @ values, maxiter=100 * basis.shape[1])
    return basis @ weights


@lru_cache(maxsize=4)
def _exponentials(last: int, emphasis: float) -> tuple[NDArray, NDArray, NDArray]:
    """The curves at lags 0..last, and their QR factors, which every draw of a band shares."""
    lags = np.arange(last + 1)
    # No scale under two events, so that G(0) stays close to what was measured at lag 1.
    scales = np.r_[np.geomspace(2, 4 * len(lags), 40), np.inf]
    basis, root = np.exp(-lags[:, None] / scales), lags[1:] ** (-emphasis / 2)
    orthogonal, triangle = np.linalg.qr(root[:, None] * basis[1:])
    return basis, orthogonal.T * root, triangle


def cheapest(matrix: NDArray) -> NDArray:
    """The fractions ``q``, none negative, that minimise ``q M q``. Of ties, the most even."""
    # A schedule is the even one plus a round trip. Completing the square in that round trip
    # gives non-negative least squares, with one heavy row to hold the total.
    size, matrix = len(matrix), matrix / (np.abs(matrix).max() or 1)
    even, weight = np.full(size, 1 / size), 1e4
    values, trips = round_trips(matrix)
    root = np.sqrt(np.maximum(values, ROUNDING))
    rows = np.vstack([root[:, None] * trips.T, np.full(size, weight)])
    target = np.r_[-(trips.T @ matrix @ even) / root, weight]
    shares, _ = optimize.nnls(rows, target, maxiter=100 * size)
    return shares / shares.sum()


def mean_between(curve: NDArray, edges: NDArray) -> NDArray:
    """The mean of G(|t - u|) for t and u in each two stretches of time, given G from lag 0."""
    slope = np.r_[np.diff(curve), 0]
    once = np.r_[0, np.cumsum(curve + slope / 2)[:-1]]  # the integral of G up to each whole lag
    twice = np.r_[0, np.cumsum(once + curve / 2 + slope / 6)[:-1]]  # and the integral of that
    apart = np.abs(edges[:, None] - edges)
    k = np.minimum(apart, len(curve) - 1).astype(np.int64)
    x = apart - k
    area = twice[k] + x * (once[k] + x * (curve[k] / 2 + x * slope[k] / 6))
    widths = np.diff(edges).clip(1e-9)
    return -np.diff(np.diff(area, axis=0), axis=1) / np.outer(widths, widths)


def round_trips(matrix: NDArray) -> tuple[NDArray, NDArray]:
    """Eigenvalues, rising, and eigenvectors of a matrix restricted to vectors that sum to zero."""
    basis = linalg.helmert(len(matrix)).T
    values, vectors = linalg.eigh(basis.T @ matrix @ basis)
    return values, basis @ vectors


def numbers(name: str, values: ArrayLike) -> NDArray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not array.size:
        raise DataError(f"{name} must be a list of numbers, with at least one.")
    if not np.isfinite(array).all():
        raise DataError(f"{name} has a missing or infinite value. Give finite numbers.")
    return array.astype(np.float64)
