"""The vector autoregression of signs and returns: an order flow that reacts to the price."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft, linalg

from impactlib.errors import DataError, check_type
from impactlib.events import Events
from impactlib.models.history import History
from impactlib.models.result import Fit
from impactlib.models.smooth import basis
from impactlib.models.toeplitz import NEGLIGIBLE, solve
from impactlib.moments import Moments, curves
from impactlib.moments.curves import Lags

SERIES = ("sign", "return")
LONGEST_ECHO = 1 << 21  # events; a surprise that outlasts this counts as never dying away
UNSTABLE = (
    "the fit is unstable: its equations describe no market that settles down, so it has no "
    "impulse response, response, gap or signature plot. Lower max_lag, or use more data."
)


class VAR(Fit):
    r"""Hasbrouck's two regressions, whose sums run to ``max_lag``.

    .. math::
        \epsilon_t = \sum_{n>0} a_n \epsilon_{t-n} + \sum_{n>0} f_n r_{t-n} + u_t, \qquad
        r_t = \sum_{n \ge 0} b_n \epsilon_{t-n} + \sum_{n>0} d_n r_{t-n} + \eta_t .

    ``il.fit(moments, "var")`` returns one, with a coefficient for every lag, as for any model.
    ``smooth=True`` smooths all four kernels, which is the better choice beyond a few lags.
    ``kernel`` and ``propagator`` are an order's effect with all other signs held fixed, its echo
    through :math:`d` included. The model makes its own order flow and noise, so ``d_lf`` and
    ``d_hf`` are zero. It has no event types, and refuses ``given``.

    Attributes
    ----------
    stable
        Whether a surprise dies away. If not, the fit warns, and the curves that would need a
        steady state raise a DataError, or are NaN in the summary.

    References
    ----------
    Hasbrouck (1991), "Measuring the information content of stock trades".
    """

    def __init__(
        self, moments: Moments, slopes: NDArray, variances: NDArray, notes: Sequence[str] = ()
    ) -> None:
        """``slopes[equation, regressor, lag]`` start at lag 0; ``variances`` are u's and eta's."""
        self._slopes, self._variances = slopes, variances
        first = np.eye(1, slopes.shape[2])[0]
        kernel = linalg.solve_toeplitz((first - slopes[1, 1], first), slopes[1, 0])
        super().__init__("var", moments, kernel, notes)
        self._width = _settling_width(slopes, moments.max_lag) if variances.min() >= 0 else 0
        self.stable = self._width > 0
        self.notes += [] if self.stable else [UNSTABLE]

    @property
    def coefficients(self) -> pd.DataFrame:
        """The kernels a, f, b and d by lag, in columns ``(equation, regressor)``."""
        columns = pd.MultiIndex.from_product([SERIES, SERIES], names=["equation", "regressor"])
        index = pd.RangeIndex(self.max_lag + 1, name="lag")
        return pd.DataFrame(self._slopes.reshape(4, -1).T, index, columns, copy=True)

    @property
    def feedback(self) -> pd.Series:
        """The kernel f, or what a return of 1 bp adds to the expected sign ``lag`` events later."""
        return curves.pick(self._slopes[0, 1, 1:].copy(), 1, None, "feedback")

    def impulse(self, lags: Lags = None) -> pd.Series:
        """The mean move of the mid, in bp, over ``lag`` events from a surprise of +1 in the sign.

        It includes the orders that follow the surprise, whoever sends them and for whatever
        reason, so it is not the causal effect of one more order.

        Parameters
        ----------
        lags
            One lag or several. The default is 1 to the Moments' ``max_lag``.

        Returns
        -------
        Series
            The move by lag.
        """
        steps = fft.irfft(self._transfer[1, 0])[: self._width // 2]
        lags = np.arange(1, self.moments.max_lag + 1) if lags is None else lags
        return curves.pick(np.r_[0, np.cumsum(steps)], 0, lags, "impulse")

    def response(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        """R(l), at lags of either sign, in the market that the two equations generate.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        given
            Must be left out, since the VAR has no event types.

        Returns
        -------
        Series
            The response by lag, in basis points.
        """
        _refuse_type(given)
        return super().response(lags)

    def gap(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        """As for any fit, but no test: the VAR is fitted to the response at negative lags.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        given
            Must be left out, since the VAR has no event types.

        Returns
        -------
        Series
            The gap by lag, in units of sigma.
        """
        _refuse_type(given)
        return super().gap(lags)

    def signature(self, lags: Lags = None, *, noise: bool = True) -> pd.Series:
        """The model's D(l). With ``noise=False``, only the part due to surprises in the sign.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        noise
            Whether to include surprises in the return.

        Returns
        -------
        Series
            The variance per event by lag, in squared basis points.
        """
        covariance = self._covariance(1, noise)[: self.moments.max_lag + 1]
        return curves.pick(curves.signature(covariance), 1, lags, "signature")

    def predict(self, events: Events) -> NDArray:
        """Each return, from its own order's sign and the day's earlier signs and returns.

        Parameters
        ----------
        events
            The orders and their returns.

        Returns
        -------
        ndarray
            One return an event, in basis points.
        """
        check_type("events", events, Events, "predict needs Events: use il.read(path).")
        return History(events, self.max_lag, events.sign, events.returns).convolve(self._slopes[1])

    def summary(self) -> pd.Series:
        """The fit's key numbers, with the feedback at lag 1 and whether it is stable.

        Returns
        -------
        Series
            The rows of any fit's summary, then ``feedback(1)`` and ``stable``.
        """
        if self.stable:
            summary = super().summary()
        else:  # the same rows, less those that need a steady state
            flat = np.pad(self._kernel[0, :1], (0, self.max_lag))
            summary = Fit("var", self.moments, flat).summary()
            summary[summary.index.str.startswith(("D_", "gap"))] = np.nan
        summary["feedback(1)"], summary["stable"] = float(self._slopes[0, 1, 1]), self.stable
        return summary

    @cached_property
    def _transfer(self) -> NDArray:
        """From the two surprises (second axis) to the two series, by frequency."""
        if not self.stable:
            raise DataError(f"var on {self.moments.name}: {UNSTABLE}")
        (a, f), (b, d) = fft.rfft(self._slopes, self._width)
        return np.array([[1 - d, f], [b, 1 - a]]) / ((1 - a) * (1 - d) - f * b)

    def _covariance(self, earlier: int, noise: bool = True) -> NDArray:
        """The mean of a series times the return ``lag`` events later. Negative lags come last."""
        variances = self._variances * [1, noise]
        return fft.irfft(variances @ (self._transfer[earlier].conj() * self._transfer[1]))

    @cached_property
    def _impact(self) -> NDArray:
        lags = np.arange(-self.moments.max_lag, self.moments.max_lag + 1)
        return np.outer(self.moments.shares, self._covariance(0)[lags])

    @cached_property
    def _noise(self) -> NDArray:
        return np.zeros(2)


def var(moments: Moments, max_lag: int, smooth: bool = False) -> VAR:
    return VAR(moments, *regressions(moments, max_lag, smooth))


def regressions(moments: Moments, max_lag: int, smooth: bool) -> tuple[NDArray, NDArray, list[str]]:
    """Regress both series on their past, then give the sign's surprise its share of the return."""
    if not moments.volatility:
        raise DataError(f"the mid of {moments.name} never moves, so there is no return to fit.")
    mix = np.array([[1, 1, 0], [0, 0, 1]])
    both = np.einsum("ia,jb,abl->ijl", mix, mix, covariance(moments, max_lag))
    targets = both[..., 1:].swapaxes(0, 1)
    shapes = basis(max_lag)[1:, 1:] if smooth else None
    kernels, notes = solve(both[..., :-1], *targets, basis=shapes)
    surprises = both[..., 0] - np.einsum("ial,jal->ij", kernels, targets)
    if abs(surprises[0, 0]) < NEGLIGIBLE:
        raise DataError(
            f"every sign of {moments.name} follows from the past, so no order is a surprise and "
            "its impact cannot be told. Check the side column, or lower max_lag."
        )
    instant = surprises[0, 1] / surprises[0, 0]
    slopes = np.zeros((2, 2, max_lag + 1))
    slopes[..., 1:] = kernels[0], kernels[1] - instant * kernels[0]
    slopes[1, 0, 0] = instant
    noise = surprises[1, 1] - instant * surprises[0, 1]
    noise *= abs(noise) > NEGLIGIBLE * both[1, 1, 0]  # a noiseless price is not left below zero
    return slopes, np.array([surprises[0, 0], noise]), notes


