import warnings

import numpy as np
import pandas as pd
import pytest
from known import noisy
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import impactlib as il
from impactlib.moments import storage
from impactlib.uncertainty import Resampling, by_day, caveat, margin

KERNEL = [1, -0.3, -0.1]


def test_bands_cover_known_answers_without_being_too_wide():
    process, hits, widths, estimates = il.DAR([0.6, 0.4], 0.75), [], [], []
    truth = np.r_[process.correlation([1, 5]), np.cumsum(KERNEL)]

    def statistic(m):
        return np.r_[m.correlation([1, 5]), il.fit(m, "tim1", 2).propagator["all"]]

    for seed in range(60):
        sign, noise = (
            process.simulate(8000, seed),
            np.random.default_rng(seed + 99).normal(size=8000),
        )
        moments = il.measure(il.Events(sign, np.convolve(sign, KERNEL)[:8000] + noise), 3)
        band = il.band(moments, statistic, draws=40, seed=seed)
        hits.append((band.low <= truth) & (truth <= band.high))
        widths.append(band.high - band.estimate)
        estimates.append(band.estimate)
    assert np.mean(hits) >= 0.9
    assert_allclose(np.mean(widths, axis=0) / np.std(estimates, axis=0), 2.2, atol=0.6)


def test_bands_are_seeded_and_keep_the_statistics_shape():
    moments = il.measure(noisy(5000), 4)

    def band(seed):
        return il.band(moments, lambda m: il.fit(m, "tim2").propagator, draws=10, seed=seed)

    assert_frame_equal(band(1), band(1))
    assert not band(1).equals(band(2))
    assert_allclose(band(1)["C"].estimate, il.fit(moments, "tim2").propagator["C"])
    assert il.band(moments, lambda m: m.volatility).shape == (1, 3)


def test_too_few_blocks_give_no_band():
    with pytest.warns(il.ShortSampleWarning, match="needs 4"):
        band = il.band(il.measure(noisy(500), 2), lambda m: m.signature())
    assert band.estimate.notna().all()
    assert band.low.isna().all()


def test_a_statistic_that_many_draws_lack_gets_no_band():
    sign = noisy(8000).sign
    moments = il.measure(il.Events(sign, np.eye(1, 8000)[0]), 2)
    assert il.band(moments, lambda m: m.response(1, "C")).low.isna().all()


def test_power_law():
    lags = np.arange(1, 200)
    curve = pd.Series(0.3 * lags**-0.537, lags)
    assert_allclose(il.power_law(curve, 5, 100), [0.537, 0.3], atol=1e-4)
    assert il.power_law(-curve, 5, 100).isna().all()
    with pytest.raises(il.DataError, match="curve's 199"):
        il.power_law(curve, 5, 500)


def test_the_margin_is_students_with_the_small_sample_factor():
    draws = np.array([1.0, 2.0, 4.0, 9.0, 4.0])  # variance 9.5
    # Five blocks and five draws leave two degrees of freedom, where t(0.975) is 4.302653.
    assert margin(draws, np.ones(5)) == pytest.approx(4.302653 * np.sqrt(9.5 * 5 / 4))
    assert margin(draws, np.ones(5), 0.9) == pytest.approx(2.919986 * np.sqrt(9.5 * 5 / 4))
    # These six count as 8 ** 2 / 14 blocks.
    even = 64 / 14
    t = stats.t.ppf(0.975, 1 / (1 / (even - 1) + 1 / 4))
    expected = t * np.sqrt(9.5 * even / (even - 1))
    assert margin(draws, np.array([3, 1, 1, 1, 1, 1])) == pytest.approx(expected)
    # One block that holds nearly everything still counts as two.
    assert margin(draws, np.array([99, 1])) == pytest.approx(margin(draws, np.ones(2)))


def test_a_margin_needs_nine_draws_in_ten():
    draws = np.arange(100.0)
    assert np.isfinite(margin(np.where(draws < 9, np.nan, draws), np.ones(8)))
    assert np.isnan(margin(np.where(draws < 10, np.nan, draws), np.ones(8)))


