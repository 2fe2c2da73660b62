import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vendors import market

import impactlib as il
from impactlib.readers.clean import clean
from impactlib.readers.cleaning.grid import is_logarithm

MS = 10**6
no_other_warning = pytest.mark.filterwarnings("error::impactlib.DataWarning")


def by_the_rules(trades, quotes, window):
    """The manual's rules as a loop, in whole cents."""
    orders, previous = [], None
    for time, price in sorted(trades, key=lambda trade: trade[0]):
        earlier = [q for q in sorted(quotes, key=lambda quote: quote[0]) if q[0] < time]
        if not earlier or earlier[-1][1] >= earlier[-1][2]:
            continue
        twice = earlier[-1][1] + earlier[-1][2]
        if sign := int(np.sign(2 * price - twice)):
            same = previous and sign == previous[1] and window is not None
            if not (same and time - previous[0] <= window):
                orders.append((sign, twice))
            previous = time, sign
    return [sign for sign, _ in orders[:-1]], 1e4 * np.diff(np.log([m for _, m in orders]))


times, cents = st.integers(0, 25), st.integers(1008, 1014)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(times, cents), min_size=1, max_size=30),
    st.lists(st.tuples(times, cents, cents), max_size=15),
    st.sampled_from([None, 0, 2]),
    st.sampled_from([np.float64, np.float32]),
)
def test_clean_follows_the_rules_and_accounts_for_every_trade(trades, quotes, window, dtype):
    quotes = [*quotes, (99, 1010, 1011)]
    t, q = np.array(trades).T, np.array(quotes).T
    events = clean(
        {"time": t[0] * MS, "price": (t[1] / 100).astype(dtype)},
        {"time": q[0] * MS, "bid": (q[1] / 100).astype(dtype), "ask": (q[2] / 100).astype(dtype)},
        merge_window=None if window is None else f"{window}ms",
    )
    signs, returns = by_the_rules(trades, quotes, window)
    assert events.sign.tolist() == signs
    assert events.changed.tolist() == (returns != 0).tolist()
    np.testing.assert_allclose(events.returns, returns, atol=1e-8)
    report = events.report
    assert len(trades) == len(events) + sum([*report.dropped.values(), *report.merged.values()])


@pytest.mark.parametrize(
    ("base", "tick"), [(0.00001234, 1e-8), (1.0815, 1e-5), (110, 1 / 64), (5000, 0.25), (3e6, 500)]
)
def test_ticks_are_inferred_and_equal_mids_are_equal_at_any_price(base, tick):
    orders = market(300).orders
    bid, ask = (base + (orders[side] - 1000) * tick for side in ("bid", "ask"))
    events = clean({"sign": orders["sign"], "bid": bid, "ask": ask})
    assert events.changed.tolist() == (np.diff(orders["bid"] + orders["ask"]) != 0).tolist()
    assert events.report.tick_size == pytest.approx(tick)
    assert events.report.spread_ticks == pytest.approx((orders["ask"] - orders["bid"])[:-1].mean())


def test_one_odd_quote_does_not_shrink_the_tick():
    table = market(600).table
    table.loc[5, "bid"] -= 0.0001
    assert il.read(table).report.tick_size == 0.01


def test_a_continuous_mid_keeps_its_small_moves_and_has_no_tick():
    moves = np.random.default_rng(0).normal(size=200) * np.tile([1e-3, 0], 100)
    events = clean({"sign": np.ones(201), "mid": 100 * np.exp(np.r_[0, moves.cumsum()] / 1e4)})
    np.testing.assert_allclose(events.returns, moves, atol=1e-6)
    assert events.changed.sum() == 100
    assert events.report.tick_size is None


def test_a_given_tick_is_used_or_questioned():
    m = market()
    noisy = m.table.assign(bid=m.table["bid"] + np.linspace(-1e-4, 1e-4, 72))
    m.check(il.read(noisy, tick_size=0.01))
    with pytest.warns(il.DataWarning, match="no multiple"):
        m.check(il.read(m.table, tick_size=0.05))


def test_signing_rules():
    trades = {"price": [10.0, 10.01, 10.01, 10.02, 10.01, 10.0], "sign": [1, 1, 0, 0, 1, 1]}
    trades |= {"bid": [10.0] * 6, "ask": [10.02] * 6}
    assert clean(trades).sign.tolist() == [1, 1, 1, 1]
    assert clean(trades, signing="quote").sign.tolist() == [-1, 1]
    assert clean(trades, signing="quote").report.dropped["at the mid"] == 3
    assert clean(trades, signing="lee-ready").sign.tolist() == [-1, 1, 1, 1, -1]


