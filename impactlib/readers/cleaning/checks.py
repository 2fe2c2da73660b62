"""Signs that data was misread or mismatched, judged on all of an instrument's days together."""

from __future__ import annotations

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from impactlib.errors import (
    CoarseTimeWarning,
    DataError,
    DataWarning,
    InvertedSignsWarning,
    QuoteTimingWarning,
)
from impactlib.readers.cleaning.evidence import JUMP, LABEL
from impactlib.report import Report

ENOUGH = 20  # trades, before a share of them means anything
Sums = Mapping[str, float]
Doubts = Iterator[tuple[type[DataWarning], str]]
REMEDIES = {  # for a reason that took most of the trades
    "outside the session": "Set `session` and `timezone`, or use `session='all'`.",
    "not selected": "Check the values in `where`.",
    "hidden": "Set `hidden=True` to keep them.",
    "off exchange": "Set `off_exchange=True` to keep them.",
    "at the mid": "Set `signing='lee-ready'` to sign them.",
    "neither trade nor quote": "Label trades 'trade', and quotes 'quote', 'bid' or 'ask'.",
    "quote too wide": "Raise `max_spread`.",
    "locked or crossed quote": "Check that the bid and the ask are not swapped.",
}


def review(report: Report) -> Report:
    """Refuse an instrument with no events, warn of what looks wrong, and note it in the report."""
    name = report.symbol or "the data"
    if not report.events:
        counts = ", ".join(f"{n:,} {reason}" for reason, n in report.dropped.items())
        worst = max(report.dropped, key=lambda reason: report.dropped[reason], default="")
        remedy = REMEDIES.get(worst, "Check the prices and the quotes.")
        remedy = _too_wide(report) or _side_by_side(report) or remedy
        raise DataError(
            f"{name}: no events are left of {report.rows:,} trades ({counts}). {remedy}"
        )
    sums = defaultdict(float, report.evidence)
    doubts = {message: DataWarning for message in report.warnings}  # about the files
    for check in (_direction, _losses, _rows, _clocks, _returns):
        doubts |= {message: category for category, message in check(report, sums)}
    for message, category in doubts.items():
        warnings.warn(f"{name}: {message}", category, stacklevel=4)
    return replace(report, warnings=list(doubts))


def _direction(report: Report, sums: Sums) -> Doubts:
    """An order pushes the price its own way, and does so after it arrives."""
    after, before, error = sums["move_after"], sums["move_before"], math.sqrt(sums["move_squared"])
    compared = sums["agree"] + sums["disagree"]
    opposed = compared >= ENOUGH and sums["disagree"] > 0.6 * compared
    remedies, guessed = [], report.format in ("plain", "taq")  # other vendors define their side
    if guessed and report.inferred < report.events:
        remedies.append("name the value that marks a buy with `buy`")
    if compared and report.inferred < report.events:
        remedies.append("use `signing='quote'`")
    flip = f"If the side is the resting order's, {', or '.join(remedies or ['reverse it'])}."
    if report.inferred == report.events:
        flip = "They come from the prices, so check that trades and quotes share a clock."
    # Swapped signs can mimic post-trade quotes, so ask for more the less the prices agree.
    bar = 2 if opposed else 0 if compared >= ENOUGH else 1
    if before > max(after, 0) + 4 * error and before > -bar * after:
        remedy = "Set `post_trade=True`."
        if sums["given_returns"]:
            remedy = "Each return must run from its own order to the next: move them up a row."
        elif report.quotes:
            remedy = "Match the trades with earlier quotes, as in `quote_lag='1ms'`."
        message = "the mid moves with an order before it rather than after, so the quotes look"
        yield QuoteTimingWarning, f"{message} post-trade. {remedy}"
    elif opposed:
        share = sums["disagree"] / compared
        yield (
            InvertedSignsWarning,
            f"signs look inverted: {share:.0%} disagree with the quotes. {flip}",
        )
    elif after < -2 * error:
        message = "signs look inverted: R(1) is negative, so buys push the price down."
        yield InvertedSignsWarning, f"{message} {flip}"
    elif (
        guessed
        and compared >= 2 * ENOUGH
        and sums["disagree"] > max(0.25 * compared, 2 * sums["outside"])
    ):
        message = (
            f"{sums['disagree'] / compared:.0%} of the signs disagree with the quotes, so the side "
            "may not be the aggressor's. Compare with `signing='quote'`."
        )
        yield DataWarning, message
    if sums["compared"] >= ENOUGH and (share := sums["outside"] / sums["compared"]) > 0.25:
        message = (
            f"{share:.0%} of orders trade outside their quote, so the quotes look stale or in "
            "another unit. Check that trades and quotes share a clock and a price unit"
        )
        yield (
            QuoteTimingWarning,
            message + "; `quote_lag` shifts one clock" * bool(report.quotes) + ".",
        )
    lost, gained = sums["lag_lost"], sums["lag_gained"]
    if lost - gained > max(4 * math.sqrt(lost + gained), 0.02 * sums["compared"]):
        message = (
            "fewer trades are at their quote with this `quote_lag` than with none, so it seems to "
            "match them with the wrong quotes. Compare with `quote_lag=0`."
        )
        yield QuoteTimingWarning, message


