"""Run notebooks in place, and store the text outputs that the tests compare.

Usage: python -m impactlib.publish.refresh NOTEBOOK...
"""

from __future__ import annotations

import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from impactlib.files import atomic
from impactlib.publish import notebooks
from impactlib.publish.checks import CHECK
from impactlib.publish.errors import BuildError
from impactlib.publish.execute import run_all

# Object addresses and the ids of pandas' styled tables differ from run to run.
RANDOM = re.compile(r" at 0x[0-9a-fA-F]+|(?<=T_)[0-9a-f]{5}")
FOLDED = {"source_hidden": True, "outputs_hidden": True}  # out of the way of an author in Jupyter


def refresh(paths: Iterable[Path]) -> None:
    sources = {str(path): notebooks.read(path) for path in paths}
    with tempfile.TemporaryDirectory() as scratch:
        for run in run_all(sources, {}, Path(scratch)):
            if notebooks.read(Path(run.name)) != sources[run.name]:
                raise BuildError(f"{run.name} was edited while it ran. Run it again.")
            with atomic(Path(run.name)) as temporary:
                temporary.write_bytes(notebooks.dumps(_stored(run.notebook)))
            print(f"{run.name}: {run.seconds:.1f} s", *run.warnings, sep="\n  ")


def _stored(notebook: NotebookNode) -> NotebookNode:
    """Strip what is large, or changes with every run."""
    notebook.metadata = nbformat.from_dict(notebooks.METADATA)
    for cell in notebook.cells:
        cell.metadata = {
            key: value
            for key, value in cell.metadata.items()
            if value and key not in ("papermill", "execution")
        }
        if cell.cell_type == "code":
            if any(notebooks.has_tag(cell, tag) for tag in (CHECK, "remove-cell")):
                cell.metadata["jupyter"] = FOLDED
            cell.outputs = notebooks.join_streams(cell.outputs)
            for output in cell.outputs:
                if "data" in output:
                    output.metadata = {}
                    output.data = {
                        mime: RANDOM.sub("", content)
                        for mime, content in output.data.items()
                        if mime.startswith("text/")
                    }
    return nbformat.from_dict(notebook)


if __name__ == "__main__":
    try:
        refresh(map(Path, sys.argv[1:]))
    except BuildError as error:
        sys.exit(f"Error: {error}")
