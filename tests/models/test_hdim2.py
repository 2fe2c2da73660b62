from itertools import product

import literal
import numpy as np
import pytest
from known import HDIM, TIM, long_flow, noisy
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import flows
from impactlib.models.hdim2 import Hdim2
from impactlib.models.smooth import basis


def rare_changes(size=20_000, run=60, seed=0):
    """Large ticks in the extreme: runs of one sign, each ended by a price change."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(4, run, size // 30)
    sign = np.repeat(rng.choice([-1, 1], len(lengths)), lengths)
    returns = np.zeros(len(sign))
    returns[np.cumsum(lengths) - 1] = rng.normal(7, 0.2, len(lengths))
    return il.Events(sign, sign * returns)


def test_the_kernel_solves_the_papers_equations():
    moments = il.measure(noisy(5000, 2), 6)
    fit, flow = il.fit(moments, "hdim2"), literal.Flow(moments)
    P, C, kappa = flow.P, flow.C, fit.kernel.to_numpy().T
    terms = list(product((0, 1), range(1, 7)))
    for a, lag in [(1, 0), *product((0, 1), range(1, 6))]:
        steps = moments.response([lag, lag + 1], literal.NAMES[a]).diff().iloc[1] / P[1]
        history = sum(P[p] * kappa[p, n] * C(p, a, n - lag) for p, n in terms)
        assert steps == pytest.approx(kappa[1, 0] * C(a, 1, lag) + history)
    assert kappa[0, 0] == 0
    for a, name in enumerate(literal.NAMES):
        assert_allclose(fit.response(range(7), name), moments.response(range(7), name), atol=1e-12)
        history = sum(P[p] * kappa[p, n] * C(p, a, n + 1) for p, n in terms)
        before = -P[1] * (kappa[1, 0] * C(1, a, 1) + history)
        assert fit.response(-1, name).item() == pytest.approx(before)


def test_the_signature_equals_appendix_b():
    moments = il.measure(noisy(3000), 7)
    fit, kappa = il.fit(moments, "hdim2", 4), np.zeros((2, 2, 5))
    kappa[:, 1] = fit.kernel.T
    flow = literal.Flow(moments)
    slow = [literal.hdim_signature(flow, kappa[:, 1, 0], kappa, lag) for lag in range(1, 8)]
    assert_allclose(fit.signature(noise=False), slow)


def test_appendix_b_with_transient_kernels_is_appendix_a():
    flow, kappa = literal.Flow(il.measure(long_flow(), 10)), np.stack([TIM, TIM], axis=1)
    for lag in (1, 4, 10):
        transient = literal.tim_signature(flow, TIM, lag)
        assert literal.hdim_signature(flow, TIM[:, 0], kappa, lag) == pytest.approx(transient)


def test_with_independent_types_the_factorisation_errs_only_through_lag_zero():
    rng = np.random.default_rng(0)
    sign, changed = il.DAR([0.7, 0.3], 0.8).simulate(400_000), rng.random(400_000) < 0.4
    total = sum(np.convolve(sign * (changed == p), HDIM[p])[: len(sign)] for p in (0, 1))
    fit = il.fit(il.Events(sign, changed * total), "hdim2", 6)
    assert_allclose(fit.kernel.T.iloc[:, :5], HDIM, atol=0.03)
    assert_allclose(fit.gap(), 0, atol=0.02)
    truth, lags = Hdim2("hdim2", fit.moments, HDIM), [-5, -1]
    assert_allclose(truth.response(lags), fit.moments.response(lags), atol=0.005)
    assert_allclose(truth.signature(1, noise=False), fit.moments.signature(1), rtol=0.01)


def test_on_a_coupled_flow_the_factorised_signature_is_close_to_the_path():
    moments = il.measure(long_flow(), 10)
    truth = Hdim2("hdim2", moments, HDIM)
    assert_allclose(truth.signature(noise=False), moments.signature(), rtol=0.08)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("max_lag", [1, 30, 300])  # the last is solved by iteration
def test_it_is_tim2_with_the_first_nc_term_held_at_zero(max_lag, smooth):
    moments = il.measure(noisy(20_000, 2), max_lag)
    lags = np.arange(max_lag + 1)
    apart = 2 * max_lag + lags[:, None] - lags
    matrix = np.block([[pair[apart] for pair in row] for row in moments.sign_covariance])
    rows = np.kron(np.eye(2), basis(max_lag) if smooth else np.eye(max_lag + 1))[1:]
    target = moments.means.impact[:, max_lag:].ravel()
    tied = (np.linalg.solve(rows @ matrix @ rows.T, rows @ target) @ rows).reshape(2, -1)
    tied[:, 1:] /= moments.probability("C")
    assert_allclose(il.fit(moments, "hdim2", smooth=smooth).kernel.T, tied, atol=1e-8)


def test_on_corn_it_is_well_posed_and_close_to_the_exact_fit():
    fit = il.fit(il.datasets.load("ZC"), "hdim2", 50)
    assert not fit.notes
    assert fit.kernel.loc[1, "C"] == pytest.approx(-0.80, rel=0.05)  # the exact fit gives -0.97


def test_rare_price_changes_give_a_sensible_fit():
    fit = il.fit(rare_changes(), "hdim2", 50)
    assert not fit.notes
    assert fit.kernel.loc[0, "C"] == pytest.approx(7, abs=0.1)
    assert fit.kernel.iloc[1:].abs().max().max() < 0.5


@pytest.mark.parametrize(
    ("size", "days", "max_lag"), [(6000, 1, 40), (150_000, 7, 12), (300, 3, 1), (9000, 2, 260)]
)
def test_exact_agrees_with_dense_least_squares(size, days, max_lag):
    events = noisy(size, days)
    fit = il.fit(events, "hdim2-exact", max_lag)
    rows = literal.design(events, max_lag)[events.changed]
    dense = np.linalg.lstsq(rows, events.returns[events.changed])[0]
    assert fit.converged
    assert_allclose(fit.kernel.T.to_numpy().ravel(), dense, atol=1e-7)


def test_exact_recovers_what_the_factorisation_misses_and_replays_the_path():
    exact = il.fit(long_flow(), "hdim2-exact", 4)
    assert_allclose(exact.kernel.T, HDIM, atol=1e-7)
    assert np.abs(il.fit(exact.moments, "hdim2").kernel.T - HDIM).max().max() > 0.02
    for given in (None, "NC", "C"):
        assert_allclose(exact.response(given=given), exact.moments.response(given=given), atol=1e-6)
    assert_allclose(exact.signature(noise=False), exact.moments.signature(), atol=1e-6)


def test_exact_copes_with_lags_that_never_occur():
    events = rare_changes()
    with pytest.warns(il.FitWarning, match="3 of 40 pairs"):
        fit = il.fit(events, "hdim2-exact", 20)
    rows, returns = literal.design(events, 20)[events.changed], events.returns[events.changed]
    assert (fit.kernel.loc[1:3, "C"] == 0).all()
    best = rows @ np.linalg.lstsq(rows, returns)[0]
    assert_allclose(fit.predict(events)[events.changed], best, atol=1e-5)
    assert fit.kernel.loc[0, "C"] == pytest.approx(7, abs=0.1)


def test_the_factorised_matrix_saves_the_exact_fit_steps(monkeypatch):
    events = noisy(100_000)
    quick = il.fit(events, "hdim2-exact", 20)
    monkeypatch.setattr("impactlib.models.exact.DENSE_UP_TO", 0)
    slow = il.fit(events, "hdim2-exact", 20)
    assert quick.iterations < slow.iterations
    assert_allclose(quick.kernel, slow.kernel, atol=1e-8)


def test_exact_says_when_it_has_not_converged():
    with pytest.warns(il.ConvergenceWarning, match="not converged after 2"):
        fit = il.fit(flows.markov(5000, HDIM), "hdim2-exact", 20, max_iterations=2)
    assert not fit.converged


def test_single_precision_steps_leave_the_normal_equations_within_tolerance():
    events = noisy(20_000, days=2)
    fit, rows = il.fit(events, "hdim2-exact", 20), literal.design(events, 20)[events.changed]
    missed = events.returns[events.changed] - rows @ fit.kernel.T.to_numpy().ravel()
    residual = (missed @ rows)[1:] / np.linalg.norm(rows[:, 1:], axis=0)
    assert np.linalg.norm(residual) < 2e-9 * np.linalg.norm(events.returns)
