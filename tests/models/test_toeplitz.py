import numpy as np
import pytest
from known import noisy
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import flows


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


def test_a_singular_flow_gets_the_smallest_kernel_and_a_warning():
    sign = np.tile([1, -1], 500)
    with pytest.warns(il.FitWarning, match="singular"):
        fit = il.fit(il.Events(sign, 4.0 * sign), "tim1", 3)
    assert_allclose(fit.kernel["all"], [1, -1, 1, -1])
