import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import impactlib as il
from impactlib.errors import FitWarning
from impactlib.execution import Execution, ExtrapolationWarning, cost, decay

TRUTH = 0.2 + 0.8 * np.exp(-np.arange(1, 102) / 12)
QQQ = il.datasets.load("QQQ", None)
CORN = il.datasets.load("ZC", 100)
STORED = Path(__file__).parents[1] / "stored" / "v1.moments.npz"


def market(events=40_000, seed=0, noise=0.1, **lacking):
    """TIM1 is true here. Orders come two a second, and their mean size is 100."""
    rng = np.random.default_rng(seed)
    sign = rng.choice([-1, 1], events)
    returns = np.convolve(sign, np.diff(TRUTH, prepend=0))[:events] + rng.normal(0, noise, events)
    extras = {"size": np.resize([50.0, 150.0], events), "time": np.arange(events) / 2}
    return il.measure(il.Events(sign, returns, **extras | lacking), 100)


def quietly(moments, **order):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cost(moments, **{"draws": 0} | order)


def true_impact(children, spacing):
    return sum(TRUTH[spacing * (i - j) - 1] for i in range(children) for j in range(i)) / children


def test_a_known_market_is_priced_right_and_its_missing_spread_is_named():
    with pytest.warns(il.DataWarning, match="leaves out the spread"):
        order = cost(market(), shares=600, minutes=0.5, draws=0)
    assert (order.children.count, order.children.span) == (6, pytest.approx(66, abs=0.01))
    assert order.participation == pytest.approx(600 / 6600, rel=1e-3)
    assert order.cost_bp == pytest.approx(true_impact(6, 11), rel=0.02)
    assert "no prices" in str(order)
    assert "nan" not in str(order).lower()


def test_the_band_is_as_wide_as_the_scatter_between_samples():
    samples = [market(4000, seed, noise=0.5) for seed in range(30)]
    scatter = np.std([quietly(m, shares=600, minutes=0.5).cost_bp for m in samples], ddof=1)
    orders = [quietly(m, shares=600, minutes=0.5, draws=30) for m in samples[:4]]
    assert np.mean([order.margin_bp for order in orders]) == pytest.approx(2.2 * scatter, rel=0.35)
    for order in orders:
        assert order.band_bp == pytest.approx(order.cost_bp + order.margin_bp * np.array([-1, 1]))


def test_the_band_fits_the_decay_again_on_each_draw():
    bank = il.datasets.load("BAC", 100)  # whose hump sets the decay apart from the measured curve

    def second_child(m):
        return decay(il.fit(m, "tim1", smooth=True).propagator["all"])[2] / 2

    order = quietly(bank, shares=2700, minutes=1, rate=2, draws=20, seed=4)
    expected = il.band(bank, second_child, draws=20, seed=4).loc[0, ["low", "high"]]
    np.testing.assert_allclose(order.band_bp, expected + order.spread_bp)


def test_the_band_stops_at_the_spread():
    order = quietly(market(4000, noise=30), shares=600, minutes=0.5, draws=20)
    assert order.band_bp[0] == 0 > order.impact_bp - order.margin_bp


@pytest.mark.parametrize("symbol", il.datasets.INSTRUMENTS)
def test_every_bundled_instrument_agrees_with_a_direct_sum_and_allows_no_round_trip(symbol):
    moments = il.datasets.load(symbol, None)
    order = quietly(moments, shares=10 * moments.mean_size, minutes=3, rate=60)
    curve = order.propagator["decay"].to_numpy()
    for spacing in (1, 4, 30):
        plan = Execution(curve[1:], slices=50, spacing=spacing, own_impact=curve[0])
        assert plan.round_trip().passes
    assert curve[0] < 2 * order.spread_bp  # so the spread covers the own impact of that check

    half = moments.report.spread_ticks * moments.report.tick_bp / 2
    measured = il.fit(moments, "tim1", smooth=True).propagator["all"]
    for G, found in ((curve, order.cost_bp), (measured, order.measured_bp)):
        fills = [half + sum(G[19 * (i - j)] for j in range(i)) for i in range(10)]
        assert found == pytest.approx(np.mean(fills), rel=2e-3)
    assert order.cost_bp - half == pytest.approx(order.measured_bp - half, rel=0.05)
    assert order.best_bp <= order.cost_bp
    np.testing.assert_allclose(order.schedule.sum(), order.shares)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_small_order_pays_half_the_spread_alone():
    order = cost(QQQ, shares=1, minutes=600, draws=5)
    assert order.children.count == 1
    assert order.cost_bp == order.best_bp == order.band_bp[1] == order.spread_bp > 0
    assert not cost(QQQ, shares=1, minutes=0.01, draws=0).notes


