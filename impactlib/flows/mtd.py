"""The mixture transition distribution: DAR for signs and types together."""

from __future__ import annotations

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from impactlib.errors import DataError, check_range, check_seed, check_type
from impactlib.events import TYPES, Events
from impactlib.moments import Moments
from impactlib.report import Report

MOVES = ("same NC", "same C", "opposite NC", "opposite C")
STATES = ("buy NC", "buy C", "sell NC", "sell C")
LONGEST_ORDER = 300  # the fit's time grows like the cube of the order
STIFFNESS = 1e3  # the weight of the constraints, beside forecast errors of order one


class MTD:
    r"""MTD(p): :math:`P(X_t = j \mid past) = \sum_g \lambda_g Q_g(X_{t-g}, j)`, after Raftery.

    The state :math:`X` is a sign and a type. Each event picks the one ``g`` back as its parent,
    with probability :math:`\lambda_g`, and draws its state from the parent's row of :math:`Q_g`.
    Buys and sells are symmetric, so a row gives the sign as the parent's or the opposite.

    Parameters
    ----------
    table
        :math:`\lambda_g Q_g`, of shape ``(p, 2, 4)``: the lag, the parent's type (NC, C), and the
        move (same sign NC, same sign C, opposite NC, opposite C). Both rows of a lag sum to its
        :math:`\lambda_g`, and these sum to one.

    References
    ----------
    Raftery (1985), "A model for high-order Markov chains".

    Examples
    --------
    >>> import impactlib as il
    >>> il.MTD.fit(il.datasets.load("QQQ"), order=5).slopes.shape
    (5, 2)
    """

    def __init__(self, table: ArrayLike) -> None:
        try:
            values = np.array(table, dtype=float)
        except (TypeError, ValueError):
            raise DataError("table must be numbers. To fit data, call MTD.fit.") from None
        if values.shape[1:] != (2, 4) or not (values >= 0).all():
            raise DataError("table must have shape (order, 2, 4), with nothing negative or NaN.")
        rows = values.sum(axis=2)
        if not (np.allclose(rows[:, 0], rows[:, 1]) and np.isclose(rows[:, 0].sum(), 1)):
            raise DataError("both rows of a lag must sum to its weight, and the weights to 1.")
        self._table = values

    def __repr__(self) -> str:
        return f"<MTD({self.order}) P(C)={self._share:.4g}>"

    @classmethod
    def fit(cls, moments: Moments, order: int) -> MTD:
        """The mixture with the measured P(C) whose forecasts have the least squared error.

        The forecasts are identified, but not the table: whatever ignores the parent could sit at
        any lag. With one event type the other never occurs, and the process is a DAR whose
        chance of copying may differ from lag to lag. Noise at long lags takes weight from the
        short ones, so a small sample calls for a low ``order``. It can be 300 at most.

        Parameters
        ----------
        moments
            The sums to fit.
        order
            The longest lag.

        Returns
        -------
        MTD
            The fitted process.
        """
        from scipy.optimize import nnls  # slow to import

        check_type("moments", moments, Moments, "Call MTD.fit(il.measure(events), order).")
        check_range("order", order, Integral, 1, LONGEST_ORDER)
        design, target = _errors(moments.truncate(order))
        lags, shares = np.eye(order), moments.shares
        rules = np.vstack(
            [
                np.kron(lags, np.repeat([1, -1], 4)),  # a lag has one weight, whatever its type
                np.full(8 * order, 0.5),  # the weights sum to one
                np.tile(np.kron(shares, [0, 1, 0, 1]), order),  # C events keep their share
            ]
        )
        wanted = np.r_[target, STIFFNESS * np.r_[np.zeros(order), 1, shares[1]]]
        found = nnls(np.vstack([design, STIFFNESS * rules]), wanted, maxiter=400 * order)[0]
        table = found.reshape(order, 2, 4) * np.tile(shares > 0, 2)
        table[:, shares == 0] = table[:, [shares.argmax()]]
        rows = table.sum(axis=2, keepdims=True)  # equal to six digits, and now made exactly so
        weights = rows.min(axis=1, keepdims=True)
        return cls(table / np.maximum(rows, 1e-300) * weights / weights.sum())

    @property
    def order(self) -> int:
        """The longest lag."""
        return len(self._table)

    @property
    def table(self) -> pd.DataFrame:
        r""":math:`\lambda_g Q_g`, with a row for each lag and type of parent."""
        index = pd.MultiIndex.from_product([self._lags, TYPES], names=["lag", "parent"])
        return pd.DataFrame(self._table.reshape(-1, 4), index, MOVES, copy=True)

    @property
    def slopes(self) -> pd.DataFrame:
        """What a buy of each type adds to the expected sign, ``lag`` events later."""
        return pd.DataFrame(self._table @ [1, 1, -1, -1], self._lags, TYPES)

    def forecast(self, events: Events) -> pd.DataFrame:
        """For each event, the probabilities of the four states given the day's earlier events.

        A parent from before the day's start is unknown, and is averaged over the four states.

        Parameters
        ----------
        events
            The orders.

        Returns
        -------
        DataFrame
            A row an event, and a column a state.
        """
        check_type("events", events, Events, "A forecast needs the orders: use il.read(path).")
        rows, unknown = self._transitions, self._stationary
        states = np.eye(4)[2 * (events.sign < 0) + events.changed]
        chances = np.zeros((len(events), 4))
        for day in events.sessions():
            past = np.vstack([np.tile(unknown, (self.order, 1)), states[day][:-1]])
            for old, new in np.ndindex(4, 4):
                chances[day, new] += np.convolve(past[:, old], rows[:, old, new], "valid")
        return pd.DataFrame(chances, columns=STATES)

    def simulate(self, n: int, seed: int | None = 0) -> Events:
        """One day of ``n`` events, after a burn-in. A C event's return is its sign.

        Parameters
        ----------
        n
            How many events.
        seed
            The seed of the random numbers.

        Returns
        -------
        Events
            The simulated day.
        """
        check_range("n", n, Integral, 1, np.inf)
        check_seed(seed)
        rng, weights = np.random.default_rng(seed), self._table[:, 0].sum(axis=1)
        total = n + 100 * self.order
        lags = rng.choice(self.order, total, p=weights / weights.sum())
        draws = rng.random(total) * weights[lags]
        edges = np.cumsum(self._table, axis=2).T[:-1]
        moves = sum((draws >= edge[:, lags]).astype(np.uint8) for edge in edges)

        # A state is 2 * sell + changed, so the parent's sell bit flips the move into a state.
        states = bytearray(rng.choice(4, self.order, p=self._stationary).tolist())
        for back, after_nc, after_c in zip(
            (~lags).tolist(), *np.array(moves).tolist(), strict=True
        ):
            parent = states[back]
            states.append((after_c if parent & 1 else after_nc) ^ (parent & 2))
        sell, changed = np.divmod(np.frombuffer(states, np.int8)[-n:], 2)
        report = Report("SIMULATED", days=1, rows=int(n), events=int(n))
        return Events(1 - 2 * sell, (1 - 2 * sell) * changed, report=report)

    @property
    def _lags(self) -> pd.Index:
        return pd.RangeIndex(1, self.order + 1, name="lag")

    @property
    def _transitions(self) -> NDArray:
        """The table by lag, old state and new state."""
        return np.concatenate([self._table, np.roll(self._table, 2, axis=2)], axis=1)

    @property
    def _share(self) -> float:
        """P(C), at which as many NC parents have a C child as the reverse."""
        enter, leave = self._table[:, 0, 1::2].sum(), self._table[:, 1, ::2].sum()
        return float(enter / (enter + leave)) if enter + leave else 0.5

    @property
    def _stationary(self) -> NDArray:
        return np.tile([1 - self._share, self._share], 2) / 2