def _losses(report: Report, sums: Sums) -> Doubts:
    """Much of the data was left out, and not because the user or a vendor's mark said so."""
    lost = {why: n for why, n in report.dropped.items() if "quote" in why or "missing" in why}
    inside = report.rows - sum(
        report.dropped.get(why, 0) for why in ("outside the session", "not selected", "size zero")
    )
    if inside >= ENOUGH and sum(lost.values()) > 0.25 * inside:
        worst = max(lost, key=lambda why: lost[why])
        remedy = REMEDIES.get(
            worst, "Check that the quotes cover the same hours and days as the trades."
        )
        if "crossed" in worst and report.quotes and "venue" in report.columns:
            remedy = "If the quotes are the best across venues already, set `columns='venue=none'`."
        message = (
            f"{sum(lost.values()) / inside:.0%} of trades were dropped for want of a usable price "
            f"or quote (mostly: {worst}). {remedy}"
        )
        yield DataWarning, message
    for message in filter(None, (_too_wide(report), _side_by_side(report))):
        yield DataWarning, message[0].lower() + message[1:]
    if sums["off_grid"] > 0.05 * inside:
        message = f"many quotes are no multiple of `tick_size={report.tick_size:g}`. Leave it out."
        yield DataWarning, message


def _too_wide(report: Report) -> str:
    if (wide := report.quotes_dropped.get("spread too wide", 0)) <= 0.25 * report.quotes:
        return ""
    return (
        f"The spread was too wide in {wide / report.quotes:.0%} of the quotes. If that is usual "
        "for this price, raise the limit, as in `max_spread=1000`."
    )


def _side_by_side(report: Report) -> str:
    if (rolls := report.dropped.get("last order before a roll", 0)) <= max(4 * report.days, ENOUGH):
        return ""
    title = report.columns.get("contract", ["contract"])[0]
    return (
        f"The contract changes {rolls:,} times, so several seem to trade side by side. Read each "
        f"as an instrument, with `columns='symbol={title}'`."
    )


def _rows(report: Report, sums: Sums) -> Doubts:
    """Rows that were taken for trades of one instrument, and may not be."""
    stale = sums["requoted"] >= 2 * ENOUGH and sums["requoted_alone"] > 0.8 * sums["requoted"]
    last = any(
        title.lower().strip("<").startswith("last") for title in report.columns.get("price", [])
    )
    if sums["running_total"] > report.days / 2:
        message = (
            "the size only ever grows, so it looks like a running total and the rows like "
            "snapshots. Give each trade its own size, with zero on the rows that are no trade."
        )
        yield DataWarning, message
    elif stale or (
        last
        and sums["requoted"]
        and not report.quotes
        and sums["requoted_alone"] > 0.5 * sums["requoted"]
    ):
        message = (
            "the quote keeps changing while the price stays, so the rows look like quotes that "
            "carry the last trade's price. Give the trades as a table of their own, or leave the "
            "price empty on the rows that are no trade."
        )
        yield DataWarning, message
    if sums["doubled"]:
        message = (
            f"on {sums['doubled']:,.0f} day(s), a long run of trades each stand twice, so their "
            "sizes count twice. If two overlapping exports were joined, remove the repeats. If "
            "each trade has a row for both parties, keep the aggressor's with `where`."
        )
        yield DataWarning, message
    if sums["no_sizes"]:
        yield (
            DataWarning,
            "every size of a day is zero, so each row with a price was taken for a trade.",
        )
    days: dict[str, dict[str, float]] = defaultdict(dict)
    for key in (key for key in report.evidence if key.startswith(LABEL)):
        title, _, value = key.removeprefix(LABEL).rpartition("\n")
        days[title][value] = sums[key]
    for title, values in days.items():
        if len(values) > 1 and sum(values.values()) >= report.days:
            message = (
                f"the column {title!r} has {min(values)!r} on some days and {max(values)!r} on "
                "others, and was not used. If it names instruments, set "
                f"`columns='symbol={title}'`."
            )
            yield DataWarning, message


