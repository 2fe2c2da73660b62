"""Which cells of a notebook belong to which edition of the book.

A cell tagged ``bundled`` is about the instruments that ship with the book, and one tagged ``own``
takes its place on any other sample. A cell with neither tag is in both editions.
"""

from __future__ import annotations

from nbformat import NotebookNode

from impactlib.publish.notebooks import has_tag

NAMES = BUNDLED, OWN = "bundled", "own"


def select(notebook: NotebookNode, edition: str) -> NotebookNode:
    """The notebook without the cells of the other edition."""
    return without(notebook, OWN if edition == BUNDLED else BUNDLED)


def without(notebook: NotebookNode, tag: str) -> NotebookNode:
    kept = [cell for cell in notebook.cells if not has_tag(cell, tag)]
    return NotebookNode(notebook, cells=kept)
