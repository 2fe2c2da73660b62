import gzip
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import flows, stocks
from impactlib.models import calibrate


def one_draw_at_a_time(moments, model, lags, draws):
    return il.band(moments, lambda m: calibrate(m, model).gap(lags), draws=draws).to_numpy().ravel()


@pytest.mark.parametrize("model", ["tim1", "tim2", "hdim2"])
@pytest.mark.parametrize("symbol", ["ZC", "GOOG"])
def test_the_bands_are_those_of_band(symbol, model):
    moments = il.datasets.load(symbol, 100)
    found = stocks.gaps([moments], model, draws=10).loc[symbol]
    assert_allclose(found, one_draw_at_a_time(moments, model, [1, 10, 100], 10), atol=1e-7)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.002, 0.02, 0.5]), st.integers(1, 30))
def test_so_are_they_when_draws_are_singular_or_miss_a_type(seed, share, max_lag):
    rng, flow = np.random.default_rng(seed), flows.markov(2000, seed=seed)
    returns = flow.returns * (rng.random(2000) < share)
    returns[rng.integers(2000)] = 1
    moments = il.measure(il.Events(flow.sign, returns), max_lag)
    found = stocks.gaps([moments], "tim2", [max_lag], draws=20).iloc[0]
    assert_allclose(found, one_draw_at_a_time(moments, "tim2", [max_lag], 20), atol=1e-6)


def test_lags_out_of_reach_and_missing_types_are_blank():
    sign = flows.markov(4000).sign
    one_type = il.measure(il.Events(sign, sign), 10)
    row = stocks.gaps([one_type], "tim1", draws=5).iloc[0]
    assert row[[1, 10]].notna().all() and row[100].isna().all()
    assert stocks.gaps([one_type], "tim1", [50], draws=5).isna().all(axis=None)
    assert stocks.gaps([one_type], "tim2").isna().all(axis=None)
    assert stocks.gap_removed([one_type]).empty


def test_gap_removed_pools_absolute_gaps_by_group():
    group = {s: il.datasets.load(s, 20) for s in ("ZC", "QQQ", "AAPL")}
    size = {
        (symbol, model): abs(il.fit(m, model).gap(10).item())
        for symbol, m in group.items()
        for model in ("tim1", "tim2")
    }
    small = [size["QQQ", model] + size["AAPL", model] for model in ("tim1", "tim2")]
    found = stocks.gap_removed(group.values())
    assert found[10].to_dict() == pytest.approx(
        {"large": 1 - size["ZC", "tim2"] / size["ZC", "tim1"], "small": 1 - small[1] / small[0]}
    )
    assert found[100].isna().all()


def test_natural_slips_are_named():
    corn = il.datasets.load("ZC", 10)
    with pytest.raises(il.DataError, match="values"):
        stocks.gaps({"ZC": corn}, "tim1")
    with pytest.raises(il.DataError, match="no model"):
        stocks.gaps([corn], "TIM1")
    with pytest.raises(il.DataError, match="one row a symbol"):
        stocks.describe([corn, replace(corn)])


@pytest.mark.skipif("IMPACTLIB_DATA" not in os.environ, reason="IMPACTLIB_DATA is not set")
def test_the_2007_stocks_with_four_letters_are_those_quoted_from_the_opening_bell():
    """The book tells Nasdaq's listings by their symbols. This split is independent of that."""
    folder = Path(os.environ["IMPACTLIB_DATA"], "panel2007", "quotes")
    for symbol in il.datasets.collection("2007-merged"):
        files = folder.glob(f"*/{symbol}_quotes.binRQ")
        first = [np.frombuffer(gzip.decompress(f.read_bytes()), ">i4")[2] for f in files]
        assert (max(first) <= 34_201_000) == (len(symbol) > 3), symbol  # 9:30:01, in ms


def test_an_assumed_spread_ranks_nothing():
    instruments = [il.datasets.load(symbol, 5) for symbol in ("ZC", "QQQ", "GC")]
    for moments in instruments:
        moments.report = replace(moments.report, assumed_spread=1)
    table = stocks.describe(instruments)
    assert table["spread"].isna().all()
    assert table["P(C)"].is_monotonic_decreasing
