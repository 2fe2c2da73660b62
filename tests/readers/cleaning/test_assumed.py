"""Trades with no quotes, from the files to the warnings."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vendors
from numpy.testing import assert_allclose, assert_array_equal

import impactlib as il
from impactlib.errors import InvertedSignsWarning
from impactlib.simulate import write

RAW = os.environ.get("IMPACTLIB_DATA")
needs_raw = pytest.mark.skipif(not RAW, reason="IMPACTLIB_DATA does not name the raw files")
pytestmark = pytest.mark.filterwarnings("error::impactlib.errors.DataWarning")


def fills(orders=2000, seed=0, spread=1, jump=1, tick=0.05):
    """Trades beside their true quotes. A third of the orders also take the next price."""
    rng = np.random.default_rng(seed)
    sign = rng.choice([-1, 1], orders)
    moves = jump * sign * (rng.random(orders) < 0.2)
    bid = 4000 + np.r_[0, np.cumsum(moves)[:-1]]
    order = np.repeat(np.arange(orders), 1 + (rng.random(orders) < 1 / 3))
    deeper = np.r_[False, np.diff(order) == 0]
    millis = np.cumsum(rng.integers(5, 4000, orders))
    touch = bid + spread * (sign > 0)
    return pd.DataFrame(
        {
            "time": pd.Timestamp("2024-03-14 10:00") + pd.to_timedelta(millis[order], "ms"),
            "sign": sign[order],
            "price": ((touch[order] + sign[order] * deeper) * tick).round(8),
            "size": rng.integers(1, 99, len(order)),
            "bid": (bid[order] * tick).round(8),
            "ask": ((bid[order] + spread) * tick).round(8),
        }
    )


def bare(table):
    return table.drop(columns=["bid", "ask"])


def assert_same(assumed, quoted):
    assert_array_equal(assumed.sign, quoted.sign)
    assert_array_equal(assumed.changed, quoted.changed)
    assert_allclose(assumed.returns, quoted.returns, atol=1e-8)


def doubts(source, **options):
    with warnings.catch_warnings(action="ignore", category=il.DataWarning):
        return il.read(source, **options).report.warnings


def test_a_simulated_one_tick_market_needs_no_quotes(tmp_path):
    arguments = {"tick_size": 1, "days": 2, "seed": 1}
    write(tmp_path, 6000, **arguments)
    truth = il.simulate(6000, **arguments)
    assert truth.report.spread_ticks == 1
    assert truth.changed.sum() > 20
    events = il.read(sorted(tmp_path.glob("*trades.csv")), assume_spread=1)
    assert_same(events, truth)
    assert_array_equal(events.size, truth.size)
    assert (events.report.tick_size, events.report.assumed_spread) == (1, 1)
    assert events.report.trusts_two_events


@pytest.mark.parametrize("tick", [1e-8, 0.0001, 1 / 64, 0.05, 0.1, 25])
@pytest.mark.parametrize("spread", [1, 2, 3])
def test_a_fixed_spread_is_recovered_on_any_grid(tick, spread):
    table = fills(tick=tick, spread=spread)
    events = il.read(bare(table), assume_spread=spread)
    assert_same(events, il.read(table))
    assert events.report.tick_size == pytest.approx(tick)


@pytest.mark.parametrize("merge_window", [None, 0, "2s"])
def test_the_best_fill_counts_wherever_it_is_listed(merge_window):
    table = fills()
    shuffled = table.sample(frac=1, random_state=0).sort_values("time", kind="stable")
    events = il.read(bare(shuffled), assume_spread=1, merge_window=merge_window)
    with warnings.catch_warnings(action="ignore"):  # unmerged, deep fills are outside their quote
        assert_same(events, il.read(table, merge_window=merge_window))


def test_prices_in_single_precision_give_the_same_mid():
    table = fills(tick=0.01)
    assert_same(il.read(bare(table).astype({"price": "f4"}), assume_spread=1), il.read(table))


def test_given_quotes_are_replaced():
    table = fills()
    wrong = table.assign(bid=table["ask"] + 1)
    for source in wrong, (bare(table), wrong[["time", "bid", "ask"]][:100]):
        assert_same(il.read(source, assume_spread=1), il.read(table))


def test_trades_with_no_side_are_counted():
    table = fills().drop_duplicates("time", ignore_index=True)
    table.loc[::50, "sign"] = 0
    events = il.read(bare(table), assume_spread=1)
    assert_same(events, il.read(table[table["sign"] != 0]))
    assert events.report.dropped["side missing"] == 40


def test_it_is_never_applied_unasked():
    with pytest.raises(il.DataError, match="assume_spread"):
        il.read(bare(fills()))
    assert il.read(fills()).report.assumed_spread is None


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="sign"), {}, "aggressor's side"),
        (lambda t: bare(t).drop(columns="sign"), {}, "aggressor's side"),
        (lambda t: t.drop(columns="price"), {}, "prices"),
        (lambda t: t, {"signing": "quote"}, "given sides"),
        (lambda t: bare(t).assign(price=5.0), {}, "tick_size"),
        *((bare, {"assume_spread": bad}, "in ticks") for bad in (0, 0.01, -1, np.nan, True, "x")),
    ],
)
def test_what_cannot_give_a_mid_is_refused(change, options, message):
    with pytest.raises(il.DataError, match=message):
        il.read(change(fills(100)), **{"assume_spread": 1} | options)


@pytest.mark.parametrize(
    ("market", "assumed", "message"),
    [
        ({"spread": 3}, 1, "often wider"),
        ({"spread": 1}, 3, "Use `assume_spread=1`"),
        ({"spread": 6}, 2, "ticks on average"),
        ({"spread": 2}, 20, "ticks on average"),
    ],
)
def test_trades_contradict_a_wrong_spread(market, assumed, message):
    [doubt] = doubts(bare(fills(**market)), assume_spread=assumed)
    assert "contradict" in doubt
    assert message in doubt


def test_a_price_that_jumps_is_not_trusted():
    with pytest.warns(il.DataWarning, match="jumps by many ticks"):
        report = il.read(bare(fills(jump=20)), assume_spread=1).report
    assert report.wide_flip_share == 0  # the spread itself is right
    assert not report.trusts_gap


def test_swapped_sides_are_noticed_though_the_response_is_positive():
    table = bare(fills())
    with pytest.warns(InvertedSignsWarning):
        events = il.read(table.assign(sign=-table["sign"]), assume_spread=1)
    assert np.mean(events.sign * events.returns) > 0
    assert not events.report.trusts_gap


def test_days_that_show_different_ticks_are_noticed():
    later = fills(tick=0.1)
    table = bare(pd.concat([fills(), later.assign(time=later["time"] + pd.Timedelta(days=1))]))
    [doubt] = doubts(table, assume_spread=1)
    assert "set `tick_size`" in doubt


def test_a_tick_that_the_prices_do_not_keep_is_noticed():
    assert any("Check `tick_size`" in d for d in doubts(fills(), assume_spread=1, tick_size=0.2))


def test_events_without_their_prices_stay_assumed_and_are_not_vouched_for():
    frame = il.read(fills(), assume_spread=1).to_frame().assign(assumed_spread=1)
    report = il.read(frame).report
    assert (report.assumed_spread, report.trusts_gap) == (1, False)


def test_the_assumption_is_saved_and_does_not_add_to_quotes(tmp_path):
    table = fills()
    il.save(il.measure(il.read(bare(table), assume_spread=1), 5), tmp_path / "saved")
    opened = il.load(tmp_path / "saved")
    assert "assumed" in opened.report.caveat
    later = il.read(table.assign(time=table["time"] + pd.Timedelta(days=1)))
    with pytest.raises(il.DataError, match="assume_spread"):
        opened + il.measure(later, 5)


def bybit(market, folder):
    for day in market.days:
        t = day.trades
        seconds = vendors.epoch(t["time"], "us").map(lambda us: f"{us // 10**6}.{us % 10**6:06}")
        ticks = np.sign(t["price"].diff()).map({1: "PlusTick", -1: "MinusTick"})
        rows = pd.DataFrame(
            {"timestamp": seconds, "symbol": market.symbol, "side": t["side"].str.title()}
            | {"size": t["size"], "price": t["price"]}
            | {"tickDirection": ticks.fillna("ZeroPlusTick"), "trdMatchID": "id"}
            | {"grossValue": 1e8, "homeNotional": 100, "foreignNotional": 1.0}
        )
        vendors.save(rows[::-1], folder / f"{market.symbol}{day.date.date()}.csv.gz")


def bybit_spot(market, folder):
    for day in market.days:
        t = day.trades
        rows = {"id": t.index + 1, "timestamp": vendors.epoch(t["time"], "ms"), "price": t["price"]}
        rows |= {"volume": 0.5, "side": t["side"], "rpi": 0}
        vendors.save(pd.DataFrame(rows), folder / f"{market.symbol}_{day.date.date()}.csv.gz")


def databento_trades(market, folder, pretty=False):
    rows = vendors.databento_table(market, pretty).query("action == 'T'").assign(rtype=0)
    vendors.save(rows.drop(columns=["bid_px_00", "ask_px_00"]), folder / "day.trades.csv")


ARCHIVES = {
    "bybit": ("bybit", bybit),
    "bybit spot": ("bybit", bybit_spot),
    "binance aggTrades": ("binance", vendors.binance),
    "binance spot trades": ("binance", lambda m, f: vendors.binance(m, f, "trades", spot=True)),
    "binance spot aggTrades": ("binance", lambda m, f: vendors.binance(m, f, spot=True)),
    "tardis": ("tardis", vendors.tardis),
    "databento raw": ("databento", databento_trades),
    "databento pretty": ("databento", lambda m, f: databento_trades(m, f, pretty=True)),
}


@pytest.mark.parametrize(("name", "writer"), ARCHIVES.values(), ids=ARCHIVES)
def test_archives_of_trades_are_read_as_downloaded(tmp_path, name, writer):
    market = vendors.market(200, days=2)
    bid = (market.orders["bid"] + market.orders["ask"]) // 2
    market.orders = market.orders.assign(bid=bid, ask=bid + 1)
    writer(market, tmp_path)
    for path in [*tmp_path.glob("*bookTicker*"), *tmp_path.glob("*_quotes_*")]:
        path.unlink()
    events = il.read(tmp_path, assume_spread=1)
    market.check(events)
    assert (events.report.format, events.report.symbol) == (name, "TEST")
    with pytest.raises(il.DataError, match="assume_spread=1"):
        il.read(tmp_path)


def real(folder, **options):
    """TIM1 on the quotes, and on a spread of one tick."""
    with warnings.catch_warnings(action="ignore", category=il.DataWarning):
        both = [il.read(Path(RAW, folder), assume_spread=s, **options) for s in (None, 1)]
    return [il.fit(events, "tim1", max_lag=200) for events in both]


@needs_raw
def test_corn_hardly_needs_its_quotes():
    quoted, assumed = real(
        "cme2024/corn-hogs-20240102.tbbo.dbn.zst",
        symbol="ZC.n.0",
        session="17:00-16:00",
        timezone="America/Chicago",
    )
    assert_allclose(assumed.propagator.loc[10], quoted.propagator.loc[10], rtol=0.01)
    assert_allclose(assumed.gap(10), quoted.gap(10), rtol=0.02)
    assert assumed.moments.report.warnings == quoted.moments.report.warnings
    assert assumed.moments.report.trusts_two_events


@needs_raw
def test_a_small_tick_is_badly_wrong_and_says_so():
    quoted, assumed = real(
        "nasdaq2026/QQQ_2026-07-22_tbbo.csv.zst", session="09:30-15:30", timezone="America/New_York"
    )
    assert assumed.gap(10).item() < quoted.gap(10).item() - 0.2
    report = assumed.moments.report
    assert not report.trusts_gap
    assert any("contradict" in warning for warning in report.warnings)
    assert not any("post" in warning for warning in report.warnings)


@needs_raw
def test_a_day_of_bybits_archive():
    with pytest.warns(il.DataWarning, match="often wider"):
        events = il.read(Path(RAW, "bybit"), assume_spread=1)
    moments = il.measure(events, 1)
    assert (len(events) + 1, events.report.tick_size) == (66_710, 0.5)
    assert moments.correlation(1).item() == pytest.approx(0.395, abs=0.001)
    assert moments.probability("C") == pytest.approx(0.16, abs=0.005)
