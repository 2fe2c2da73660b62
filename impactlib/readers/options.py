"""The reading and cleaning options, the same in Python, on the command line and in notebooks."""

from __future__ import annotations

import codecs
import math
import pkgutil
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date, timedelta
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from impactlib.errors import DataError

SECOND = 10**9
DAY = 86_400 * SECOND
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
US_EQUITIES = {"session": "09:30-15:30", "timezone": "America/New_York"}
FIELDS = (
    *("time", "date", "symbol", "sign", "price", "size"),
    *("bid", "ask", "mid", "returns", "is_buy", "is_sell"),
    *("venue", "contract", "kind", "offset", "fraction", "flags"),
)
NONE = "none"  # in `columns`: no column is to have this role
# Each is a module in `formats`. They are asked in this order whether a table is theirs.
_FORMAT_FILES = pkgutil.iter_modules([str(Path(__file__).with_name("formats"))])
FORMAT_NAMES = tuple(sorted((file.name for file in _FORMAT_FILES), key=lambda n: n == "plain"))
CHOICES = {
    "format": (None, *FORMAT_NAMES),
    "signing": ("auto", "quote", "lee-ready"),
    "hidden": (False, True),
    "off_exchange": (False, True),
    "post_trade": (False, True),
    "keep_order": (False, True),
    "dayfirst": (None, False, True),
    "decimal": (None, ".", ","),
    "time_unit": (None, *UNITS, "hhmmss", "excel"),
}
# The options as the command line shows them. name: type, placeholder, help
READING: dict[str, tuple[Any, str | None, str]] = {
    "symbol": (list[str], "NAME", "Read only this instrument. It may be repeated."),
    "dates": (str, "FIRST:LAST", "Read only these days, as in 2024-03-14:2024-03-15."),
    "session": (str, "HH:MM-HH:MM|all", "Hours to keep. 09:30-15:30 in US equity formats."),
    "timezone": (str, "ZONE", "The exchange's, such as Europe/Paris."),
    "signing": (str, "auto|quote|lee-ready", "The last two ignore a given side."),
    "hidden": (bool, None, "Keep hidden executions, which a vendor may mark by no side."),
    "off_exchange": (bool, None, "Keep the trades that are marked as off-exchange."),
    "where": (str, "COLUMN=VALUE", "Keep only these rows, as in status=ok|late,venue!=D."),
    "closure": (str, "TIME|none", "No return spans a wait this long. By default 30min or more."),
    "max_spread": (float, "PRICE", "Leave out wider quotes."),
    "merge_window": (str, "TIME|none", "Merge fills this close, such as 10ms. By default 0."),
    "quote_lag": (str, "TIME", "Match each trade with the quote of this long before."),
    "post_trade": (bool, None, "The quote on a trade's row dates from after it."),
    "keep_order": (bool, None, "Trust the order of the rows, and not their time stamps."),
    "assume_spread": (float, "TICKS", "For trades with no quotes: build them with this spread."),
    "tick_size": (float, "PRICE", "By default inferred from the quotes."),
    "format": (str, "NAME", f"One of {', '.join(FORMAT_NAMES)}."),
    "columns": (list[str], "OURS=YOURS", "Name or number columns, as in price=px,time=1."),
    "buy": (str, "VALUE", "The value in the side column that marks a buy."),
    "dayfirst": (bool, None, "Whether 01/02/2024 is the first of February."),
    "time_unit": (str, "UNIT", "For times that are numbers: s, ms, us, ns, hhmmss or excel."),
    "decimal": (str, ".|,", "The decimal mark."),
    "encoding": (str, "NAME", "The code page, such as cp1251."),
    "name": (str, "SYMBOL", "Take all the files to be one instrument of this name."),
}
_CONDITION = re.compile(r"([^,=!]+)(!?)=((?:\\[,=]|[^,=])*)")
_DURATIONS = UNITS | {"min": 60 * SECOND, "h": 3600 * SECOND}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?"


