"""Whether cleaning took more than it usually does."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from impactlib.readers.checks.base import ENOUGH, Check, Doubt, Evidence, check, count
from impactlib.readers.cleaning.grid import sample
from impactlib.readers.cleaning.rows import WHERE, in_session
from impactlib.readers.options import SECOND
from impactlib.report import Report

REMEDIES = {  # for a reason that took most of the trades
    "outside the session": "Set `session` and `timezone`, or use `session='all'`.",
    "not selected": "Check the values in `where`.",
    "hidden": "Set `hidden=True` to keep them.",
    "off exchange": "Set `off_exchange=True` to keep them.",
    "at the mid": "Set `signing='lee-ready'` to sign them.",
    "neither trade nor quote": "Label trades 'trade', and quotes 'quote', 'bid' or 'ask'.",
    "doubtful book": (
        "The vendor flags the book as perhaps wrong there. `columns='flags=none'` keeps them."
    ),
    "last order of the day": "Check that the column of dates names whole days.",
    "price missing or not positive": "Check that the right column is taken for the price.",
    "no sign": "Give each trade a side, or a price to be signed by.",
    "quote too wide": "Raise `max_spread`.",
    "locked or crossed quote": "Check that the bid and the ask are not swapped.",
    "side missing": "`assume_spread` needs the aggressor's side of each trade.",
    "tick missing": "The prices do not show their tick. Set `tick_size`.",
}
UNUSUAL = 0.25  # of the trades, or of the quotes
# Reasons that have another limit. A vendor ordinarily marks many trades as the first three.
LIMITS = {"hidden": 0.8, "off exchange": 0.8, "special condition": 0.5, "doubtful book": 0.05}
UNWANTED = ("outside the session", "not selected", "quote too wide")  # by an option or its default
NO_TRADES = ("size zero", "repeats the last trade")  # but see `ZeroSizes`


def _losses(report: Report) -> dict[str, float]:
    """The share of the wanted trades that each reason took."""
    lost = {why: n for why, n in report.dropped.items() if why not in (*UNWANTED, *NO_TRADES)}
    wanted = report.rows - sum(report.dropped.values()) + sum(lost.values())
    return {why: n / wanted for why, n in lost.items()} if wanted >= ENOUGH else {}


def _is_want(reason: str) -> bool:
    return "quote" in reason or "missing" in reason


def why_nothing_is_left(report: Report) -> str:
    counts = ", ".join(f"{n:,} {reason}" for reason, n in report.dropped.items())
    worst = max(report.dropped, key=lambda reason: report.dropped[reason], default="")
    remedy = REMEDIES.get(worst, "Check the prices and the quotes.")
    if cause := WideQuotes().doubt(report) or ContractsSideBySide().doubt(report):
        remedy = cause[0].upper() + cause[1:]
    return f"no events are left of {report.rows:,} trades ({counts}). {remedy}"


@check
class UnusableQuotes(Check):
    """Most trades have a price and a quote."""

    def doubt(self, report: Report) -> Doubt:
        lost = {why: share for why, share in _losses(report).items() if _is_want(why)}
        if sum(lost.values()) <= UNUSUAL:
            return None
        worst = max(lost, key=lambda why: lost[why])
        remedy = REMEDIES.get(
            worst, "Check that the quotes cover the same hours and days as the trades."
        )
        if "crossed" in worst and report.quotes and "venue" in report.columns:
            remedy = "If the quotes are the best across venues already, set `columns='venue=none'`."
        return (
            f"{sum(lost.values()):.0%} of trades were dropped for want of a usable price "
            f"or quote (mostly: {worst}). {remedy}"
        )


@check
class OtherLosses(Check):
    """No other reason takes an unusual share of the trades."""

    def doubt(self, report: Report) -> Doubt:
        return " ".join(
            f"{share:.0%} of trades were dropped as {why!r}, which is unusual. "
            + REMEDIES.get(why, "Check that the files are what they should be.")
            for why, share in _losses(report).items()
            if share > LIMITS.get(why, UNUSUAL) and not _is_want(why)
        )


@check
class ZeroSizes(Check):
    """A row of size zero is a quote that repeats the last price, or else it is rare."""

    MOST_NEWS = 0.02  # of all rows: those of size zero that bring a new price

    news: float = 0
    no_quotes_among_them: float = 0
    days_of_zeros: float = 0

    def observe(self, day: Evidence) -> None:
        if "size zero" in day.report.dropped:
            self.news = count((day.rows["size"][1:] == 0) & (np.diff(day.rows["price"]) != 0))
            self.no_quotes_among_them = not (day.feed and day.feed.role == "both")
        if "price" in day.trades and len(size := day.trades.get("size", ())) > 2 * ENOUGH:
            self.days_of_zeros = not np.any(size)

    def doubt(self, report: Report) -> Doubt:
        if self.days_of_zeros:
            return "every size of a day is zero, so each row with a price was taken for a trade."
        zeros = report.dropped.get("size zero", 0)
        many = self.no_quotes_among_them and zeros > UNUSUAL * report.rows
        if zeros < ENOUGH or not (many or min(self.news, zeros) > self.MOST_NEWS * report.rows):
            return None
        return (
            f"{zeros / report.rows:.0%} of trades were dropped because their size is zero. If "
            "they are real, keep them with `columns='size=none'`."
        )


@check
class Hours(Check):
    """The session is on the exchange's clock, and a format's own one keeps most of a day."""

    MOST_OUTSIDE = 0.6
    FAR = 3600 * SECOND  # from the session, where few trades are
    SAMPLE = 1000

    by_default: float = 0
    far: float = 0

    def observe(self, day: Evidence) -> None:
        if (hours := day.options.hours) and not day.asked.session:
            clock = sample(day.rows["time"], self.SAMPLE) + day.ahead
            near = in_session(clock, (hours[0] - self.FAR, hours[1] + self.FAR))
            self.by_default, self.far = 1, (1 - near.mean()) * day.report.rows

    def doubt(self, report: Report) -> Doubt:
        outside = report.dropped.get("outside the session", 0)
        unusual = outside > self.MOST_OUTSIDE * report.rows or self.far > UNUSUAL * report.rows
        if self.by_default and unusual and outside >= ENOUGH:
            return (
                f"{outside / report.rows:.0%} of trades fall outside {report.session}, the hours "
                f"that are kept by default, with stamps taken to be in {report.timezone}. If they "
                "are on another clock, give it as `timezone`, and the hours on it as `session`."
            )
        in_utc_unasked = report.timezone == "UTC" and "timezone" not in report.options
        if in_utc_unasked and report.session != "all":
            return (
                f"the hours {report.session} were taken in UTC, as the stamps are. Set the "
                "exchange's `timezone`, such as 'America/New_York', or `timezone='UTC'`."
            )
        return None


@check
class IdleFilter(Check):
    """Each condition of `where` lists some row."""

    matches: dict[str, float] = field(default_factory=dict)  # days, by condition

    def observe(self, day: Evidence) -> None:
        for n, (title, _, values) in enumerate(day.options.conditions if day.listed else []):
            found = any(np.any(table.get(f"{WHERE}{n}", False)) for table in day.listed)
            self.matches[f"{title!r} is {values[-1]!r}"] = found

    def doubt(self, report: Report) -> Doubt:
        if idle := [condition for condition, days in self.matches.items() if not days]:
            return f"`where` matches nothing: in no row {', or '.join(idle)}. Check the spelling."
        return None


@check
class OneSided(Check):
    """A market has both buyers and sellers."""

    NEARLY_ALL = 0.95

    buys: float = 0
    outside: float = 0  # days whose prices are off their quotes, of which `StaleQuotes` warns

    def observe(self, day: Evidence) -> None:
        self.buys = count(day.orders["sign"] > 0)
        outside, _, priced = day.outside_and_inside
        self.outside = outside > self.NEARLY_ALL * priced

    def doubt(self, report: Report) -> Doubt:
        buys = self.buys / report.events
        share, side = (buys, "buys") if buys > 0.5 else (1 - buys, "sells")
        if report.events < 2 * ENOUGH or share < self.NEARLY_ALL or self.outside == report.days:
            return None
        cause = "the data has the trades of both sides"
        if "where" in report.options:
            cause = "`where` does not keep one side alone"
        return f"{share:.0%} of the orders are {side}. Check that {cause}."


@check
class WideQuotes(Check):
    """A format's own `max_spread` leaves most quotes."""

    asked: float = 0

    def observe(self, day: Evidence) -> None:
        self.asked = bool(day.asked.max_spread)

    def doubt(self, report: Report) -> str | None:
        wide = report.quotes_dropped.get("spread too wide", 0)
        if self.asked or wide <= UNUSUAL * report.quotes:
            return None
        return (
            f"the spread was too wide in {wide / report.quotes:.0%} of the quotes. If that is "
            "usual for this price, raise the limit, as in `max_spread=1000`."
        )


@check
class ContractsSideBySide(Check):
    """A continuous series seldom rolls."""

    MOST_A_DAY = 4

    def doubt(self, report: Report) -> str | None:
        rolls = report.dropped.get("last order before a roll", 0)
        if rolls <= max(self.MOST_A_DAY * report.days, ENOUGH):
            return None
        title = report.columns.get("contract", ["contract"])[0]
        return (
            f"the contract changes {rolls:,} times, so several seem to trade side by side. Read "
            f"each as an instrument, with `columns='symbol={title}'`."
        )
