import numpy as np
import pytest
from known import noisy
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import flows
from impactlib.models import toeplitz, var


@pytest.mark.parametrize("model", ["tim1", "tim1-response", "tim2", "hdim2"])
@pytest.mark.parametrize("memory", ["short", "long"])
def test_the_iterative_solver_agrees_with_the_dense_one(model, memory, monkeypatch):
    events = noisy(30_000)
    if memory == "long":
        events = il.Events(flows.long_memory(30_000, 0.2), events.returns)
    moments = il.measure(events, 600)
    fast = il.fit(moments, model)
    monkeypatch.setattr("impactlib.models.toeplitz.DENSE_UP_TO", 10**6)
    assert_allclose(fast.kernel, il.fit(moments, model).kernel, atol=1e-8)


@pytest.mark.parametrize("series", [1, 2, 3])
def test_long_equations_of_any_series_are_solved_for_targets_of_any_size(series):
    covariance = var.covariance(il.measure(noisy(30_000), 520), 520)[:series, :series]
    a, lag, b, m = np.indices((series, 521) * 2, sparse=True)
    matrix = np.where(lag >= m, covariance[a, b, abs(lag - m)], covariance[b, a, abs(lag - m)])
    true = np.random.default_rng(0).normal(size=(3, series, 521))
    sizes = np.array([1e6, 1e-6, 0])[:, None, None]
    found, notes = toeplitz.solve(covariance, *np.einsum("albm,kbm->kal", matrix, sizes * true))
    assert not notes
    assert (np.abs(found - sizes * true) <= 1e-8 * sizes).all()


def test_a_singular_flow_gets_the_smallest_kernel_and_a_warning():
    sign = np.tile([1, -1], 500)
    with pytest.warns(il.FitWarning, match="singular"):
        fit = il.fit(il.Events(sign, 4.0 * sign), "tim1", 3)
    assert_allclose(fit.kernel["all"], [1, -1, 1, -1])
