"""The part of the book's Sphinx extension that serves its search page."""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

PAPERS_FIGURE = re.compile(r"paper\Ws\s+Figure\s+(\d+)")
SPELLINGS = ("figure {}", "fig. {}", "fig {}")


def index_figures(app: Sphinx, doctree: nodes.document) -> None:
    """Enter in the index each figure whose caption says which of the paper's it is.

    Search ignores the numbers in a query, unless the whole query is an entry of the index.
    """
    for figure in list(doctree.findall(nodes.raw)):
        if not figure.astext().startswith('<figure class="plot">'):
            continue
        caption = figure.next_node(descend=False, siblings=True)
        if not (
            isinstance(caption, nodes.paragraph)
            and (found := PAPERS_FIGURE.search(caption.astext()))
        ):
            continue
        anchor = f"paper-figure-{found[1]}"
        if anchor in doctree.ids:
            continue  # a later part of the same figure
        target = nodes.target(ids=[anchor])
        doctree.note_explicit_target(target)
        entries = [("single", text.format(found[1]), anchor, "main", None) for text in SPELLINGS]
        place = figure.parent.index(figure)
        figure.parent[place:place] = [addnodes.index(entries=entries), target]


def load_scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """The script that writes excerpts, and MathJax for the formulas in them."""
    if page == "search":
        app.add_js_file(app.config.mathjax_path, loading_method="defer")
        app.add_js_file("search.js", loading_method="defer")