@pytest.mark.parametrize(("orders", "count"), [(1.4, 1), (1.6, 2), (7.49, 7)])
def test_children_are_as_near_to_ordinary_as_can_be(orders, count):
    assert quietly(QQQ, shares=orders * QQQ.mean_size, minutes=5).children.count == count


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_sell_mirrors_a_buy_and_the_last_minute_may_be_short():
    buy, sell = (cost(QQQ, shares=shares, minutes=4.5, draws=0) for shares in (2700, -2700))
    assert sell.summary().drop("shares").equals(buy.summary().drop("shares"))
    assert sell.schedule["even"].tolist() == pytest.approx([-600] * 4 + [-300])
    assert sell.price(sell.schedule["best"]) == pytest.approx(buy.best_bp)
    assert buy.best_bp < buy.cost_bp < buy.price([0, 0, 2700, 0, 0])
    assert "sell 2,700 in 4.5 minutes" in str(sell)
    with pytest.raises(il.DataError, match="adds up to 5"):
        buy.price([1] * 5)


def test_a_future_s_amounts_are_money_only_with_its_multiplier():
    corn = il.datasets.load("ZC", None)
    bare, full = (quietly(corn, shares=-100, minutes=10, multiplier=m) for m in (None, 50))
    value = 100 * 5000 * corn.mean_price / 100  # contracts, bushels, cents
    assert full.summary()["cost_amount"] == pytest.approx(value * full.cost_bp / 10_000)
    assert bare.money(1) == pytest.approx(full.money(1) / 50)
    assert "not money" in str(bare)
    assert "not money" not in str(full)


def test_a_subset_of_the_blocks_keeps_the_rate_of_the_whole():
    half = QQQ.reweight(np.arange(QQQ.blocks) % 2)
    rate = quietly(half, shares=100, minutes=1).children.rate
    assert rate == pytest.approx(len(QQQ) / 4 / 360, rel=0.01)  # four days of six hours


