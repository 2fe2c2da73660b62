"""Links that open a chapter on Binder or Colab, given a public copy of the project."""

from __future__ import annotations

import re
from urllib.parse import quote

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from impactlib.errors import DataError
from impactlib.publish.sources import Sources

REPOSITORY = re.compile(r"https://[\w.-]+(:\d+)?(/[\w.~-]+){2,}", re.ASCII)
GITHUB = "https://github.com/"
# Colab opens only files on GitHub, and the sources cannot know their own address. So the
# workflow pushes the site's notebooks, which have the install cell, to this branch.
COLAB_BRANCH = "colab"
INSTALL = """\
# On Colab, or wherever impactlib is missing, this installs it.
from importlib.util import find_spec

if not find_spec("impactlib"):
    %pip install --quiet git+{repository}"""


def repository(address: str | None, sources: Sources) -> str:
    """The address that was given, or else that of _config.yml. It may be empty."""
    address = address or sources.settings("_config.yml")["repository"]["url"] or ""
    address = address.strip().rstrip("/").removesuffix(".git")
    if address and not REPOSITORY.fullmatch(address):
        # The address is not repeated, since a refused one may hold a password.
        raise DataError("the repository address must have the form https://HOST/OWNER/NAME.")
    return address


def links(repository: str, page: str) -> dict[str, str]:
    """The text and address of each of a notebook's buttons."""
    if not repository:
        return {}
    binder, lab = "https://mybinder.org/v2", f"HEAD?urlpath=lab/tree/{_on_binder(page)}"
    if not repository.startswith(GITHUB):
        return {"Launch on Binder": f"{binder}/git/{quote(repository, safe='')}/{lab}"}
    name = repository.removeprefix(GITHUB)
    colab = "https://colab.research.google.com/github"
    return {
        "Launch on Binder": f"{binder}/gh/{name}/{lab}",
        "Open in Colab": f"{colab}/{name}/blob/{COLAB_BRANCH}/{page}",
    }


def _on_binder(page: str) -> str:
    """Its copy among those that binder/postBuild writes. The front page has none."""
    folder, _, name = page.partition("/")
    return f"chapters/{name}" if folder == "notebooks" else "chapters"


def installing(notebook: NotebookNode, repository: str) -> NotebookNode:
    """The notebook, with a first cell that installs the package if there is a repository."""
    if not repository:
        return notebook
    cell = new_code_cell(INSTALL.format(repository=repository), id="install")
    return NotebookNode(notebook, cells=[cell, *notebook.cells])
