from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import minimize_scalar
from scipy.stats import spearmanr

import impactlib as il
from impactlib import claims, stocks
from impactlib.moments import storage


def verdicts(events, tick):
    card = claims.scorecard([il.measure(events, 100)])
    return card[card["tick"] == tick].set_index("claim")["verdict"]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0.1, 0.9, "holds"),
        (1.1, 2, "fails"),
        (-2, -1, "fails"),
        (0.5, 1.5, "inconclusive"),
        (np.nan, np.nan, "inconclusive"),
        (0, 0, "inconclusive"),
        (0, 0.5, "inconclusive"),
        (0.5, 1, "inconclusive"),
        (1e-12, 0.5, "inconclusive"),
        (1e-6, 0.5, "holds"),
        (-1, 1e-12, "fails"),
        (1, 2, "fails"),
    ],
)
def test_verdict(low, high, expected):
    assert claims.verdict(low, high, (0, 1)) == expected


def test_what_the_data_cannot_test_is_inconclusive():
    sign = il.DAR([1], 0.7).simulate(5000)
    moments = il.measure(il.Events(sign, np.convolve(sign, [1, -0.4])[:5000]), 5)
    card = claims.scorecard([moments], {"one": [moments]})
    tested = card.dropna(subset="estimate")
    assert list(tested["statistic"]) == ["$G(5)/G(1)$", "$D(3)/D(1)$"]
    assert set(card.drop(tested.index)["verdict"]) == {"inconclusive"}


def test_trend_is_spearmans_correlation_with_the_spread():
    values = pd.Series(np.random.default_rng(0).normal(size=30) + np.arange(30) / 10)
    found = stocks.trend(values)
    assert found["estimate"] == pytest.approx(spearmanr(-np.arange(30), values).statistic)
    assert found["low"] < found["estimate"] < found["high"] < 0
    assert stocks.trend(values[:4]).isna().all()


def one_fit_at_a_time(m):
    """Each claim's statistic and range, in order, from the library's public curves."""
    tim1, tim2, hdim2 = (il.fit(m, model) for model in ("tim1", "tim2", "hdim2"))
    G, G_C, G_NC = tim1.propagator["all"], tim2.propagator["C"], tim2.propagator["NC"]
    D, D1, D2 = (each.signature().loc[:100] for each in (m, tim1, tim2))
    C = {(a, b): m.correlation(range(1, 11), (a, b)) for a in ("NC", "C") for b in ("NC", "C")}
    gap1, gap2, kappa = tim1.gap(10).item(), tim2.gap(10).item(), hdim2.kernel.loc[1:10]
    shift = m.response(given="C") - m.response(given="NC")
    spread = m.report.spread_ticks * m.report.tick_bp
    floor = claims.imbalance(m)
    gamma = il.power_law(m.correlation() - floor, 10, 100)["exponent"]
    history = il.Fit("history", m, np.c_[[0, 0], kappa.T]).signature(1, noise=False).item() ** 0.5

    def rms(values):
        return np.sqrt(np.mean(np.square(values)))

    def misfit(fit):
        return rms([fit.gap(range(1, 11), given) for given in ("NC", "C")])

    flat = minimize_scalar(lambda level: rms(level / D - 1), (D.min(), D.max())).fun
    missed = m.response(-10).item() - tim2.response(-10).item()
    above, below, zero, one = (1, np.inf), (-np.inf, 1), (-0.2, 0.2), (0.8, 1.2)
    positive, negative = (0, np.inf), (-np.inf, 0)
    return [
        (gamma, (0, 1)),
        (G[5] / G[1], above),
        (G[20] / G[10], below),
        (G[m.max_lag] / G[20], below),
        (gap1, positive),
        (D[100] / D[1], below),
        ((D1[100] - D1[10]) / (D[100] - D[10]), (-np.inf, 0.2)),
        (C["NC", "C"][1], (0.76, 1.14)),
        (C["C", "C"][1], negative),
        (C["C", "C"].mean(), negative),
        (C["C", "NC"][1], negative),
        (gap2 / gap1, zero),
        (rms(D2 / D - 1) / rms(D1 / D - 1), zero),
        (G_C[1] / spread, one),
        (G_C[100] / G_C[1], one),
        (G_NC[100] / G[100], zero),
        (history / hdim2.kernel.loc[0, "C"], zero),
        (gamma, (0, 1)),
        (G[5] / G[1], below),
        (G[100] / G[5], below),
        (D[3] / D[1], below),
        (D[100] / D[3], above),
        (rms(D1 / D - 1) / flat, below),
        (D1[100] / (D1[100] - tim1.d_lf), (1.6, 4.8)),
        (min(curve.mean() for curve in C.values()) - floor, positive),
        (gap2, positive),
        (missed / m.response(10).item(), zero),
        (shift[1] / spread, (0.5, 2)),
        (shift[10] / shift[1], one),
        (G_NC[1], positive),
        (kappa["C"].sum(), negative),
        (kappa.loc[1, "NC"], positive),
        (misfit(tim2) - misfit(hdim2), positive),
    ]