def hourly(start, hours):
    time = pd.date_range(start, periods=hours, freq="h", tz="UTC")
    return pd.DataFrame({"time": time, "sign": 1, "mid": 100 + np.arange(hours) / 100})


def test_a_session_follows_daylight_saving():
    table = hourly("2024-03-09", 72)  # New York's clocks go forward on the 10th
    events = il.read(table, session="09:30-11:30", timezone="America/New_York")
    mids = [table["mid"][hour : hour + 2].tolist() for hour in (15, 24 + 14, 48 + 14)]
    assert events.returns == pytest.approx([1e4 * np.log(b / a) for a, b in mids], abs=1e-9)


def test_the_repeated_hour_of_autumn_stays_in_order():
    table = hourly("2024-11-03 04:00", 12)
    table["time"] = pd.date_range("2024-11-03 05:00", periods=12, freq="13min", tz="UTC")
    assert (il.read(table, timezone="America/New_York").returns > 0).sum() == 11


def test_an_overnight_session_is_one_day_dated_by_its_end():
    events = il.read(hourly("2024-03-04 18:00", 48), session="18:00-17:00")
    assert pd.Series(events.day).value_counts().to_dict() == {"2024-03-05": 22, "2024-03-06": 22}
    with pytest.raises(il.DataError, match=r"48 outside the session.*session='all'"):
        il.read(hourly("2024-03-04", 48), session="10:10-10:20")


def test_inverted_signs_are_noticed_and_the_remedy_works():
    m = market(400)
    table = m.table.assign(side=m.table["side"].map({"buy": "sell", "sell": "buy"}))
    with pytest.warns(il.InvertedSignsWarning, match="100% disagree"):
        assert "inverted" in str(il.read(table).report)
    with pytest.warns(il.InvertedSignsWarning, match=r"R\(1\) is negative"):
        il.read(table.drop(columns="price"))
    m.check(il.read(table, buy="sell"))
    m.check(il.read(table, signing="quote"))


def test_post_trade_quotes_are_noticed_and_the_remedy_works():
    m = market(400)
    table = m.table.drop_duplicates("time")
    table = table.assign(bid=table["bid"].shift(-1), ask=table["ask"].shift(-1))
    with pytest.warns(il.QuoteTimingWarning, match="post-trade"):
        il.read(table.drop(columns="price"))
    with pytest.warns(il.QuoteTimingWarning, match="post-trade"):
        il.read(table)
    type(m)(m.orders[1:]).check(il.read(table, post_trade=True))


def test_stale_quotes_are_noticed_and_the_remedy_works():
    m = market(400)
    late = m.quotes.assign(time=m.quotes["time"] + pd.Timedelta(minutes=2))
    with pytest.warns(il.QuoteTimingWarning, match="stale"):
        il.read((m.trades, late))
    m.check(il.read((m.trades, late), quote_lag=-120))


@no_other_warning
def test_a_lag_that_spoils_good_quotes_is_noticed():
    m = market(400)
    quotes = m.quotes[::2]  # the true ones, each 2 ms before its order
    m.check(il.read((m.trades, quotes), quote_lag="1ms"))
    with pytest.warns(il.QuoteTimingWarning) as caught:
        il.read((m.trades, quotes), quote_lag="3ms")
    assert any("`quote_lag=0`" in str(warning.message) for warning in caught)


@no_other_warning
@pytest.mark.parametrize("unit", [100, 0.01])
@pytest.mark.parametrize("without", [[], ["side"]])
def test_prices_in_another_unit_than_a_lone_mid_are_noticed(unit, without):
    m = market(400)
    table = m.table.eval("mid = (bid + ask) / 2").drop(columns=["bid", "ask", *without])
    m.check(il.read(table))
    with pytest.warns(il.QuoteTimingWarning, match="100% of orders .* another unit"):
        il.read(table.assign(price=table["price"] * unit))


@no_other_warning
@pytest.mark.parametrize("quote", [["mid"], ["bid", "ask"]])
@pytest.mark.parametrize("decimals", [8, 15])
def test_logarithms_of_prices_are_noticed(quote, decimals):
    m = market(400)
    table = m.table.eval("mid = (bid + ask) / 2")[["time", "side", *quote]]
    m.check(il.read(table))
    with pytest.warns(il.DataWarning, match="logarithms"):
        il.read(table.assign(**np.log(table[quote]).round(decimals)))