@pytest.mark.parametrize(
    ("symbol", "terms", "category", "message"),
    [
        ("QQQ", {"shares": 30_000}, ExtrapolationWarning, "40% of the volume"),
        ("ZC", {"shares": 200, "child_size": 50}, ExtrapolationWarning, "3.5 times as far"),
        ("AAPL", {"shares": 6000, "child_size": 6000}, ExtrapolationWarning, "too rare"),
        ("QQQ", {"shares": 100, "daily_volume": 3200}, il.DataWarning, "Check that this is in"),
        ("BAC", {"shares": 2700, "minutes": 0.25}, FitWarning, "no plain decay"),
    ],
)
def test_doubtful_orders_warn(symbol, terms, category, message):
    with pytest.warns(category, match=message) as caught:
        order = cost(il.datasets.load(symbol, None), **{"minutes": 5, "draws": 0} | terms)
    assert len(caught) == len(order.notes) == 1
    assert order.notes[0] in repr(order)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: quietly("QQQ", shares=1, minutes=1), "datasets.load"),
        (lambda: quietly(market(size=None), shares=1, minutes=1), "no order sizes"),
        (lambda: quietly(market(time=None), shares=1, minutes=1), "no times"),
        (lambda: quietly(il.load(STORED), shares=1, minutes=1), "version 1"),
        (lambda: quietly(QQQ, shares=0, minutes=1), "shares"),
        (lambda: quietly(QQQ, shares="100", minutes=1), "shares"),
        (lambda: quietly(QQQ, shares=np.nan, minutes=1), "shares"),
        (lambda: quietly(QQQ, shares=1e15, minutes=1), "ordinary orders"),
        (lambda: quietly(QQQ, shares=10**400, minutes=1), "shares"),
        (lambda: quietly(QQQ, shares=1, minutes=-1), "minutes"),
        (lambda: quietly(QQQ, shares=1, minutes=1e9), "minutes"),
        (lambda: quietly(QQQ, shares=1, minutes=1, multiplier=0), "multiplier"),
        (lambda: quietly(QQQ, shares=1, minutes=1, rate=0), "rate"),
        (lambda: quietly(QQQ, shares=1, minutes=1, child_size=0), "child_size"),
        (lambda: quietly(QQQ, shares=100, minutes=1, child_size=1e-300), "child_size"),
        (lambda: quietly(QQQ, shares=1, minutes=1, daily_volume=np.inf), "daily_volume"),
        (lambda: quietly(QQQ, shares=1, minutes=1, draws=2.5), "draws"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(il.DataError, match=message):
        call()


def test_the_square_root_rule_is_that_of_a_day_s_volume_and_volatility():
    rng, day = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [20_000, 20_000, 20_000, 500])
    sign = rng.choice([-1, 1], len(day))  # a random walk, of 2 bp an order, and one stub of a day
    extras = {"size": np.full(len(day), 50), "time": np.arange(len(day))}
    walk = il.measure(il.Events(sign, 2.0 * sign, day, **extras), 20)
    order = quietly(walk, shares=-10_000, minutes=60)
    assert order.daily_share == pytest.approx(0.01)
    assert order.square_root_bp == pytest.approx(2 / 3 * 2 * np.sqrt(20_000) * 0.1, rel=0.03)
    wider = quietly(walk, shares=-10_000, minutes=60, daily_volume=4e6)
    assert wider.daily_share == pytest.approx(0.0025)
    assert wider.square_root_bp == pytest.approx(order.square_root_bp / 2)
    assert (wider.cost_bp, wider.participation) == (order.cost_bp, order.participation)


def test_the_children_s_size_sets_their_number_and_not_the_participation():
    usual, halved = (quietly(market(), shares=600, minutes=0.5, child_size=n) for n in (None, 50))
    assert halved.children.count == 12
    assert halved.cost_bp == pytest.approx(true_impact(12, 6), rel=0.02)
    assert halved.participation == usual.participation
    assert usual.by_child_size.loc[50, "impact_bp"] == pytest.approx(halved.impact_bp)
    assert usual.by_child_size.loc[100, "impact_bp"] == pytest.approx(usual.impact_bp)


def test_a_size_is_unsafe_where_its_measured_push_is_not_the_average():
    rng = np.random.default_rng(0)
    sign, size = rng.choice([-1, 1], 9000), np.resize([40.0, 80.0, 180.0], 9000)
    events = il.Events(sign, sign * size / 100, size=size, time=np.arange(9000))
    table = quietly(il.measure(events, 20), shares=3600, minutes=30).by_child_size
    assert table.index.tolist() == [25, 50, 100, 200, 400]
    np.testing.assert_allclose(table["push"], [np.nan, 0.5, 1, 1.8, np.nan], rtol=0.1)
    doubts = ["too few such orders", "too dear", "", "too cheap", "too few such orders"]
    assert table["doubt"].str.removeprefix("unsafe: ").tolist() == doubts


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("terms", "believe", "why"),
    [
        ({"shares": 50, "minutes": 60}, "model", "only half the spread"),
        ({"shares": 4000, "minutes": 5}, "model", "small and short"),
        ({"shares": 4000, "minutes": 60}, "model", "still below the rule"),
        ({"shares": 160_000, "minutes": 360}, "square_root", "outlasts the 1,000 lags"),
        ({"shares": 10_000, "minutes": 5}, "square_root", "18% of the volume"),
        ({"shares": 4000, "minutes": 5, "child_size": 400}, "square_root", "unusual size"),
        ({"shares": 30_000, "minutes": 5, "daily_volume": 3e7}, "square_root", "in the data"),
    ],
)
def test_an_ordinary_order_gets_a_verdict_and_no_warning(terms, believe, why):
    order = cost(QQQ, **terms, draws=0)
    assert order.summary()["believe"] == believe
    assert why in order.verdict
    assert order.verdict in str(order).splitlines()


