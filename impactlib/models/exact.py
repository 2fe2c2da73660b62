"""HDIM2 with no factorisation: least squares on the events themselves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from impactlib.events import Events
from impactlib.models.hdim2 import Hdim2
from impactlib.models.history import History
from impactlib.models.smooth import basis
from impactlib.models.tim import mean_jump, require_both_types
from impactlib.models.toeplitz import DENSE_UP_TO, Operator, approximate_inverse, dense
from impactlib.moments import Moments, accumulate

TOLERANCE = 1e-9
MOST_ITERATIONS = 2000
SINGLE, WELL_POSED = 3e-7, 12  # single precision's error; the steps that a benign problem needs


class ExactHdim2(Hdim2):
    """HDIM2 by least squares. Its curves are measured on a replay of the real order flow.

    Attributes
    ----------
    iterations
        How many conjugate gradient steps were taken.
    converged
        Whether they reached the tolerance.
    """

    def __init__(
        self,
        moments: Moments,
        kernel: NDArray,
        notes: Sequence[str],
        iterations: int,
        converged: bool,
        replay: Events | Moments,  # the real order flow, or what its replay measured
    ) -> None:
        super().__init__("hdim2-exact", moments, kernel, notes)
        self.iterations, self.converged, self._replay = iterations, converged, replay

    @property
    def replayed(self) -> Moments:
        """The Moments of the real order flow with the model's returns."""
        if isinstance(self._replay, Events):
            self._replay = accumulate(
                self._replay, self.moments.max_lag, self.predict(self._replay)
            )
        return self._replay

    @cached_property
    def _impact(self) -> NDArray:
        return self.replayed.means.impact

    @cached_property
    def _autocovariance(self) -> NDArray:
        return self.replayed.means.returns


class Regression:
    """The returns of the C events on the signed events before them."""

    def __init__(self, events: Events, moments: Moments, smooth: bool = False) -> None:
        require_both_types(moments)
        self.events, self.moments, self.smooth = events, moments, smooth
        self.history = History(events, moments.max_lag)
        self.inverse = _preconditioner(moments)

    def solve(
        self,
        weights: NDArray | None = None,
        tolerance: float = TOLERANCE,
        most: int = MOST_ITERATIONS,
    ) -> tuple[NDArray, NDArray, int, bool]:
        """The kernel, how often each regressor occurs, the steps taken, and whether it converged.

        Conjugate gradients start from flat impact and leave alone what the data cannot tell.
        """
        events, history = self.events, self.history
        jump = mean_jump(self.moments)
        rows = history.rows(events.changed if weights is None else weights * events.changed)
        counts, moves = self._stored(jump) if weights is None else self._weighted(jump, rows)
        scale = np.where(counts > 0, np.maximum(counts, 1) ** -0.5, 0).ravel()
        target = scale * moves.ravel()

        shape, seen, steps = (len(scale),) * 2, scale > 0, list[int]()
        allowed = tolerance * np.sqrt(np.einsum("i,i", events.returns, events.returns))

        def product(vector: NDArray) -> NDArray:
            # The later steps are so small that their rounding error is within the tolerance.
            small = len(steps) < WELL_POSED and SINGLE * np.linalg.norm(vector) < allowed
            matrix = history.single if small else history
            return scale * matrix.normal((scale * vector).reshape(2, -1), rows).ravel()

        if self.smooth:
            kernel, failed = self._smooth(rows, moves), 0
        else:
            solution, failed = cg(
                LinearOperator(shape, product, dtype=float),
                target,
                M=LinearOperator(shape, lambda v: seen * self.inverse(seen * v), dtype=float),
                rtol=0,
                atol=allowed,
                maxiter=most,
                callback=lambda _: steps.append(1),
            )
            kernel = (scale * solution).reshape(2, -1)
        kernel[1, 0] += jump
        return kernel, counts, len(steps), not failed

    def _stored(self, jump: float) -> tuple[NDArray, NDArray]:
        """The normal matrix's diagonal, and the right-hand side less flat impact, from the sums."""
        sums, lag = self.moments.sums.map(lambda array: array.sum(axis=0)), self.moments.max_lag
        rows = np.full(lag + 1, sums.changes[0])  # the C events with so many events before them
        for day in self.events.sessions():
            opening = self.events.returns[day][:lag] != 0
            rows[1:] -= np.cumsum(np.pad(opening, (0, lag - len(opening))))
        counts = np.array([rows - sums.changes, sums.changes])
        return counts, sums.impact[:, lag:] - jump * sums.signs[:, 1, : lag + 1]

    def _weighted(self, jump: float, rows: NDArray) -> tuple[NDArray, NDArray]:
        """The same, when the rows have weights."""
        counts = np.rint(self.history.correlate(rows, self._presence))
        surprise = self.history.rows(self.events.returns - jump * self.events.sign)
        return counts, self.history.correlate(rows * surprise, self.history.spectra)

    @cached_property
    def _presence(self) -> NDArray:
        return self.history.transform(~self.events.changed, self.events.changed)

    def _smooth(self, rows: NDArray, target: NDArray) -> NDArray:
        """Few enough coefficients to form their normal equations, a column at a time."""
        shapes = np.kron(np.eye(2), basis(self.moments.max_lag))[1:]  # an NC event has no return
        products = [self.history.normal(shape.reshape(2, -1), rows).ravel() for shape in shapes]
        weights = np.linalg.lstsq(shapes @ np.transpose(products), shapes @ target.ravel(), 1e-10)
        return (weights[0] @ shapes).reshape(2, -1)


def _preconditioner(moments: Moments) -> Operator:
    """A matrix of two-point correlations that is near the true one, inverted.

    It sets only how many steps are needed, not the solution. A rougher one serves if it is large
    or not positive definite.
    """
    scale, lags = np.sqrt(moments.shares), moments.max_lag + 1
    correlation = moments.means.signs[..., :lags] / np.outer(scale, scale)[..., None]
    if 2 * lags <= DENSE_UP_TO:
        matrix = dense(correlation)
        matrix[lags] = matrix[:, lags] = matrix[lags] / scale[1]  # this row is known exactly
        matrix[0] = matrix[:, 0] = 0  # an NC event has no return
        np.fill_diagonal(matrix, 1)
        with suppress(linalg.LinAlgError):
            return partial(linalg.cho_solve, linalg.cho_factor(matrix), check_finite=False)
    return approximate_inverse(correlation)


def hdim2_exact(regression: Regression, most: int = MOST_ITERATIONS) -> ExactHdim2:
    events, moments, free = regression.events, regression.moments, not regression.smooth
    kernel, counts, iterations, converged = regression.solve(most=most)
    unseen, changes, notes = int((counts[:, 1:] == 0).sum()), int(counts[1, 0]), []
    if unseen and free:
        notes.append(
            f"the problem is singular: {unseen} of {counts[:, 1:].size} pairs of type and lag "
            "never occur before a price change, and their kappa was set to zero."
        )
    if changes < (counts.size - 1 - unseen if free else 2 * len(basis(moments.max_lag)) - 1):
        notes.append(
            f"there are more unknowns than the {changes} price changes, so this kernel is one of "
            "many that fit. Lower max_lag."
        )
    if not converged:
        notes.append(f"the fit has not converged after {iterations} iterations. Lower max_lag.")
    return ExactHdim2(moments, kernel, notes, iterations, converged, events)
