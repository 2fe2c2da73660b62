import warnings

import numpy as np
import pandas as pd
import pytest
from known import noisy
from numpy.testing import assert_allclose, assert_array_equal

import impactlib as il


@pytest.fixture(scope="module")
def market():
    return il.simulate(3000, days=3, seed=1)


@pytest.mark.parametrize("seed", range(5))
def test_no_lag_spans_a_gap_or_a_night(seed):
    base, day = noisy(600), np.arange(600) // 250
    mask = np.repeat(np.random.default_rng(seed).random(20) < 0.6, 30)
    moments = il.measure(il.Events(base.sign, base.returns, day)[mask], 4)
    for lag in range(1, 5):
        starts = [t for t in range(600 - lag) if mask[t : t + lag + 1].all()]
        t = np.array([t for t in starts if day[t] == day[t + lag]])
        assert moments.means.pairs[lag] == len(t)
        assert_allclose(moments.correlation(lag), np.mean(base.sign[t] * base.sign[t + lag]))


def test_a_selection_keeps_its_instrument_and_accounts_for_its_rows(market):
    before, part = str(market.report), market[:1500][100:]
    report = part.report
    pd.testing.assert_frame_equal(
        part.to_frame(), market.to_frame()[100:1500].reset_index(drop=True)
    )
    assert (report.symbol, report.tick_size) == (market.report.symbol, market.report.tick_size)
    assert (report.events, report.days, report.dropped["not selected"]) == (1400, 2, 1600)
    assert report.last_day == market.labels[1]
    assert report.rows == report.events + sum((report.dropped | report.merged).values())
    assert report.spread_ticks == pytest.approx(market.report.spread_ticks)
    assert str(report).count("those of the whole sample") == 1
    assert str(market.report) == before and market[:].report is market.report
    assert not part.sign.flags.writeable


def test_runs_of_one_day_are_one_day(market):
    part = market[np.arange(3000) // 100 % 2 == 0]
    assert "3 day(s), in 15 runs" in repr(part)
    assert part.report.days == 3 and part.to_frame()["run"].nunique() == 15
    assert len(list(part[50:250].sessions())) == 3


def test_masks_and_positions_agree(market):
    mask = market.day == market.day[-1]
    for selection in pd.Series(mask), mask.tolist(), np.flatnonzero(mask), range(-1000, 0):
        assert_array_equal(market[selection].returns, market.returns[-1000:])


def test_a_selection_in_crumbs_warns(market):
    with pytest.warns(il.DataWarning, match="No lag spans a gap"):
        market[market.sign > 0]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(market[:3]) == 3 and len(market[:0]) == len(market[[]]) == 0


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (3, "to_frame"),
        ("sign", "to_frame"),
        ([0.5], "a mask"),
        ([True, False], "2 values for 3,000"),
        (slice(None, None, -1), "in their order"),
        ([1, 1], "each once"),
        ([5, 3000], "There are 3,000"),
        (slice("2020-01-01", None), "with a mask"),
    ],
)
def test_bad_selections_are_named(market, selection, message):
    with pytest.raises(il.DataError, match=message):
        market[selection]


def test_a_table_with_gaps_is_not_read_back_in_silence(market):
    part = market[np.arange(3000) // 100 % 2 == 0]
    with pytest.warns(il.DataWarning, match="lags span those gaps"):
        il.read(part.to_frame())
    again = il.read(part.to_frame(), columns="date=run")
    assert list(again.sessions()) == list(part.sessions())
    assert not any("gaps" in warning for warning in again.report.warnings)
