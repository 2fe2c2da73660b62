"""Turn an executed notebook, written for plain Jupyter, into a page of the book."""

from __future__ import annotations

import base64
import copy
import io
import itertools
import json
import posixpath
import re
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

from impactlib.publish import launch, notebooks
from impactlib.publish.checks import CHECK
from impactlib.publish.errors import BuildError
from impactlib.publish.execute import Run
from impactlib.publish.notebooks import has_tag
from impactlib.publish.sources import Sources

CODE_OR_LINK = re.compile(r"(?<!\\)(?:`[^`\n]+`|\]\(([\w./-]+\.(?:md|ipynb))(?=[)#]))")
SOLUTION_LABEL = re.compile(r"\A\s*\*\*Solution\.?\*\*\s*")


def relink(markdown: str, page: str, sources: Sources) -> str:
    """Keep links between pages working when the front page moves to the top of the site."""

    def moved(link: re.Match[str]) -> str:
        if not link[1]:
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link[1]))
        return "](" + _path(sources.staged(target), sources.staged(page))

    return CODE_OR_LINK.sub(moved, markdown)


def render(
    run: Run, download: NotebookNode, sources: Sources, files: Path, repository: str
) -> NotebookNode:
    """The notebook to give to Jupyter Book. What it links to is written under ``files``."""
    page = _Page(run, sources, files)
    cells: list[NotebookNode] = []
    for solution, group in itertools.groupby(run.notebook.cells, lambda c: has_tag(c, "solution")):
        pieces = [piece for cell in group for piece in page.split(cell)]
        cells += _drop_down(pieces) if solution else pieces
    for cell in cells:
        if cell.cell_type == "markdown" and (heading := re.search(r"^# .+", cell.source, re.M)):
            above, below = cell.source[: heading.end()], cell.source[heading.end() :]
            cell.source = f"{above}\n\n{page.buttons(download, repository)}\n\n{below}"
            break
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # random ones would make every page look edited
    return nbformat.v4.new_notebook(cells=cells, metadata=notebooks.METADATA)


def _path(target: str, page: str) -> str:
    return posixpath.relpath("/" + target, "/" + posixpath.dirname(page))


def _attribute(text: str) -> str:
    """Escaped and on one line, since a blank line would end an HTML block in Markdown."""
    return escape(" ".join(text.split()))


def _drop_down(cells: list[NotebookNode]) -> list[NotebookNode]:
    if cells and cells[0].cell_type == "markdown":
        cells[0].source = SOLUTION_LABEL.sub("", cells[0].source)
    opening = new_markdown_cell('<details class="solution"><summary>Solution</summary>')
    return [opening, *cells, new_markdown_cell("</details>")]


