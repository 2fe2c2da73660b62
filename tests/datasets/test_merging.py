import pytest
from bursts import bursts
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import impactlib as il
from impactlib import datasets
from impactlib.datasets import merging, tables


@pytest.mark.parametrize("window", [1e-5, 1e-3, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_merging_events_is_merging_the_raw_trades(seed, window):
    trades = bursts(seed)
    ours, theirs = merging.merge(il.read(trades), window), il.read(trades, merge_window=window)
    assert len(ours) < 0.95 * len(trades)
    for column in ("sign", "changed", "size", "time", "day"):
        assert_array_equal(getattr(ours, column), getattr(theirs, column))
    assert_allclose(ours.returns, theirs.returns, atol=1e-9)


def test_waits_are_counted_within_days_and_closed_on_the_right():
    events = il.Events(
        [1, 1, -1, -1, -1, -1],
        [1, 1, -1, -1, -1, -1],
        day=[0, 0, 0, 0, 1, 1],
        time=[0, 0.001, 0.001, 0.0021, 0, 5000],
    )
    counts = merging.waits(events).stack()
    assert counts[counts > 0].to_dict() == {
        (1e-6, "opposite sign"): 1,
        (1e-3, "same sign"): 1,
        (0.001778279, "same sign"): 1,
        (1000, "same sign"): 1,
    }


@pytest.mark.filterwarnings("ignore::impactlib.DataWarning")
@pytest.mark.parametrize(
    ("unit", "own", "windows"),
    [(1, 0, [0, *merging.WINDOWS]), (1, "10ms", [0.01, 0.1]), (10**6, 0, [0, 1e-3, 0.01, 0.1])],
)
def test_only_windows_that_can_merge_more_are_tried(unit, own, windows):
    events = il.read(bursts(0, unit=unit), merge_window=own)
    assert merging.by_window(events, 5).index.unique("window").tolist() == windows


def test_tables_survive_saving_and_leave_out_what_needs_times(tmp_path):
    events = il.read(bursts(0))
    made = tables.run(events, 5)
    tables.save(made, tmp_path / "t.npz")
    opened = tables.load(tmp_path / "t.npz")
    assert opened.keys() == made.keys() >= {"waits", "windows"}
    for name, table in made.items():
        assert_frame_equal(opened[name], table)
    untimed = tables.run(il.Events(events.sign, events.returns), 5)
    assert "waits" not in untimed
    assert untimed["windows"].index.unique("window").tolist() == [0]


def test_reversals_skip_still_events_and_stay_within_days():
    events = il.Events([1] * 7, [1, 0, -2, -1, 1, 0, 1], day=[0, 0, 0, 0, 1, 1, 1])
    assert tables.reversals(events).to_dict("list") == {"pairs": [2, 1], "reversed": [1, 0]}


# From an independent script: C(1) and the gaps of TIM1 and TIM2 at lag 10, at 0.1, 1 and 10 ms.
REFERENCE = {
    "ZC": [[0.32, 0.75, 0.05], [0.21, 0.49, 0.01], [0.12, 0.33, 0.01]],
    "GC": [[0.13, 0.38, 0.11], [-0.06, 0.21, 0.09], [-0.12, 0.18, 0.08]],
    "AAPL": [[0.59, 0.55, 0.41], [0.49, 0.40, 0.31], [0.36, 0.30, 0.23]],
    "QQQ": [[0.25, -0.05, -0.09], [0.15, -0.06, -0.08], [0.04, -0.02, -0.03]],
}


@pytest.mark.parametrize("symbol", REFERENCE)
def test_reference_values_by_window(symbol):
    found = datasets.load_tables(symbol)["windows"]["estimate"].unstack()
    chosen = found.loc[[1e-4, 1e-3, 1e-2], ["C(1)", "tim1 gap(10)", "tim2 gap(10)"]]
    assert_allclose(chosen, REFERENCE[symbol], atol=0.011)


def test_the_bundled_tables_agree_with_the_moments_read_at_1_ms():
    for symbol, merged in datasets.collection("merged-1ms").items():
        whole = datasets.load(symbol, None)
        assert (merged.max_lag, merged.days) == (whole.max_lag, whole.days)
        found = datasets.load_tables(symbol)
        quick = found["waits"].loc[:1e-3, "same sign"].sum()
        assert len(whole) - quick == pytest.approx(len(merged), abs=len(whole.days) + 2)
        gap = il.fit(merged, "tim1", 200).gap(10).item()
        assert found["windows"].loc[(1e-3, "tim1 gap(10)"), "estimate"] == pytest.approx(gap, 0.01)
