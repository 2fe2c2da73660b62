"""Time stamps in their usual spellings, as nanoseconds."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from impactlib.readers.options import DAY, SECOND, UNITS, Options
from impactlib.readers.tables.cells import Chunk, is_numeric, is_text, labels_of
from impactlib.readers.tables.dates import EXCEL_EPOCH, Dates

YEARS = (6.3e8, 4.1e9)  # 1990 to 2100 in epoch seconds: narrow enough to reveal the unit
RUN_TOGETHER = (1.99e13, 2.1e13)  # the same years as in 20240131093000
EXCEL_DAYS = (36_526, 50_000)  # 2000 to 2036, which could as well be seconds after midnight
CROWDED = 20  # rows for each whole number, as a day has and a second seldom does
LARGEST = 9e18  # of 64-bit integers
_STAMP = (
    r"(?i)^(?P<date>.*?)[TD ,_-]*(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9})\d*)?)?[\s\x{202f}]*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?$"
)
_DURATION = (  # as pandas, kdb+, polars and ISO 8601 write one
    r"(?i)^P?(?:(?P<days>\d+) ?d(?:ays?)?)?[T, +]*(?:(?P<hour>\d+)(?::| ?h(?:ours?)?))? ?"
    r"(?:(?P<minute>\d+)(?::| ?m(?:ins?|inutes?)?))? ?"
    r"(?:(?P<second>\d+)(?:[.,](?P<fraction>\d{1,9})\d*)? ?(?:s|secs?|seconds?)?)?"
    r"(?: (?P<ms>\d+)ms)?(?: (?P<us>\d+)[uµμ]s)?(?: (?P<ns>\d+)ns)?$"
)
_COUNT = re.compile(r"[\d\s'’=\"]+([.,]\d+)?|\d{1,3}([,.]\d{3})+([.,]\d+)?")
_LOOKS_DURATION = re.compile(r"(?i)PT?\d|\d{1,3} ?d(ays?|\b|\d)|[\d.,]+ ?(h|min|m\b|s$|sec)")
_FRACTION = re.compile(
    r"(?:time|timem|ts|update|trade|quote)?(m|milli|u|micro|n|nano)(?:s|sec|second)?s?"
)
_NO_TIME = "is not a time. Write it as 2024-01-31 09:30:00.123, or as an epoch time."


@dataclass(frozen=True)
class Stamps:
    """``time`` orders rows. ``clock`` is the local time, which sets the day and the session."""

    time: NDArray[np.int64]
    clock: NDArray[np.int64]
    kind: str  # "instant" (time is UTC), "local" (no zone is known) or "undated" (time of day)


class Calendar:
    """Reads one file's times, and holds it to the first spelling that it shows."""

    def __init__(self, options: Options) -> None:
        self._zone, self._unit = options.timezone, options.time_unit
        self.dates = Dates(options.dayfirst)

    def stamps(self, chunk: Chunk, name: str) -> Stamps:
        column = chunk[name]
        if column.null_count:
            chunk.fail(name, column.is_null().to_numpy(), "is no time. Give every row one.")
        if pa.types.is_decimal(column.type):
            return self._counted(chunk, name, *_split(column.cast(pa.string())))
        if is_text(column):
            if _COUNT.fullmatch(str(column[0])):
                if (digits := chunk.digits(name)).null_count:
                    chunk.fail(name, digits.is_null().to_numpy(), _NO_TIME)
                return self._counted(chunk, name, *_split(digits))
            return self._written(chunk, name, column)
        if is_numeric(column):
            values = column.to_numpy()
            if values.dtype.kind != "f":
                return self._counted(chunk, name, values.astype(np.int64, copy=False), None)
            if not (valid := np.abs(values) < LARGEST).all():
                chunk.fail(name, ~valid, _NO_TIME)
            whole = np.floor(values.astype(np.float64))
            return self._counted(chunk, name, whole.astype(np.int64), values - whole)
        with suppress(pa.ArrowException):
            return self._typed(column)
        chunk.fail(name, np.ones(1, bool), _NO_TIME)

    def instants(self, utc: NDArray, zone: str | None = None) -> Stamps:
        if (zone := self._zone or zone) in (None, "UTC"):
            return Stamps(utc, utc, "instant")
        local = pd.DatetimeIndex(utc.view("M8[ns]"), tz="UTC").tz_convert(zone).tz_localize(None)
        return Stamps(utc, local.to_numpy().view(np.int64), "instant")

    def _typed(self, column: pa.ChunkedArray) -> Stamps:
        if pa.types.is_time(column.type) or pa.types.is_duration(column.type):
            kind = pa.time64("ns") if pa.types.is_time(column.type) else pa.duration("ns")
            time = _integers(column.cast(kind))
            return Stamps(time, time, "undated")
        zone = getattr(column.type, "tz", None)
        time = _integers(column.cast(pa.timestamp("ns", zone)))
        return self.instants(time, zone) if zone else Stamps(time, time, "local")

    def _counted(self, chunk: Chunk, name: str, whole: NDArray, part: NDArray | None) -> Stamps:
        """Numbers of some unit, since the epoch or since midnight."""
        low, high = int(whole.min()), int(whole.max())
        if self._unit is None and RUN_TOGETHER[0] < low <= high < RUN_TOGETHER[1]:
            with suppress(pa.ArrowException):
                time = pc.strptime(pa.array(whole).cast(pa.string()), "%Y%m%d%H%M%S", "ns")
                time = _integers(time) + (0 if part is None else np.rint(part * SECOND).astype(int))
                return Stamps(time, time, "local")
        unit = self._unit or self._find_unit(chunk, name, whole, part is not None)
        if unit == "hhmmss":
            packed = whole if part is None or not part.any() else np.rint((whole + part) * SECOND)
            return _unpack(chunk, name, packed.astype(np.int64))
        if unit == "excel":
            days = whole - EXCEL_EPOCH * (low > 0) + (0 if part is None else part)
            time = np.rint(days * 864e5).astype(np.int64) * 10**6
            return Stamps(time, time, "local" if low > 0 else "undated")
        if max(high, -low) * UNITS[unit] >= LARGEST:
            chunk.fail(name, np.abs(whole) == max(high, -low), f"is no time in {unit}.")
        time = whole * UNITS[unit] if unit != "ns" else whole
        if part is not None:
            time = time + np.rint(part * UNITS[unit]).astype(np.int64)
            if is_numeric(chunk[name]) and high * UNITS[unit] > 1e17:  # all that a float holds
                time = (time + 500) // 1000 * 1000
        if high * UNITS[unit] < 2 * DAY:
            return Stamps(time, time, "undated")
        return self.instants(time)

    def _find_unit(self, chunk: Chunk, name: str, whole: NDArray, fractions: bool) -> str:
        low, high = int(whole.min()), int(whole.max())
        for unit, size in UNITS.items():
            if YEARS[0] < low * size / SECOND and high * size / SECOND < YEARS[1]:
                return unit
        title = chunk.titles[name].lower()
        if named := re.search(r"(?:^|[\W_])(s|ms|us|ns)(\W*$|[\W_](of|since|after|from))", title):
            return named[1]
        crowded = fractions and len(whole) > CROWDED * (high - low + 1) and not chunk.before
        maybe_days = crowded and EXCEL_DAYS[0] < low <= high < EXCEL_DAYS[1]
        if 0 <= low <= high <= DAY // SECOND and not maybe_days:
            return "s"
        stray = np.abs(np.log1p(np.abs(whole)) - np.log1p(abs(np.median(whole)))) > 2
        problem = (
            "is in no clear unit of time. Set `time_unit` to 's', 'ms', 'us' or 'ns' (since "
            "midnight or 1970), 'hhmmss', or 'excel' for a spreadsheet's day numbers."
        )
        chunk.fail(name, stray, problem)

    def _written(self, chunk: Chunk, name: str, text: pa.ChunkedArray) -> Stamps:
        if _LOOKS_DURATION.match(str(text[0])):
            return _durations(chunk, name, text)
        with suppress(pa.ArrowInvalid):
            return self._iso(text)
        parts = pc.extract_regex(text, _STAMP)
        if parts.null_count:
            chunk.fail(name, parts.is_null().to_numpy(), _NO_TIME)
        hour, minute, second = (_field(parts, unit) for unit in ("hour", "minute", "second"))
        if (wrong := (hour > 23) | (minute > 59) | (second > 60)).any():
            chunk.fail(name, wrong, _NO_TIME)
        half = labels_of(pc.utf8_lower(pc.struct_field(parts, "half")))
        hour = np.where(half.map(bool), hour % 12 + 12 * half.map(lambda h: h == "pm"), hour)
        time = (3600 * hour + 60 * minute + second) * SECOND + _field(parts, "fraction", 9)
        dates, zones = (labels_of(pc.struct_field(parts, field)) for field in ("date", "zone"))
        if dates.values == [""]:
            return Stamps(time, time, "undated")
        time += self.dates.midnights(chunk, name, dates)
        if zones.values == [""]:
            return Stamps(time, time, "local")
        if "" in zones.values:
            chunk.fail(name, ~zones.map(bool), "has no time zone, though other rows have.")
        return self._offset(time - zones.map(lambda zone: utc_offset(zone.strip("Zz")) or 0), time)

    def _iso(self, text: pa.ChunkedArray) -> Stamps:
        """The commonest spellings, several times faster than the general pattern."""
        if re.match(r"\d\d?:", first := str(text[0])):
            padded = pc.if_else(pc.match_like(text, "_:%"), "1970-01-01 0", "1970-01-01 ")
            dated = pc.binary_join_element_wise(padded, text, "")
            time = _integers(dated.cast(pa.timestamp("ns")))
            return Stamps(time, time, "undated")
        if re.search(r":\d\d.*[+-]\d\d:\d\d$", first):
            if not pc.all(pc.match_like(text, "%:__%___:__")).as_py():
                raise pa.ArrowInvalid("the offsets are spelled in several ways")
            local = pc.binary_replace_slice(text, -6, 99, "").cast(pa.timestamp("ns"))
            return self._offset(_integers(text.cast(pa.timestamp("ns", "UTC"))), _integers(local))
        return self._typed(text.cast(pa.timestamp("ns", "UTC" if first.endswith("Z") else None)))

    def _offset(self, utc: NDArray, local: NDArray) -> Stamps:
        return self.instants(utc) if self._zone else Stamps(utc, local, "instant")


