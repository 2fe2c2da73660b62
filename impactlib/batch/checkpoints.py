"""Each job's sums on disk, so that memory stays flat and an interrupted run resumes.

A job has a folder, with a file for each instrument-day and a record. Each is checked by its
SHA-256, which also names a day's file, so two runs that do the same job cannot mix up their days.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import tempfile
import uuid
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from impactlib.events import Events
from impactlib.files import atomic
from impactlib.moments import LONGEST_DEFAULT, Moments, accumulate, storage
from impactlib.readers.days import process
from impactlib.readers.layout.feeds import Job
from impactlib.readers.options import Options
from impactlib.readers.plan import Outcome
from impactlib.readers.tables.sources import fingerprint
from impactlib.report import Report

# The code that a checkpoint depends on, and with it the checks that it has been through.
CODE = ("readers", "moments", "events.py", "report.py", "batch/checkpoints.py")
PACKAGE = Path(__file__).parent.parent
RECORD = "outcome.json"  # written last, so a folder that has one is complete


class Checkpoint(NamedTuple):
    """An instrument-day on disk."""

    path: Path
    longest: int  # events in its longest session

    def open(self, max_lag: int) -> Moments:
        if not _postponed(self.longest, max_lag):
            return storage.load(self.path)
        with storage.read_archive(self.path, "events") as (header, arrays):
            day = np.repeat(header["labels"], header["lengths"])
            events = Events(day=day, report=Report(**header["report"]), **arrays)
        return accumulate(events, max_lag)


def _postponed(longest: int, max_lag: int) -> bool:
    """Whether a day waits as events, until another shows that a long max_lag is within reach."""
    return max_lag > LONGEST_DEFAULT and longest <= 2 * max_lag


def paths(job: Job) -> set[Path]:
    return {source.path for feed in job for source in feed.sources if source.path}


@cache
def code_digest(package: Path) -> str:
    """Changes with any of the code that makes a checkpoint."""
    parts = [package / name for name in CODE]
    files = [file for part in parts for file in sorted(part.rglob("*.py")) or [part]]
    return _digest(b"".join(file.read_bytes() for file in files))


def folder_name(job: Job, options: Options, max_lag: int) -> str:
    """A digest of all that a job's result depends on. A DataFrame's is never the same twice."""
    files = [
        (source.name, str(source.path), fingerprint(source.path)) if source.path else uuid.uuid4()
        for feed in job
        for source in feed.sources
    ]
    facts = [code_digest(PACKAGE), asdict(options), max_lag, files, [feed.symbol for feed in job]]
    return _digest(json.dumps(facts, default=str).encode())


def measure(job: Job, options: Options, max_lag: int, folder: Path) -> None:
    """Do a job, and leave its days and its outcome in a folder."""

    def save(events: Events) -> tuple[str, int]:
        lengths = [day.stop - day.start for day in events.sessions()]
        longest, path = max(lengths, default=0), folder / uuid.uuid4().hex
        if _postponed(longest, max_lag):
            header = {"labels": events.labels, "lengths": lengths, "report": asdict(events.report)}
            columns = {name: getattr(events, name) for name in ("sign", "returns", "size", "time")}
            arrays = {name: values for name, values in columns.items() if values is not None}
            storage.write_archive(path, "events", header, arrays)
        else:
            storage.save(accumulate(events, max_lag), path)
        return path.replace(folder / _name(path)).name, longest

    done = process(job, options, save)
    pa.default_memory_pool().release_unused()  # or a worker's footprint creeps up, file by file
    record = {"days": done.days, "keys": done.keys, "failures": done.failures}
    record["paths"] = sorted(map(str, paths(job)))
    with atomic(folder / RECORD) as temporary:
        temporary.write_text(json.dumps([_digest(json.dumps(record).encode()), record]))


def measure_remotely(job: Job, options: Options, max_lag: int) -> dict[str, bytes]:
    """The files that `measure` leaves, for a worker that cannot see our folder."""
    with tempfile.TemporaryDirectory() as folder:
        measure(job, options, max_lag, Path(folder))
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def receive(files: dict[str, bytes], folder: Path) -> None:
    for name in sorted(files, key=lambda name: name == RECORD):
        with atomic(folder / name) as temporary:
            temporary.write_bytes(files[name])


def outcome(job: Job, folder: Path) -> Outcome | None:
    """What a folder records, with a Checkpoint for each day; None unless all of it is sound."""
    if (record := _record(folder)) is None:
        return None
    days = [(s, day, Checkpoint(folder / name, size)) for s, day, (name, size) in record["days"]]
    try:
        if any(_name(day.path) != day.path.name for _, _, day in days):
            return None
    except OSError:
        return None
    return Outcome(job, days, [(s, day) for s, day in record["keys"]], record["failures"])


def prune(root: Path, used: set[str], read: set[Path]) -> None:
    """Remove the unused checkpoints of files that were just read, or that are gone.

    Those of other files stay: they may be another command's, which has yet to resume.
    """
    for folder in root.glob("*"):
        if re.fullmatch(r"[0-9a-f]{32}", folder.name) and folder.name not in used:
            files = [Path(name) for name in (_record(folder) or {}).get("paths", ())]
            if not files or any(path in read or not os.access(path, os.F_OK) for path in files):
                shutil.rmtree(folder, ignore_errors=True)


def _record(folder: Path) -> dict[str, Any] | None:
    try:
        digest, record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, TypeError):
        return None
    return record if digest == _digest(json.dumps(record).encode()) else None


def _name(path: Path) -> str:
    return f"{_digest(path.read_bytes())}.npz"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
