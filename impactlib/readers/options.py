"""The reading and cleaning options, the same in Python, on the command line and in notebooks."""

from __future__ import annotations

import codecs
import math
import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping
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
_CONDITION = re.compile(r"([^,=!]+)(!?)=((?:\\[,=]|[^,=])*)")
_DURATIONS = UNITS | {"min": 60 * SECOND, "h": 3600 * SECOND}
_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?"
_A_TIME = "Give seconds, up to a day, or text such as '10ms'."
_A_PRICE = "Give a positive number, such as 0.01."
_A_MAPPING = f"Map our names to yours, as in {{'price': 'px'}}. Our names: {', '.join(FIELDS)}."


def _option(spell: Callable[[Any], Any] = str, remedy: str = "", default: Any = None) -> Any:
    """``spell`` puts a value in its one spelling. If it fails, the user is given the remedy."""
    return field(default=default, metadata={"spell": spell, "remedy": remedy})


def _choice(*choices: Any, default: Any = None) -> Any:
    def spell(value: Any) -> Any:
        return choices[choices.index(value.lower() if isinstance(value, str) else value)]

    return _option(spell, f"Use one of {', '.join(map(repr, choices))}.", default=default)


def _require(sound: object) -> None:
    if not sound:
        raise ValueError


def _session(value: Any) -> str:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = text.replace(" ", "").lower()
    _require(text == "all" or _hours(text))
    return text


def _hours(session: str) -> tuple[int, int] | None:
    if not (match := re.fullmatch(f"{_CLOCK}-{_CLOCK}", session)):
        return None
    h0, m0, s0, h1, m1, s1 = (int(part or 0) for part in match.groups())
    start, end = (3600 * h0 + 60 * m0 + s0) * SECOND, (3600 * h1 + 60 * m1 + s1) * SECOND
    return (start, end) if start < DAY and end <= DAY else None


def _dates(value: Any) -> str:
    ends = value.split(":") if isinstance(value, str) else value
    ends = list(ends) if isinstance(ends, list | tuple) else [ends]
    first, last = map(_date, ends * 2 if len(ends) == 1 else ends)
    _require((first or last) and first <= (last or first))
    return f"{first}:{last}"


def _date(value: Any) -> str:
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return date.fromisoformat(str(value).strip()).isoformat() if value else ""


def _symbols(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    return tuple(dict.fromkeys(filter(None, map(str, names))))


def _positive(value: Any) -> float:
    _require(isinstance(value, Real) and not isinstance(value, bool))
    _require(0 < float(value) < math.inf)
    return float(value)


def _ticks(value: Any) -> float:
    _require(_positive(value) >= 1)
    return float(value)


def _seconds(value: Any) -> float:
    text = str(value.total_seconds() if isinstance(value, timedelta) else value)
    match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?) *(s|ms|us|ns|min|h)?", text.strip())
    seconds = float(match[1]) * _DURATIONS[match[2] or "s"] / SECOND if match else math.inf
    _require(abs(seconds) <= DAY / SECOND)
    return seconds


def _merge_window(value: Any) -> float | None:
    if value is False or str(value).lower() == NONE:
        return None
    _require(_seconds(value) >= 0)
    return _seconds(value)


def _closure(value: Any) -> float | str:
    return NONE if value is False or str(value).lower() == NONE else _positive(_seconds(value))


def _where(value: Any) -> str:
    if isinstance(value, Mapping):
        lists = {
            k: listing(v) if isinstance(v, list | tuple) else re.sub("[,=]", r"\\\g<0>", str(v))
            for k, v in value.items()
        }
        value = ",".join(f"{title}={values}" for title, values in lists.items())
    _require(isinstance(value, str))
    _require(all(map(_CONDITION.fullmatch, re.split(r"(?<!\\),", value))))
    return str(value)


def _values(text: str) -> list[str]:
    """The values between vertical bars, and the whole text, which may be one that has a bar."""
    values = dict.fromkeys([*re.split(r"(?<!\\)\|", text), text])
    return [re.sub(r"\\([|,=])", r"\1", value) for value in values]


