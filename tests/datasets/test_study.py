from pathlib import Path

import literal
import numpy as np
import pytest
from known import HDIM, noisy
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import impactlib as il
from impactlib import datasets
from impactlib.datasets import study
from impactlib.uncertainty import margin, resample


def test_a_study_survives_saving(tmp_path):
    made = study.run(noisy(600), 5)
    study.save(made, tmp_path / "s.npz")
    opened = study.load(tmp_path / "s.npz")
    assert opened.events == 600
    assert_frame_equal(opened.scores, made.scores)
    assert_frame_equal(opened.kernel_band, made.kernel_band)
    assert_array_equal(opened.exact.signature(), made.exact.signature())
    assert_allclose(opened.exact.gap(given="C"), made.exact.gap(given="C"))
    assert (opened.exact.iterations, opened.exact.converged) == (made.exact.iterations, True)
    asked = made.held_out.entries, {"max_lag": 50, "smooth": False}
    assert_frame_equal(opened.held_out.scores(*asked), made.held_out.scores(*asked))


def test_a_study_of_format_version_1_can_be_saved_again(tmp_path):
    old = study.load(Path(__file__).parents[1] / "stored" / "v1.study.npz")
    study.save(old, tmp_path / "s.npz")
    again = study.load(tmp_path / "s.npz")
    assert old.held_out is again.held_out is None
    assert_frame_equal(again.scores, old.scores)
    assert_frame_equal(again.kernel_band, old.kernel_band)


def test_a_study_holds_what_cross_validate_gives():
    events, lags, rival = noisy(500), [1, 2, 5, 10, 20, 50], {"max_lag": 20, "smooth": False}
    made = study.run(events, 7)
    assert made.exact.max_lag == 7
    assert_frame_equal(made.scores, il.cross_validate(events, lags))
    models = ["tim1", "tim2", "hdim2", "hdim2-exact"]
    assert_frame_equal(
        made.held_out.scores([(model, 50, True) for model in models], rival),
        il.cross_validate(events, 50, models, smooth=True, against=rival),
    )
    assert_allclose(made.exact.moments.response(), il.measure(events, 7).response(), atol=1e-6)


@pytest.mark.parametrize(("day", "scored", "fitted"), [(50, 10, 24), (49, 5, 24), (4, 1, 1)])
def test_short_days_shorten_the_kernels(day, scored, fitted):
    flow = noisy(1000)
    made = study.run(il.Events(flow.sign, flow.returns, np.arange(1000) // day), 200)
    assert (made.scores.index.unique("max_lag").max(), made.exact.max_lag) == (scored, fitted)


def test_a_study_with_one_event_type_has_scores_only(tmp_path):
    sign = noisy(500).sign
    study.save(study.run(il.Events(sign, 1.0 * sign), 5), tmp_path / "s.npz")
    made = study.load(tmp_path / "s.npz")
    assert made.exact is None
    assert made.scores.loc[("constant", 1), "estimate"] == pytest.approx(1)
    assert made.held_out.scores([("tim1", 50, True)]).estimate.item() == pytest.approx(1, abs=1e-3)


def test_price_changes_all_in_one_part_leave_the_one_event_scores():
    sign = noisy(500).sign
    made = study.run(il.Events(sign, sign * (np.arange(500) < 50)), 2)
    assert list(made.scores.index.unique("model")) == ["constant", "tim1", "hdim1"]
    assert made.exact.kernel.loc[0, "C"] == pytest.approx(1)


def test_the_exact_kernels_band_is_that_of_reweighted_least_squares(monkeypatch):
    monkeypatch.setattr(study, "ROUND_LAGS", (1,))
    events, kernels = noisy(1600), []
    for weights in resample(16, 40, seed=0):
        root = np.repeat(weights, 100) ** 0.5 * events.changed
        rows = literal.design(events, 3) * root[:, None]
        kernels.append(np.linalg.lstsq(rows, events.returns * root)[0].reshape(2, -1).T)
    made = study.run(events, 3)
    half = made.kernel_band.xs("high", axis=1, level=1) - made.exact.kernel
    assert_allclose(half, margin(np.array(kernels), np.ones(16)), atol=1e-4)


def test_with_four_days_a_studys_bands_leave_out_one_day_at_a_time(monkeypatch, tmp_path):
    monkeypatch.setattr(study, "ROUND_LAGS", (1,))
    flow, day = noisy(1600), np.arange(1600) // 400
    events, kernels = il.Events(flow.sign, flow.returns, day), []
    for left_out in range(4):
        kept = events.changed & (day != left_out)
        rows = literal.design(events, 3)[kept]
        kernels.append(np.linalg.lstsq(rows, events.returns[kept])[0].reshape(2, -1).T)
    made = study.run(events, 3)
    half = made.kernel_band.xs("high", axis=1, level=1) - made.exact.kernel
    assert_allclose(half, 3.182 * np.sqrt(3) * np.std(kernels, axis=0), atol=1e-3)
    study.save(made, tmp_path / "s.npz")
    opened = study.load(tmp_path / "s.npz")
    assert_frame_equal(opened.held_out.scores(made.held_out.entries[:5]), made.scores[:5])
    assert opened.scores.attrs == made.scores.attrs == {"caveat": ""}


def test_the_exact_kernels_band_covers_the_truth(monkeypatch):
    monkeypatch.setattr(study, "ROUND_LAGS", (1,))
    bands = [study.run(noisy(3000, seed=seed), 4).kernel_band for seed in range(15)]
    low, high = (np.array([b.xs(k, axis=1, level=1).T for b in bands]) for k in ("low", "high"))
    assert np.mean((low <= HDIM) & (high >= HDIM)) >= 0.9
    assert (high - low).mean() < 0.09  # four standard errors of 0.3 / sqrt(400) would be 0.06


def test_slips_get_help(tmp_path):
    events = noisy(500)
    with pytest.raises(il.DataError, match="events must be Events"):
        study.run(il.measure(events), 5)
    with pytest.raises(il.DataError, match="max_lag must be"):
        study.run(events, None)
    with pytest.raises(il.DataError, match="must be Study"):
        study.save(events, tmp_path / "s.npz")


@pytest.mark.parametrize("symbol", datasets.INSTRUMENTS)
def test_a_bundled_study_is_of_the_bundled_events(symbol):
    found, moments = datasets.load_study(symbol), datasets.load(symbol)
    assert found.events == len(moments)
    assert found.held_out.total.sum() == pytest.approx(len(moments) * moments.volatility**2)
