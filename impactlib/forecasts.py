"""Linear forecasts of the next sign, scored on blocks of time that they were not fitted to.

A forecast is a table of slopes, with a row for each lag from 1 and some of the columns ``NC``,
``C`` and ``return``. Its squared error is a quadratic form in the lagged sums.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, check_range, check_type
from impactlib.events import TYPES
from impactlib.models.smooth import basis
from impactlib.models.toeplitz import solve
from impactlib.models.var import covariance
from impactlib.moments import Moments
from impactlib.uncertainty import FEWEST_BLOCKS, Resampling, around

DRAWS = 200
COLUMNS = pd.Index([*TYPES, "return"])
INPUTS = {"signs": np.array([[1, 1, 0]]), "types": np.eye(3)[:2], "returns": np.eye(3)}


def regress(moments: Moments, inputs: str, *, smooth: bool = True) -> pd.DataFrame:
    """The slopes of least squared error, out to ``moments.max_lag``.

    Where the inputs repeat each other, as on a large tick, the slopes are one of many sets that
    give the same forecast.

    Parameters
    ----------
    moments
        The sums to fit.
    inputs
        ``"signs"``, as in DAR; ``"types"``, with a slope for each type of event; or
        ``"returns"``, with the past returns as well.
    smooth
        Give the slopes three or four coefficients for each decade of lag.

    Returns
    -------
    DataFrame
        The slopes by lag, in the columns ``NC``, ``C`` and ``return``.
    """
    check_type("moments", moments, Moments, "Call il.measure first.")
    if not isinstance(inputs, str) or inputs not in INPUTS:
        raise DataError(f"inputs is {inputs!r}. Choose from {', '.join(INPUTS)}.")
    table, mix = covariance(moments, moments.max_lag), INPUTS[inputs]
    mix = mix[mix @ np.diagonal(table[..., 0]) > 0]  # a type that never occurs has no slope
    (slopes,), _ = solve(
        np.einsum("ia,jb,abl->ijl", mix, mix, table[..., :-1]),
        mix @ table[:, :2, 1:].sum(axis=1),
        basis=basis(moments.max_lag)[1:, 1:] if smooth else None,
    )
    return pd.DataFrame(slopes.T @ mix, pd.RangeIndex(1, moments.max_lag + 1, name="lag"), COLUMNS)


def held_out(
    moments: Moments, rules: Mapping[str, Callable[[Moments], pd.DataFrame]], folds: int = 4
) -> pd.DataFrame:
    r"""Each block's :math:`R^2 = 1 - E[(\epsilon - \hat\epsilon)^2]`, in a column for each rule.

    The blocks are cut into ``folds`` consecutive parts, and each part is forecast with the slopes
    that a rule makes of the others. A pair of events belongs to the block of the earlier one, so
    a fit does see the first ``max_lag`` events of the part left out.

    Parameters
    ----------
    moments
        The sums to fit and to score.
    rules
        By name, functions from Moments to slopes, such as :func:`regress` gives.
    folds
        How many parts.

    Returns
    -------
    DataFrame
        A row a block. Pass it to :func:`average`.
    """
    check_type("moments", moments, Moments, "Call il.measure first.")
    check_type("rules", rules, Mapping, "Give a dict of functions from Moments to slopes.")
    if moments.blocks < FEWEST_BLOCKS:
        raise DataError(
            f"{moments.name} has {moments.blocks} block(s) of time, and leaving some out needs "
            f"{FEWEST_BLOCKS}. Use more data."
        )
    check_range("folds", folds, Integral, 2, moments.blocks)
    single, reach = np.eye(moments.blocks), moments.max_lag
    tables = np.array([covariance(moments.reweight(row), reach).ravel() for row in single])
    fold = np.arange(moments.blocks) * folds // moments.blocks
    scores = np.empty((moments.blocks, len(rules)))
    for part in range(folds):
        others = moments.reweight(fold != part)
        for column, rule in enumerate(rules.values()):
            scores[fold == part, column] = 1 - tables[fold == part] @ _form(rule(others), reach)
    return pd.DataFrame(scores, pd.RangeIndex(moments.blocks, name="block"), list(rules))


def average(scores: pd.DataFrame, moments: Moments) -> pd.DataFrame:
    """Each column's mean over events, with a 95% band. Subtract columns first to compare them.

    Parameters
    ----------
    scores
        The result of :func:`held_out`.
    moments
        Those that were scored. With four days or more, whole days are the band's unit.

    Returns
    -------
    DataFrame
        A row for each column of ``scores``, laid out as by :func:`impactlib.band`.
    """
    check_type("scores", scores, pd.DataFrame, "Give the result of held_out.")
    check_type("moments", moments, Moments, "Give those that were scored.")
    plan, sizes = Resampling.of(moments, DRAWS), moments.block_sizes
    weights = plan.weights * sizes
    means = weights @ scores.to_numpy() / weights.sum(axis=1, keepdims=True)
    return around(sizes @ scores / sizes.sum(), plan.margin(means))


def _form(slopes: pd.DataFrame, reach: int) -> NDArray:
    """What each lagged mean is multiplied by in the mean squared error."""
    check_type("a rule's result", slopes, pd.DataFrame, "Return slopes, as regress does.")
    if not (slopes.columns.isin(COLUMNS).all() and slopes.index.isin(range(1, reach + 1)).all()):
        raise DataError(f"slopes need lags from 1 to {reach}, and columns among NC, C and return.")
    error = -slopes.reindex(range(reach + 1), columns=COLUMNS, fill_value=0).to_numpy(float).T
    error[:2, 0] = 1  # the sign itself
    form = np.array([[np.correlate(one, two, "full")[reach:] for two in error] for one in error])
    form[..., 1:] *= 2
    return form.ravel()
