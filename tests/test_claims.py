import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import impactlib as il
from impactlib import claims, stocks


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
    ],
)
def test_verdict(low, high, expected):
    assert claims.verdict(low, high, (0, 1)) == expected


def test_large_tick_verdicts_turn_on_a_flow_that_chases_the_price():
    claimed = [
        "The response at negative lags lies above TIM1's",
        "An NC order after a C order takes the other side",
        "The signature plot falls",
        r"$G_\mathrm{C}$ is flat",
    ]
    assert set(verdicts(il.simulate(60_000, tick_size=0.2), "large")[claimed]) == {"holds"}

    rng, size = np.random.default_rng(0), 60_000
    changed = rng.random(size) < 0.15
    sign = np.cumprod(np.where(np.roll(changed, 1), 1, rng.choice([-1, 1], size)))
    x_c = sign * changed
    returns = changed * (
        sign + 0.8 * np.roll(x_c, 1) + 0.8 * np.convolve(x_c, [0] + [1] * 8)[:size]
    )
    assert set(verdicts(il.Events(sign, returns + 1e-3 * x_c), "large")[claimed]) == {"fails"}


@pytest.mark.parametrize(("kappa", "expected"), [(-0.3, "holds"), (0.3, "fails")])
def test_small_tick_verdicts_follow_the_kernel(kappa, expected):
    sign, changed = il.DAR([1], 0.7).simulate(30_000), np.random.default_rng(1).random(30_000) < 0.7
    past = kappa * np.roll(sign * changed, 1) - kappa * np.roll(sign * ~changed, 1)
    found = verdicts(il.Events(sign, changed * (sign + past)), "small")
    assert found[r"$\kappa_\mathrm{C,C}$ is negative"] == expected
    assert found[r"$\kappa_\mathrm{NC,C}$ starts positive"] == expected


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
