"""What the name of a file, and of the folders above it, tell us."""

from __future__ import annotations

import re
from datetime import date
from urllib.parse import unquote

from impactlib.readers.layout.words import INSTRUMENT, KIND, VENUE
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.table import simplify

WORD = r"(?<![^\W_])(?:{})(?![^\W_])"  # like \b, but an underscore also separates
_TRADES = r"(agg)?trades?|executions|fills|ctm"
_QUOTES = r"quotes?|book_?ticker|book_snapshot_\d+|(complete_)?nbbom?|bbo|order_?book|book"
_ROLE = re.compile(
    WORD.format(f"{_TRADES}|{_QUOTES}|messages?|ticks?|events|orders"), re.IGNORECASE
)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)([01]\d)\2([0-3]\d)(?!\d)")
_SERIAL = re.compile(
    WORD.format(r"(19|20)\d\d-[01]\d|(day|part|chunk|sheet)[-_ ]?\d+.*"), re.IGNORECASE
)
_CALENDAR = re.compile(
    r"(?i).*(date|day|month|year|week|hour|minute|session).*|d[st]|[ymdh]+|[yh]r|mon?|mth|dom"
)
_NAMELESS = re.compile(r"(?i)(data|file|out|output)?[-_\d]*|[-\da-f]{16,}.*")  # in a data set


def role_in_name(source: Source) -> str:
    """'trades' or 'quotes' if the nearest name that has such a word has only the one."""
    for name in reversed(source.trail[-2:]):
        words = {"trades": _TRADES, "quotes": _QUOTES}
        if found := [r for r, w in words.items() if re.search(WORD.format(w), name, re.I)]:
            return found[0] if len(found) == 1 else ""
    return ""


def is_role(name: str) -> bool:
    """Whether a name says that its file holds trades or quotes."""
    return bool(_ROLE.search(name))


def pairing_key(source: Source) -> str:
    """The same for a file of trades and its file of quotes."""
    return "/".join(_ROLE.sub("", name) for name in source.trail).casefold()


def date_in_name(source: Source) -> str:
    """The ISO date nearest to the end of a path, or nothing."""
    folders = {key.casefold(): value for key, value in source.partitions.items()}
    pieces = "-".join(folders.get(key, "").zfill(2) for key in ("year", "month", "day"))
    nested = map("-".join, re.findall(r"(\d{4})/(\d\d)/(\d\d)\b", "/".join(source.trail[-4:])))
    for name in [*source.trail[:-4:-1], *folders.values(), pieces, *nested]:
        for year, _, month, day in _DATE.findall(name):
            try:
                return date(int(year), int(month), int(day)).isoformat()
            except ValueError:
                continue
    return ""


def day_in_name(source: Source) -> str:
    """A label for a file that is one session: its date, or else its name."""
    last = (_ROLE.sub("", name).strip(" _-.") for name in reversed(source.trail[-2:]))
    when = [value for key, value in source.partitions.items() if _CALENDAR.fullmatch(key)]
    return date_in_name(source) or "-".join(when) or next(filter(None, last), "0")


def symbol_in_name(source: Source) -> str:
    """What is left of the nearest name once dates, serial numbers and 'trades' are removed."""
    folders, names = source.partitions, source.trail
    for key, value in folders.items():
        if INSTRUMENT.fullmatch(simplify(key)):
            return value
    if folders and _NAMELESS.fullmatch(names[-1]):
        names.pop()
    for name in reversed(re.sub(r"(^|/)(19|20)\d\d/[01]\d(?=/)", "", "/".join(names)).split("/")):
        key, _, value = name.partition("=")
        if key in folders:
            other = any(p.fullmatch(simplify(key)) for p in (_CALENDAR, VENUE, KIND))
            name = "" if other else unquote(value)
        rest = _ROLE.sub("", _DATE.sub("", _SERIAL.sub("", _DATE.sub("", name)))).strip(" _-.")
        if rest and not re.fullmatch(r"\d{1,3}", rest):
            return rest
    return ""
