from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import long_flow, noisy
from literal import NAMES, mean_product
from numpy.testing import assert_allclose

import impactlib as il
from impactlib.moments import sums


def each_day(events):
    return (il.Events(events.sign[d], events.returns[d]) for d in events.sessions())


def check_against_direct_sums(events, reach):
    moments = il.measure(events, reach)
    x = [events.sign * (events.changed == p) for p in (0, 1)]
    share = [np.mean(events.changed == p) for p in (0, 1)]
    lags = [-2 * reach, -1, 0, 1, 2 * reach]
    for a, b in product((0, 1), repeat=2):
        direct = [mean_product(events, x[a], x[b], n) / share[a] / share[b] for n in lags]
        assert_allclose(moments.correlation(lags, (NAMES[a], NAMES[b])), direct, atol=1e-12)
    for a in (0, 1):
        steps = [mean_product(events, x[a], events.returns, n) for n in range(-reach, reach)]
        direct = np.array([-sum(steps[:reach]), -steps[reach - 1], 0, sum(steps[reach:])])
        found = moments.response([-reach, -1, 0, reach], NAMES[a])
        assert_allclose(found, direct / share[a], atol=1e-10)
    auto = [mean_product(events, events.returns, events.returns, n) for n in range(reach)]
    variance = sum(auto[abs(i - j)] for i, j in product(range(reach), repeat=2))
    assert moments.signature(reach).item() == pytest.approx(variance / reach)
    both = mean_product(events, events.changed, events.changed, reach)
    assert moments.clustering(reach).item() == pytest.approx(both / share[1] ** 2 - 1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(200, 4000), st.integers(1, 4), st.integers(1, 12), st.integers(0, 99))
def test_curves_equal_direct_sums(size, days, reach, seed):
    check_against_direct_sums(noisy(size, days, seed), reach)
    with pytest.MonkeyPatch.context() as patch:  # by FFT too, which so few lags would not use
        patch.setattr(sums, "FEW_PRODUCTS", 0)
        check_against_direct_sums(noisy(size, days, seed), reach)


def test_lags_longer_than_a_slice_and_days_longer_than_a_chunk(monkeypatch):
    check_against_direct_sums(noisy(3000), 250)
    monkeypatch.setattr("impactlib.moments.sums.CHUNK", 1000)
    monkeypatch.setattr(sums, "FEW_PRODUCTS", 0)
    check_against_direct_sums(noisy(50_000), 3)


def test_curves_match_their_definitions_on_the_price_path():
    events = long_flow()
    moments, mid = il.measure(events, 20), np.r_[0, np.cumsum(events.returns)]
    move = mid[20:] - mid[:-20]
    assert moments.signature(20).item() == pytest.approx(np.mean(move**2) / 20, rel=1e-3)
    after, before = np.mean(move * events.sign[:-19]), -np.mean(move[:-1] * events.sign[20:])
    assert_allclose(moments.response([20, -20]), [after, before], atol=1e-3)
    assert moments.response(1, "NC").item() == 0


def test_nothing_crosses_a_day_boundary():
    day = np.repeat(np.arange(10), 7)
    sign = np.where(day % 2, 1, -1)
    moments = il.measure(il.Events(sign, sign, day), 3)
    assert_allclose(moments.correlation(), 1)
    assert_allclose(moments.response(), np.arange(-3, 4), atol=1e-12)
    assert_allclose(moments.signature(), [1, 2, 3])


def test_days_add_in_any_grouping():
    events = noisy(20_000, days=5)
    whole = il.measure(events, 10)
    parts = [il.measure(day, 10) for day in each_day(events)]
    for other in (sum(parts), sum(parts[::-1]), il.measure(each_day(events), 10)):
        assert len(other) == 20_000
        assert other.report.days == 5
        assert_allclose(other.response(), whole.response(), atol=1e-12)
        assert_allclose(other.correlation(), whole.correlation(), atol=1e-12)


