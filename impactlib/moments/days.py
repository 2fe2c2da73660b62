"""Which days some sums hold, so that none is counted twice or lost unnoticed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from impactlib.events import closures
from impactlib.moments.sums import Sums

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Day(NamedTuple):
    """A session. Format version 1 knows only a run of them, from ``label`` to ``until``."""

    label: str
    fingerprint: str
    seconds: float | None = None  # of trading, if the events have times
    until: str = ""
    old: bool = False  # saved in format version 1

    def __str__(self) -> str:
        return f"{self.label} to {self.until}" if self.until else self.label

    @property
    def dated(self) -> bool:
        """Whether the label is one date. Other labels may repeat by chance."""
        return bool(_DATE.fullmatch(self.label)) and not self.until

    @property
    def sides(self) -> tuple[int, int]:
        """The numbers of buys and of events, which the fingerprint holds."""
        buys, no_change, *_, change, _, _ = self.fingerprint.split()
        return int(buys), int(no_change) + int(change)


def block_days(ledger: Sequence[Day], sizes: NDArray, opens_day: NDArray) -> NDArray:
    """A name for the day of each block. A block of several days is named for its middle one.

    Parts of one date share its name, even if they were measured apart. Other labels may repeat
    by chance, as when arrays are measured one by one, so they get a serial number.
    """
    run = np.cumsum(opens_day) - 1
    if not ledger:
        return run.astype(str)
    ends = np.cumsum([day.sides[1] for day in ledger])
    events = np.bincount(run, sizes)
    middles = (np.cumsum(events) - events / 2) / events.sum() * ends[-1]
    names, seen = [], Counter[str]()
    for position in np.searchsorted(ends, middles):
        day = ledger[position]
        seen[str(day)] += 1
        names.append(day.label if day.dated else f"{day} #{seen[str(day)]}")
    return np.array(names)[run]


def labels(ledger: Sequence[Day]) -> list[str]:
    """Each day's label. A date that was measured in parts stands once."""
    found, dates = [], set()
    for day in ledger:
        if day.label not in dates:
            found.append(day.label)
        if day.dated:
            dates.add(day.label)
    return found


def fingerprint(sums: Sums, buys: int) -> str:
    """Totals that are the same for the same events, whatever the file's format or the max_lag."""
    counts = [buys, *sums.signs[..., :2].sum(axis=0).ravel()]
    return " ".join(f"{n + 0:.0f}" for n in counts) + f" {sums.returns[:, 0].sum():.4g}"


def trading_seconds(time: NDArray, closure: float | str | None) -> float:
    """The time from a session's first order to its last, less the spells when it was shut."""
    steps = np.diff(time)
    waits = steps / np.timedelta64(1, "s") if steps.dtype.kind == "m" else steps
    return float(waits.sum(where=~closures(waits, closure)))


def repeated(ours: Sequence[Day], theirs: Sequence[Day]) -> list[Day]:
    """Those of our days whose very events are among theirs."""
    known = {(day.label, day.fingerprint) for day in theirs}
    return [day for day in ours if (day.label, day.fingerprint) in known]


def shared_dates(ours: Sequence[Day], theirs: Sequence[Day]) -> set[str]:
    """The dates of which both hold a part, such as its morning and its afternoon."""
    return {day.label for day in ours if day.dated} & {day.label for day in theirs if day.dated}


def overlapping(ours: Sequence[Day], theirs: Sequence[Day]) -> list[Day]:
    """Those of our days whose dates are, or may be, among theirs."""
    dates = {day.label for day in theirs if not day.until and _DATE.match(day.label)}
    runs = [day for day in theirs if day.until]

    def meets(day: Day) -> bool:
        last = day.until or day.label
        if any(run.label <= last and day.label <= run.until for run in runs):
            return True
        return any(day.label <= d <= last for d in dates) if day.until else day.label in dates

    return [day for day in ours if meets(day)]
