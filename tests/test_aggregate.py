from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import noisy, tim_returns

import impactlib as il
from impactlib import aggregate
from impactlib.aggregate import aggregate_impact

KERNEL = np.array([1.0, -0.3, -0.1, -0.05])


def sized(size, days, seed=0):
    events = noisy(size, days, seed)
    sizes = np.random.default_rng(seed).integers(1, 9, size).astype(float)
    sizes[::401] = np.nan
    return il.Events(events.sign, events.returns, events.day, size=sizes)


def window_by_window(events, window, edges, by):
    lags = min(200, len(events) // 50, max(day.stop - day.start for day in events.sessions()) // 3)
    returns = {m: il.fit(events, m, lags, smooth=True).predict(events) for m in ("tim1", "tim2")}
    returns["data"] = events.returns
    weight, unit = (events.size, np.nanmean(events.size)) if by == "volume" else (1, 1)
    flow, changed, rows = events.sign * weight, events.changed, []
    for day in events.sessions():
        for start in range(day.start, day.stop - window + 1):
            part = slice(start, start + window)
            x = flow[part].sum() / (unit * window)
            moves = {name: np.sign(x) * r[part].sum() for name, r in returns.items()}
            rows.append({"imbalance": abs(x), "P(C)": changed[part].mean()} | moves)
    frame = pd.DataFrame(rows)
    groups = frame.groupby(pd.cut(frame["imbalance"], edges), observed=False)
    return groups.mean().assign(windows=groups.size())


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 25), st.integers(1, 6), st.sampled_from(["sign", "volume"]))
def test_it_is_the_mean_over_every_window_within_a_day(window, days, by):
    events, edges = sized(1500, days, seed=window), [0, 0.2, 0.4, 0.6, 1]
    table = aggregate_impact(events, window, edges, by)
    direct = window_by_window(events, window, edges, by)
    assert table["windows"].tolist() == direct["windows"].tolist()
    shown = (table["episodes"] >= 5).to_numpy()
    assert shown.any()
    np.testing.assert_allclose(table[direct.columns][shown], direct[shown], atol=1e-9)


def tim1_market(size, days, seed, strengths=1.0):
    rng = np.random.default_rng(seed)
    sign = np.cumprod(np.where(rng.random(size) < 0.7, 1, -1))
    day = np.arange(size) * days // size
    moves = tim_returns(il.Events(sign, sign), KERNEL) * np.broadcast_to(strengths, days)[day]
    return il.Events(sign, moves + rng.normal(0, 0.5, size), day)


def test_tim1_follows_a_market_that_obeys_it():
    table = aggregate_impact(tim1_market(100_000, 5, seed=1), 20, bins=5)
    np.testing.assert_allclose(table["tim1"], table["data"], rtol=0.04)
    assert table["data"].iloc[-1] > 4 * table["data"].iloc[0]


@pytest.mark.parametrize("days", [1, 6])
def test_bands_cover_though_windows_overlap_and_days_differ(days):
    truth = aggregate_impact(tim1_market(400_000, 1, seed=99), 20, bins=3)["data"]
    covered = []
    for seed in range(40):
        strengths = np.random.default_rng(seed).normal(1, 0.2, days) if days > 1 else 1.0
        table = aggregate_impact(tim1_market(6000, days, seed, strengths), 20, bins=3)
        covered.append((table["low"] < truth) & (truth < table["high"]))
        assert (table["whole_days"] == (days >= 4)).all()
    assert 0.87 < np.mean(covered) < 1


def test_a_bin_that_rests_on_one_episode_is_masked():
    events = tim1_market(10_000, 1, seed=0)
    sign = events.sign.copy()
    sign[5000:5400] = 1
    last = aggregate_impact(il.Events(sign, sign + events.returns), 100).iloc[-1]
    assert last["windows"] > 300
    assert last[["data", "tim1", "tim2", "P(C)", "low", "high"]].isna().all()


def test_the_books_tables_are_the_public_ones():
    events = sized(6000, 2)
    stored = aggregate.tables(events)
    for by in "sign", "volume":
        public = aggregate_impact(events, 30, by=by).astype(float)
        np.testing.assert_allclose(stored.loc[by].loc[30], public)
    short_days = aggregate.tables(noisy(1000, days=8))
    assert short_days.index.unique("by").tolist() == ["sign"]
    assert short_days.loc["sign"].loc[300, "windows"].sum() == 0


def test_equal_bins_of_volume_hold_every_window():
    events = sized(3000, 2)
    equal, default = (aggregate_impact(events, 9, bins, "volume") for bins in (4, None))
    assert equal["windows"].sum() == default["windows"].sum()


def test_an_assumed_mid_that_spoils_the_types_is_warned_of():
    events = noisy(2000)
    events.report = replace(events.report, assumed_spread=2.5)
    with pytest.warns(il.DataWarning, match="mid is assumed"):
        aggregate_impact(events, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 0}, "window is 0"),
        ({"window": 2.5}, "whole number"),
        ({"window": 900}, "longest day"),
        ({"by": "size"}, "'sign' or 'volume'"),
        ({"by": "volume"}, "needs the orders' sizes"),
        ({"bins": 0}, "bins is 0"),
        ({"bins": [0.5, 0.2]}, "rising edges"),
        ({"bins": [-1, 0, 1]}, "from 0 up"),
        ({"events": il.measure(noisy(1000))}, "Moments do not hold"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(il.DataError, match=message):
        aggregate_impact(**{"events": noisy(1000, days=2), "window": 10} | arguments)
