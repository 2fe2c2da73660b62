"""Every claim is tried on a simulated market where it is true, and on one where it is false."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import fftconvolve

import impactlib as il
from impactlib import claims, flows

DAYS, SIZE = 8, 10_000
LAGS = np.arange(1.0, 101)


def coins(rng, buys=0.5, size=SIZE):
    return np.where(rng.random(size) < buys, 1, -1)


def markov(rng, keep, buys=0.5):
    """Each sign is a copy of the last, or else a new toss: the memory is exponential."""
    tossed = np.where(rng.random(SIZE) < keep, 0, np.arange(SIZE))
    return coins(rng, buys)[np.maximum.accumulate(tossed)]


def past(series, weights):
    """A weighted sum of each event's history, from lag 1."""
    return fftconvolve(series, np.r_[0, weights])[: len(series)]


def priced(sign, propagator):
    return fftconvolve(sign, np.diff(propagator, prepend=0))[: len(sign)]


def through(*points):
    """A curve at lags 1 to 100, straight between some (lag, value) points."""
    return np.interp(LAGS, *zip(*points, strict=True))


def one_event(rng, propagator, sign=None, noise=0.3):
    sign = coins(rng) if sign is None else sign
    return sign, priced(sign, propagator) + rng.normal(0, noise, len(sign))


def two_events(rng, after_nc=(0,), after_c=(0,), sign=None, jump=1):
    """Types at random, and jumps of about 1 that the past makes longer or shorter."""
    sign = coins(rng) if sign is None else sign
    changed = rng.random(SIZE) < 0.5
    history = past(sign * ~changed, after_nc) + past(sign * changed, after_c)
    return sign, changed * (jump * sign + history + rng.normal(0, 0.1, SIZE))


def reacting(rng, after_nc, after_c, changed=None):
    """Jumps of 1, and a chance of keeping the last sign that depends on the last type."""
    changed = rng.random(SIZE) < 0.1 if changed is None else changed
    keep = rng.random(SIZE) < np.where(np.roll(changed, 1), after_c, after_nc)
    sign = np.cumprod(np.where(keep, 1, -1))
    return sign, changed * (sign + rng.normal(0, 0.05, SIZE))


def with_news(rng, market, path, size):
    """Adds moves that the signs know nothing of. Each follows a path, as an order's impact does."""
    sign, returns = market
    return sign, returns + (returns != 0) * priced(rng.normal(0, size, SIZE), path)


def hidden_bounce(rng, direction, share=0.7):
    """The next sign leans on the part of a jump that signs and types do not show."""
    news = coins(rng) * (rng.random(SIZE) < share)
    leaning = np.roll(news, 1) * direction
    sign = np.where((rng.random(SIZE) < 0.6) & (leaning != 0), leaning, coins(rng))
    return sign, (news != 0) * (sign + 1.5 * news)


def look_ahead(rng):
    """A jump is shorter if the next order will follow it, which misleads TIM2's G_NC(1)."""
    sign, returns = two_events(rng, [-0.3], [-0.3], markov(rng, 0.6))
    return sign, returns - 0.3 * (returns != 0) * np.roll(sign, -1)


def types_in_turn(rng):
    """C and NC nearly alternate, which doubles C_NC,C whatever the signs do."""
    changed = (np.arange(SIZE) % 2 == 1) | (rng.random(SIZE) < 0.03)
    return reacting(rng, 0.73, 0.5, changed)


def long_memory(rng):
    return flows.long_memory(SIZE, 0.4, int(rng.integers(10**6)))