def _clocks(report: Report, sums: Sums) -> Doubts:
    """One order's fills share a stamp, and no two orders do."""
    others = [title for title in report.unused if re.search(r"(?i)time|^ts|stamp|clock", title)]
    merged = sum(report.merged.values())
    if (report.resolution or 0) >= 0.1 and merged > 0.01 * report.events:
        message = (
            f"time stamps are {report.resolution:g} s apart, too coarse to tell orders apart, and "
            f"{merged:,} fills were merged. Compare with `merge_window='none'`."
        )
        if others:
            message += f" If {others[0]!r} is finer, set `columns='time={others[0]}'`."
        yield CoarseTimeWarning, message
    # In real markets a few in a hundred of the orders that follow another so soon go against it.
    close, closer = sums["close"], sums["closer_alike"]
    alike = close >= 100 and sums["close_alike"] > 0.99 * close
    bunched = closer >= ENOUGH and closer > 0.6 * close
    if (
        report.options.get("merge_window") == 0
        and (alike or bunched)
        and close > 0.02 * sums["waits"]
    ):
        message = (
            f"{close / sums['waits']:.0%} of orders follow one of the same sign within "
            "microseconds, so they look like one order's fills, stamped apart. Merge them with "
            f"`merge_window='{'100us' if closer > 0.99 * close else '1ms'}'`."
        )
        if others:
            message += (
                f" If {others[0]!r} is the exchange's clock, set `columns='time={others[0]}'`."
            )
        yield DataWarning, message
    if sums["cut_at_midnight"] and report.options.get("session") == "all":
        message = (
            "trading goes on through midnight and stops for hours inside the day, so the days seem "
            "cut in the wrong place. Set the exchange's `timezone`, or its `session`."
        )
        yield DataWarning, message


def _returns(report: Report, sums: Sums) -> Doubts:
    """Returns that no one instrument's mid would make."""
    total, moves = sums["move_squared"], sums["moves"]
    if sums["given_returns"] and moves and math.sqrt(total / moves) < 0.03:
        message = (
            f"a typical return is {math.sqrt(total / moves):.2g}, which looks like a fraction or a "
            "percentage. They must be in basis points: multiply fractions by 10,000."
        )
        yield DataWarning, message
    if sums["logarithms"] > report.days / 2:
        message = (
            "the quotes look like logarithms of prices, which would put every return on the wrong "
            "scale. Give the prices themselves."
        )
        yield DataWarning, message
    mixed = "Look for wrong prices, or for several instruments, contracts or days mixed."
    if sums["jumps"]:
        message = f"the mid moves by over {JUMP / 100:g}% from one order to the next"
        yield DataWarning, f"{message} {sums['jumps']:,.0f} time(s). {mixed}"
    elif moves >= 2 * ENOUGH and sums["wild_squared"] > 0.5 * total:
        message = (
            f"{sums['wild']:,.0f} return(s) make {sums['wild_squared'] / total:.0%} of the variance"
        )
        yield DataWarning, f"{message}, and will dominate every fit. {mixed}"
    elif lost := _undone(report, sums):
        message = (
            f"the mid keeps jumping and returning: {lost:.0%} of its variance is gone after ten "
            "moves. The quotes may be of several venues, instruments or levels of the book. Give "
            "one series, or say which is which in a column 'venue' or 'symbol'."
        )
        yield DataWarning, message


def _undone(report: Report, sums: Sums) -> float:
    """The share of the mid's variance that ten moves undo, if no one book would undo so much."""
    if sums["tens"] >= 10:
        lost = 1 - sums["tens_net"] / sums["tens_gross"]
        ticks = math.sqrt(sums["move_squared"] / sums["moves"]) / report.tick_bp
        if lost > 0.85 if math.isnan(ticks) else lost > 0.6 and ticks > 1.25:
            return lost  # and it is not the flicker by one tick that large ticks have
    astray = sums["inside"] + sums["outside"] > 0.2 * sums["compared"] > 0
    if astray and sums["quotes_tens"] >= 10 and sums["quotes_both"] > 0.4 * sums["quotes_changed"]:
        lost = 1 - sums["quotes_tens_net"] / sums["quotes_tens_gross"]
        return lost if lost > 0.6 else 0
    return 0
