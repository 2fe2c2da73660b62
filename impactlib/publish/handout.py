"""Copy the chapters out, for a reader or a class."""

from __future__ import annotations

import os
from pathlib import Path

from impactlib.errors import DataError
from impactlib.publish import notebooks
from impactlib.publish.sources import Sources


def copy_notebooks(
    folder: str | os.PathLike[str], *, student: bool = False
) -> tuple[list[Path], list[Path]]:
    """Write a runnable notebook for each chapter. No existing file is touched.

    Parameters
    ----------
    folder : path
        Created if need be.
    student : bool
        Put an empty cell in the place of each solution.

    Returns
    -------
    written, kept : list of Path
        The new files, and those that were already there.
    """
    sources = Sources.installed()
    written: list[Path] = []
    kept: list[Path] = []
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for page in sources.notebooks:
            if page == sources.pages[0]:
                continue  # the front page is a guide to the site, not a chapter
            notebook = notebooks.portable(notebooks.read(sources.folder / page), student=student)
            path = Path(folder, Path(page).name)
            (written if _create(path, notebooks.dumps(notebook)) else kept).append(path)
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