def _errors(moments: Moments) -> tuple[NDArray, NDArray]:
    """``|design @ table - target|^2`` is the four forecasts' squared error, less a constant.

    That error is half those of ``x[NC]`` and ``x[C]``, plus that of the indicator of C.
    """
    lags, means, half = np.eye(moments.max_lag), moments.means, np.sqrt(0.5)
    root, aim = _square_root(means.signs[..., : len(lags) + 1])
    type_root, type_aim = _square_root((means.changes - moments.shares[1] ** 2)[None, None])
    design = [
        half * root @ np.kron(np.eye(len(root)), move) for move in np.kron([1, -1], np.eye(2))
    ]
    design.append(type_root @ np.kron(lags, np.kron([-1, 1], [0, 1, 0, 1])))
    return np.vstack(design), np.r_[half * aim.T.ravel(), type_aim.ravel()]


def _square_root(covariance: NDArray) -> tuple[NDArray, NDArray]:
    """A regression of some series on their own past, as least squares with a row a regressor."""
    kinds, order = len(covariance), covariance.shape[2] - 1
    ahead = np.subtract.outer(np.arange(order), np.arange(order))
    blocks = covariance[..., np.abs(ahead)]
    matrix = np.where(ahead >= 0, blocks, blocks.swapaxes(0, 1)).transpose(2, 0, 3, 1)
    values, vectors = linalg.eigh(matrix.reshape(kinds * order, -1))
    seen = values > 1e-10  # a short sample can give a direction no variance, or less
    scale = np.sqrt(np.where(seen, values, 1))[:, None]
    target = covariance[..., 1:].transpose(2, 0, 1).reshape(-1, kinds)
    vectors = (vectors * seen).T
    return scale * vectors, vectors @ target / scale