def fraction_unit(title: str) -> int | None:
    """The nanoseconds in a unit of a column with a simplified title such as 'millis'."""
    if len(title) < 2 or not (match := _FRACTION.fullmatch(title)) or title == "timem":
        return None
    return {"m": 10**6, "milli": 10**6, "u": 1000, "micro": 1000}.get(match[1], 1)


def _durations(chunk: Chunk, name: str, text: pa.ChunkedArray) -> Stamps:
    parts = pc.extract_regex(text, _DURATION)
    if (wrong := parts.is_null().to_numpy() | chunk.blank(name)).any():
        chunk.fail(name, wrong, _NO_TIME)
    units = {"days": DAY, "hour": 3600 * SECOND, "minute": 60 * SECOND, "second": SECOND} | UNITS
    time = _field(parts, "fraction", 9)
    for unit in units.keys() - {"s"}:
        time = time + _field(parts, unit) * units[unit]
    return Stamps(time, time, "undated")


def _field(parts: pa.ChunkedArray, name: str, width: int = 1) -> NDArray[np.int64]:
    return _integers(pc.utf8_rpad(pc.struct_field(parts, name), width, "0"))


def _unpack(chunk: Chunk, name: str, number: NDArray) -> Stamps:
    """HHMMSS and then 0, 3, 6 or 9 decimals, whether or not the leading zero has survived."""
    scale = 1000 ** np.searchsorted([24 * 10**4, 24 * 10**7, 24 * 10**10], number, side="right")
    clock, fraction = np.divmod(number, scale)
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    if (wrong := (number < 0) | (hour > 23) | (minute > 59) | (second > 59)).any():
        chunk.fail(name, wrong, "is no time as HHMMSSxxxxxxxxx. Set `time_unit` to its unit.")
    time = (3600 * hour + 60 * minute + second) * SECOND + fraction * (SECOND // scale)
    return Stamps(time, time, "undated")


def utc_offset(text: str) -> int | None:
    """In nanoseconds, from '+10', '-3.5', '+05:30', 'UTC-0400', or minutes or seconds."""
    text = re.sub("(?i)utc|gmt|[ ']", "", text).replace("−", "-").replace(",", ".") or "0"
    if match := re.fullmatch(r"([+-]?)(\d\d?):(\d\d)(?::00)?|([+-])([01]\d)([0-5]\d)", text):
        sign, hours, minutes = match.groups()[:3] if match[2] else match.groups()[3:]
        return int(f"{sign}1") * (60 * int(hours) + int(minutes)) * 60 * SECOND
    if not re.fullmatch(r"[+-]?\d{1,5}(\.\d+)?", text):
        return None
    size = abs(float(text))
    return round(float(text) * (3600 if size <= 14 else 60 if size <= 840 else 1)) * SECOND


def _integers(column: pa.ChunkedArray) -> NDArray[np.int64]:
    return column.cast(pa.int64()).to_numpy()


def _split(digits: pa.ChunkedArray) -> tuple[NDArray, NDArray]:
    """Whole and fractional parts, since one float cannot hold epoch seconds to a nanosecond."""
    whole = pc.replace_substring_regex(digits, r"\..*", "")
    part = pc.replace_substring_regex(digits, r"^[^.]*", "0")
    return _integers(whole), part.cast(pa.float64()).to_numpy()
