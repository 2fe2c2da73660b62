import numpy as np
import pytest
from known import noisy
from numpy.testing import assert_allclose

import impactlib as il
from impactlib.models import calibrate, resampled
from impactlib.models.resampled import Resamples
from impactlib.uncertainty import resample

MODELS = ("tim1", "tim2", "hdim2")


def drawn(moments, draws=5):
    return Resamples(moments, resample(moments.blocks, draws, seed=0))


@pytest.mark.parametrize("max_lag", [1, 2, 30])
@pytest.mark.parametrize("symbol", ["coupled", "ZC", "BAC"])
def test_every_curve_is_that_of_the_resample_fitted_alone(symbol, max_lag):
    simulated = symbol == "coupled"
    moments = (
        il.measure(noisy(6000, 3), max_lag) if simulated else il.datasets.load(symbol, max_lag)
    )
    found, lags = drawn(moments), range(1, max_lag + 1)
    assert (found.weights[0] == 1).all()
    for draw, weights in enumerate(found.weights):
        m = moments.reweight(weights)
        pairs = [(found.signature(), m.signature()), (found.volatility, m.volatility)]
        for pair in (None, ("NC", "C"), ("C", "NC"), ("C", "C")):
            pairs.append((found.correlation(pair), m.correlation(range(1, 2 * max_lag + 1), pair)))
        for given in (None, "NC", "C"):
            pairs.append((found.response(given), m.response(lags, given)))
        for model in MODELS:
            fit = calibrate(m, model)
            pairs.append((found.kernel(model), fit.kernel.T))
            pairs += [
                (found.gap(model, given), fit.gap(given=given)) for given in (None, "NC", "C")
            ]
            for noise in (False, True) if model != "hdim2" else ():
                pairs.append((found.signature(model, noise=noise), fit.signature(noise=noise)))
        for together, alone in pairs:
            assert_allclose(together[draw], alone, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_no_draw_of_a_good_sample_needs_a_fit_of_its_own(model, monkeypatch):
    monkeypatch.setattr(resampled, "calibrate", None)
    assert np.isfinite(drawn(il.datasets.load("AIG", 100), 20).kernel(model)).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_draw_that_is_not_solved_with_the_rest_is_fitted_alone(model, monkeypatch):
    moments = il.measure(noisy(4000), 8)
    expected = drawn(moments).kernel(model)
    monkeypatch.setattr(resampled, "MOST_STEPS", 1)
    assert_allclose(drawn(moments).kernel(model), expected, atol=1e-8)


def test_a_draw_with_no_price_change_has_no_two_event_values():
    flow = noisy(1600)
    moments = il.measure(il.Events(flow.sign, flow.returns * (np.arange(1600) < 300)), 3)
    found = Resamples(moments, [[0, 2, 1, 1]])
    for values in found.kernel("tim2"), found.gap("hdim2"), found.response("C"), found.gap("tim1"):
        assert np.isfinite(values[0]).all()
        assert np.isnan(values[1]).all()


def test_other_models_are_refused():
    found = drawn(il.measure(noisy(2000), 3))
    for method, model in (found.kernel, "var"), (found.gap, "hdim1"), (found.signature, "hdim2"):
        with pytest.raises(il.DataError, match=r"needs il\.band"):
            method(model)
