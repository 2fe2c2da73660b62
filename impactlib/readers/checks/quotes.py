"""Whether each order met the quote that we think, and went the way that we think."""

from __future__ import annotations

import math

import numpy as np

from impactlib.errors import InvertedSignsWarning, QuoteTimingWarning
from impactlib.readers.checks.base import (
    CLEARLY,
    ENOUGH,
    Check,
    Doubt,
    Evidence,
    check,
    clearly_more,
    count,
    dot,
)
from impactlib.readers.cleaning.book import at_the_quote, with_quotes
from impactlib.readers.cleaning.grid import SINGLE, sample, snap
from impactlib.readers.cleaning.rows import STRETCH
from impactlib.report import Report


@check
class Direction(Check):
    """An order pushes the price its own way, and does so after it arrives."""

    NEEDS_QUOTES = True
    MOSTLY_OPPOSED, OFTEN_OPPOSED = 0.6, 0.25  # shares of signs that disagree with their quote
    LIKELY = 2  # standard errors
    PUSH = 0.6  # the net share of a large tick's moves that go the order's way is about 0.9
    BETTER = 2  # times as often; on sound TAQ days, earlier quotes fit up to 1.3 times as often

    after: float = 0  # sign times the return that follows
    before: float = 0  # and times the one that precedes
    squared: float = 0
    moved: float = 0
    agree: float = 0
    disagree: float = 0
    outside: float = 0
    fit_earlier: float = 0  # see `_fits`
    fit_own: float = 0
    given_returns: float = 0
    open_to_doubt: float = 0  # no vendor defines the side

    def observe(self, day: Evidence) -> None:
        returns = day.orders["returns"]
        self.after, self.before = day.push
        self.squared, self.moved = dot(returns, returns), np.abs(returns).sum()
        self.given_returns = "mid" not in day.orders
        self.open_to_doubt = bool(day.feed and not day.feed.format.defines_sides)
        if day.few.keys() >= {"price", "mid"}:
            side = day.few["sign"] * (day.few["price"] / day.few["mid"] - 1)
            self.agree, self.disagree = count(side > SINGLE), count(side < -SINGLE)
            self.outside = day.outside_and_inside[0]
        if day.report.inferred:
            self.fit_earlier, self.fit_own = _fits(day)

    def doubt(self, report: Report) -> Doubt:
        error, compared = math.sqrt(self.squared), self.agree + self.disagree
        share = self.disagree / compared if compared >= ENOUGH else 0
        opposed = share > self.MOSTLY_OPPOSED
        # Swapped signs can mimic post-trade quotes, so ask for more the less the prices agree.
        bar = 2 if opposed else 0 if compared >= ENOUGH else 1
        clear = max(self.after, 0) + CLEARLY * error
        # On sound data the move after is by far the larger, so the reverse needs less of a margin.
        if self.before > max(CLEARLY * error, self.after + self.LIKELY * error, -bar * self.after):
            return self._late("the mid moves with an order before it rather than after", report)
        # A buy that lifts a one-tick quote is priced at the new bid, so it is taken for a sell.
        inferred = report.inferred > report.events / 2
        if inferred and self.after < self.PUSH * self.moved and -self.before > clear:
            seen = "the mid moves against an order just before it, more than with it after"
            return self._late(seen, report)
        if inferred and clearly_more(self.fit_earlier, self.BETTER * self.fit_own):
            return self._late("orders are priced at the quote before their own", report)
        if opposed:
            return InvertedSignsWarning(
                f"signs look inverted: {share:.0%} disagree with the quotes. {self._flip(report)}"
            )
        if self.after < -self.LIKELY * error:
            return InvertedSignsWarning(
                "signs look inverted: R(1) is negative, so buys push the price down. "
                + self._flip(report)
            )
        often = compared >= 2 * ENOUGH and share > self.OFTEN_OPPOSED
        if often and self.open_to_doubt and self.disagree > 2 * self.outside:
            return (
                f"{share:.0%} of the signs disagree with the quotes, so the side may not be the "
                "aggressor's. Compare with `signing='quote'`."
            )
        return None

    def _late(self, seen: str, report: Report) -> Doubt:
        remedy = "Set `post_trade=True`."
        if self.given_returns:
            remedy = "Each return must run from its own order to the next: move them up a row."
        elif report.quotes:
            remedy = "Match the trades with earlier quotes, as in `quote_lag='1ms'`."
        return QuoteTimingWarning(f"{seen}, so the quotes look post-trade. {remedy}")

    def _flip(self, report: Report) -> str:
        if report.inferred == report.events:
            return "They come from the prices, so check that trades and quotes share a clock."
        remedies = []
        if self.open_to_doubt:
            remedies.append("name the value that marks a buy with `buy`")
        if self.agree + self.disagree:
            remedies.append("use `signing='quote'`")
        return f"If the side is the resting order's, {', or '.join(remedies or ['reverse it'])}."