def test_blocks_are_slices_of_few_days_and_whole_days_of_many():
    assert il.measure(noisy(10_000), 5).blocks == 16
    flow = noisy(100_000)
    many = il.measure(il.Events(flow.sign, flow.returns, np.arange(100_000) // 1000), 5)
    sizes = many.sums.pairs[:, 0]
    assert many.blocks == 32
    assert (sizes % 1000 == 0).all()
    assert sizes.max() <= 6000


def test_truncating_equals_measuring_less():
    events = noisy(5000, 2)
    short, cut = il.measure(events, 7), il.measure(events, 30).truncate(7)
    for ours, theirs in zip(cut.sums, short.sums, strict=True):
        assert_allclose(ours, theirs, atol=1e-9)


def test_the_lag_is_chosen_from_the_sample_and_a_long_one_warns():
    assert [il.measure(noisy(n)).max_lag for n in (60, 4000, 13_000)] == [1, 50, 200]
    with pytest.warns(il.ShortSampleWarning, match="Use max_lag=50"):
        il.measure(noisy(4000), 1000)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: il.measure(il.Events([], [])), "too few events"),
        (lambda: il.measure([]), "no events"),
        (lambda: il.measure("file.csv"), "expected Events"),
        (lambda: il.measure(il.Events([1] * 50, [1] * 50)), "one sign only"),
        (lambda: il.measure(il.Events([1, -1] * 50, [0] * 100)), "never moves"),
        (lambda: il.measure(il.Events([1, -1] * 50, [1] * 100, range(100))), "three events"),
        (lambda: il.measure(noisy(100), 50), "max_lag=49 at most"),
        (lambda: il.measure(noisy(100), 10**9), "from 1 to 50,000"),
        (lambda: il.measure(noisy(100), 2.5), "whole number"),
        (lambda: il.measure(noisy(100), 2) + il.measure(noisy(100), 3), "max_lag 2 and 3"),
        (lambda: il.measure(noisy(100), 2).response(3), "lags -2 to 2"),
        (lambda: il.measure(noisy(100), 2).signature(0), "lags 1 to 2"),
        (lambda: il.measure(noisy(100), 2).response(1.5), "whole numbers"),
        (lambda: il.measure(noisy(100), 2).response(1, "X"), "'NC' or 'C'"),
        (lambda: il.measure(noisy(100), 2).correlation(1, "NC"), "two event types"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(il.DataError, match=cause):
        call()


@pytest.mark.parametrize(("sign", "side"), [(1, "buy"), (-1, "sell")])
def test_a_flow_of_one_sign_is_refused(sign, side):
    with pytest.raises(il.DataError, match=f"every order is a {side}"):
        il.measure(il.Events(np.full(50, sign), np.full(50, sign)))


@pytest.mark.parametrize(("length", "lag"), [(3, 1), (4, 1), (21, 10), (22, 10)])
def test_the_default_lag_is_the_longest_that_short_days_allow(length, lag):
    flow = noisy(2000 if lag > 1 else 120)
    assert (
        il.measure(il.Events(flow.sign, flow.returns, np.arange(len(flow)) // length)).max_lag
        == lag
    )


def test_nothing_is_conditioned_on_a_type_that_never_occurs():
    sign = noisy(100).sign
    moments = il.measure(il.Events(sign, sign), 2)
    assert moments.response(1, "C").item() == pytest.approx(1)
    with pytest.raises(il.DataError, match="no event is of type NC"):
        moments.response(1, "NC")


def test_weights_of_zero_leave_blocks_out():
    events = noisy(800)
    first = il.measure(events, 2).reweight([1, 0])
    assert first.probability("C") == pytest.approx(events.changed[:400].mean())


@pytest.mark.parametrize("share", [0.5, 0.97, 1])
def test_the_longest_slice_in_single_precision_counts_exactly(share):
    changed = np.random.default_rng(0).random(sums.EXACT_IN_SINGLE) < share
    found = sums._correlate((changed,), len(changed), 1000, np.float32)[0, 0]
    direct = [np.count_nonzero(changed[lag:] & changed[: -lag or None]) for lag in range(1001)]
    assert np.abs(found - direct).max() < 0.1


def test_a_day_left_in_runs_by_a_selection_is_one_day_with_no_pair_across_a_gap():
    events = noisy(6000, days=2)
    kept = (np.random.default_rng(0).random(6000) < 0.9) | (np.arange(6000) > 4000)
    with pytest.warns(il.DataWarning, match="runs"):
        chosen = events[kept]
    lengths = [run.stop - run.start for run in chosen.sessions()]
    apart = il.Events(chosen.sign, chosen.returns, np.repeat(np.arange(len(lengths)), lengths))
    moments = il.measure(chosen, 12)
    assert moments.days == il.measure(events, 1).days
    assert moments.opens_day.sum() == 2 < moments.blocks
    for ours, theirs in zip(moments.means, il.measure(apart, 12).means, strict=True):
        assert_allclose(ours, theirs, atol=1e-12)