@dataclass(frozen=True)
class Options:
    """Every option and its default. `impactlib.read` documents them."""

    session: str | None = None
    timezone: str | None = None
    signing: str = "auto"
    hidden: bool = False
    merge_window: float | None = 0.0
    quote_lag: float = 0.0
    post_trade: bool = False
    tick_size: float | None = None
    format: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    buy: str | None = None
    dayfirst: bool | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    name: str | None = None
    off_exchange: bool = False
    where: str | None = None
    closure: float | str | None = None
    max_spread: float | None = None
    assume_spread: float | None = None
    symbol: tuple[str, ...] = ()
    dates: str | None = None
    keep_order: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Check a user's options and put each in one spelling."""
        names = [f.name for f in fields(cls)]
        values = {}
        for name, value in given.items():
            if name not in names:
                close = get_close_matches(name, names, n=1)
                hint = f"Did you mean {close[0]!r}? " if close else ""
                raise DataError(f"unknown option {name!r}. {hint}Options: {', '.join(names)}.")
            if value is not None or name == "merge_window":
                values[name] = _checked(name, value)
        return cls(**values)

    def with_defaults(self, defaults: Mapping[str, Any]) -> Options:
        """Fill in a format's own session and time zone, where the user set none."""
        if not self.format and set(self.columns.values()) - {NONE}:  # a table of the user's own
            defaults = {name: value for name, value in defaults.items() if name != "session"}
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def record(self) -> dict[str, Any]:
        """The options in force, as plain JSON that `of` takes back."""
        always = ("signing", "hidden", "merge_window")
        # Which instruments and days were chosen is left out, since any day adds to any other.
        default = asdict(Options(symbol=self.symbol, dates=self.dates))
        changed = {k: v for k, v in asdict(self).items() if k in always or v != default[k]}
        return {"session": "all"} | changed

    def wants(self, day: str) -> bool:
        """Whether `dates` includes a day."""
        if not self.dates:
            return True
        first, last = self.dates.split(":")
        return bool(_DATE.fullmatch(day)) and first <= day <= (last or day)

    @property
    def hours(self) -> tuple[int, int] | None:
        """The session's start and end, in nanoseconds after midnight."""
        return None if self.session in (None, "all") else _hours(str(self.session))

    @property
    def overnight(self) -> bool:
        """Whether the session runs past midnight."""
        return self.hours is not None and 0 < self.hours[1] <= self.hours[0]

    @property
    def conditions(self) -> list[tuple[str, bool, list[str]]]:
        """`where`, as a column's title, whether its values are kept or left out, and the values."""
        found = _CONDITION.findall(self.where or "")
        return [(title.strip(), not other, _values(values)) for title, other, values in found]


def _values(text: str) -> list[str]:
    """The values between vertical bars, and the whole text, which may be one that has a bar."""
    values = dict.fromkeys([*re.split(r"(?<!\\)\|", text), text])
    return [re.sub(r"\\([|,=])", r"\1", value) for value in values]


def listing(values: Iterable[object]) -> str:
    """Values as `where` takes them."""
    return "|".join(re.sub(r"[|,=]", r"\\\g<0>", str(value)) for value in values)


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES:
        choice = value.lower() if isinstance(value, str) else value
        if choice not in CHOICES[name]:
            allowed = ", ".join(repr(c) for c in CHOICES[name] if c is not None)
            raise DataError(f"`{name}` is {value!r}. Use one of {allowed}.")
        return CHOICES[name][CHOICES[name].index(choice)]
    return _CHECKS.get(name, str)(value)


def _session(value: Any) -> str:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = text.replace(" ", "").lower()
    if text != "all":
        _hours(text)
    return text


def _hours(text: str) -> tuple[int, int]:
    if match := re.fullmatch(f"{_CLOCK}-{_CLOCK}", text):
        h0, m0, s0, h1, m1, s1 = (int(part or 0) for part in match.groups())
        start, end = (3600 * h0 + 60 * m0 + s0) * SECOND, (3600 * h1 + 60 * m1 + s1) * SECOND
        if start < DAY and end <= DAY:
            return start, end
    raise DataError(
        f"`session` is {text!r}. Write it as '09:30-15:30', or 'all' for the whole day."
    )


