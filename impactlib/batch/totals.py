"""Add up an instrument's raw days and saved Moments, with each day counted once."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from impactlib.batch.checkpoints import Checkpoint
from impactlib.errors import DataError, DataWarning
from impactlib.moments import LONGEST_DEFAULT, Moments, check_reach, finish, storage
from impactlib.moments.days import overlapping
from impactlib.readers.checks import review


def open_saved(path: Path, max_lag: int | None) -> Moments:
    """Saved Moments, named after their file if they have no symbol."""
    moments = storage.load(path)
    if not moments.symbol:
        name = path.name.removesuffix(storage.SUFFIX).removesuffix(".npz")
        moments.report = replace(moments.report, symbol=name)
    return moments if max_lag is None else finish(moments, max_lag)


@dataclass
class Total:
    """One instrument's parts, and then their sum.

    ``base`` is the file that the sum will replace, if that is among the inputs. A part that it
    holds already is passed over, so that the command that added the part can be run again.
    """

    symbol: str
    max_lag: int | None
    days: list[Checkpoint] = field(default_factory=list)
    saved: dict[Path, Moments] = field(default_factory=dict)
    base: Path | None = None
    failures: list[str] = field(default_factory=list)
    raw_files: set[str] = field(default_factory=set)  # the SHA-256 of those that were summed

    def sum(self) -> Moments | None:
        """All the parts that go together. Each one that does not is named in ``failures``."""
        total = self.saved[self.base] if self.base else None
        try:
            if (raw := self._raw()) is not None:
                total = _add(total, raw, self.base)
                self.raw_files = set(raw.report.files.values())
        except DataError as error:
            self.failures.append(str(error))
        alone = None if self.base else total
        for path, part in self.saved.items():
            try:
                if path != self.base and list(self._new([part])):
                    total = _add(total, part, path)
            except DataError as error:
                self.failures.append(str(error))
        if total is None or total is not alone:
            return total  # saved Moments have been checked, and set the lag
        try:
            return finish(total, self.max_lag)
        except DataError as error:
            self.failures.append(str(error))
            return None

    def _raw(self) -> Moments | None:
        lag, longest = (
            self.max_lag or LONGEST_DEFAULT,
            max((d.longest for d in self.days), default=0),
        )
        if lag > LONGEST_DEFAULT and longest and not self.saved:
            check_reach(self.symbol, longest, lag)
        total = None
        for day in self._new(day.open(lag) for day in self.days):
            total = day if total is None else total + day
        return total if total is None else replace(total, report=review(total.report))

    def _new(self, parts: Iterable[Moments]) -> Iterator[Moments]:
        if not self.base:
            yield from parts
            return
        base, held = self.saved[self.base], 0
        days, files = set(base.ledger), set(base.report.files.values())
        for part in parts:
            # A day with no events left is known only by its files.
            known = days >= set(part.ledger) and (
                len(part) or files >= {*part.report.files.values()}
            )
            if known and part.report.cleaning == base.report.cleaning:
                held += len(part.ledger)
            else:
                yield part
        if held:
            message = f"{self.base} holds {held:,} of the given days already. They count once."
            warnings.warn(message, DataWarning, stacklevel=2)


def _add(total: Moments | None, part: Moments, path: Path | None) -> Moments:
    if total is None:
        return part
    labels = {day.label for day in total.ledger}
    twice = [day for day in part.ledger if day.label in labels]
    if twice := twice or overlapping(part.ledger, total.ledger):
        message = f"{path}: {part.symbol} is given twice for {str(twice[0]) or 'undated events'}."
        if any(day.until for day in (*total.ledger, *part.ledger)):
            message += " A file in format version 1 may hold any day from its first to its last."
        raise DataError(f"{message} Give each day once.")
    if differ := total.report.disagreements(part.report):
        raise DataError(
            f"{path}: the rest of {part.symbol} was cleaned with other options "
            f"({differ}). Measure all its days with the same ones."
        )
    lag = min(total.max_lag, part.max_lag)
    early, late = sorted((total, part), key=lambda moments: moments.report.first_day)
    return early.truncate(lag) + late.truncate(lag)
