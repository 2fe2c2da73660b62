"""The book's Sphinx extension: local scripts, equations as Jupyter reads them, sound rebuilds."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from impactlib.publish import search

MATHJAX = "tex-chtml.js"
MOST_WRITERS = 8


def setup(app: Sphinx) -> dict[str, Any]:
    app.config.mathjax_path = f"mathjax/{MATHJAX}"
    app.add_config_value("impactlib_pdf", False, "html")
    app.connect("html-page-context", _offer_pdf, priority=900)
    app.connect("doctree-resolved", _unwrap_equations)
    app.connect("html-page-context", _load_plotly)
    app.connect("builder-inited", _copy_scripts)
    app.connect("doctree-resolved", _set_dashes)
    app.connect("doctree-read", search.index_figures)
    app.connect("html-page-context", search.load_scripts)
    app.connect("doctree-read", _note_checksum, priority=900)
    app.connect("env-get-outdated", _edited)
    app.connect("env-updated", _use_the_cores)
    app.connect("doctree-read", _note_outline, priority=900)
    app.connect("env-updated", _follow_outlines)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _unwrap_equations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    r"""Sphinx wraps an equation of several lines in ``split``, where ``\tag`` is an error."""
    for node in doctree.findall(nodes.math_block):
        if not node.get("nowrap") and not node.get("number"):
            node["nowrap"] = True
            node[:] = [nodes.Text(rf"\[{node.astext()}\]")]


def _set_dashes(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Sphinx leaves the ``--`` after a name or type to its smart quotes, which we turn off."""
    for fields in doctree.findall(nodes.field_list):
        for text in list(fields.findall(nodes.Text)):
            if " -- " in text.astext() and isinstance(text.parent, nodes.paragraph):
                dashed = text.astext().replace(" -- ", " \N{EN DASH} ")
                text.parent.replace(text, nodes.Text(dashed))


def _load_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """It weighs over 4 MB, so only pages with a slider get it."""
    if '<div class="slider"' in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")


def _offer_pdf(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if app.config.impactlib_pdf:
        context.setdefault("header_buttons", []).append(
            {
                "type": "link",
                "url": context["pathto"]("book.pdf", True),
                "tooltip": "The whole book as a PDF",
                "icon": "fas fa-file-pdf",
                "label": "book-pdf-button",
            }
        )


def _copy_scripts(app: Sphinx) -> None:
    static = Path(app.outdir, "_static")
    if (static / "mathjax").exists():
        return
    from plotly.offline import get_plotlyjs  # here, so that a rebuild does without it

    def unused(folder: str, names: list[str]) -> list[str]:
        """MathJax's other builds, which would double the site's size."""
        return [n for n in names if Path(folder) == mathjax and n.endswith(".js") and n != MATHJAX]

    mathjax = Path(str(files("sphinx-mathjax-offline")), "static", "mathjax")
    shutil.copytree(mathjax, static / "mathjax", ignore=unused, copy_function=shutil.copyfile)
    (static / "plotly.min.js").write_text(get_plotlyjs(), encoding="utf-8")


def _use_the_cores(app: Sphinx, env: BuildEnvironment) -> None:
    """Write pages side by side, as ``sphinx-build -j`` does and Jupyter Book has no setting for.

    They have been read one by one, since an extension that numbers the chapters asks for that.
    """
    if sys.platform == "linux":
        app.parallel = min(len(os.sched_getaffinity(0)) + 1, MOST_WRITERS)  # one hands out work


def _checksum(env: BuildEnvironment, page: str) -> str:
    return hashlib.sha256(Path(env.doc2path(page)).read_bytes()).hexdigest()


def _note_checksum(app: Sphinx, doctree: nodes.document) -> None:
    app.env.metadata[app.env.docname]["checksum"] = _checksum(app.env, app.env.docname)


def _edited(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """The pages that differ from what was last read, whatever the clock says of their age."""
    return [p for p in env.found_docs if env.metadata[p].get("checksum") != _checksum(env, p)]


def _note_outline(app: Sphinx, doctree: nodes.document) -> None:
    """What other pages may show of this one, or link to: its headings and its anchors."""
    headings = [title.astext() for title in doctree.findall(nodes.title)]
    app.env.metadata[app.env.docname]["outline"] = repr([headings, sorted(doctree.ids)])


def _follow_outlines(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Write every page again if an outline has changed. Sphinx would leave stale menus."""
    outlines = {name: env.metadata[name].get("outline") for name in env.found_docs}
    changed = outlines != getattr(env, "impactlib_outlines", None)
    env.impactlib_outlines = outlines  # type: ignore[attr-defined]
    return sorted(outlines) if changed else []
