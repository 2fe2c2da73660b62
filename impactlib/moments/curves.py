"""From lagged means to labelled curves. Data and models share these definitions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import TYPES

Lags = int | Iterable[int] | None


def pick(values: NDArray, first: int, lags: Lags, name: str) -> pd.Series:
    """A Series of ``values``, whose first entry is at lag ``first``, at the lags asked for."""
    last = first + len(values) - 1
    if lags is None:
        return pd.Series(values, pd.RangeIndex(first, last + 1, name="lag"), name=name)
    wanted = np.atleast_1d(lags if isinstance(lags, np.ndarray) else _listed(lags))
    if wanted.ndim != 1 or wanted.dtype.kind not in "iuf" or (wanted != np.rint(wanted)).any():
        raise DataError(f"lags must be whole numbers of events, not {lags!r}.")
    outside = wanted[(wanted < first) | (wanted > last)]
    if len(outside):
        raise DataError(
            f"lag {outside[0]} is out of range: {name} is known at lags {first} to {last}. "
            "Ask for those, or give il.measure or il.datasets.load a larger max_lag."
        )
    wanted = wanted.astype(np.int64)
    return pd.Series(values[wanted - first], pd.Index(wanted, name="lag"), name=name)


def _listed(lags: int | Iterable[int]) -> NDArray:
    return np.array(list(lags) if isinstance(lags, Iterable) else [lags])


def type_index(kind: str, probability: NDArray | None = None) -> int:
    """The row of an event type, which must occur if ``probability`` is given."""
    if not isinstance(kind, str) or kind not in TYPES:
        raise DataError(f"the event type is 'NC' or 'C', not {kind!r}.")
    index = TYPES.index(kind)
    if probability is not None and probability[index] == 0:
        raise DataError(f"no event is of type {kind}, so nothing can be conditioned on it.")
    return index


def steps(impact: NDArray, probability: NDArray, given: str | None) -> NDArray:
    """S(l), the mean signed return at lags -L..L: overall, or given the event's type."""
    if given is None:
        return impact.sum(axis=0)
    row = type_index(given, probability)
    return impact[row] / probability[row]


def response(impact: NDArray, probability: NDArray, lags: Lags, given: str | None) -> pd.Series:
    """R(l), as running sums of S outwards from lag 0."""
    moves = steps(impact, probability, given)
    reach = len(moves) // 2
    before = -np.cumsum(moves[:reach][::-1])[::-1]
    values = np.concatenate([before, [0], np.cumsum(moves[reach:-1])])
    return pick(values, -reach, lags, "response")


def signature(autocovariance: NDArray) -> NDArray:
    """D(l) at lags 1..L, from the return autocovariance at lags 0..L along the last axis."""
    increments = 2 * autocovariance[..., :-1].cumsum(axis=-1) - autocovariance[..., :1]
    return increments.cumsum(axis=-1) / np.arange(1, autocovariance.shape[-1])


def noise_terms(missing: NDArray) -> NDArray:
    """The D_LF and D_HF, neither negative, that best explain each row of D(l) at lags 1..L.

    It is least squares with weights ``1 / l``. With two unknowns, every active set can be tried.
    """
    lags = np.arange(1, missing.shape[1] + 1)
    shapes, target = np.array([lags**-0.5, lags**-1.5]), missing * lags**-0.5
    free = [[[1], [0]], [[0], [1]], [[1], [1]]]
    tries = np.array([(target @ np.linalg.pinv(shapes * kept)).clip(min=0) for kept in free])
    best = ((tries @ shapes - target) ** 2).sum(axis=-1).argmin(axis=0)
    return tries[best, np.arange(len(missing))]
