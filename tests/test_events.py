import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import impactlib as il
from impactlib.moments.days import trading_seconds


def test_frame_has_a_row_for_each_event():
    events = il.Events([1, -1, 1], [0.5, 0, -2], day=["a", "a", "b"])
    assert events.to_frame().to_dict("list") == {
        "day": ["a", "a", "b"],
        "sign": [1, -1, 1],
        "returns": [0.5, 0, -2],
        "type": ["C", "NC", "C"],
    }


def test_events_keep_their_own_copy_and_ignore_a_series_index():
    returns = np.array([1.0, 2.0])
    events = il.Events(pd.Series([1, -1], [7, 3]), returns, pd.Series(["x", "y"], [7, 3]))
    returns[0] = 9
    assert events.returns.tolist() == [1, 2]
    assert events.day.tolist() == ["x", "y"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 0], [1, 1]), "sign is 0 at position 1"),
        (([True, True], [1, 1]), "not bool"),
        ((["B", "S"], [1, 1]), "sign must hold numbers"),
        (([1, -1], [1, np.nan]), "returns is nan at position 1"),
        (([1, -1], [1]), "sign has 2 values and returns has 1"),
        (([[1]], [[1]]), "one-dimensional"),
        (([1, 1], [1, 1], [1]), "one label for each"),
        (([1, 1], [1, 1], ["a", None]), "day is missing at position 1"),
        (([1, 1, 1], [1, 1, 1], [1, 2, 1]), "day 1 starts again at position 2"),
    ],
)
def test_bad_arrays_are_refused_by_cause(arguments, cause):
    with pytest.raises(il.DataError, match=cause):
        il.Events(*arguments)


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, impactlib; impactlib.fit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "impactlib.moments" in loaded
    assert not {"sphinx", "dask", "matplotlib", "plotly"} & set(loaded)


@pytest.mark.parametrize("tick_size", [0.01, 0.2])
def test_late_returns_and_swapped_signs_are_told_apart(tick_size):
    true = il.simulate(10_000, tick_size=tick_size)
    sign, mid = pd.Series(true.sign), pd.Series(np.r_[0, true.returns.cumsum()[:-1]])
    with pytest.raises(il.DataError, match=r"shift\(-1\)"):
        il.Events(sign, mid.diff())
    with pytest.warns(il.QuoteTimingWarning, match=r"shift\(-1\)"):
        il.Events(sign, mid.diff().fillna(0))
    with pytest.warns(il.InvertedSignsWarning):
        il.Events(-sign, true.returns)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mended = il.Events(sign[:-1], mid.diff().shift(-1)[:-1])
        il.Events(sign, np.random.default_rng(0).normal(size=len(sign)))
    np.testing.assert_allclose(mended.returns, true.returns[:-1], atol=1e-9)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"size": [1, 2]}, "size has 2"),
        ({"size": [1, 0, 2]}, "size is 0.0 at position 1"),
        ({"time": [1, 3, 2]}, "position 2. That is before"),
        ({"time": ["a", "b", "c"]}, "pd.to_datetime"),
        ({"time": pd.to_datetime(["2024-01-01", None, "2024-01-02"])}, "Give every event a time"),
        ({"time": [34_200_000, 40_000_000, 50_000_000]}, "taken as seconds"),
    ],
)
def test_bad_sizes_and_times_are_refused(more, message):
    with pytest.raises(il.DataError, match=message):
        il.Events([1, -1, 1], [1, 0, 0], **more)


def test_the_clock_may_start_again_each_day():
    events = il.Events([1, -1, 1], [1, 0, 0], ["a", "a", "b"], size=[5, 6, 7], time=[8, 9, 1])
    assert events.to_frame()[["size", "time"]].to_numpy().tolist() == [[5, 8], [6, 9], [7, 1]]
    assert il.Events([1], [1]).size is il.Events([1], [1]).time is None


def test_times_may_be_epoch_seconds_or_carry_a_zone():
    seconds = 1.7e9 + np.array([0, 2.5])
    zoned = pd.Series(pd.to_datetime(seconds, unit="s", utc=True)).dt.tz_convert("CET")
    for time in seconds, zoned:
        assert trading_seconds(il.Events([1, -1], [1, 0], time=time).time, None) == 2.5