class _Page:
    def __init__(self, run: Run, sources: Sources, files: Path) -> None:
        self.run, self.sources, self.files = run, sources, files
        self.unnamed = (f"{Path(run.name).stem}-{n}" for n in itertools.count(1))

    def href(self, file: str) -> str:
        return _attribute(_path(file, self.sources.staged(self.run.name)))

    def write(self, file: str, content: bytes) -> str:
        path = self.files / file
        if path.exists():
            raise BuildError(f"{self.run.name} writes {file} again. Give each figure its own name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return self.href(file)

    def prose(self, markdown: str) -> NotebookNode:
        return new_markdown_cell(relink(markdown, self.run.name, self.sources))

    def buttons(self, download: NotebookNode, repository: str) -> str:
        content = notebooks.dumps(download)
        file = self.write(self.run.name, content)
        # A page opened from disk may not read or download a file, but it may run a script.
        arguments = json.dumps([posixpath.basename(self.run.name), content.decode()])
        script = self.write(f"{self.run.name}.js", f"saveText(...{arguments});\n".encode())
        links = f'<a href="{file}" download data-script="{script}">Download the notebook</a>'
        for text, address in launch.links(repository, self.run.name).items():
            links += f' <a href="{_attribute(address)}">{text}</a>'
        return f'<div class="chapter-links">{links}</div>'

    def split(self, cell: NotebookNode) -> Iterator[NotebookNode]:
        """Lift computed prose and figures out of a code cell, to read as part of the text."""
        if has_tag(cell, "remove-cell") or has_tag(cell, CHECK) or cell.cell_type == "raw":
            return
        if cell.cell_type == "markdown":
            yield self.prose(cell.source)
            return
        code = new_code_cell(cell.source, metadata={"tags": list(cell.metadata.get("tags", []))})
        if has_tag(cell, "parameters"):
            on_front_page = self.run.name == self.sources.pages[0]
            code.metadata.tags.append("remove-input" if on_front_page else "hide-input")
            code.metadata.mystnb = {
                "code_prompt_show": "Show the notebook's parameters",
                "code_prompt_hide": "Hide the notebook's parameters",
            }
        pieces = [code]
        outputs = notebooks.join_streams(copy.deepcopy(cell.outputs))
        while outputs and not has_tag(cell, "remove-output"):
            output = outputs.pop(0)
            data = output.get("data", {})
            if "image/png" in data:
                captioned = "name" in output.metadata and outputs and _markdown(outputs[0])
                pieces.append(self.figure(output, _markdown(outputs.pop(0)) if captioned else ""))
            elif notebooks.PLOTLY in data:
                pieces.append(_chart(output))
            elif "text/markdown" in data:
                pieces.append(self.prose(_markdown(output)))
            else:
                if pieces[-1].cell_type != "code":
                    # It needs some source, or it is skipped with its outputs.
                    pieces.append(new_code_cell("...", metadata={"tags": ["remove-input"]}))
                pieces[-1].outputs.append(output)
        yield from pieces if code.outputs or not has_tag(code, "remove-input") else pieces[1:]

    def figure(self, output: NotebookNode, caption: str) -> NotebookNode:
        about = output.metadata.get("image/png", {}) | output.metadata
        if not about.get("alt"):
            raise BuildError(
                f"{self.run.name} has a figure with no alt text. "
                "Display it with impactlib.chapter.show."
            )
        name = about.get("name") or next(self.unnamed)
        png = base64.b64decode(output.data["image/png"])
        across, down = Image.open(io.BytesIO(png)).size
        width = about.get("width", across)
        size = f'width="{width}" height="{round(width * down / across)}"'
        image = self.write(f"figures/{name}.png", png)
        links = [
            f'<a href="{self.write(f"figures/{file.name}", file.read_bytes())}" download>{text}</a>'
            for suffix, text in ((".pdf", "Figure (PDF)"), (".csv", "Numbers (CSV)"))
            if (file := self.run.figures / f"{name}{suffix}").exists()
        ]
        alt, zoom = _attribute(about["alt"]), width / across
        return self.prose(
            f'<figure class="plot"><a href="{image}" style="--width:{width}px">'
            f'<img src="{image}" alt="{alt}" {size}>'
            f"{_panels(about.get('panels', ()), image, (across, down), zoom, alt)}</a>"
            f"<figcaption>\n\n{caption}\n\n"
            f'<div class="figure-links">{" ".join(links)}</div></figcaption></figure>'
        )


def _panels(
    boxes: Sequence[Sequence[int]], image: str, size: tuple[int, int], zoom: float, alt: str
) -> str:
    """Each panel as a window on the one image, for a phone to stack."""
    windows = "".join(
        f'<svg viewBox="{left} {top} {across} {down}" style="--width:{round(across * zoom)}px">'
        f'<image href="{image}" width="{size[0]}" height="{size[1]}"/></svg>'
        for left, top, across, down in boxes
    )
    return windows and f'<span class="panels" role="img" aria-label="{alt}">{windows}</span>'


def _markdown(output: NotebookNode) -> str:
    return output.get("data", {}).get("text/markdown", "")


def _chart(output: NotebookNode) -> NotebookNode:
    """A plotly figure as inert data, which _static/book.js draws."""
    chart = json.dumps(output.data[notebooks.PLOTLY], separators=(",", ":")).replace("<", "\\u003c")
    alt = _attribute(output.metadata.get("alt", "Interactive figure"))
    return new_markdown_cell(
        f'<div class="slider" role="group" aria-label="{alt}">'
        f'<script type="application/json">{chart}</script></div>'
    )