MARKETS = {
    "long memory": lambda rng: two_events(rng, sign=long_memory(rng)),
    "Markov, 60% buys": lambda rng: two_events(rng, sign=markov(rng, 0.6, 0.6)),
    "Markov, days that differ": lambda rng: two_events(
        rng, sign=markov(rng, 0.6, rng.choice([0.35, 0.65]))
    ),
    "slow Markov": lambda rng: two_events(rng, sign=markov(rng, 0.985)),
    "coins, 65% buys": lambda rng: two_events(rng, sign=coins(rng, 0.65)),
    "permanent jumps": two_events,
    "growing impact": lambda rng: one_event(rng, LAGS**0.3),
    "fading impact": lambda rng: one_event(rng, LAGS**-0.3),
    "hump": lambda rng: one_event(rng, through((1, 1), (5, 1.5), (30, 0.6))),
    "spike at lag 2": lambda rng: one_event(rng, through((1, 1), (2, 1.3), (4, 0.8))),
    "fade and recovery": lambda rng: one_event(rng, through((1, 1), (15, 0.2), (60, 0.55))),
    "bounce, then trend": lambda rng: one_event(rng, through((1, 1), (2, 0.2), (30, 0.9))),
    "trend in the news": lambda rng: with_news(
        rng, one_event(rng, LAGS**-0.2), through((1, 1), (30, 3)), 0.5
    ),
    "fleeting news": lambda rng: with_news(
        rng, one_event(rng, LAGS**0.0), through((1, 1), (10, 1), (40, 0)), 1.5
    ),
    "trend and loud news": lambda rng: with_news(
        rng,
        one_event(rng, through((1, 1), (30, 3), (100, 9))),
        through((1, 1), (5, 4), (10, 0)),
        1.25,
    ),
    "short jumps": lambda rng: two_events(rng, jump=0.3),
    "long jumps": lambda rng: two_events(rng, jump=3),
    "contrarians and news": lambda rng: with_news(
        rng, reacting(rng, 0.997, 0.003), through((1, 1), (20, 1), (100, 8)), 0.18
    ),
    "likely orders move less": lambda rng: two_events(rng, [-0.3], [-0.3], markov(rng, 0.6)),
    "likely orders move more": lambda rng: two_events(rng, [0.3], [0.3], markov(rng, 0.6)),
    "jumps that look ahead": look_ahead,
    "loud noise": lambda rng: one_event(rng, LAGS**0.0, noise=1.4),
    "deafening noise": lambda rng: one_event(rng, LAGS**0.0, noise=4),
    "contrarians": lambda rng: reacting(rng, 0.95, 0.1),
    "chasers": lambda rng: reacting(rng, 0.6, 0.98, rng.random(SIZE) < 0.3),
    "types in turn": types_in_turn,
    "hidden contrarians": lambda rng: hidden_bounce(rng, -1),
    "hidden chasers": lambda rng: hidden_bounce(rng, +1),
    "C fades, NC pushes": lambda rng: two_events(rng, [0.4] * 3, [-0.3] * 3),
    "C pushes, NC fades": lambda rng: two_events(rng, [-0.4] * 3, [0.3] * 3),
    "passing hump of C": lambda rng: two_events(rng, after_c=[0.9, 0, 0, -0.9]),
    "passing hump of NC": lambda rng: two_events(rng, after_nc=[0.9, 0, 0, -0.9]),
}


