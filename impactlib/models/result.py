"""A fitted model and what it predicts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from impactlib.errors import DataError, check_type
from impactlib.events import TYPES, Events
from impactlib.models.history import History
from impactlib.moments import Moments, curves
from impactlib.moments.curves import Lags

COLUMNS = {1: pd.Index(["all"]), 2: pd.Index(TYPES)}  # made once: a band builds many tables
DIRECT_UP_TO = 200  # lags; past this, a convolution is quicker by FFT


class Fit:
    r"""A kernel and an order flow: :math:`r_t = \sum_n \mathcal G(n) \epsilon_{t-n} + \eta_t`.

    :func:`fit` returns one. To see what a transient kernel of your own would do on a measured
    flow, call ``Fit(name, moments, kernel)``, with one row of lags ``0..L``, or two for NC and C.

    Parameters
    ----------
    model
        The model's name. It is kept as an attribute, as are ``moments`` and ``notes``.
    moments
        What it was fitted to. Curves reach as far as ``moments.max_lag``.
    kernel
        The impact on later returns, in basis points, starting with G(1).
    notes
        What went wrong or was done about it; empty for a well-posed fit.

    Attributes
    ----------
    smooth
        Whether the kernel was fitted with ``smooth=True``.

    Examples
    --------
    >>> import impactlib as il
    >>> fit = il.Fit("half decays", il.datasets.load("QQQ"), [0.2, -0.1])
    >>> fit.propagator["all"].tolist()
    [0.2, 0.1]
    """

    smooth = False

    def __init__(
        self, model: str, moments: Moments, kernel: NDArray, notes: Sequence[str] = ()
    ) -> None:
        check_type("moments", moments, Moments, "Call Fit(name, il.measure(events), kernel).")
        self.model, self.moments, self.notes = model, moments, list(notes)
        try:
            self._kernel = np.array(kernel, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise DataError("the kernel must be one or two rows of numbers.") from None
        if isinstance(kernel, pd.DataFrame) and kernel.index.name == "lag":
            self._kernel = self._kernel.T  # another fit's kernel, which has a column a type
        if self._kernel.ndim != 2 or len(self._kernel) > 2 or self.max_lag > moments.max_lag:
            raise DataError(
                f"the kernel has shape {self._kernel.shape}. Give one or two rows, with at most "
                f"{moments.max_lag + 1} lags each."
            )

    def __repr__(self) -> str:
        summary = self.summary().map(_short)
        if self.smooth:
            summary["model"] += ", smooth"
        lines = [summary.to_string(), *self.notes, self.moments.report.caveat]
        return "\n".join(line for line in lines if line)

    @property
    def max_lag(self) -> int:
        """The kernel's longest lag."""
        return self._kernel.shape[1] - 1

    @property
    def kernel(self) -> pd.DataFrame:
        """Impact on the return ``lag`` events later, in basis points. Row 0 is G(1)."""
        return self._table(self._kernel, 0)

    @property
    def propagator(self) -> pd.DataFrame:
        """G(l), the kernel's running sum, at lags ``1..max_lag + 1``."""
        return self._table(np.cumsum(self._kernel, axis=1), 1)

    @property
    def d_lf(self) -> float:
        """The variance of the white part of the noise. See :meth:`signature`."""
        return float(self._noise[0])

    @property
    def d_hf(self) -> float:
        """The fleeting part of the noise, which adds ``d_hf / l`` to :meth:`signature`."""
        return float(self._noise[1])

    def response(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        """The model's R(l) at lags of either sign, overall or given the event's type.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        given
            ``"NC"`` or ``"C"`` keeps the events of that type. The default keeps all.

        Returns
        -------
        Series
            The response by lag, in basis points.
        """
        return curves.response(self._impact, self.moments.shares, lags, given)

    def gap(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        r""":math:`[R(-\ell) - R^{model}(-\ell)] / \sigma` at :math:`\ell > 0`: the paper's test.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        given
            ``"NC"`` or ``"C"`` keeps the events of that type. The default keeps all.

        Returns
        -------
        Series
            The gap by lag, which is zero for a perfect model.
        """
        moments = self.moments
        missed = curves.steps(moments.means.impact - self._impact, moments.shares, given)
        before = -np.cumsum(missed[: moments.max_lag][::-1])
        return curves.pick(before / moments.volatility, 1, lags, "gap")

    def signature(self, lags: Lags = None, *, noise: bool = True) -> pd.Series:
        """The model's D(l), which includes ``d_lf + d_hf / l`` unless ``noise`` is false.

        The two terms are fitted to the measured curve at lags ``1..max_lag`` by least squares,
        bounded below by zero. Lag ``l`` has weight ``1 / l``, since its variance grows like ``l``.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        noise
            Whether to add the two terms.

        Returns
        -------
        Series
            The variance per event by lag, in squared basis points.
        """
        values = curves.signature(self._autocovariance)
        if noise:
            values = values + self.d_lf + self.d_hf / np.arange(1, len(values) + 1)
        return curves.pick(values, 1, lags, "signature")

    def predict(self, events: Events) -> NDArray:
        """The model's returns on any order flow, with no history before each day's start.

        Parameters
        ----------
        events
            The orders, whose signs and types the model is told.

        Returns
        -------
        ndarray
            One return an event, in basis points.
        """
        if not isinstance(events, Events):
            raise DataError(f"predict needs Events, not {type(events).__name__}.")
        return History(events, self.max_lag).convolve(self._by_type)

    def summary(self) -> pd.Series:
        """The fit's key numbers.

        Returns
        -------
        Series
            The sample's size, P(C) and sigma, G(1), the noise terms, and the gap at lags 1, 10
            and 100.
        """
        moments, first = self.moments, self.kernel.iloc[0]
        gaps = self.gap([lag for lag in (1, 10, 100) if lag <= moments.max_lag])
        rows = (
            {"model": self.model, "symbol": moments.symbol, "events": len(moments)}
            | {"max_lag": self.max_lag, "P(C)": moments.probability("C")}
            | {"sigma": moments.volatility}
            | {"G(1)" if k == "all" else f"G_{k}(1)": float(v) for k, v in first.items()}
            | {"D_LF": self.d_lf, "D_HF": self.d_hf}
            | {f"gap({lag})": float(value) for lag, value in gaps.items()}
        )
        return pd.Series(rows, name=self.model, dtype=object)

    def _table(self, values: NDArray, first: int) -> pd.DataFrame:
        index = pd.RangeIndex(first, first + values.shape[1], name="lag")
        return pd.DataFrame(values.T, index, COLUMNS[len(values)].copy())

    @property
    def _by_type(self) -> NDArray:
        return np.broadcast_to(self._kernel, (2, self.max_lag + 1))

    @cached_property
    def _impact(self) -> NDArray:
        """The model's mean of ``x[p][t] * r[t + lag]``, at lags of either sign."""
        return cross_covariance(self.moments, self._by_type)[:, : 2 * self.moments.max_lag + 1]

    @cached_property
    def _autocovariance(self) -> NDArray:
        return autocovariance(self.moments, self._by_type)

    @cached_property
    def _noise(self) -> NDArray:
        missing = curves.signature(self.moments.means.returns - self._autocovariance)
        return curves.noise_terms(missing[None, : max(self.max_lag, 1)])[0]


def cross_covariance(moments: Moments, kernel: NDArray) -> NDArray:
    """The mean of ``x[p][t] * y[t + lag]``, for ``y`` the flow filtered by a kernel of L lags.

    Lags run from -M to M + L, where M is ``moments.max_lag``.
    """
    reach, length = moments.max_lag, kernel.shape[1] - 1
    signs = moments.sign_covariance[..., reach - length : 3 * reach + length + 1]
    if length <= DIRECT_UP_TO:
        return np.array([sum(np.convolve(x[q], kernel[q], "valid") for q in (0, 1)) for x in signs])
    width = fft.next_fast_len(signs.shape[-1], real=True)
    spectrum = (fft.rfft(signs, width) * fft.rfft(kernel, width)).sum(axis=1)
    return fft.irfft(spectrum, width)[:, length : signs.shape[-1]]


def autocovariance(moments: Moments, kernel: NDArray) -> NDArray:
    """The autocovariance of that filtered flow, at lags 0..M."""
    cross = cross_covariance(moments, kernel)[:, moments.max_lag :]
    return np.correlate(cross[0], kernel[0]) + np.correlate(cross[1], kernel[1])


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
