"""The instruments that a book is about: the bundled ones, or a user's data."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from impactlib import datasets, stocks
from impactlib.datasets import study
from impactlib.errors import DataError, DataWarning, first_few
from impactlib.events import Events
from impactlib.files import PathLike, file_stem
from impactlib.moments import Moments, check_max_lag, storage
from impactlib.report import Report

FEWEST_LAGS = 5
LEADS = ("ZC", "QQQ")  # of the bundled instruments, the nearest to the paper's MSFT and AAPL
PLENTY = 10_000  # events; an instrument with fewer leads only if the others are thin too
STUDY_EVENTS = 500_000  # a study holds its events in memory and fits them about a hundred times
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
    _days: Callable[[str], Iterable[Events]] = field(default=lambda _: (), repr=False)
    _max_lag: int | None = None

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

            batch = measure_all(
                paths, max_lag=max_lag, jobs=jobs, scheduler=scheduler, progress=progress, **options
            )
            if not batch.moments:
                raise DataError("\n".join(batch.failures) or "the data holds no instrument.")
            leads = _leads(batch.moments, large, small)
            return cls(batch.moments, leads, list(batch.failures), paths, batch.days)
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

    def parameters(self, folder: Path) -> dict[str, Any]:
        """Save what the notebooks need in ``folder``, and return their parameters."""
        names = {"large": self.leads[0].symbol, "small": self.leads[-1].symbol}
        if self.bundled:
            return {"data": [], "max_lag": self._max_lag, **names, "options": {}}
        for symbol, moments in self.instruments.items():
            storage.save(moments, folder / (file_stem(symbol) + storage.SUFFIX))
        for symbol, result in self.studies.items():
            study.save(result, folder / (file_stem(symbol) + study.SUFFIX))
        return {"data": [str(folder)], "max_lag": None, **names, "options": {}}

    def _study(self, lead: Moments) -> study.Study | None:
        for path in self._data:
            saved = path / (file_stem(lead.symbol) + study.SUFFIX)
            if saved.is_file():
                return study.load(saved)
        try:
            events = _opening(self._days(lead.symbol), lead.report)
            if not len(events):
                return None  # the lead came from saved Moments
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


def _opening(days: Iterable[Events], report: Report) -> Events:
    """The first events of an instrument, with no later day read."""
    sign, returns = [np.empty(0, np.int8)], [np.empty(0)]
    for day in days:
        sign.append(day.sign)
        returns.append(day.returns)
        if sum(map(len, sign)) >= STUDY_EVENTS:
            break
    labels = np.repeat(np.arange(len(sign)), [len(part) for part in sign])
    columns = np.concatenate(sign), np.concatenate(returns), labels
    return Events(*(column[:STUDY_EVENTS] for column in columns), report=report)
