from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from known import noisy, tim_returns
from numpy.testing import assert_allclose

import impactlib as il


def test_the_noise_terms_are_least_squares_weighted_by_one_over_the_lag():
    flow, rng = noisy(20_000), np.random.default_rng(0)
    noise = rng.normal(size=20_000) + np.convolve(
        rng.normal(size=20_003), [1, -0.4, -0.3, -0.3], "valid"
    )
    moments = il.measure(il.Events(flow.sign, flow.sign + noise), 30)
    fit, lags = il.fit(moments, "tim1"), np.arange(1, 31)
    missing = moments.signature() - fit.signature(noise=False)
    d_hf, d_lf = np.polyfit(1 / lags, missing, 1, w=lags**-0.5)
    assert_allclose([fit.d_lf, fit.d_hf], [d_lf, d_hf])
    assert_allclose(fit.signature() - fit.signature(noise=False), d_lf + d_hf / lags)


def test_a_long_kernels_response_equals_the_direct_sum():
    moments = il.measure(noisy(5000), 300)
    fit, lags = il.fit(moments, "tim2", 250), np.arange(251)
    steps = [
        sum(
            moments.probability(b)
            * moments.correlation(lag - lags, ("C", b))
            @ fit.kernel[b].values
            for b in ("NC", "C")
        )
        for lag in (-300, -1, 0, 299)
    ]
    assert_allclose(np.diff(fit.response(given="C"))[[0, 299, 300, 599]], steps, atol=1e-12)


def test_the_gap_is_the_missed_response_over_the_volatility():
    moments = il.measure(noisy(3000), 6)
    fit = il.fit(moments, "tim1")
    for given in None, "NC":
        missed = moments.response([-1, -6], given) - fit.response([-1, -6], given)
        assert_allclose(fit.gap([1, 6], given), missed / moments.volatility)


def test_a_fits_own_kernel_makes_the_same_fit():
    fit = il.fit(noisy(2000), "tim2", 1)
    assert il.Fit("mine", fit.moments, fit.kernel).kernel.equals(fit.kernel)
    with pytest.raises(il.DataError, match="rows of numbers"):
        il.Fit("mine", fit.moments, "tim2")


def test_the_manuals_model_recovers_an_exponential_propagator(capsys):
    page = (Path(__file__).parents[2] / "book/models.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], scope := {})
    assert "gap(10)" in capsys.readouterr().out
    flow, kernel = noisy(50_000), 0.7 * np.diff(0.8 ** np.arange(41), prepend=0)
    moments = il.measure(il.Events(flow.sign, tim_returns(flow, kernel)), 40)
    assert_allclose(scope["exponential"](moments, 0.8).kernel["all"], kernel, atol=1e-3)


def test_tables_and_the_summary_are_labelled_by_the_right_lags():
    moments = il.measure(noisy(2000), 10)
    fit = il.Fit("mine", moments, [[1, 2], [3, 4]])
    assert fit.kernel.to_dict() == {"NC": {0: 1, 1: 2}, "C": {0: 3, 1: 4}}
    assert fit.propagator.to_dict() == {"NC": {1: 1, 2: 3}, "C": {1: 3, 2: 7}}
    summary = fit.summary()[["G_NC(1)", "G_C(1)", "D_LF", "D_HF", "gap(1)", "gap(10)"]]
    assert summary.tolist() == [1, 3, fit.d_lf, fit.d_hf, *fit.gap([1, 10])]


def test_the_flat_models_take_the_mean_jump():
    events = noisy(2000)
    moves = events.sign * events.returns
    assert_allclose(il.fit(events, "constant", 3).propagator, moves.mean())
    jump = moves[events.changed].mean()
    assert_allclose(il.fit(events, "large-tick", 3).propagator, [[0, jump]] * 4)


def test_a_fit_on_an_assumed_mid_says_so_when_printed():
    quoted = il.datasets.load("ZC", 5)
    assumed = replace(quoted, report=replace(quoted.report, assumed_spread=1))
    assert repr(il.fit(assumed, "tim1")) == f"{il.fit(quoted, 'tim1')}\n{assumed.report.caveat}"


def test_a_lag_beyond_what_was_loaded_points_to_the_longer_sums():
    with pytest.raises(il.DataError, match=r"il\.datasets\.load\('QQQ', max_lag=1000\)"):
        il.fit(il.datasets.load("QQQ"), "tim1", 1000)
    with pytest.raises(il.DataError, match=r"measured to lag 1000, .* raw data again"):
        il.fit(il.datasets.load("QQQ"), "tim1", 2000)
    with pytest.raises(il.DataError, match=r"measured to lag 20, .* raw data again"):
        il.fit(il.measure(il.flows.markov(1000)), "tim1", 50)