def _dates(value: Any) -> str:
    ends = value.split(":") if isinstance(value, str) else value
    ends = list(ends) if isinstance(ends, list | tuple) else [ends]
    with suppress(ValueError):
        first, last = map(_date, ends * 2 if len(ends) == 1 else ends)
        if (first or last) and first <= (last or first):
            return f"{first}:{last}"
    raise DataError(
        f"`dates` is {value!r}. Write the first day and the last, as in '2024-03-14:2024-03-15', "
        "or one day. Either end may be left open."
    )


def _date(value: Any) -> str:
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return date.fromisoformat(str(value).strip()).isoformat() if value else ""


def _symbols(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    return tuple(dict.fromkeys(filter(None, map(str, names))))


def _assume_spread(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 1 <= float(value) < math.inf:
        raise DataError(
            f"`assume_spread` is {value!r}. Give the spread in ticks, not as a price: 1 or more."
        )
    return float(value)


def _timezone(value: Any) -> str:
    try:
        return ZoneInfo(str(value)).key
    except (KeyError, ValueError, OSError):
        raise DataError(
            f"`timezone` {value!r} is unknown. Use a name such as 'America/New_York' or 'UTC'."
        ) from None


def _seconds(name: str, value: Any) -> float:
    text = str(value.total_seconds() if isinstance(value, timedelta) else value)
    match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?) *(s|ms|us|ns|min|h)?", text.strip())
    seconds = float(match[1]) * _DURATIONS[match[2] or "s"] / SECOND if match else math.inf
    if abs(seconds) > DAY / SECOND:
        raise DataError(
            f"`{name}` is {value!r}. Give seconds, up to a day, or text such as '10ms'."
        )
    return seconds


def _merge_window(value: Any) -> float | None:
    if value is False or str(value).lower() == "none":
        return None
    if (seconds := _seconds("merge_window", value)) < 0:
        raise DataError(f"`merge_window` is {value!r}. Use 0 or more, or 'none' for no merging.")
    return seconds


def _closure(value: Any) -> float | str:
    if value is False or str(value).lower() == NONE:
        return NONE
    if (seconds := _seconds("closure", value)) <= 0:
        raise DataError(f"`closure` is {value!r}. Give a time such as '10min', or 'none'.")
    return seconds


def _price(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise DataError(f"`{name}` is {value!r}. Give a positive number, such as 0.01.")
    return float(value)


def _where(value: Any) -> str:
    text = value
    if isinstance(value, Mapping):
        lists = {
            k: listing(v) if isinstance(v, list | tuple) else re.sub("[,=]", r"\\\g<0>", str(v))
            for k, v in value.items()
        }
        text = ",".join(f"{title}={values}" for title, values in lists.items())
    if not isinstance(text, str) or not all(map(_CONDITION.fullmatch, re.split(r"(?<!\\),", text))):
        raise DataError(f"`where` is {value!r}. Write it as 'status=ok|late' or 'venue!=D'.")
    return text


def _columns(value: Any) -> dict[str, str]:
    given = value
    if isinstance(value, str) and all("=" in pair for pair in value.split(",")):
        pairs = (pair.partition("=") for pair in value.split(","))
        given = {ours.strip(): yours.strip() for ours, _, yours in pairs}
    if isinstance(given, Mapping):
        mapping = {
            "sign" if k == "side" else k: NONE if v is None else str(v) for k, v in given.items()
        }
        if set(mapping) <= set(FIELDS):
            return mapping
    raise DataError(
        f"`columns` is {value!r}. Map our names to yours, as in {{'price': 'px'}}. "
        f"Our names: {', '.join(FIELDS)}."
    )


def _encoding(value: Any) -> str:
    try:
        "".encode(str(value))
        return codecs.lookup(str(value)).name
    except LookupError:
        raise DataError(f"`encoding` {value!r} is unknown. Use a name such as 'cp1252'.") from None


_CHECKS: dict[str, Any] = {
    "symbol": _symbols,
    "dates": _dates,
    "assume_spread": _assume_spread,
    "session": _session,
    "timezone": _timezone,
    "merge_window": _merge_window,
    "quote_lag": lambda value: _seconds("quote_lag", value),
    "closure": _closure,
    "tick_size": lambda value: _price("tick_size", value),
    "max_spread": lambda value: _price("max_spread", value),
    "where": _where,
    "columns": _columns,
    "encoding": _encoding,
}
