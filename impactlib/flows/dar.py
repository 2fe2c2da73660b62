"""The discrete autoregressive process for order signs."""

from __future__ import annotations

from math import inf
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from impactlib.errors import DataError, check_range, check_seed
from impactlib.events import numbers
from impactlib.moments import curves


class DAR:
    r"""DAR(p): :math:`C(\ell) = (2\rho - 1) \sum_n \lambda_n C(\ell - n)` for :math:`\ell > 0`.

    Each sign picks the one ``n`` events back with probability :math:`\lambda_n`, and copies it
    with probability :math:`\rho` or else flips it.

    Parameters
    ----------
    weights
        :math:`\lambda_1, \ldots, \lambda_p`, which sum to one.
    rho
        Strictly between 0 and 1.

    References
    ----------
    Taranto, Bormetti, Bouchaud, Lillo and Tóth, "Linear models for the impact of order flow
    on prices I", arXiv:1602.02735.

    Examples
    --------
    >>> import impactlib as il
    >>> il.DAR([1], rho=0.75).correlation([1, 2]).tolist()
    [0.5, 0.25]
    """

    weights: pd.Series
    rho: float

    def __init__(self, weights: ArrayLike, rho: float) -> None:
        values = numbers("weights", weights).astype(float)
        if not np.isclose(values.sum(), 1):
            raise DataError(f"weights must be a list that sums to 1, not to {values.sum():g}.")
        if not isinstance(rho, Real) or not 0 < rho < 1:
            raise DataError(f"rho must be strictly between 0 and 1, not {rho!r}.")
        index = pd.RangeIndex(1, len(values) + 1, name="lag")
        self.weights, self.rho = pd.Series(values, index, name="weight"), float(rho)

    def __repr__(self) -> str:
        return f"<DAR({len(self.weights)}) rho={self.rho:.4g}>"

    @classmethod
    def from_correlation(cls, correlation: ArrayLike) -> DAR:
        """Solve the Yule-Walker equations, given C(1), ..., C(p).

        On a noisy curve some weights come out negative. They still give the best linear
        predictor, but are no longer probabilities, and :meth:`simulate` refuses them.

        Parameters
        ----------
        correlation
            The sign correlation from lag 1. Its length is the order.

        Returns
        -------
        DAR
            The process with those correlations.
        """
        values = numbers("correlation", correlation)
        if not len(values) or not (np.abs(values) < 1).all():
            raise DataError("give C(1), ..., C(p), each between -1 and 1. Leave out C(0) = 1.")
        try:
            slopes = linalg.solve_toeplitz(np.r_[1, values[:-1]], values)
        except linalg.LinAlgError:
            raise DataError("these correlations are singular. Use fewer lags.") from None
        total = slopes.sum()
        if not abs(total) < 1 or (total == 0 and slopes.any()):
            raise DataError(f"no DAR process has these correlations: 2 rho - 1 would be {total:g}.")
        weights = slopes / total if total else np.full(len(slopes), 1 / len(slopes))
        return cls(weights, (1 + total) / 2)

    def correlation(self, lags: ArrayLike) -> pd.Series:
        """C(l) at any lags: Yule-Walker in the other direction.

        Parameters
        ----------
        lags
            One lag or several, of either sign.

        Returns
        -------
        Series
            The correlation by lag.
        """
        wanted, slopes = numbers("lags", np.atleast_1d(lags)), self._slopes
        order, reach = len(slopes), int(np.abs(wanted).max(initial=0))
        matrix = np.eye(order + 1)
        lag, back = np.meshgrid(np.arange(1, order + 1), np.arange(1, order + 1), indexing="ij")
        np.subtract.at(matrix, (lag, np.abs(lag - back)), slopes[back - 1])
        values = np.zeros(max(order, reach) + 1)
        values[: order + 1] = linalg.solve(matrix, np.r_[1, np.zeros(order)])
        for n in range(order + 1, reach + 1):
            values[n] = slopes[::-1] @ values[n - order : n]
        return curves.pick(np.r_[values[:0:-1], values], 1 - len(values), wanted, "correlation")

    def martingale_kernel(self, impact: float = 1.0) -> pd.Series:
        r"""The kernel that leaves returns unpredictable: :math:`-(2\rho - 1) G(1) \lambda_\ell`.

        Parameters
        ----------
        impact
            G(1), which stands at lag 0.

        Returns
        -------
        Series
            The kernel at lags 0 to p.
        """
        check_range("impact", impact, Real, -inf, inf)
        return curves.pick(impact * np.r_[1, -self._slopes], 0, None, "kernel")

    def simulate(self, size: int, seed: int | None = 0) -> NDArray[np.int8]:
        """``size`` signs, after a burn-in long enough to forget the start.

        Parameters
        ----------
        size
            How many signs.
        seed
            The seed of the random numbers.

        Returns
        -------
        ndarray
            +1 for a buy and -1 for a sell.
        """
        if self.weights.min() < -1e-12:
            raise DataError(
                f"the weight at lag {self.weights.idxmin()} is negative, so it is no probability. "
                "Fit a smooth curve to the correlations first."
            )
        check_range("size", size, Integral, 1, inf)
        check_seed(seed)
        rng, pull = np.random.default_rng(seed), 2 * self.rho - 1
        weights = self.weights.clip(lower=0).to_numpy()
        back = np.arange(1, len(weights) + 1)
        total = size + len(back) + min(int(10 * (weights @ back) / (1 - abs(pull))), 5_000_000)

        # An equivalent rule: inherit with probability |2 rho - 1|, or else toss a coin.
        time = np.arange(total)
        parent = time - rng.choice(back, total, p=weights / weights.sum())
        fresh = (parent < 0) | (rng.random(total) >= abs(pull))
        parent[fresh] = time[fresh]
        flip = np.where(fresh, 1, np.sign(pull)).astype(np.int8)
        while not fresh[parent].all():  # each pass doubles the generations that are skipped
            flip, parent = flip * flip[parent], parent[parent]
        return (flip * rng.choice(np.array([-1, 1], np.int8), total)[parent])[-size:]

    @property
    def _slopes(self) -> NDArray:
        return (2 * self.rho - 1) * self.weights.to_numpy()


def diffusive_beta(gamma: float) -> float:
    r""":math:`\beta = (1 - \gamma) / 2`: the decay of G that offsets long memory.

    Parameters
    ----------
    gamma
        The exponent with which the sign correlation decays.

    Returns
    -------
    float
        The exponent with which G must decay for the price to diffuse.

    References
    ----------
    Taranto, Bormetti, Bouchaud, Lillo and Tóth, "Linear models for the impact of order flow
    on prices I", arXiv:1602.02735.

    Examples
    --------
    >>> import impactlib as il
    >>> il.diffusive_beta(0.5)
    0.25
    """
    if not isinstance(gamma, Real | np.ndarray | pd.Series | pd.DataFrame):
        raise DataError(f"gamma must be a number, not {type(gamma).__name__}.")
    return (1 - gamma) / 2
