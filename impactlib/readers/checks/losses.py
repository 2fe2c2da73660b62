"""Whether cleaning took more than it usually does."""

from __future__ import annotations

from impactlib.readers.checks.base import ENOUGH, Check, Doubt, check
from impactlib.readers.cleaning import assumed
from impactlib.report import Report

REMEDIES = {  # for a reason that took most of the trades
    "outside the session": "Set `session` and `timezone`, or use `session='all'`.",
    "not selected": "Check the values in `where`.",
    "hidden": "Set `hidden=True` to keep them.",
    "off exchange": "Set `off_exchange=True` to keep them.",
    "at the mid": "Set `signing='lee-ready'` to sign them.",
    "neither trade nor quote": "Label trades 'trade', and quotes 'quote', 'bid' or 'ask'.",
    "quote too wide": "Raise `max_spread`.",
    "locked or crossed quote": "Check that the bid and the ask are not swapped.",
} | assumed.REMEDIES
UNUSUAL = 0.25  # of the trades, or of the quotes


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
        lost = {why: n for why, n in report.dropped.items() if "quote" in why or "missing" in why}
        unwanted = ("outside the session", "not selected", "size zero")
        wanted = report.rows - sum(report.dropped.get(why, 0) for why in unwanted)
        if wanted < ENOUGH or sum(lost.values()) <= UNUSUAL * wanted:
            return None
        worst = max(lost, key=lambda why: lost[why])
        remedy = REMEDIES.get(
            worst, "Check that the quotes cover the same hours and days as the trades."
        )
        if "crossed" in worst and report.quotes and "venue" in report.columns:
            remedy = "If the quotes are the best across venues already, set `columns='venue=none'`."
        return (
            f"{sum(lost.values()) / wanted:.0%} of trades were dropped for want of a usable price "
            f"or quote (mostly: {worst}). {remedy}"
        )


@check
class WideQuotes(Check):
    """`max_spread` leaves most quotes."""

    def doubt(self, report: Report) -> str | None:
        if (wide := report.quotes_dropped.get("spread too wide", 0)) <= UNUSUAL * report.quotes:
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