def test_a_band_equals_resampling_the_events_by_hand():
    events = noisy(3200)
    shares = events.changed.reshape(8, 400).mean(axis=1)
    draws = np.random.default_rng(0).multinomial(8, np.full(8, 1 / 8), 100) @ shares / 8
    half = stats.t.ppf(0.975, 1 / (1 / 7 + 1 / 99)) * draws.std(ddof=1) * np.sqrt(8 / 7)
    band = il.band(il.measure(events, 2), lambda m: m.probability("C"))
    assert_allclose(band.iloc[0], shares.mean() + half * np.array([0, -1, 1]))


def test_a_size_class_that_some_draws_lack_keeps_its_row():
    flow = noisy(4000)
    size = np.r_[1, np.full(3999, 100)]
    moments = il.measure(il.Events(flow.sign, flow.returns, size=size), 2)
    band = il.band(moments, lambda m: m.by_size()["P(C)"])
    assert band.low.notna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("exponent", "found"), [(-2.5, False), (-1.9, True), (3.9, True), (5, False)]
)
def test_a_power_law_is_sought_from_minus_two_to_four(exponent, found):
    lags = np.arange(1.0, 50)
    result = il.power_law(pd.Series(lags**-exponent, lags), 1, 49)["exponent"]
    assert_allclose(result, exponent if found else np.nan, atol=1e-4)


DATES = [f"{day:%Y-%m-%d}" for day in pd.bdate_range("2024-01-01", periods=80)]


def days(persistence, rng, size=2000, dates=DATES):
    """Markov signs, each day with its own C(1). Returns are the signs plus noise."""
    keeps = rng.random((len(persistence), size)) < (1 + np.array(persistence)[:, None]) / 2
    sign = np.cumprod(np.where(keeps, 1, -1), axis=1).ravel()
    day = np.repeat(dates[: len(persistence)], size)
    return il.Events(sign, sign + rng.normal(size=len(sign)), day)


def first(m):
    return m.correlation(1).item()


def test_whole_days_cover_the_truth_when_days_differ():
    rng, hits = np.random.default_rng(1), []
    for _ in range(200):
        moments = il.measure(days(rng.uniform(0.3, 0.7, 6), rng, 400), 1)
        band = il.band(moments, first)
        hits.append(band.low[0] <= 0.5 <= band.high[0])
    assert np.mean(hits) >= 0.9


def test_where_days_are_alike_a_band_is_under_one_and_a_half_times_the_ideal():
    rng = np.random.default_rng(0)
    bands = pd.concat(il.band(il.measure(days([0.5] * 6, rng, 500), 1), first) for _ in range(60))
    ideal = 1.96 * np.sqrt((1 - 0.5**2) / 3000)
    assert 1 < (bands.high - bands.estimate).mean() / ideal < 1.5


def test_a_mean_over_equal_days_gets_students_interval_and_a_total_gets_its_multiple():
    moments = il.measure(events := days([0.2, 0.7, 0.4, 0.5, 0.6], np.random.default_rng(0)), 2)
    shares = np.array([np.mean(events.returns[day] ** 2) for day in events.sessions()])
    expected = stats.t.interval(0.95, 4, shares.mean(), stats.sem(shares))
    band = il.band(moments, lambda m: [m.volatility**2, m.volatility**2 * len(m)])
    assert_allclose(band[["low", "high"]], np.outer([1, 10_000], expected))
    assert band.attrs["caveat"] == ""


def test_with_three_days_a_band_says_what_it_speaks_for():
    corn, fund = il.datasets.load("ZC"), il.datasets.load("QQQ")
    assert not by_day(il.measure(noisy(6000, days=3), 2))
    assert il.band(corn, first).attrs["caveat"] == "Bands speak only for the days measured."
    assert caveat(corn, fund) == "Bands for ZC speak only for the days measured."
    assert caveat(fund) == caveat() == ""


