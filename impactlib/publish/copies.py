"""The copies of a chapter that readers take away. None has a check, or another edition's cell."""

from __future__ import annotations

import copy
import itertools
import posixpath
import re
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from impactlib.publish import editions
from impactlib.publish.checks import CHECK
from impactlib.publish.execute import injected
from impactlib.publish.notebooks import METADATA, has_tag, join_streams, title
from impactlib.publish.sources import Sources

if TYPE_CHECKING:
    from impactlib.chapter.sample import Sample

LINK_TO_PAGE = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\(([\w./-]+\.(?:md|ipynb))(#[^)\s]*)?\)")
PAPER = "https://arxiv.org/abs/1602.02735"
# JupyterLab shows the first line of a folded cell, so each gets one that says what it is for.
FOLDED = {
    "hide-input": "# Draws what follows. Click to see how.",
    "remove-input": "# Makes what follows, from the data. You need not read this code.",
    "remove-cell": "# Housekeeping. You need not read this code.",
}
RUN_FIRST = "> Run all the cells before you read, so that the figures appear."
OTHER_SAMPLE = (
    "> The results below are from the data and settings that this edition was built with, which "
    "are not in this file. Before you run it again, set them in the parameters cell, or it will "
    "use the book's bundled markets. `impactlib notebooks DIR DATA` does that for you."
)
MARKDOWN = "text/markdown"


def download(executed: NotebookNode, sample: Sample) -> NotebookNode:
    """A chapter as the build ran it, with its figures."""
    notebook = _portable(executed, beside=())
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code, 1):
        cell.execution_count = count  # with no gaps where the checks were
        cell.outputs = join_streams(cell.outputs)
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if MARKDOWN in output.get("data", {}):
                output.data[MARKDOWN] = _relink(output.data[MARKDOWN], beside=())
    if sample.edition == editions.OWN and _takes_data(notebook):
        notebook.cells.insert(1, new_markdown_cell(OTHER_SAMPLE, id="other-sample"))
    return notebook


def to_run(
    source: NotebookNode,
    *,
    student: bool = False,
    beside: Collection[str] = (),
    parameters: Mapping[str, Any] | None = None,
) -> NotebookNode:
    """A chapter with no outputs, which links only to the files ``beside`` it.

    With ``parameters`` it is the edition for a user's own sample, and is set up with them.
    A student's copy has an empty cell for each answer.
    """
    edition = editions.OWN if parameters else editions.BUNDLED
    notebook = _portable(editions.select(source, edition), beside)
    if student:
        notebook.cells = list(_unanswered(notebook.cells))
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if parameters and has_tag(cell, "parameters") and _takes_data(notebook):
            cell.source = "\n".join(f"{name} = {value!r}" for name, value in parameters.items())
    if any("jupyter" in cell.metadata for cell in notebook.cells):
        notebook.cells.insert(1, new_markdown_cell(RUN_FIRST, id="run-first"))
    return notebook


def _portable(notebook: NotebookNode, beside: Collection[str]) -> NotebookNode:
    """A copy that stands alone, with its plumbing folded."""
    notebook = copy.deepcopy(editions.without(notebook, CHECK))
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        tags = [tag for tag in cell.metadata.get("tags", ()) if tag not in editions.NAMES]
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        cell.source = _relink(cell.source, beside)
        if cell.cell_type == "code":
            _fold(cell)
    return notebook


def _takes_data(notebook: NotebookNode) -> bool:
    return bool(injected(title(notebook), notebook, {"data": []}))


def _relink(markdown: str, beside: Collection[str]) -> str:
    return LINK_TO_PAGE.sub(lambda link: _relinked(link, beside), markdown)


def _unanswered(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    in_words = False
    for solution, grouped in itertools.groupby(cells, lambda cell: has_tag(cell, "solution")):
        group = list(grouped)
        if not solution:
            in_words = has_tag(group[-1], "written")
            yield from group
        elif in_words or all(cell.cell_type == "markdown" for cell in group):
            yield new_markdown_cell("*Your answer. Double-click here to write it.*", id=group[0].id)
        else:
            yield new_code_cell("# Your answer", id=group[0].id)


def _fold(cell: NotebookNode) -> None:
    if label := next((FOLDED[tag] for tag in FOLDED if has_tag(cell, tag)), None):
        cell.metadata.update(jupyter={"source_hidden": True}, cellView="form")  # Jupyter, Colab
        if not cell.source.startswith("%%"):  # a cell magic must come first
            cell.source = f"{label}\n{cell.source}"


def _relinked(link: re.Match[str], beside: Collection[str]) -> str:
    """A link that works, or else words that say where to look. They may be in a Python string."""
    words, page = link[1], posixpath.normpath(f"notebooks/{link[2]}")
    if link[2] in beside:
        return f"[{words}]({link[2]})"  # Jupyter names its headings' anchors in another way
    if page == "book/references.md" and "paper" in words:
        return f"[{words}]({PAPER})"
    path = Sources.installed().folder / page
    if path.suffix != ".md" or not path.is_file():
        return words  # a chapter, which the words name
    name = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").replace("'", "’")
    which = "" if name.lower() in " ".join(words.lower().split()) else f"*{name}*, "
    return f"{words} ({which}on the book’s site)"
