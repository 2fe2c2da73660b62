"""The instruments that a book is about: the bundled ones, or a user's data."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from impactlib import datasets, stocks
from impactlib.datasets import merging, study, tables
from impactlib.datasets.tables import Tables
from impactlib.errors import DataError, DataWarning, first_few
from impactlib.events import Events, concatenate
from impactlib.files import PathLike, file_stem
from impactlib.moments import Moments, check_max_lag, storage
from impactlib.report import Report

if TYPE_CHECKING:
    from impactlib.batch import Measurements

FEWEST_LAGS = 5
LEADS = ("ZC", "QQQ")  # of the bundled instruments, the nearest to the paper's MSFT and AAPL
PLENTY = 10_000  # events; an instrument with fewer leads only if the others are thin too
STUDY_EVENTS = 500_000  # a study holds its events in memory and fits them about a hundred times
MOST_TABLED = 13  # instruments of a user's; each one's files are read again for its tables
MERGED_SUFFIX = ".merged.npz"  # not that of saved Moments, which would be added to the others
PANELS = {"2007 panel, no merging": "2007-unmerged", "2007 panel, merged": "2007-merged"}


@dataclass
class Sample:
    """Make one with :meth:`load`.

    Attributes
    ----------
    instruments
        Moments by symbol. The bundled ones are cut at one lag, so that they can be compared.
    leads
        The one or two that the chapters show in full, with the larger tick first.
    failures
        A message for each file or instrument that could not be used.
    """

    instruments: dict[str, Moments]
    leads: list[Moments]
    failures: list[str] = field(default_factory=list)
    _data: list[Path] = field(default_factory=list)
    _batch: Measurements | None = field(default=None, repr=False)
    _max_lag: int | None = None
    _workers: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def load(
        cls,
        data: PathLike | Iterable[PathLike] = (),
        *,
        max_lag: int | None = None,
        large: str | None = None,
        small: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: bool = False,
        **options: Any,
    ) -> Sample:
        """Measure raw files or open saved Moments; with no ``data``, take the bundled ones.

        ``large`` and ``small`` name the leads, in place of the largest and smallest tick.
        ``options`` are those of :func:`impactlib.read`.
        """
        paths = [Path(p) for p in ([data] if isinstance(data, str | os.PathLike) else data)]
        if max_lag is not None:
            check_max_lag(max_lag)
            if max_lag < FEWEST_LAGS:
                raise DataError(f"the book needs max_lag={FEWEST_LAGS} or more, not {max_lag}.")
        if paths:
            from impactlib.batch import measure_all

            workers: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
            batch = measure_all(paths, max_lag=max_lag, **workers, **options)
            if not batch.moments:
                raise DataError("\n".join(batch.failures) or "the data holds no instrument.")
            leads = _leads(batch.moments, large, small)
            return cls(batch.moments, leads, list(batch.failures), paths, batch, None, workers)
        if options:
            raise DataError(
                f"{', '.join(options)}: cleaning options need raw data, and the bundled ones "
                "are measured already. Give your own files."
            )
        whole = {symbol: datasets.load(symbol, None) for symbol in datasets.INSTRUMENTS}
        leads = _leads(whole, large or LEADS[0], small or LEADS[1])
        lag = max_lag or datasets.BOOK_LAG
        return cls(
            {symbol: m.truncate(min(lag, m.max_lag)) for symbol, m in whole.items()},
            [lead.truncate(max_lag or lead.max_lag) for lead in leads],
            _max_lag=max_lag,
        )

    @property
    def bundled(self) -> bool:
        """Whether these are the bundled instruments."""
        return not self._data

    @property
    def edition(self) -> Literal["bundled", "own"]:
        """``"bundled"`` for the default book, whose curves the text describes, else ``"own"``."""
        leads = tuple(lead.symbol for lead in self.leads)
        is_default = self.bundled and leads == LEADS and self._max_lag is None
        return "bundled" if is_default else "own"

    @property
    def narrated(self) -> bool:
        """Always false. Released notebooks assert, when it is true, results since corrected."""
        return False

    @cached_property
    def panels(self) -> dict[str, dict[str, Moments]]:
        """The 2007 panel under each merging rule, by title. Empty for a user's data."""
        lag = min(self._max_lag or datasets.BOOK_LAG, datasets.BOOK_LAG)
        return {
            title: {s: m.truncate(lag) for s, m in datasets.collection(name).items()}
            for title, name in (PANELS if self.bundled else {}).items()
        }

    @cached_property
    def studies(self) -> dict[str, study.Study]:
        """Exact fits and out-of-sample scores, for the leads that have raw events.

        The bundled instruments all have one stored. For a user's data they are computed, on the
        first 500,000 events.
        """
        if self.bundled:
            return {symbol: datasets.load_study(symbol) for symbol in self.instruments}
        found = {lead.symbol: self._study(lead) for lead in self.leads}
        return {symbol: result for symbol, result in found.items() if result}

    @cached_property
    def merged(self) -> dict[str, Moments]:
        """The instruments again, to the same lags, with orders of one sign merged within 1 ms.

        One is absent if there is nothing to compare: it came from saved Moments, has no times or
        coarse ones, was read with that window already, or has no two orders so close.
        """
        if self.bundled:
            stored = datasets.collection("merged-1ms")
            return {s: stored[s].truncate(m.max_lag) for s, m in self.instruments.items()}
        from impactlib.batch.again import is_other_rule, measure_again

        found = {}
        if self._batch is not None:
            found = measure_again(self._batch, merging.OTHER_WINDOW, **self._workers)
        for symbol, first in self.instruments.items():
            if symbol not in found and (path := self._saved(symbol, MERGED_SUFFIX)):
                second = storage.load(path)
                if is_other_rule(first, second) and second.max_lag >= first.max_lag:
                    found[symbol] = second.truncate(first.max_lag)
        return found

    @cached_property
    def tables(self) -> dict[str, Tables]:
        """What :func:`impactlib.datasets.tables.run` finds in raw events, by symbol and name.

        For a user's data they are computed on the first 500,000 events, for the leads and then
        the busiest others, 13 in all. An instrument with no raw events is absent.
        """
        if self.bundled:
            return {symbol: datasets.load_tables(symbol) for symbol in self.instruments}
        busiest = sorted(self.instruments.values(), key=len, reverse=True)
        chosen = list(dict.fromkeys(self.leads + busiest))[:MOST_TABLED]
        found = {moments.symbol: self._tables(moments) for moments in chosen}
        return {symbol: result for symbol, result in found.items() if result}

    def parameters(self, folder: Path) -> dict[str, Any]:
        """Save what the notebooks need in ``folder``, and return their parameters."""
        names = {"large": self.leads[0].symbol, "small": self.leads[-1].symbol}
        if self.bundled:
            return {"data": [], "max_lag": self._max_lag, **names, "options": {}}
        for symbol, moments in self.instruments.items():
            storage.save(moments, folder / (file_stem(symbol) + storage.SUFFIX))
        for symbol, result in self.studies.items():
            study.save(result, folder / (file_stem(symbol) + study.SUFFIX))
        for symbol, moments in self.merged.items():
            storage.save(moments, folder / (file_stem(symbol) + MERGED_SUFFIX))
        for symbol, found in self.tables.items():
            tables.save(found, folder / (file_stem(symbol) + tables.SUFFIX))
        return {"data": [str(folder)], "max_lag": None, **names, "options": {}}

    def _saved(self, symbol: str, suffix: str) -> Path | None:
        """The file that :meth:`parameters` wrote, if the data is such a folder."""
        paths = (folder / (file_stem(symbol) + suffix) for folder in self._data)
        return next((path for path in paths if path.is_file()), None)

    def _events(self, moments: Moments) -> Events | None:
        """An instrument's first raw events. It has none if it came from saved Moments."""
        return _opening(self._batch.days(moments.symbol) if self._batch else (), moments.report)

    def _tables(self, moments: Moments) -> Tables:
        if (events := self._events(moments)) is not None:
            return tables.run(events, min(moments.max_lag, datasets.BOOK_LAG))
        saved = self._saved(moments.symbol, tables.SUFFIX)
        return tables.load(saved) if saved else {}

    def _study(self, lead: Moments) -> study.Study | None:
        if saved := self._saved(lead.symbol, study.SUFFIX):
            return study.load(saved)
        try:
            if (events := self._events(lead)) is None:
                return None
            return study.run(events, min(lead.max_lag, 1000))
        except DataError as error:
            message = f"{lead.symbol}: no exact fit or out-of-sample scores, because {error}"
            warnings.warn(message, DataWarning, stacklevel=2)
            return None