def test_days_are_found_however_the_sums_were_put_together():
    rng = np.random.default_rng(0)
    apart = sum(il.measure(days([0.5], rng, dates=[0]), 1) for _ in range(4))
    assert len(set(apart.block_days)) == 4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", il.DataWarning)  # the days overlap
        halves = il.measure(days([0.5] * 3, rng), 1) + il.measure(days([0.5] * 3, rng), 1)
    assert sorted(set(halves.block_days)) == DATES[:3]
    assert len(Resampling.of(il.measure(days([0.5] * 70, rng, 100), 1)).sizes) == 32


def test_format_version_one_knows_its_days():
    moments = il.datasets.load("HE", 5)
    header, arrays = storage.pack(moments)
    del header["days"]
    old = storage.unpack(header, arrays)
    assert_frame_equal(il.band(old, first), il.band(moments, first))
    assert_allclose(il.band((old, old), lambda a, b: first(a) - first(b)), 0, atol=1e-12)


@pytest.mark.parametrize("count", [6, 70])
def test_two_samples_are_paired_on_the_days_that_they_share(count):
    rng = np.random.default_rng(0)
    persistence = np.linspace(0.1, 0.8, count)
    a, b = (il.measure(days(persistence, rng, 1000), 1) for _ in range(2))
    elsewhere = il.measure(days(persistence, rng, 1000, [f"x{day}" for day in DATES]), 1)

    def half(samples, statistic=lambda a, b: first(a) - first(b)):
        band = il.band(samples, statistic).iloc[0]
        return band.high - band.estimate

    assert half((a, elsewhere)) == pytest.approx(np.hypot(half(a, first), half(elsewhere, first)))
    assert half((a, b)) < 0.3 * half((a, elsewhere))


def test_a_paired_difference_gets_students_paired_interval():
    rng = np.random.default_rng(1)
    pair = [days([0.2, 0.7, 0.4, 0.5, 0.6], rng) for _ in range(2)]
    daily = [np.mean(events.returns.reshape(5, -1) ** 2, axis=1) for events in pair]
    samples = [il.measure(events, 1) for events in pair]
    band = il.band(samples, lambda a, b: a.volatility**2 - b.volatility**2)
    assert_allclose(band.iloc[0, 1:], stats.ttest_rel(*daily).confidence_interval())


def test_two_cleanings_of_one_day_are_paired_by_slices():
    events = noisy(8000)
    a, b = il.measure(events, 1), il.measure(il.Events(events.sign, 2 * events.returns), 1)
    band = il.band((a, b), lambda a, b: [b.volatility / a.volatility, b.volatility])
    assert_allclose(band.iloc[0], 2)
    assert band.high[1] > band.low[1]


def test_no_paired_draw_is_left_without_one_of_the_samples():
    events = days([0.5] * 3, np.random.default_rng(0), 4000)
    pair = il.measure(events[:1600], 1), il.measure(events, 1)
    band = il.band(pair, lambda a, b: [a.correlation(0).item(), first(b)], draws=400)
    assert_allclose(band.iloc[0], 1)


def test_a_statistic_that_ignores_its_argument_gets_a_warning_and_no_band():
    moments = il.measure(noisy(4000), 2)
    fit = il.fit(moments, "tim1")
    with pytest.warns(il.DataWarning, match="ignores its argument"):
        assert il.band(moments, lambda m: fit.gap(m.max_lag)).low.isna().all()
    assert_allclose(il.band(moments, lambda m: m.response(1, "NC")), 0)  # rightly constant


def test_a_statistic_that_ignores_one_of_two_samples_gets_no_band():
    pair = [il.measure(noisy(4000, seed=seed), 2) for seed in (1, 2)]
    outside = pair[1].response(1)
    with pytest.warns(il.DataWarning, match="ignores one of its arguments"):
        assert il.band(pair, lambda a, b: a.response(1) - outside).low.isna().all()


def test_a_statistic_must_take_each_sample():
    moments = il.measure(noisy(4000), 2)
    with pytest.raises(il.DataError, match="one argument a sample, so 2"):
        il.band((moments, moments), first)
    with pytest.raises(il.DataError, match="one sample or two, not 3"):
        il.band([moments] * 3, first)
