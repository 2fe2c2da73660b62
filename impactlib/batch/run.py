"""Measure many instruments at once: a map over files, and a sum over each instrument's days."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from impactlib.batch import inputs, results
from impactlib.batch.progress import tracked
from impactlib.batch.runner import Runner
from impactlib.batch.totals import Total, open_saved
from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.files import LOCK, PathLike, attic, locked
from impactlib.moments import LONGEST_DEFAULT, Moments, check_max_lag
from impactlib.readers.days import by_symbol, natural, process
from impactlib.readers.options import Options
from impactlib.readers.plan import NO_FILES, Outcome, plan, settle, unmet
from impactlib.readers.spool import Spool
from impactlib.readers.tables.sources import as_list

CHECKPOINTS = ".checkpoints"


@dataclass
class Measurements:
    """The instruments that could be measured, and a message for all that could not."""

    moments: dict[str, Moments] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    resumed: int = 0  # instrument-days that an earlier run had measured
    _outcomes: list[Outcome] = field(default_factory=list, repr=False)
    _options: Options = field(default_factory=Options, repr=False)
    saved: list[Path] = field(default_factory=list)  # the files that were written in `out`

    def days(self, symbol: str) -> Iterator[Events]:
        """An instrument's events again, reading each file only when its days are reached.

        There are none for saved Moments.
        """
        held = [(day, o.job) for o in self._outcomes for name, day, _ in o.days if name == symbol]
        options = replace(self._options, symbol=(symbol,))
        ready: dict[str, Callable[[], Events]] = {}
        with closing(Spool()) as spool:
            for day, job in sorted(held, key=lambda item: natural(item[0])):
                if day not in ready:
                    ready |= {own: get for _, own, get in process(job, options, spool.keep).days}
                if get := ready.pop(day, None):
                    yield get()


def measure_all(
    data: Any,
    *,
    max_lag: int | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Measurements:
    """Measure every instrument in some raw files, and add any saved Moments among them.

    Parameters
    ----------
    max_lag
        By default each instrument's is chosen from its number of events.
    out
        A folder to save the Moments in. A later run there measures only what has changed. An old
        file that holds more than the new is kept, and a warning or a failure says where.
    jobs, scheduler
        How many processes to use (by default one a core), or a Dask scheduler's address.
    **options
        Those of `impactlib.read`. Here ``symbol`` may be a list.
    """
    if max_lag is not None:
        check_max_lag(max_lag)
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise DataError(f"`jobs` must be at least 1, and a whole number, not {jobs!r}.")
    folder = None if out is None else Path(out).expanduser()
    found = Measurements(_options=Options.of(options))
    saved, raw = inputs.saved_and_raw(as_list(data), folder, found._options)
    work, found.failures = plan(raw, found._options)
    if not (work or saved or found.failures):
        raise DataError(NO_FILES)
    if (
        saved
        and not (work or found.failures)
        and found._options != Options(symbol=found._options.symbol)
    ):
        raise DataError("cleaning options need raw data, and saved Moments are cleaned already.")
    with ExitStack() as stack:
        root = folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        results.prepare(root)
        lag = max_lag or LONGEST_DEFAULT
        runner = Runner(found._options, lag, root / CHECKPOINTS, jobs, scheduler, progress)
        if work and folder:
            with locked(folder / LOCK):
                stack.enter_context(runner.running())
        if work:
            found._outcomes, found.resumed = settle(work, runner), runner.resumed
            found.failures += [f for outcome in found._outcomes for f in outcome.failures]
        # Runs measure side by side, but take turns from opening a saved file to replacing it.
        with locked(folder / LOCK) if folder else nullcontext():
            totals = _gather(found, saved, max_lag, folder)
            for total in tracked(totals, "Summing", progress):
                if (moments := total.sum()) is not None:
                    found.moments[total.symbol] = moments
                found.failures += total.failures
            if folder:
                _save(found, totals, folder)
                runner.prune()
    return found


def _gather(
    found: Measurements, saved: list[Path], max_lag: int | None, out: Path | None
) -> list[Total]:
    """Sort the measured days and the saved Moments by instrument."""
    totals = {s: Total(s, max_lag, days) for s, days in by_symbol(found._outcomes).items()}
    for path in saved:
        try:
            moments = open_saved(path, max_lag)
        except DataError as error:
            found.failures.append(str(error))
            continue
        total = totals.setdefault(moments.symbol, Total(moments.symbol, max_lag))
        total.saved[path] = moments
        if out and inputs.same(path, results.path_of(moments.symbol, out)):
            total.base = path
    found.failures = found.failures or unmet(found._outcomes, found._options, totals)
    return [totals[s] for s in sorted(totals) if s in (found._options.symbol or totals)]


def _save(found: Measurements, totals: list[Total], out: Path) -> None:
    failed, old = bool(found.failures), attic(out)
    for total in (total for total in totals if total.symbol in found.moments):
        path = results.path_of(total.symbol, out)
        try:
            results.save(found.moments[total.symbol], path, old, total.raw_files, failed)
            found.saved.append(path)
        except DataError as error:
            found.failures.append(str(error))