def test_every_statistic_and_range_is_what_its_words_say():
    moments = il.datasets.load("AIG", 120)
    values, ranges = zip(*one_fit_at_a_time(moments), strict=True)
    found = claims.grid(moments)
    assert_allclose(found["estimate"], values, rtol=1e-7)
    assert list(found["allowed"]) == list(ranges)
    assert list(found["tick"]) == ["large"] * 17 + ["small"] * 16


@pytest.mark.parametrize(
    ("symbol", "count", "draws"), [("ZC", 20, 100), ("ZC", 21, 40), ("LE", 1, 2)]
)
def test_intervals_are_those_of_band(symbol, count, draws):
    moments = il.datasets.load(symbol, 3)
    found = claims.grid([moments] * count).query("statistic == '$D(3)/D(1)$'").iloc[-1]
    band = il.band(moments, lambda m: m.signature(3).item() / m.signature(1).item(), draws=draws)
    assert_allclose(found[list(band)].astype(float), band.iloc[0])


def test_the_grid_runs_from_the_largest_tick_and_cuts_long_kernels(monkeypatch):
    monkeypatch.setattr(claims, "LONGEST", 20)
    given = {symbol: il.datasets.load(symbol, 50) for symbol in ("QQQ", "ZC", "GC")}
    found = claims.grid(given)
    columns = found.drop_duplicates("data")
    assert list(columns["data"]) == ["ZC", "GC", "QQQ"]
    assert list(columns["group"]) == ["large", "middling", "small"]
    assert list(columns["P(C)"]) == [given[symbol].probability("C") for symbol in columns["data"]]
    card = claims.scorecard([given["QQQ"].truncate(20)]).query("tick == 'small'")
    assert_frame_equal(found.iloc[-16:][list(card)].set_axis(card.index), card)


def test_a_scorecard_takes_the_first_lead_of_each_regime():
    card = claims.scorecard(il.datasets.load(s, 5) for s in ("AAPL", "BAC", "ZC", "QQQ"))
    assert list(card["data"]) == ["BAC"] * 17 + ["AAPL"] * 16


def test_tim1_must_beat_a_flat_line_to_follow_the_signature_plot():
    claim, rng = "TIM1 follows the signature plot", np.random.default_rng(0)
    sign = il.DAR([1], 0.85).simulate(100_000)
    trending = il.Events(sign, sign + rng.normal(size=len(sign)))
    assert verdicts(trending, "small")[claim] == "holds"

    # Moves that the signs know nothing of are undone five events later: TIM1 has no such term.
    fleeting = rng.normal(size=len(sign))
    returns = 0.25 * sign + fleeting - 0.15 * np.roll(fleeting, 5)
    moments = il.measure(il.Events(sign, returns), 100)
    assert (il.fit(moments, "tim1").signature() / moments.signature() - 1).abs().max() < 0.2
    assert verdicts(il.Events(sign, returns), "small")[claim] != "holds"


def test_a_gap_that_is_not_there_cannot_be_closed():
    sign = il.DAR([1], 0.5).simulate(20_000)
    chased = np.where(np.random.default_rng(0).random(len(sign)) < 0.3, np.roll(sign, -1), 0)
    card = claims.grid(il.measure(il.Events(sign, (chased != 0) * (2 * sign + chased)), 10))
    found = card.set_index("claim")["estimate"]
    assert found["The response at negative lags lies above TIM1's"] < 0
    assert np.isnan(found["TIM2 closes the gap"])


def test_under_four_blocks_there_is_no_verdict():
    moments = il.datasets.load("QQQ", 10)
    assert set(claims.grid(moments.regroup(3))["verdict"]) == {"inconclusive"}
    assert "holds" in set(claims.grid(moments.regroup(4))["verdict"])


