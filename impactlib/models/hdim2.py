"""HDIM2, with the paper's factorisation of three- and four-point correlations."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from impactlib.events import Events
from impactlib.models.result import Fit, autocovariance, cross_covariance
from impactlib.models.smooth import basis
from impactlib.models.tim import require_both_types, steps
from impactlib.models.toeplitz import solve
from impactlib.moments import Moments


class Hdim2(Fit):
    """``r[t] = I(C) * (G_C(1) * sign[t] + h[t])``, where ``h`` sums kappa over past events."""

    def predict(self, events: Events) -> NDArray:
        return np.where(events.changed, super().predict(events), 0.0)

    @property
    def _parts(self) -> tuple[float, NDArray]:
        """G_C(1), and kappa with a zero at lag 0."""
        kappa = self._kernel.copy()
        kappa[:, 0] = 0
        return self._kernel[1, 0], kappa

    @cached_property
    def _impact(self) -> NDArray:
        (jump, kappa), moments = self._parts, self.moments
        reach = moments.max_lag
        history = cross_covariance(moments, kappa)[:, : 2 * reach + 1]
        signs = moments.sign_covariance[:, 1, reach : 3 * reach + 1]
        impact = jump * signs + moments.probability("C") * history
        impact[0, reach] = 0  # an NC event has no return
        return impact

    @cached_property
    def _autocovariance(self) -> NDArray:
        """The paper's Appendix B, corrected, with its sums done as convolutions."""
        (jump, short), moments = self._parts, self.moments
        reach, share = moments.max_lag, moments.probability("C")
        kappa = np.pad(short, ((0, 0), (0, reach - self.max_lag)))
        both = moments.means.changes  # the chance of C at t and C at t + lag
        cross = cross_covariance(moments, short)
        after, before = cross[1, reach : 2 * reach + 1], cross[1, reach::-1]
        history = autocovariance(moments, short)

        # Where h[t + lag] holds event t itself, its type is known and needs no factorising.
        values = (
            jump**2 * moments.means.signs[1, 1, : reach + 1]
            + jump * share * (before + after - share * kappa[1])
            + jump * both * kappa[1]
            + both * (history - cross[:, reach] @ kappa)
            + share * after[0] * kappa[1]
        )
        excess = np.array([share - both, both]) - share * moments.shares[:, None]
        values[0] = share * (jump**2 + history[0]) + 2 * jump * after[0] + (kappa**2 * excess).sum()
        return values


def hdim2(moments: Moments, max_lag: int, smooth: bool = False) -> Hdim2:
    """Solve the paper's equations, which are factorised at every lag.

    They are TIM2's with G_NC(1) held at zero, and with P(C) kappa in place of the later lags.
    """
    require_both_types(moments)
    signs, target = moments.means.signs[..., : max_lag + 1], steps(moments, max_lag)
    (kernel,), notes = solve(signs, target, basis=basis(max_lag) if smooth else None, held=1)
    kernel[:, 1:] /= moments.probability("C")
    return Hdim2("hdim2", moments, kernel, notes)
