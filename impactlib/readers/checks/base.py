"""What a check is, and what it may look at."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataWarning
from impactlib.readers.cleaning.grid import SINGLE, sample
from impactlib.readers.cleaning.rows import Columns
from impactlib.readers.cleaning.rules import Cleaned
from impactlib.readers.layout.feeds import Feed
from impactlib.readers.options import Options
from impactlib.report import Report

ENOUGH = 20  # trades, before a share of them means anything
CLEARLY = 4  # standard errors
Doubt = str | DataWarning | None  # a message, or a warning of some special kind


@dataclass(frozen=True)
class Evidence(Cleaned):
    """One cleaned instrument-day, and what is known of its files."""

    asked: Options  # as the user gave them, with no defaults of a format
    feed: Feed | None = None  # of its first trades
    constants: dict[str, str] = field(default_factory=dict)  # unused title -> its value all day
    listed: list[Columns] = field(default_factory=list)  # the trades and the quotes, unsorted

    @property
    def report(self) -> Report:
        return self.events.report

    @cached_property
    def few(self) -> Columns:
        """Orders from all over the day, and few enough to cost nothing."""
        return {name: sample(values) for name, values in self.orders.items()}

    @cached_property
    def outside_and_inside(self) -> tuple[int, int, int]:
        """How many of a `few` orders are priced outside their quote, inside it, and at all."""
        if not self.few.keys() >= {"price", "mid"}:
            return 0, 0, 0
        price, mid = self.few["price"], self.few["mid"]
        # Around a mid alone, take the widest quote that we would believe.
        bid, ask = self.few.get("bid", mid / 2), self.few.get("ask", 2 * mid)
        beyond = np.maximum(bid - price, price - ask)
        return count(beyond > SINGLE * mid), count(beyond < -SINGLE * mid), len(price)

    @cached_property
    def push(self) -> tuple[float, float]:
        """The sum of each sign times the return that follows, and times the one that precedes."""
        sign, returns = self.orders["sign"].astype(np.float64), self.orders["returns"]
        return dot(sign, returns), dot(sign[1:], returns[:-1])


@dataclass(slots=True)
class Check:
    """One doubt. Its fields are sums, which `observe` sets for a day and `doubt` sees for all days.

    A field may also be a dict of sums. Thresholds are class attributes with no annotation.
    """

    NEEDS_QUOTES = False  # if so, it has no say on a mid that is assumed

    def observe(self, day: Evidence) -> None:
        """Set the fields. A check that needs only the report has nothing to do here."""

    def doubt(self, report: Report) -> Doubt:
        """What looks wrong and what to do about it, if anything does."""
        raise NotImplementedError

    def sums(self) -> dict[str, float]:
        """The fields, as a report stores and adds them."""
        sums: dict[str, float] = {}
        for name in (f.name for f in fields(self)):
            key, value = f"{type(self).__name__}.{name}", getattr(self, name)
            if isinstance(value, dict):
                sums |= {f"{key}.{entry}": float(count) for entry, count in value.items()}
            elif value:
                sums[key] = float(value)
        return sums

    @classmethod
    def of(cls, sums: Mapping[str, float]) -> Self:
        """The reverse of `sums`."""
        check = cls()
        for key, value in sums.items():
            match key.split(".", 2):
                case [cls.__name__, name]:
                    setattr(check, name, value)
                case [cls.__name__, name, entry]:
                    getattr(check, name)[entry] = value
        return check


CHECKS: list[type[Check]] = []
C = TypeVar("C", bound=type[Check])


@dataclass_transform(field_specifiers=(field,))
def check(kind: C) -> C:
    """Enter a check among those that run. With slots, a mistyped field is an error."""
    CHECKS.append(kind := dataclass(slots=True)(kind))  # type: ignore[assignment]
    return kind


def clearly_more(some: float, others: float) -> bool:
    """Whether one count is above another by more than chance would put it."""
    return some - others > CLEARLY * math.sqrt(some + others)


def count(rows: NDArray) -> int:
    return int(np.count_nonzero(rows))


def dot(a: NDArray, b: NDArray) -> float:
    return float(np.einsum("i,i", a, b))
