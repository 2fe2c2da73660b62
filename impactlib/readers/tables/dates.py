"""Dates in their usual spellings."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial

import numpy as np
import pandas as pd
from dateutil import parser
from numpy.typing import NDArray

from impactlib.readers.options import DAY
from impactlib.readers.tables.cells import Chunk, Labels

EPOCH = date(1970, 1, 1)
EXCEL_EPOCH = 25_569  # 1970-01-01 as a spreadsheet's day number
_SERIAL = re.compile(r"(3[3-9]|[45]\d)\d{3}(\.0+)?")  # a spreadsheet's day, from 1990 on
# Two defaults show whether the text itself gave the year, the month and the day.
_DEFAULTS = datetime(2000, 1, 1), datetime(2004, 3, 3)


class Dates:
    """Reads one file's dates, and holds it to the first order of day and month that it shows."""

    def __init__(self, dayfirst: bool | None) -> None:
        self._dayfirst = dayfirst

    def midnights(self, chunk: Chunk, name: str, dates: Labels) -> NDArray[np.int64]:
        """The start of each row's date."""
        pairs = {text: _day_and_month(text) for text in dates.values}
        if self._dayfirst is None:
            self._settle_order(chunk, name, dates, {t: p for t, p in pairs.items() if p})
        days = {text: self._date(text, pair) for text, pair in pairs.items()}
        if None in days.values():
            problem = (
                "is not a date, or has its day and month the other way round (see `dayfirst`)."
            )
            chunk.fail(name, dates.map(lambda text: days[text] is None), problem)
        return dates.map(lambda text: ((days[text] or EPOCH) - EPOCH).days * DAY, np.int64)

    def _settle_order(
        self, chunk: Chunk, name: str, dates: Labels, pairs: dict[str, tuple[int, int]]
    ) -> None:
        unclear = [text for text, (a, b) in pairs.items() if a != b]
        if bare := [text for text in pairs if re.match(r"\d\d-\d\d-\d\d\b", text)]:
            problem = "could begin with the year. Write years in full, or set `dayfirst`."
            chunk.fail(name, dates.map(lambda text: text in bare), problem)
        elif clear := [a > 12 for a, b in pairs.values() if max(a, b) > 12]:
            self._dayfirst = clear[0]
        elif unclear and re.match(r"\d+\.", unclear[0]):  # nobody puts the month first with dots
            self._dayfirst = True
        elif unclear:
            problem = (
                "could have the day or the month first. Set `dayfirst=True` or `dayfirst=False`."
            )
            chunk.fail(name, dates.map(lambda text: text in unclear), problem)

    def _date(self, text: str, pair: tuple[int, int] | None) -> date | None:
        if _SERIAL.fullmatch(text):
            return EPOCH + timedelta(int(text[:5]) - EXCEL_EPOCH)
        text = _ungrouped(text)
        with suppress(ValueError, OverflowError):
            first = bool(pair and self._dayfirst)
            parse = partial(parser.parse, text, ignoretz=True, dayfirst=first)
            day, again = (parse(default=default).date() for default in _DEFAULTS)
            as_told = pair is None or pair[0] == (day.day if first else day.month)
            return day if day == again and as_told and 1700 < day.year < 2200 else None
        return None


def looks_like_date(text: str) -> bool:
    """Whether a cell is meant as a date, and is not a session's label such as '3' or 'day 3'."""
    digits = r"(19|20)\d\d[01]\d[0-3]\d$|\d+[-/.] ?\d+[-/.] ?\d+"
    month = re.search("(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text)
    named = month and len(re.findall(r"\d+", text)) > 1
    return bool(re.match(digits, _ungrouped(text)) or named or _SERIAL.fullmatch(text))


def dates_of(clock: NDArray) -> str | Labels:
    """The ISO date of each local time, or just the one if they share it."""
    if (first := int(clock.min()) // DAY) == int(clock.max()) // DAY:
        return str(np.datetime64(first, "D"))
    codes, days = pd.factorize(clock // DAY)
    return Labels(codes, days.astype("M8[D]").astype(str).tolist())


def _ungrouped(text: str) -> str:
    """20240131, from a spreadsheet that took it for a number and gave it marks or decimals."""
    return re.sub(r"^(19|20)[ ,.'’]?(\d{3})[ ,.'’]?(\d{3})([.,]0+)?$", r"\1\2\3", text)


def _day_and_month(text: str) -> tuple[int, int] | None:
    match = re.match(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?\d{2,4}\b", text)
    return (int(match[1]), int(match[2])) if match else None
