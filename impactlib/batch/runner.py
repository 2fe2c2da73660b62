"""Run the jobs that have no checkpoint yet."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from impactlib.batch import checkpoints, workers
from impactlib.batch.progress import tracked
from impactlib.files import is_locked, locked
from impactlib.readers.layout.feeds import Job
from impactlib.readers.options import Options
from impactlib.readers.plan import Outcome

WORTH_A_POOL = 2**24  # bytes of files below which starting processes costs more than it saves
KILLS = "it stopped every worker that read it, perhaps for want of memory."
VANISHED = "its checkpoint was removed or changed during the run. Run again."


@dataclass
class Runner:
    """Takes jobs and gives their outcomes. Several may share the folder ``root`` at once."""

    options: Options
    max_lag: int
    root: Path
    processes: int | None
    scheduler: str | None
    progress: bool
    resumed: int = 0
    _used: set[str] = field(default_factory=set)
    _read: set[Path] = field(default_factory=set)
    _id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, jobs: list[Job]) -> list[Outcome]:
        names = [checkpoints.folder_name(job, self.options, self.max_lag) for job in jobs]
        self._used.update(names)
        self._read.update(*map(checkpoints.paths, jobs))
        outcomes, todo = {}, []
        for job, name in zip(jobs, names, strict=True):
            # A file that could not be read at all is tried again: the cause may lie elsewhere.
            if (known := checkpoints.outcome(job, self.root / name)) and known.keys:
                outcomes[name] = known
                self.resumed += len(known.days)
            else:
                todo.append((job, self.root / name))
        with closing(self._results(todo)) as results:
            for n, files in tracked(results, "Measuring", self.progress, len(todo)):
                job, folder = todo[n]
                checkpoints.receive(files or {}, folder)
                why = KILLS if self.scheduler and files is None else VANISHED
                lost = Outcome(job, failures=[f"{job[0].source.name}: {why}"])
                outcomes[folder.name] = checkpoints.outcome(job, folder) or lost
        return [outcomes[name] for name in names]

    @contextmanager
    def running(self) -> Iterator[None]:
        """Show other runs that checkpoints are in use. Enter it while none of them can prune."""
        self.root.mkdir(exist_ok=True)
        with locked(self.root / f"{self._id}.running"):
            yield

    def prune(self) -> None:
        """Remove the checkpoints that ours supersede, unless another run may be using them."""
        others = [path for path in self.root.glob("*.running") if path.stem != self._id]
        if not any(map(is_locked, others)):
            for path in others:  # of runs that were killed
                path.unlink(missing_ok=True)
            checkpoints.prune(self.root, self._used, self._read)

    def _results(self, todo: list[tuple[Job, Path]]) -> Any:
        settings = self.options, self.max_lag
        if self.scheduler and todo:
            tasks = [partial(checkpoints.measure_remotely, job, *settings) for job, _ in todo]
            return workers.on_cluster(tasks, self.scheduler)
        paths = {path for job, _ in todo for path in checkpoints.paths(job)}
        small = sum(path.stat().st_size for path in paths) < WORTH_A_POOL
        local = [partial(checkpoints.measure, job, *settings, folder) for job, folder in todo]
        return workers.locally(local, self.processes or (1 if small else workers.cores()))
