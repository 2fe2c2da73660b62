"""What a format's reader takes and gives."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.layout.words import VENUE
from impactlib.readers.options import NONE, Options
from impactlib.readers.tables.cells import Labels
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.table import Table, simplify

Aliases = Mapping[str, Sequence[str]]  # our name -> simplified titles, in order of preference


@dataclass(frozen=True)
class Format:
    """All that is particular to a vendor. Each file in `formats` ends with one, as ``FORMAT``."""

    name: str
    claim: Callable[[Table, Options], Feed | None]  # a table's feed, if it is in this format
    read: Callable[[Feed, Options], Iterator[Rows]]
    defaults: Mapping[str, str] = field(default_factory=dict)  # of the options
    aliases: Aliases = field(default_factory=dict)  # the titles that mark a header
    vendor: bool = True  # each row of quotes is the whole quote, and side files are to be expected
    defines_sides: bool = True  # so that the option `buy` has no say
    bare_names: tuple[str, ...] = ()  # patterns for its files' names, if they have no suffix
    side_files: tuple[str, ...] = ()  # patterns for the names of what else a download holds
    pair: Callable[[list[Feed]], list[Job]] | None = None  # for files that are named alike
    where_quotes_are: str = ""  # advice, for trades that come with none


@dataclass(frozen=True)
class Feed:
    """A source of trades or quotes whose format and columns are known."""

    format: Format
    role: str  # "trades", "quotes" or "both"
    table: Table
    columns: dict[str, int]  # our name -> position
    symbol: str = ""  # the first row's, if there is a column of them
    day: str = ""  # for rows that give no date
    guessed: bool = False  # the symbol is only our reading of the file's name
    called: str = ""  # that reading, if the option `symbol` has replaced it
    warnings: tuple[str, ...] = ()  # doubts about the file
    notes: tuple[str, ...] = ()  # what was decided about it, and how to undo that
    book: Feed | None = None  # an order book whose rows are aligned with these
    header: tuple[str, ...] = ()  # empty where the format fixes the columns
    spare: dict[str, int] = field(default_factory=dict)  # title -> position, of unused labels
    market: str = ""  # the first row's exchange, where each has a book of its own
    schema: tuple[int, str] = (0, "")  # of a vendor's several for one day, the lowest is read
    evening_first: bool = False  # a night session's rows bear the next day's date

    @property
    def source(self) -> Source:
        return self.table.source

    @property
    def sources(self) -> list[Source]:
        return [self.source, *(self.book.sources if self.book else [])]

    @property
    def has_symbols(self) -> bool:
        """Whether its rows may be of other instruments than the first's."""
        return bool(self.columns.keys() & {"symbol", "symbol+1", "contract"})

    @property
    def midnight(self) -> int | None:
        """The start of its day in nanoseconds, if that is a date."""
        dated = re.fullmatch(r"\d{4}-\d\d-\d\d", self.day)
        return int(np.datetime64(self.day, "ns").astype(np.int64)) if dated else None

    @property
    def titles(self) -> dict[str, str]:
        """What the file calls the column, or the columns, of each role."""
        parts: dict[str, list[str]] = {}
        for name, i in self.columns.items() if self.header else ():
            parts.setdefault(name.partition("+")[0], []).append(self.header[i] or str(i + 1))
        return {name: "+".join(titles) for name, titles in parts.items()}

    @property
    def unused(self) -> list[str]:
        return [t for i, t in enumerate(self.header) if t and i not in self.columns.values()]

    def using(self, role: str, title: str, options: Options) -> Feed:
        """With a spare column put to use, if it has that one. It may join others in the role."""
        if title not in self.spare:
            return self
        joins = sum(name.startswith(f"{role}+") for name in self.columns) + 1
        # A venue qualifies the name that we have, even if that is only the file's.
        qualifies = role in self.columns or VENUE.fullmatch(simplify(title))
        name = f"{role}+{joins}" if qualifies else role
        spare = {other: i for other, i in self.spare.items() if other != title}
        feed = replace(self, columns=self.columns | {name: self.spare[title]}, spare=spare)
        if role == "kind":
            return replace(feed, role="both", notes=(*self.notes, inferred(role, title)))
        split = (
            f"the rows were split into instruments by the column {title!r}. "
            f"`columns='symbol={self.titles.get('symbol', NONE)}'` undoes that."
        )
        if options.symbol:  # who picks one knows of the others
            return replace(feed, notes=(*self.notes, split))
        return replace(feed, warnings=(*self.warnings, split))


class Reread(Exception):
    """Rows have shown what the start of a file could not, so its job must start again."""

    def __init__(self, revise: Callable[[Feed], Feed]) -> None:
        self.revise = revise


def inferred(role: str, title: str) -> str:
    """A note on a column that was given a role by its values."""
    meanings = {
        "kind": "say whether a row is a trade or a quote",
        "venue": "name venues, and the best of their quotes was used",
        "contract": "name contracts, and no return spans a change in it",
        "symbol": "name instruments",
    }
    return (
        f"the column {title!r} was taken to {meanings[role]}. `columns='{role}=none'` undoes that."
    )


Job = tuple[Feed, ...]  # files that can be read without any others


@dataclass(frozen=True)
class Rows:
    """Trades or quotes in the columns that `clean` takes, of any instruments and days."""

    role: str
    columns: dict[str, Any]  # arrays, or `Labels`
    symbol: str | Labels
    day: str | Labels | None  # None: the day that each row's local time falls on
    kind: str = "local"  # of the time stamps: see `Stamps`

    def take(self, rows: NDArray) -> Rows:
        def some(values: Any) -> Any:
            return values[rows].compact() if isinstance(values, Labels) else values

        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, columns=columns, symbol=some(self.symbol), day=some(self.day))