def _fits(day: Evidence) -> tuple[int, int]:
    """How many fills are at the quote of the fill before alone, and how many at their own alone.

    The orders would not do: those that moved the mid to their own price have been dropped.
    """
    fills = with_quotes(day.trades, slice(STRETCH // 4), day.book, day.options.quote_lag)
    if "bid" not in day.orders:  # around a mid alone, take the usual spread
        half = np.median(np.abs(day.few["price"] - day.few["mid"]))
        fills |= {"bid": fills["mid"] - half, "ask": fills["mid"] + half}
    price, bid, ask = (fills[name] for name in ("price", "bid", "ask"))
    own = at_the_quote({"price": price[1:], "bid": bid[1:], "ask": ask[1:]})
    earlier = at_the_quote({"price": price[1:], "bid": bid[:-1], "ask": ask[:-1]})
    return count(earlier > own), count(earlier < own)


@check
class StaleQuotes(Check):
    """Few orders trade outside their quote."""

    NEEDS_QUOTES = True
    MOST = 0.25

    outside: float = 0
    priced: float = 0

    def observe(self, day: Evidence) -> None:
        self.outside, _, self.priced = day.outside_and_inside

    def doubt(self, report: Report) -> Doubt:
        if self.priced < ENOUGH or self.outside <= self.MOST * self.priced:
            return None
        lag = "; `quote_lag` shifts one clock" if report.quotes else ""
        return QuoteTimingWarning(
            f"{self.outside / self.priced:.0%} of orders trade outside their quote, so the quotes "
            "look stale or in another unit. Check that trades and quotes share a clock and a price "
            f"unit{lag}."
        )


@check
class HarmfulLag(Check):
    """A `quote_lag` brings more trades to their quote than it takes away from it."""

    NEEDS_QUOTES = True
    MOST_HARM = 0.02  # of the orders

    gained: float = 0
    lost: float = 0
    orders: float = 0

    def observe(self, day: Evidence) -> None:
        lag = day.options.quote_lag
        if lag and "price" in day.trades and day.book.keys() >= {"bid", "ask"}:
            few = sample(np.arange(len(day.trades["time"])))
            plain = at_the_quote(with_quotes(day.trades, few, day.book))
            lagged = at_the_quote(with_quotes(day.trades, few, day.book, lag))
            self.gained, self.lost = count(lagged > plain), count(lagged < plain)
            self.orders = len(day.few["sign"])

    def doubt(self, report: Report) -> Doubt:
        harm = self.lost - self.gained
        if harm <= self.MOST_HARM * self.orders or not clearly_more(self.lost, self.gained):
            return None
        return QuoteTimingWarning(
            "fewer trades are at their quote with this `quote_lag` than with none, so it seems to "
            "match them with the wrong quotes. Compare with `quote_lag=0`."
        )


@check
class WrongTick(Check):
    """Quotes are multiples of a tick that was given, or in which a spread is assumed."""

    MOST = 0.05

    off_grid: float = 0
    quotes: float = 0

    def observe(self, day: Evidence) -> None:
        assumed = day.options.assume_spread
        tick = day.report.tick_size if assumed else day.options.tick_size
        if tick and "mid" in day.few:
            prices = day.few["price"] if assumed else day.few.get("ask", 2 * day.few["mid"])
            self.off_grid, self.quotes = snap(prices, tick)[1], len(prices)

    def doubt(self, report: Report) -> Doubt:
        if self.off_grid <= self.MOST * self.quotes:
            return None
        remedy = "Check `tick_size`." if report.assumed_spread else "Leave it out."
        return f"many quotes are no multiple of `tick_size={report.tick_size:g}`. {remedy}"
