"""Where the book's sources are, and which pages they hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from sphinx_external_toc.parsing import parse_toc_yaml

from impactlib.publish.errors import BuildError


@dataclass(frozen=True)
class Sources:
    """A folder laid out like the repository: _config.yml, _toc.yml, book/ and notebooks/."""

    folder: Path

    @classmethod
    def installed(cls) -> Sources:
        """The copy that a wheel carries, or else the checkout around an editable install."""
        package = Path(__file__).resolve().parents[1]
        return cls(package / "_book" if (package / "_book").is_dir() else package.parent)

    def settings(self, name: str) -> dict[str, Any]:
        return yaml.safe_load((self.folder / name).read_text(encoding="utf-8"))

    @cached_property
    def pages(self) -> list[str]:
        """Each page's file, in reading order. The first is the front page."""
        toc = parse_toc_yaml(self.folder / "_toc.yml")

        def walk(name: str) -> list[str]:
            return [name, *(page for child in toc[name].child_files() for page in walk(child))]

        pages = walk(toc.root.docname)
        if missing := [page for page in pages if not (self.folder / page).is_file()]:
            raise BuildError(f"_toc.yml lists files that do not exist: {', '.join(missing)}.")
        return pages

    @property
    def notebooks(self) -> list[str]:
        return [page for page in self.pages if page.endswith(".ipynb")]

    def staged(self, page: str) -> str:
        """The page's name in the site, where the front page is the index."""
        return "index" + Path(page).suffix if page == self.pages[0] else page
