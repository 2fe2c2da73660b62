"""Sums know which days, sizes and times they hold."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known import noisy
from numpy.testing import assert_allclose

import impactlib as il
from impactlib.moments import measuring
from impactlib.moments.days import Day, fingerprint, overlapping

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
V1 = Path(__file__).parents[1] / "stored" / "v1.moments.npz"


def day(date, seed, max_lag=3, **options):
    flow, label = noisy(500, seed=seed), f"2024-01-{date:02}"
    report = il.Report("SIM", "plain", options, {}, label, label, days=1, events=500)
    return il.measure(il.Events(flow.sign, flow.returns, [label] * 500, report=report), max_lag)


def test_interleaved_days_add():
    total = day(1, 1) + day(3, 3) + day(2, 2)
    assert sorted(total.days) == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert len(total) == 1500


def test_the_same_events_are_never_added_twice(tmp_path):
    both = day(1, 1) + day(2, 2)
    il.save(both, tmp_path / "m")
    for again in both, il.load(tmp_path / "m"), day(2, 2, 9).truncate(3), day(2, 2) + day(5, 5):
        with pytest.raises(il.DataError, match="same events of 2024-01-0"):
            both + again


def test_overlapping_dates_and_other_options_warn_and_are_remembered():
    with pytest.warns(il.DataWarning, match=r"overlap \(2024-01-02\)"):
        total = day(1, 1) + day(2, 2) + day(2, 7)
    assert "overlap" in total.report.warnings[0]
    with pytest.warns(il.DataWarning, match=r"different options \(hidden\)"):
        day(1, 1, hidden=True) + day(2, 2, hidden=False)
    assert len(day(1, 1, encoding="cp1252") + day(2, 2)) == 1000


def test_a_date_that_was_measured_in_parts_is_one_day():
    events = il.simulate(2000, days=2)
    early = [position % 1000 < 400 for position in range(2000)]
    late = [not each for each in early]
    with pytest.warns(il.DataWarning, match="overlap"):
        total = il.measure(events[early], 3) + il.measure(events[late], 3)
    assert (total.report.days, total.days) == (2, events.labels)
    one, two = (il.measure(noisy(500, seed=seed), 3) for seed in (1, 2))
    assert ((one + two).report.days, (one + two).days) == (2, ["0", "0"])


def test_events_from_arrays_add_whatever_their_labels():
    one, two = (il.measure(noisy(500, seed=seed), 3) for seed in (1, 2))
    assert len(one + two) == 1000
    with pytest.warns(il.DataWarning, match="identical"):
        assert len(one + one) == 1000


def test_a_run_of_days_overlaps_whatever_falls_within_it():
    run = Day("2024-01-02", "", until="2024-01-04")
    days = [Day(f"2024-01-0{n}", "") for n in range(1, 6)]
    assert overlapping(days, [run]) == days[1:4]
    assert [bool(overlapping([run], [d])) for d in days] == [False, True, True, True, False]
    assert overlapping([Day("0", "")], [Day("0", "")]) == []  # a file's name is no date


def test_version_1_says_what_it_lacks_and_is_not_added_twice(tmp_path):
    il.save(il.load(V1), tmp_path / "again")
    for old in il.load(V1), il.load(tmp_path / "again"):
        for name in "days", "trading_time", "mean_price", "mean_size":
            with pytest.raises(il.DataError, match="format version 1"):
                getattr(old, name)
        with pytest.raises(il.DataError, match="format version 1, which has no order sizes"):
            old.by_size()
        with pytest.raises(il.DataError, match="same events"):
            old + il.load(V1)
    later = day(9, 9, old.max_lag)
    later.report = replace(later.report, symbol=old.symbol, options=old.report.options)
    assert len(old + later) == 2500


def test_sizes_equal_a_direct_grouping(tmp_path):
    flow = noisy(3000, days=3)
    size = np.random.default_rng(0).choice([0.25, 1, 1.5, 2, 3, 100, 127, 128], 3000)
    il.save(il.measure(il.Events(flow.sign, flow.returns, flow.day, size=size), 5), tmp_path / "m")
    moments = il.load(tmp_path / "m").truncate(2)
    table = pd.DataFrame({"size": size, "P(C)": flow.changed, "R(1)": flow.sign * flow.returns})
    groups = table.groupby(2 ** np.floor(np.log2(size)))
    found = moments.by_size()
    assert list(found) == ["size", "events", "P(C)", "R(1)"]
    assert found.index.tolist() == [0.25, 1, 2, 64, 128]
    assert_allclose(found[list(table)], groups.mean())
    assert found["events"].tolist() == groups.size().tolist()
    assert moments.mean_size == pytest.approx(size.mean())


def test_unknown_sizes_are_left_out_with_a_warning():
    flow = noisy(1000)
    moments = il.measure(il.Events(flow.sign, flow.returns, size=[np.nan, 4] * 500), 2)
    with pytest.warns(il.DataWarning, match="only 500 of 1,000"):
        assert moments.mean_size == 4
    for name in "mean_size", "trading_time", "mean_price":
        with pytest.raises(il.DataError, match="has no"):
            getattr(il.measure(flow, 2), name)


@pytest.mark.parametrize(
    "spell",
    [
        lambda seconds: seconds,
        lambda seconds: pd.to_timedelta(seconds, unit="s"),
        lambda seconds: pd.Series(pd.to_datetime(seconds, unit="s", utc=True)).dt.tz_convert("CET"),
    ],
)
def test_trading_time_leaves_out_nights_and_closures(spell):
    flow, seconds = noisy(400), 2.0 * np.arange(400)
    seconds[50:] += 1700  # a lull
    seconds[100:] += 7200  # a closure
    seconds[200:] += 86_400
    events = il.Events(flow.sign, flow.returns, np.arange(400) // 200, time=spell(seconds))
    assert il.measure(events, 2).trading_time == pytest.approx(2 * 397 + 1700)


def test_the_long_waits_of_a_thin_instrument_are_trading_time():
    flow = noisy(40)
    events = il.Events(flow.sign, flow.returns, time=2000 * np.arange(40))
    assert il.measure(events, 2).trading_time == 39 * 2000


@pytest.mark.parametrize(("closure", "shut"), [(None, 3000), ("10min", 3900), ("none", 0)])
def test_trading_time_follows_the_closure_option(closure, shut):
    flow, seconds = noisy(400), np.arange(400.0)
    seconds[100:] += 900
    seconds[200:] += 3000
    time = pd.Timestamp("2024-01-02") + pd.to_timedelta(seconds, unit="s")
    mid = 100 * np.exp(np.cumsum(np.r_[0, flow.returns[:-1]]) / 1e4)
    events = il.read(pd.DataFrame({"time": time, "sign": flow.sign, "mid": mid}), closure=closure)
    assert il.measure(events, 2).trading_time == pytest.approx(seconds[-2] - shut, abs=4)


def test_the_mean_price_and_size_match_the_traded_value():
    moments = il.measure(il.simulate(3000, days=2), 2)
    assert moments.mean_price == pytest.approx(100, rel=0.03)
    value = moments.mean_price * moments.mean_size * len(moments)
    assert value == pytest.approx(moments.report.traded_value, rel=2e-3)


def test_an_impossible_lag_is_refused_before_anything_is_measured(monkeypatch):
    monkeypatch.setattr(measuring, "sum_runs", None)
    with pytest.raises(il.DataError, match="Use max_lag=449 at most"):
        il.measure((noisy(size) for size in (500, 900, 700)), 50_000)
    with pytest.raises(il.DataError, match="Use max_lag=449 at most"):
        il.measure(il.Events(noisy(2700).sign, np.zeros(2700), np.arange(2700) // 900), 50_000)


def test_short_days_held_back_for_a_long_lag_are_all_measured():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", il.ShortSampleWarning)
        moments = il.measure((noisy(size) for size in (500, 2003, 700)), 1001)
    assert len(moments) == 3203


def test_a_days_fingerprint_depends_on_neither_lag_nor_blocks():
    flow = noisy(2000)
    short, long = il.measure(flow, 1), il.measure(flow, 50)
    assert short.ledger == long.ledger
    assert fingerprint(long.regroup(1).sums, long.buys) == short.ledger[0].fingerprint
