"""The book's Sphinx extension: local MathJax and plotly, and equations as Jupyter reads them."""

from __future__ import annotations

import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("sphinx-mathjax-offline")
    app.add_config_value("impactlib_pdf", False, "html")
    app.connect("html-page-context", _offer_pdf, priority=900)
    app.connect("doctree-resolved", _unwrap_equations)
    app.connect("html-page-context", _load_plotly)
    app.connect("build-finished", _finish_scripts, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _unwrap_equations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    r"""Sphinx wraps an equation of several lines in ``split``, where ``\tag`` is an error."""
    for node in doctree.findall(nodes.math_block):
        if not node.get("nowrap") and not node.get("number"):
            node["nowrap"] = True
            node[:] = [nodes.Text(rf"\[{node.astext()}\]")]


def _load_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """It weighs over 4 MB, so only pages with a slider get it."""
    if '<div class="slider"' in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")


def _offer_pdf(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if app.config.impactlib_pdf:
        context["header_buttons"].append(
            {
                "type": "link",
                "url": context["pathto"]("book.pdf", True),
                "tooltip": "The whole book as a PDF",
                "icon": "fas fa-file-pdf",
                "label": "book-pdf-button",
            }
        )


def _finish_scripts(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        static = Path(app.outdir, "_static")
        shutil.copyfile(
            str(files("plotly") / "package_data/plotly.min.js"), static / "plotly.min.js"
        )
        for bundle in static.glob("mathjax/*.js"):
            if bundle != static / app.config.mathjax_path:
                bundle.unlink()  # other builds of MathJax, which would double the site's size
