"""Copy the chapters and the labs out, for a reader or a class."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from impactlib.errors import DataError
from impactlib.publish import cache, copies, editions, marking, notebooks
from impactlib.publish.sources import Sources

if TYPE_CHECKING:
    from impactlib.chapter.sample import Sample


def copy_notebooks(
    folder: str | os.PathLike[str], *, student: bool = False, sample: Sample | None = None
) -> tuple[list[Path], list[Path]]:
    """Write a runnable notebook for each chapter. No existing file is touched.

    Parameters
    ----------
    folder : path
        Created if need be.
    student : bool
        Put an empty cell in the place of each solution.
    sample : impactlib.chapter.Sample, optional
        What the chapters are about, if not the bundled markets. Its statistics are saved in a
        folder beside the notebooks, so that the whole can be moved or handed out.

    Returns
    -------
    written, kept : list of Path
        The new files, and those that were already there.
    """
    sources = Sources.installed()
    # The front page is a guide to the site, not a chapter.
    pages = {Path(page).name: page for page in sources.notebooks if page != sources.pages[0]}
    chapters = {name: notebooks.read(sources.folder / page) for name, page in pages.items()}
    parameters = None
    if sample and sample.edition == editions.OWN:
        parameters, statistics = _measured(sample)
        _write(folder, statistics)
    files = {}
    for name, chapter in chapters.items():
        copy = copies.to_run(chapter, student=student, beside=pages, parameters=parameters)
        files[name] = notebooks.dumps(copy)
    return _write(folder, files)


def copy_labs(
    folder: str | os.PathLike[str], *, keys: bool = False
) -> tuple[list[Path], list[Path]]:
    """Write each lab's handout, as nbgrader would generate it. No existing file is touched.

    Parameters
    ----------
    folder : path
        Created if need be.
    keys : bool
        Write the marking keys instead, as ``source/NAME/NAME.ipynb``, where nbgrader looks,
        and its settings as ``nbgrader_config.py``.

    Returns
    -------
    written, kept : list of Path
        The new files, and those that were already there.
    """
    labs = {p: notebooks.read(p) for p in sorted(Sources.installed().folder.glob("labs/*.ipynb"))}
    if not labs:
        raise DataError("this copy of impactlib has no labs. Install it again.")
    if keys:
        files = {f"source/{p.stem}/{p.name}": notebooks.dumps(key) for p, key in labs.items()}
        settings = Sources.installed().folder / "labs" / "nbgrader_config.py"
        files[settings.name] = settings.read_bytes()
    else:
        files = {p.name: notebooks.dumps(marking.handout(key)) for p, key in labs.items()}
    return _write(folder, files)


def _measured(sample: Sample) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The notebooks' parameters, and the files that they name."""
    with tempfile.TemporaryDirectory(prefix="impactlib-") as temporary:
        scratch = Path(temporary)
        parameters = sample.parameters(scratch)
        checksums = cache.contents(scratch)
        # Named by its contents, so that other data never mixes with what a kept notebook reads.
        name = f"statistics-{cache.digest(checksums)[:8]}"
        files = {f"{name}/{file}": (scratch / file).read_bytes() for file in checksums}
    return parameters | {"data": [name] if files else []}, files


def _write(
    folder: str | os.PathLike[str], files: Mapping[str, bytes]
) -> tuple[list[Path], list[Path]]:
    written: list[Path] = []
    kept: list[Path] = []
    try:
        for name, content in files.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            (written if _create(path, content) else kept).append(path)
    except OSError as error:
        raise DataError(
            f"cannot write notebooks in {folder}: {error.strerror}. Choose another folder."
        ) from None
    return written, kept


def _create(path: Path, content: bytes) -> bool:
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()  # or the next copy would keep the fragment as the reader's work
        raise
    return True
