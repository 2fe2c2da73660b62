from itertools import product

import literal
import numpy as np
import pytest
from known import TIM, long_flow, noisy, tim_returns
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import flows
from impactlib.moments import accumulate

KERNELS = {"tim1": TIM[1:], "tim2": TIM}


@pytest.mark.parametrize("model", KERNELS)
def test_known_kernels_and_the_curves_of_their_path_are_recovered(model):
    events, kernel = long_flow(), KERNELS[model]
    path = accumulate(events, 12, tim_returns(events, kernel))
    assert abs(path.correlation(1, ("NC", "C")) - path.correlation(1, ("C", "NC"))).item() > 0.5
    fit = il.fit(path, model, 6)
    assert_allclose(fit.kernel.T, np.pad(kernel, ((0, 0), (0, 2))), atol=1e-4)
    assert_allclose(fit.propagator.loc[7], kernel.sum(axis=1), atol=1e-4)
    for given in (None, "NC", "C"):
        assert_allclose(fit.response(given=given), path.response(given=given), atol=1e-3)
    assert_allclose(fit.signature(noise=False), path.signature(), atol=1e-3)


@pytest.mark.parametrize("model", KERNELS)
def test_fast_curves_equal_the_papers_sums(model):
    moments = il.measure(noisy(3000, 2), 7)
    fit, flow = il.fit(moments, model, 5), literal.Flow(moments)
    kernel = np.broadcast_to(fit.kernel.T, (2, 6))
    slow = [literal.tim_signature(flow, kernel, lag) for lag in range(1, 8)]
    assert_allclose(fit.signature(noise=False), slow)
    for a, name in enumerate(literal.NAMES):
        slow = [literal.tim_response(flow, kernel, lag, a) for lag in range(-7, 8)]
        assert_allclose(fit.response(given=name), slow, atol=1e-12)


def test_noise_terms_are_recovered_and_never_negative():
    rng, sign = np.random.default_rng(0), long_flow().sign
    flow = np.convolve(sign, TIM[1])[: len(sign)]
    news, flicker = rng.normal(0, 0.5, len(sign)), np.diff(rng.normal(0, 0.4, len(sign) + 1))
    fit = il.fit(il.Events(sign, flow + news + flicker), "tim1", 20)
    assert (fit.d_lf, fit.d_hf) == pytest.approx((0.25, 0.32), abs=0.015)
    assert_allclose(fit.signature(), fit.moments.signature(), rtol=0.01)
    trending = il.fit(il.Events(sign, flow + news + np.roll(news, 1)), "tim1", 20)
    assert trending.d_hf == 0


def test_the_response_equation_is_solved_and_shows_its_boundary():
    moments = il.measure(noisy(5000), 9)
    fit = il.fit(moments, "tim1-response", 8)
    C, lags = moments.correlation(), range(1, 10)
    matrix = np.array([[C[lag - n] - C[n] for n in lags] for lag in lags])
    assert_allclose(matrix @ fit.propagator["all"], moments.response(lags))

    sign = flows.long_memory(100_000, 0.5)
    for kernel, biased in (([1, -0.4, -0.6], False), ([1, -0.4, -0.1], True)):
        events = il.Events(sign, np.convolve(sign, kernel)[: len(sign)])
        error = il.fit(events, "tim1-response", 30).propagator.loc[31, "all"] - sum(kernel)
        assert (abs(error) > 0.05) == biased


def test_hdim1_is_tim1_with_a_sign_predictor():
    process = il.DAR([0.5, 0.3, 0.2], 0.8)
    sign = process.simulate(100_000)
    events = il.Events(sign, np.convolve(sign, process.martingale_kernel(2.0))[: len(sign)])
    fit = il.fit(events, "hdim1", 3)
    assert_allclose(fit.kernel, il.fit(events, "tim1", 3).kernel)
    assert_allclose(fit.sign_predictor, [0.3, 0.18, 0.12], atol=1e-3)
    assert_allclose(2 * (sign - fit.expected_sign(events)), events.returns, atol=5e-3)


def test_large_tick_closed_forms():
    moments = il.measure(flows.markov(20_000, [[0], [3.0]]), 6)
    fit, flow = il.fit(moments, "large-tick"), literal.Flow(moments)
    share, C = flow.P[1], flow.C
    for a, name in enumerate(literal.NAMES):
        after = 3 * (a + sum(share * C(a, 1, n) for n in range(1, 6)))
        before = -3 * sum(share * C(1, a, n) for n in range(1, 7))
        assert_allclose(fit.response([6, -6], name), [after, before])
    pairs = sum(C(1, 1, m - n) for n, m in product(range(6), repeat=2) if n < m)
    assert fit.signature(6).item() == pytest.approx(9 * share + 2 * 9 / 6 * share**2 * pairs)
    assert_allclose(il.fit(moments, "tim2").kernel, fit.kernel, atol=1e-10)


@pytest.mark.parametrize("model", ["constant", "tim1", "tim2", "hdim2", "hdim2-exact"])
def test_predictions_restart_each_day(model):
    fit, other = il.fit(noisy(3000), model, 6), noisy(2500, days=40, seed=1)
    direct = literal.design(other, 6) @ np.broadcast_to(fit.kernel.T, (2, 7)).ravel()
    direct *= other.changed if "hdim2" in model else 1
    assert_allclose(fit.predict(other), direct, atol=1e-12)
    assert fit.predict(il.Events([], [])).shape == (0,)


def test_constant_is_the_regression_on_the_sign_alone():
    events = noisy(3000)
    kernel = il.fit(events, "constant", 2).kernel["all"]
    assert_allclose(kernel, [np.mean(events.sign * events.returns), 0, 0])


def test_gap_and_summary():
    moments = il.measure(noisy(3000), 10)
    fit = il.fit(moments, "tim1")
    missed = (moments.response([-1, -10]) - fit.response([-1, -10])) / moments.volatility
    assert_allclose(fit.summary()[["gap(1)", "gap(10)"]].tolist(), missed)
    assert "G(1)" in repr(fit)


def test_when_every_event_moves_the_price_only_one_event_models_fit():
    sign = noisy(2000).sign
    events = il.Events(sign, 2.0 * sign)
    assert il.fit(events, "tim1").propagator.loc[1, "all"] == pytest.approx(2)
    for model in ("tim2", "hdim2", "hdim2-exact"):
        with pytest.raises(il.DataError, match="every event"):
            il.fit(events, model)


@pytest.mark.parametrize(
    ("model", "max_lag", "cause"),
    [("tim3", 5, "no model"), ("tim1", 6, "measured to lag 5"), ("hdim2-exact", 5, "needs one")],
)
def test_refusals_name_the_cause(model, max_lag, cause):
    with pytest.raises(il.DataError, match=cause):
        il.fit(il.measure(noisy(500), 5), model, max_lag)