def test_trends_follow_the_ranking_by_spread():
    group = [il.datasets.load(s, 10) for s in ("QQQ", "SPY", "AAPL", "HE", "ZC", "BAC")]
    spreads = [m.report.spread_ticks for m in group]
    found = claims.trends({"six": group})
    for row, lag in enumerate((1, 10)):
        gaps = [il.fit(m, "tim1").gap(lag).item() for m in group]
        assert found["estimate"][row] == pytest.approx(spearmanr(spreads, gaps).statistic)
    assert np.isnan(found["estimate"][2])
    assert set(found["allowed"]) == {(-np.inf, 0)}
    assert claims.scorecard([], {"six": group})["data"].iloc[-1] == "six"


def test_slips_get_help():
    moments = il.datasets.load("ZC", 5)
    for function in (claims.grid, claims.scorecard):
        for wrong in ("ZC", ["ZC"], il.fit(moments, "tim1"), None):
            with pytest.raises(il.DataError, match="must be Moments"):
                function(wrong)
    for groups in ([moments], {"ZC": moments}):
        with pytest.raises(il.DataError, match="a title to its instruments"):
            claims.scorecard(moments, groups)
    with pytest.raises(il.DataError, match="no instrument"):
        claims.grid([])


def test_the_long_run_is_from_lag_100_to_200():
    claim, moments = (
        "TIM1's propagator decays in the long run",
        il.datasets.load("QQQ", 300).regroup(1),
    )
    G = il.fit(moments.truncate(200), "tim1").propagator["all"]
    found = [claims.grid(m).set_index("claim")["estimate"] for m in (moments, moments.truncate(50))]
    assert found[0][claim] == pytest.approx(G[200] / G[20])
    assert np.isnan(found[1][claim])


def test_a_ratio_to_nothing_is_untested_rather_than_infinite():
    moments = il.datasets.load("ZC", 5)
    moments.report = replace(moments.report, spread_sum=0.0)
    found = claims.grid(moments).set_index("claim")["estimate"]
    assert np.isnan(found[r"$G_\mathrm{C}$ equals the spread"])


def test_the_merged_columns_are_the_other_rules_own_grid():
    zc, qqq = (il.datasets.load(symbol, 10) for symbol in ("ZC", "QQQ"))
    merged = il.datasets.collection("merged-1ms")["QQQ"].truncate(10)
    found, alone = claims.grid([zc, qqq], [merged]), claims.grid(merged)
    assert found.query("data == 'ZC'")["merged verdict"].isna().all()
    twice = found.query("data == 'QQQ'")
    assert list(twice["merged verdict"]) == list(alone["verdict"]) != list(twice["verdict"])
    assert_allclose(twice["merged second high"], alone["second high"])
    for wrong in ([zc], [merged]), ([qqq, qqq], [merged]), ([qqq], [merged, merged]):
        with pytest.raises(il.DataError, match="exactly one"):
            claims.grid(*wrong)


def test_few_days_are_marked():
    found = claims.grid(il.datasets.load(s, 5) for s in ("ZC", "QQQ")).drop_duplicates("data")
    assert found[["days", "few days"]].to_numpy().tolist() == [[2, True], [4, False]]


def assumed(moments, spread, **evidence):
    report = replace(moments.report, assumed_spread=spread, evidence=evidence)
    return replace(moments, report=report)


def test_an_assumed_mid_gets_no_verdict_on_what_it_cannot_support():
    corn = il.datasets.load("ZC", 100)
    quoted, trusted = claims.grid(corn), claims.grid(assumed(corn, 1))
    withheld = trusted[trusted["note"] != ""]
    assert list(withheld["claim"].str[-10:]) == ["the spread"] * 2
    assert_frame_equal(
        trusted.drop(withheld.index).iloc[:, :10], quoted.drop(withheld.index).iloc[:, :10]
    )
    for doubtful in assumed(corn, 2.5), assumed(corn, 1, flips=100, wide_flips=40):
        found = claims.grid(doubtful)
        assert set(found.dropna(subset="estimate")["claim"]) == {"Order signs have long memory"}
        assert set(found[found["estimate"].isna()]["verdict"]) == {"inconclusive"}
        assert set(found["caveat"]) == {doubtful.report.caveat}


def test_assumed_spreads_cannot_rank_instruments():
    group = [il.datasets.load(s, 10) for s in ("QQQ", "SPY", "AAPL", "HE", "ZC", "BAC")]
    found = claims.trends({"six": [assumed(m, 1) for m in group]})
    assert found["estimate"].isna().all()


def test_sums_stored_without_their_days_are_judged_where_no_centring_is_needed():
    old = storage.load(Path(__file__).parents[1] / "stored" / "v1.moments.npz")
    found = claims.grid(old).set_index("claim")
    assert "measure the raw data again" in found["note"].iloc[0]
    assert np.isfinite(found["estimate"]["The signature plot falls up to lag 3"])
