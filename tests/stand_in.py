"""A tiny book with the real settings and style, for quick tests of publishing."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell

from impactlib.publish.notebooks import METADATA
from impactlib.publish.sources import Sources
from impactlib.report import Report

ROOT = Path(__file__).parents[1]
PARAMETERS = "data = []\nmax_lag = None\nlarge = None\nsmall = None\noptions = {}"


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def notebook(*cells, title="A chapter", parameters=PARAMETERS):
    cells = [text(f"# {title}"), code(parameters, "parameters"), *cells]
    numbered = [nbformat.NotebookNode(cell, id=f"cell-{n}") for n, cell in enumerate(cells)]
    return nbformat.v4.new_notebook(cells=numbered, metadata=METADATA)


def sources(folder, pages):
    """Write the pages (name -> notebook or Markdown; the front page first) as a book."""
    shutil.copytree(ROOT / "book/_static", folder / "book/_static")
    shutil.copy(ROOT / "_config.yml", folder)
    for name, page in pages.items():
        (folder / name).parent.mkdir(exist_ok=True)
        content = page if isinstance(page, str) else nbformat.writes(page)
        (folder / name).write_text(content, encoding="utf-8")
    root, *chapters = pages
    toc = {"format": "jb-book", "root": root, "chapters": [{"file": name} for name in chapters]}
    (folder / "_toc.yml").write_text(yaml.safe_dump(toc))
    return Sources(folder)


class Instrument(SimpleNamespace):
    def __len__(self):
        return 1234


def sample(symbol="TEST"):
    """What a build asks of a Sample."""
    report = Report(symbol=symbol, format="plain", files={f"{symbol}.csv": "ab" * 32})
    return SimpleNamespace(
        instruments={symbol: Instrument(report=report)},
        panels={},
        edition="own",
        bundled=False,
        failures=[f"{symbol}2.csv is empty"],
        parameters=lambda folder: {
            "data": [str(folder)],
            "max_lag": 7,
            "large": symbol,
            "small": None,
            "options": {},
        },
    )
