"""NYSE TAQ: Daily TAQ files, and WRDS exports of Daily and of Monthly TAQ."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.checks.base import Check, Doubt, Evidence, check
from impactlib.readers.cleaning.rows import QUOTE, Skip
from impactlib.readers.cleaning.rules import QUICK
from impactlib.readers.formats import plain
from impactlib.readers.layout import columns, inferring
from impactlib.readers.layout.feeds import Feed, Format, Rows
from impactlib.readers.layout.sides import spelling
from impactlib.readers.options import SECOND, US_EQUITIES, Options
from impactlib.readers.tables.cells import Chunk
from impactlib.readers.tables.table import Table
from impactlib.report import Report

BEST = {"bid": ("bestbid", "bestbidprice", "nbb"), "ask": ("bestask", "bestofferprice", "nbo")}
OWN = {"bid": ("bid", "bidprice"), "ask": ("ask", "ofr", "offerprice", "askprice")}
ALIASES = {
    "date": ("date",),
    "time": ("timem", "time", "dt", "datetime", "timestamp"),
    "exchange_time": ("parttime", "participanttimestamp"),
    "exchange_nanos": ("parttimenano",),
    "symbol": ("symroot", "symbol"),
    "symbol+1": ("symsuffix",),
    "venue": ("ex", "exchange"),
    "condition": ("trscond", "salecondition", "qucond", "quotecondition", "cond"),
    "mode": ("mode",),
    "cancelled": ("qucancel", "quotecancelcorrection"),
    "correction": ("trcorr", "tradecorrectionindicator", "corr"),
    "sign": columns.ALIASES["sign"],
    "mid": columns.ALIASES["mid"],
    "price": ("price", "tradeprice"),
    "size": ("size", "tradevolume"),
} | {side: BEST[side] + OWN[side] for side in BEST}
MARKS = {"symroot", "salecondition", "quotecondition", "bestofferexchange", "trscond", "qucond"}
MONTHLY = ({"ofr"}, {"bid", "mode"}, {"cond", "corr"})  # each beside SYMBOL and EX
ORDINARY = set(" *@EFI")
# The filters of Holden and Jacobsen (2014), as in their programs for Daily and Monthly TAQ.
NORMAL_QUOTES = {"", *"ABHORW"}
ABNORMAL_MODES = {"4", "7", "9", "11", "13", "14", "15", "19", "20", "27", "28"}
MAX_SPREAD = 5.0
MOST_CONDITIONS = 4  # letters on one row
NEARLY_ALL = 0.95  # of the first times
INCOMPLETE = (
    "this looks like the NBBO file, which omits the moments when one venue holds both best "
    "quotes. Give the quotes of all venues instead, or complete_nbbo from WRDS."
)


def claim(table: Table, options: Options) -> Feed | None:
    titles = set(table.titles)
    monthly = titles >= {"symbol", "ex"} and any(titles >= marks for marks in MONTHLY)
    named = options.format == "taq" or titles & MARKS
    if not (named or monthly):
        return None
    found = columns.assign(table, ALIASES, options)
    joined = "price" in found and found.keys() & {*QUOTE, "returns"}
    conditions = table.cells(found["condition"]) if "condition" in found else []
    worded = any(len(condition) > MOST_CONDITIONS for condition in conditions)
    if not named and (joined or worded):  # the titles are common ones, and the table is not TAQ's
        return None
    if "time" in options.columns:
        found.pop("exchange_time", None)
    if "time" not in found or ("bid" in found) != ("ask" in found):
        return None
    found |= inferring.fraction(table, found, options)
    if not (feed := columns.describe(FORMAT, table, found, options)):
        return None
    if feed.role != "quotes" or "bid" not in found:
        return feed
    best, own = (columns.locate(table, names).get("bid") for names in (BEST, OWN))
    if found["bid"] != own or options.columns.get("venue") == "none":
        national = {name: i for name, i in feed.columns.items() if name != "venue"}
        incomplete = best is not None and own is not None
        schema = (2, "NBBO") if incomplete else (0, "complete NBBO")
        return replace(feed, columns=national, schema=schema, warnings=(INCOMPLETE,) * incomplete)
    if "venue" not in found:
        raise DataError(
            f"{table.source.name}: these look like each venue's quotes, but no column says whose. "
            "Export them with EX, or set `columns='venue=none'` if they are the national best."
        )
    more = columns.locate(table, columns.QUOTE_SIZES | {"venue+1": ("mmid",)})
    return replace(feed, columns=feed.columns | more, schema=(1, "per-venue quote"))


def read(feed: Feed, options: Options) -> Iterator[Rows]:
    defaults = {"max_spread": MAX_SPREAD}
    unit = {"time_unit": "hhmmss"} if _is_packed(feed.table.cells(feed.columns["time"])) else {}
    marks = _quote_marks if feed.role == "quotes" else _trade_marks
    return plain.read(feed, options.with_defaults(defaults | unit), marks)


def _is_packed(times: list[str]) -> bool:
    """Whether numbers are HHMMSSxxx, and not seconds after midnight or since 1970."""
    packed = re.compile(r"(?!(19|20)\d{12}$)([01]?\d|2[0-3])([0-5]\d){2}(\d{3})*")
    seconds = all(len(time) == 5 and time < "90000" for time in times)
    fitting = sum(bool(packed.fullmatch(time)) for time in times)
    return fitting > NEARLY_ALL * len(times) and not seconds


def _marked(chunk: Chunk, name: str, mark: Skip, test: Callable[[str], object]) -> NDArray:
    if name not in chunk:
        return np.zeros(len(chunk), np.uint16)
    return mark.where(chunk.labels(name).map(lambda value: bool(test(value.upper()))))


def _trade_marks(chunk: Chunk) -> NDArray:
    marked = partial(_marked, chunk)
    return (
        marked("condition", Skip.SPECIAL_CONDITION, lambda c: set(c) - ORDINARY and c != "NA")
        | marked("correction", Skip.CORRECTION, lambda c: spelling(c) not in ("", "0"))
        | marked("venue", Skip.OFF_EXCHANGE, lambda venue: venue == "D")
    )


def _quote_marks(chunk: Chunk) -> NDArray:
    marked = partial(_marked, chunk)
    return (
        marked("condition", Skip.SPECIAL_CONDITION, lambda c: c not in NORMAL_QUOTES)
        | marked("mode", Skip.SPECIAL_CONDITION, lambda mode: spelling(mode) in ABNORMAL_MODES)
        | marked("cancelled", Skip.CANCELLED, lambda flag: flag == "B")
    )


@check
class TapeClock(Check):
    """Since 2015 one order's fills share the participant's stamp, and not the tape's."""

    OFTEN = 0.02  # of the orders follow one of their sign within a millisecond

    days: float = 0

    def observe(self, day: Evidence) -> None:
        if day.feed and day.feed.format == FORMAT and "time" not in day.options.columns:
            self.days = "delay" not in day.rows

    def doubt(self, report: Report) -> Doubt:
        fine = (report.resolution or 1) < QUICK / SECOND and report.options.get("merge_window") == 0
        if not (self.days and fine and report.quick_repeat_share > self.OFTEN):
            return None
        return (
            "the trades have only the tape's clock, on which one order's fills are stamped apart: "
            f"{report.quick_repeat_share:.0%} of orders follow one of their sign within 1 ms. "
            "Export them with part_time, or compare with `merge_window='1ms'`."
        )


FORMAT = Format(
    "taq",
    claim,
    read,
    US_EQUITIES,
    ALIASES,
    defines_sides=False,
    bare_names=("eqy_us_", "splits_us_"),
    side_files=("master", "admin"),
)