def test_neither_figure_is_believed_for_most_of_the_market():
    assert quietly(QQQ, shares=100_000, minutes=5).summary()["believe"] == "neither"


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(-5000, 5000).filter(bool), st.floats(0.5, 40))
def test_a_whole_order_has_whole_schedules_that_add_up(shares, minutes):
    order = quietly(CORN, shares=shares, minutes=minutes)
    plan = order.schedule
    assert (plan % 1 == 0).all(axis=None)
    assert (plan * shares >= 0).all(axis=None)
    assert plan.sum().tolist() == [shares, shares]
    assert np.abs(plan["even"] - shares * order.children.even()).max() <= 1
    assert order.price(plan["best"]) <= order.price(plan["even"])
    assert "-0" not in str(order).split()


def test_the_schedule_does_not_contradict_the_children():
    assert "even  best" not in str(quietly(QQQ, shares=5, minutes=10))
    assert "each covers several" in str(quietly(QQQ, shares=250, minutes=10))
    assert "size to trade in each minute" in str(quietly(QQQ, shares=2500, minutes=10))


def test_participation_is_in_the_whole_market_once_its_volume_is_given():
    alone = quietly(QQQ, shares=3000, minutes=8)
    assert "one venue of several" in str(alone)
    whole = quietly(QQQ, shares=3000, minutes=8, daily_volume=10 * alone.daily_volume)
    ours, others = alone.children.count, 8 * alone.children.rate
    shares = f"{ours / (ours + 10 * others):.1%}, or {ours / (ours + others):.1%} of the data's"
    assert f"Participation {shares}" in str(whole)
    assert "one venue of several" not in str(whole)


def test_fractions_of_a_coin_are_not_rounded():
    coins = market(size=np.resize([0.05, 0.15], 40_000))
    assert quietly(coins, shares=1, minutes=4).schedule["even"].tolist() == [0.25] * 4
    assert quietly(QQQ, shares=2.5, minutes=2).schedule["even"].tolist() == [1.25] * 2


def test_the_bill_carries_what_is_doubtful_about_its_data():
    def bill(moments, **report):
        moments = replace(moments, report=replace(moments.report, **report))
        return " ".join(str(quietly(moments, shares=100, minutes=9, draws=5)).split())

    assert "flatters a schedule" in bill(QQQ)
    assert "only for the days measured" not in bill(QQQ)
    assert "only for the days measured" in bill(CORN)
    assert "Warning about the data: quotes look late" in bill(QQQ, warnings=["quotes look late"])
    assumed = bill(CORN, assumed_spread=1)
    assert "The mid is assumed" in assumed
    assert "other people's orders met" not in assumed
    assert "Believe the model" in assumed
    assert "Believe neither figure: both rest on an assumed mid" in bill(CORN, assumed_spread=2.5)


def test_few_realistic_orders_warn():
    orders = [(0.001, 5), (0.001, 30), (0.01, 30), (0.01, 120), (0.05, 360)]  # of a day; minutes
    warned = []
    for symbol in il.datasets.INSTRUMENTS:
        moments = il.datasets.load(symbol, None)
        day = quietly(moments, shares=1, minutes=1).daily_volume
        warned += [bool(quietly(moments, shares=s * day, minutes=t).notes) for s, t in orders]
    assert np.mean(warned) < 0.1