def _leads(instruments: dict[str, Moments], large: str | None, small: str | None) -> list[Moments]:
    usable = [m for m in stocks.ranked(instruments.values()) if m.max_lag >= FEWEST_LAGS]
    for symbol in filter(None, (large, small)):
        if symbol not in instruments:
            known = first_few(instruments, 20)
            raise DataError(f"there is no instrument {symbol!r} to lead the book. Found: {known}.")
        if instruments[symbol] not in usable:
            raise DataError(f"{symbol} has too few events to lead the book. Choose another.")
    if not usable:
        raise DataError(
            f"too few events for a book, which needs {FEWEST_LAGS} lags: about "
            f"{50 * FEWEST_LAGS} events of one instrument. `impactlib fit` works on fewer."
        )
    enough = min(PLENTY, max(map(len, usable)) / 4)
    usable = [m for m in usable if len(m) >= enough]
    others = [m for m in usable if m.symbol not in (large, small)] or usable
    leads = instruments.get(large or "", others[-1]), instruments.get(small or "", others[0])
    return list(dict.fromkeys(leads))


def _opening(days: Iterable[Events], report: Report) -> Events | None:
    """The first events of an instrument, with no later day read."""
    parts = []
    for day in filter(len, days):
        parts.append(day)
        if sum(map(len, parts)) >= STUDY_EVENTS:
            break
    return concatenate(parts, report)[:STUDY_EVENTS] if parts else None