def measured(name, seed=0):
    rng = np.random.default_rng(seed)
    days = [MARKETS[name](rng) for _ in range(DAYS)]
    sign, returns = map(np.concatenate, zip(*days, strict=True))
    moments = il.measure(il.Events(sign, returns, np.arange(len(sign)) // SIZE), 100)
    size = len(moments)  # a spread of one tick, which is 1 bp
    report = replace(moments.report, tick_size=1e-4, spread_sum=1e-4 * size, inverse_price_sum=size)
    return replace(moments, report=report)


@cache
def judged(name):
    return claims.grid(measured(name)).drop_duplicates("claim").set_index("claim")


# Words of a claim: a market where it is true, and then markets where it is false.
TRIALS = {
    "long memory": ["long memory", "Markov, 60% buys", "Markov, days that differ", "slow Markov"],
    "rises at first": ["hump", "fading impact"],
    "rise that is over": ["hump", "growing impact", "fading impact"],
    "in the long run": ["fading impact", "growing impact"],
    "lies above": ["contrarians", "chasers"],
    "plot falls$": ["contrarians", "growing impact", "bounce, then trend"],
    "TIM1 misses": ["contrarians", "fading impact", "trend in the news"],
    "as firmly": ["contrarians", "chasers", "types in turn"],
    "A C order after a C": ["contrarians", "chasers"],
    "ten lags apart": ["contrarians", "chasers"],
    "An NC order after": ["contrarians", "chasers"],
    "closes the gap": ["contrarians", "hidden contrarians"],
    "reproduces": ["contrarians", "hidden chasers", "contrarians and news"],
    "equals the spread": ["permanent jumps", "short jumps", "long jumps"],
    "is flat": ["permanent jumps", "C fades, NC pushes", "passing hump of C"],
    "is zero": ["permanent jumps", "C fades, NC pushes", "passing hump of NC"],
    "negligible": ["permanent jumps", "C fades, NC pushes"],
    "no rise": ["fading impact", "hump", "spike at lag 2"],
    "goes on decaying": ["fading impact", "growing impact", "fade and recovery"],
    "up to lag 3": ["fading impact", "growing impact"],
    "rises from lag 3": ["growing impact", "fading impact"],
    "follows": ["growing impact", "fleeting news", "trend and loud news"],
    "halves": ["loud noise", "growing impact", "deafening noise"],
    "All four": ["long memory", "contrarians"],
    "gap remains": ["hidden contrarians", "hidden chasers"],
    "small beside": ["contrarians", "hidden contrarians", "hidden chasers"],
    "comparable": ["permanent jumps", "short jumps", "long jumps"],
    "by a constant": ["permanent jumps", "C fades, NC pushes", "passing hump of C"],
    "immediate impact": ["likely orders move less", "likely orders move more"],
    "is negative": ["C fades, NC pushes", "C pushes, NC fades"],
    "starts positive": ["C fades, NC pushes", "C pushes, NC fades"],
    "is ahead": ["jumps that look ahead", "likely orders move less"],
}


def row(market, words):
    (found,) = judged(market).filter(regex=words, axis=0).to_dict("records")
    return found


@pytest.mark.parametrize("words", TRIALS)
def test_a_claim_holds_where_it_is_true_and_fails_where_it_is_false(words):
    true, *false = TRIALS[words]
    assert row(true, words)["verdict"] == "holds"
    assert {name: row(name, words)["verdict"] for name in false} == dict.fromkeys(false, "fails")


@pytest.mark.parametrize("claim", claims.CLAIMS, ids=lambda claim: claim.text)
def test_every_claim_is_tried_and_a_second_condition_is_needed(claim):
    (words,) = (words for words in TRIALS if re.search(words, claim.text))
    last = row(TRIALS[words][-1], words)
    fooled = claims.verdict(last["low"], last["high"], last["allowed"]) == "holds"
    assert fooled == (claim.second is not None)


@pytest.mark.parametrize("days", [1, 5])
@pytest.mark.parametrize("seed", range(5))
def test_a_surplus_of_buys_is_no_long_memory(days, seed):
    rng = np.random.default_rng(seed)
    sign = np.concatenate([markov(rng, 0.5, 0.6) for _ in range(5)])
    moments = il.measure(il.Events(sign, sign, np.arange(len(sign)) * days // len(sign)), 50)
    assert 0 < il.power_law(moments.correlation(), 1, 100)["exponent"] < 1
    assert claims.grid(moments)["verdict"][0] != "holds"


def test_a_surplus_of_buys_does_not_make_the_four_correlations_positive():
    assert measured("coins, 65% buys").correlation(1, ("C", "NC")).item() > 0.05
    assert row("coins, 65% buys", "All four")["verdict"] != "holds"


def test_short_days_get_no_verdict_on_long_memory():
    sign = flows.long_memory(20_000, 0.3)
    found = claims.grid(il.measure(il.Events(sign, sign, np.arange(20_000) // 500), 50)).iloc[0]
    assert (found["verdict"], found["note"]) == ("inconclusive", "needs days of 2,000 orders")


@pytest.mark.parametrize("days", [1, 3, 50])
def test_imbalance_is_what_centring_each_day_takes_from_the_correlation(days):
    rng = np.random.default_rng(days)
    parts = [coins(rng, rng.uniform(0.2, 0.8), rng.integers(1000, 3000)) for _ in range(days)]
    sign, sizes = np.concatenate(parts), list(map(len, parts))
    moments = il.measure(il.Events(sign, sign, np.repeat(np.arange(days), sizes)), 5)
    means = np.repeat([part.mean() for part in parts], sizes)
    assert claims.imbalance(moments) == pytest.approx(np.mean(means**2))
    centred = np.mean((sign - means)[3:] * (sign - means)[:-3])
    found = moments.correlation(3).item() - claims.imbalance(moments)
    assert found == pytest.approx(centred, abs=1e-3)


@pytest.mark.parametrize(("direction", "expected"), [(1, "holds"), (-1, "fails")])
def test_the_trend_follows_which_ticks_have_the_contrarians(direction, expected):
    rng, group = np.random.default_rng(0), []
    for spread, lean in enumerate(np.linspace(-0.4, 0.4, 8) * direction, start=1):
        moments = il.measure(il.Events(*reacting(rng, 0.8, 0.5 + lean)), 10)
        report = replace(moments.report, symbol=str(spread), tick_size=1, spread_sum=spread * SIZE)
        group.append(replace(moments, report=report))
    assert claims.trends({"group": group})["verdict"][1] == expected