@pytest.mark.parametrize("tick", [1e-8, 1e-5, 1 / 128, 0.005, None])
def test_low_prices_are_not_taken_for_logarithms(tick):
    rng = np.random.default_rng(0)
    for start in [7.08924, 4.78734, *np.exp(rng.uniform(-10, np.log(14), 100))]:
        off_grid = start * np.exp(1e-4 * rng.normal(size=17).cumsum())
        prices = (start // tick + np.arange(1, 18)) * tick if tick else off_grid
        assert not is_logarithm(prices)


def test_coarse_stamps_are_noticed():
    table = market(400).table
    table["time"] = table["time"].dt.floor("s")
    with pytest.warns(il.CoarseTimeWarning, match="1 s apart"):
        il.read(table)
    assert len(il.read(table, merge_window="none")) == len(table) - 1


def test_a_wild_price_is_noticed_and_spoils_only_its_own_returns():
    table = market().table
    expected = il.read(table).returns
    table.loc[9, "ask"] = 1e15
    with pytest.warns(il.DataWarning, match="over 10%"):
        assert (il.read(table).returns != expected).sum() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"merge": 1}, "unknown option 'merge'"),
        ({"timzone": "UTC"}, "Did you mean 'timezone'"),
        ({"timezone": "Mars/Olympus"}, "America/New_York"),
        ({"session": "9 to 5"}, "09:30-15:30"),
        ({"signing": "tick"}, "lee-ready"),
        ({"merge_window": -1}, "0 or more"),
        ({"merge_window": "soon"}, "10ms"),
        ({"tick_size": float("nan")}, "positive"),
        ({"hidden": "no"}, "False, True"),
        ({"columns": {"px": "price"}}, "our names to yours"),
        ({"columns": {"price": "prize"}}, "no table has such a column"),
        ({"encoding": "zip"}, "cp1252"),
        ({"format": "lobster"}, "orderbook file is missing"),
        ({"format": "databento"}, "not in the databento format"),
        ({"quote_lag": 1}, "separate table"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(il.DataError, match=message):
        il.read(market().table, **options)


def test_recorded_options_reproduce_the_read():
    table = market().table
    first = il.read(table, merge_window="1500ms", session=("10:00", "10:01"))
    again = il.read(table, **first.report.options)
    assert first.report.options["merge_window"] == 1.5
    assert again.report == first.report
    assert len(first) < len(il.read(table))


def test_no_return_spans_a_closure_and_no_quote_outlives_one():
    m = market(200)
    whole = il.read(m.table)
    m.orders.loc[100:, "time"] += pd.Timedelta(hours=1)
    for source in (m.table, (m.trades, m.quotes)):
        events = il.read(source)
        assert events.returns.tolist() == np.delete(whole.returns, 99).tolist()
        assert events.report.dropped["last order before a closure"] == 1
        m.check(il.read(source, closure="none"))
        m.check(il.read(source, closure="2h"))
    unquoted = il.read((m.trades, m.quotes.drop([200, 201]).drop(range(1, 200, 2))))
    assert unquoted.returns.tolist() == np.delete(whole.returns, [99, 100]).tolist()


def test_a_slow_market_is_not_taken_to_be_shut():
    m = market(100)
    waits = np.r_[np.full(50, 120), 2400, np.full(49, 120)]
    m.orders["time"] = m.orders["time"][0] + pd.to_timedelta(waits.cumsum(), "s")
    m.check(il.read(m.table))
    assert len(il.read(m.table, closure="10min")) == 98


def test_an_order_has_the_size_of_its_fills_and_the_exchanges_time():
    time = pd.to_datetime([0, 1, 1, 2, 2, 3, 4], unit="s", origin="2024-07-01 14:00", utc=True)
    table = pd.DataFrame({"time": time, "sign": 1, "mid": 10.0, "size": [5, 1, -2, 3, None, 7, 1]})
    events = il.read(table.assign(time=time + pd.Timedelta("1ms")), timezone="Europe/Paris")
    np.testing.assert_equal(events.size, [5, 3, np.nan, 7])
    assert str(events.time[1]) == "2024-07-01T16:00:01.001000000"
    assert il.read(table.assign(size=np.nan), merge_window="none").size is None


def test_max_spread_holds_for_a_quote_on_the_trades_own_row():
    m = market(100)
    strays = m.table[5::20].assign(time=lambda t: t["time"] + pd.Timedelta("1ms"), ask=20.0)
    events = il.read(pd.concat([m.table, strays]), max_spread=0.03)  # the widest true one
    m.check(events)
    assert events.report.dropped["quote too wide"] == len(strays)