def covariance(moments: Moments, max_lag: int) -> NDArray:
    """The mean of ``y[i][t] * y[j][t + lag]``, for ``y`` = x[NC], x[C] and the return."""
    means, reach, lags = moments.means, moments.max_lag, slice(max_lag + 1)
    table = np.empty((3, 3, max_lag + 1))
    table[:2, :2], table[2, 2] = means.signs[..., lags], means.returns[lags]
    table[:2, 2], table[2, :2] = (
        means.impact[:, reach:][:, lags],
        means.impact[:, reach::-1][:, lags],
    )
    return table


def _settling_width(slopes: NDArray, reach: int) -> int:
    """A length of transform in which every echo of a surprise dies away, or 0 if one never does.

    The equations are stable when their determinant, as a function of frequency, does not wind
    around zero. Once its inverse has died away, the frequencies are close enough to tell.
    """
    width = max(1024, 1 << (16 * reach).bit_length())
    while width <= 2 * LONGEST_ECHO:
        (a, f), (b, d) = fft.rfft(slopes, width)
        determinant = (1 - a) * (1 - d) - f * b
        if np.abs(determinant).min() < NEGLIGIBLE:
            break
        echo = np.abs(fft.irfft(1 / determinant))
        if echo[width // 2 : 3 * width // 4].max() < 1e-7 * echo.max():
            turns = np.angle(determinant[1:] * determinant[:-1].conj()).sum()
            return width if abs(turns) < 1 else 0
        width *= 2
    return 0


def _refuse_type(given: str | None) -> None:
    if given is not None:
        raise DataError("the VAR has no event types. Leave out `given`, or use 'tim2' or 'hdim2'.")