def listing(values: Iterable[object]) -> str:
    """Values as `where` takes them."""
    return "|".join(re.sub(r"[|,=]", r"\\\g<0>", str(value)) for value in values)


def _columns(value: Any) -> dict[str, str]:
    if isinstance(value, str):
        pairs = (pair.split("=", 1) for pair in value.split(","))
        value = {ours.strip(): yours.strip() for ours, yours in pairs}
    _require(isinstance(value, Mapping) and set(value) <= {*FIELDS, "side"})
    return {"sign" if k == "side" else k: NONE if v is None else str(v) for k, v in value.items()}


def _encoding(value: Any) -> str:
    "".encode(str(value))  # some codecs are not for text
    return codecs.lookup(str(value)).name


@dataclass(frozen=True)
class Options:
    """Every option, with its default and its spelling. `impactlib.read` documents them."""

    session: str | None = _option(
        _session, "Write it as '09:30-15:30', or 'all' for the whole day."
    )
    timezone: str | None = _option(
        lambda zone: ZoneInfo(str(zone)).key, "Use a name such as 'America/New_York' or 'UTC'."
    )
    signing: str = _choice("auto", "quote", "lee-ready", default="auto")
    hidden: bool = _choice(False, True, default=False)
    merge_window: float | None = _option(
        _merge_window, f"{_A_TIME} Use 0 or more, or 'none' for no merging.", default=0.0
    )
    quote_lag: float = _option(_seconds, _A_TIME, default=0.0)
    post_trade: bool = _choice(False, True, default=False)
    tick_size: float | None = _option(_positive, _A_PRICE)
    format: str | None = _choice(*FORMAT_NAMES)
    columns: dict[str, str] = field(
        default_factory=dict, metadata={"spell": _columns, "remedy": _A_MAPPING}
    )
    buy: str | None = _option()
    dayfirst: bool | None = _choice(False, True)
    time_unit: str | None = _choice(*UNITS, "hhmmss", "excel")
    decimal: str | None = _choice(".", ",")
    encoding: str | None = _option(_encoding, "Use a name such as 'cp1252'.")
    name: str | None = _option()
    off_exchange: bool = _choice(False, True, default=False)
    where: str | None = _option(_where, "Write it as 'status=ok|late' or 'venue!=D'.")
    closure: float | str | None = _option(_closure, "Give a time such as '10min', or 'none'.")
    max_spread: float | None = _option(_positive, _A_PRICE)
    assume_spread: float | None = _option(
        _ticks, "Give the spread in ticks, not as a price: 1 or more."
    )
    symbol: tuple[str, ...] = _option(_symbols, default=())
    dates: str | None = _option(
        _dates,
        "Write the first day and the last, as in '2024-03-14:2024-03-15', or one day. Either end "
        "may be left open.",
    )
    keep_order: bool = _choice(False, True, default=False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Check a user's options and put each in one spelling."""
        known, values = {option.name: option.metadata for option in fields(cls)}, {}
        for name, value in given.items():
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"Did you mean {close[0]!r}? " if close else ""
                raise DataError(f"unknown option {name!r}. {hint}Options: {', '.join(known)}.")
            try:
                if value is not None or name == "merge_window":
                    values[name] = known[name]["spell"](value)
            except (ValueError, LookupError, OSError):
                raise DataError(f"`{name}` is {value!r}. {known[name]['remedy']}") from None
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
        return bool(re.fullmatch(r"\d{4}-\d\d-\d\d", day)) and first <= day <= (last or day)

    @property
    def hours(self) -> tuple[int, int] | None:
        """The session's start and end, in nanoseconds after midnight."""
        return _hours(self.session or "")

    @property
    def overnight(self) -> bool:
        """Whether the session runs past midnight."""
        return self.hours is not None and 0 < self.hours[1] <= self.hours[0]

    @property
    def conditions(self) -> list[tuple[str, bool, list[str]]]:
        """`where`, as a column's title, whether its values are kept or left out, and the values."""
        found = _CONDITION.findall(self.where or "")
        return [(title.strip(), not other, _values(values)) for title, other, values in found]
