"""Tell raw data from earlier results, among the paths that a command is given.

A result that is named is an input. So is one in a named folder, unless the folder has raw data too
and the result is about to be replaced: a folder of data may hold its own results.
"""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

from impactlib.errors import DataError, DataWarning
from impactlib.moments import storage
from impactlib.readers.options import Options
from impactlib.readers.plan import find, plan
from impactlib.readers.tables.sources import walk


def saved_and_raw(
    items: list[Any], out: Path | None, options: Options
) -> tuple[list[Path], list[Any]]:
    """The saved Moments to open, and all the rest, for a run that saves in the folder ``out``."""
    saved: dict[Path, Path] = {}
    raw = []
    for item in items:
        path = Path(item).expanduser() if isinstance(item, str | os.PathLike) and item else None
        if path and path.suffix == ".npz":
            saved[path.resolve()] = path
            continue
        raw.append(item)
        if path and path.is_dir():
            found = [file for file in walk(path) if file.name.endswith(storage.SUFFIX)]
            results = {file for file in found if out and same(file.parent, out)}
            outputs = results if results and _holds_data(path, options) else set()
            saved |= {file.resolve(): file for file in found if file not in outputs}
            if not found and len(items) > 1:
                _warn_if_idle(path)
    return list(saved.values()), raw


def others(items: list[Path], out: Path, options: Options) -> list[Path]:
    """The paths that are left, without those that make the file ``out`` an input."""
    if all(_only_sums(path.expanduser()) for path in items):
        raise DataError(f"{items[0]}: saved Moments hold sums, not events. Give the raw data.")
    rest = []
    for path in map(Path.expanduser, items):
        if path.is_dir() and any(same(file, out) for file in walk(path)):
            rest += [path] * _holds_data(path, options, out)
        elif not same(path, out):
            rest.append(path)
            if path.is_dir() and len(items) > 1:
                _warn_if_idle(path)
    return rest


def same(one: Path, other: Path) -> bool:
    """Whether two paths lead to one thing, through links or in another letter case."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def _holds_data(folder: Path, options: Options, besides: Path | None = None) -> bool:
    sources, unreadable = find(folder)
    files = {
        s.path: s.optional for s in sources if s.path and not (besides and same(s.path, besides))
    }
    # Only its content tells a text file of trades from somebody's notes.
    return bool(unreadable or not all(files.values()) or plan(list(files), options)[0])


def _only_sums(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix == ".npz"
    return any(file.name.endswith(storage.SUFFIX) for file in walk(path)) and not any(find(path))


def _warn_if_idle(folder: Path) -> None:
    if not any(find(folder)):
        warnings.warn(f"{folder} holds no trades or quotes.", DataWarning, stacklevel=4)
