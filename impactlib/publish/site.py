"""The build: run the notebooks, stage the pages, render them, and swap the site in."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from impactlib.errors import DataError
from impactlib.publish import (
    cache,
    colophon,
    copies,
    destination,
    editions,
    jupyterbook,
    launch,
    notebooks,
    pages,
    printing,
)
from impactlib.publish.execute import Run, injected, run_all
from impactlib.publish.sources import Sources

if TYPE_CHECKING:
    from impactlib.chapter.sample import Sample

COLOPHON = "book/colophon.md"


def check(out: str | os.PathLike[str], *, pdf: bool = False, repository: str | None = None) -> None:
    """Raise at once the DataError that `build` would, before any data is measured.

    Parameters
    ----------
    out, pdf, repository
        As for `build`.
    """
    try:
        destination.check(Path(out).resolve())
    except OSError as error:
        raise DataError(f"cannot use {out}: {error.strerror}. Give --out another folder.") from None
    launch.repository(repository, Sources.installed())
    if pdf:
        printing.check()


def build(
    sample: Sample,
    out: str | os.PathLike[str],
    *,
    pdf: bool = False,
    repository: str | None = None,
) -> Path:
    """Run every chapter on a sample, and publish the book as a static site.

    Progress goes to standard error. If anything fails, ``out`` is left as it was. A rebuild
    into the same folder runs only the chapters whose text, data or software has changed.

    Parameters
    ----------
    sample : impactlib.chapter.sample.Sample
        The instruments that the book is about.
    out : path
        A new or empty folder, or an earlier site. Files that were added to it are kept.
    pdf : bool
        Also write ``book.pdf``. This needs Playwright and Chromium.
    repository : str, optional
        The https address of a public copy of this project, for links to Binder and Colab.

    Returns
    -------
    Path
        The site's ``index.html``.

    Raises
    ------
    DataError
        If ``out`` cannot be used, or something that the PDF needs is missing.
    BuildError
        If a chapter fails to run or to render.
    """
    check(out, pdf=pdf, repository=repository)
    sources, target = Sources.installed(), Path(out).resolve()
    repository = launch.repository(repository, sources)
    published = False
    try:
        with tempfile.TemporaryDirectory(prefix="impactlib-") as folder:
            scratch = Path(folder).resolve()
            with cache.reserved(target, scratch) as kept:
                site = _make(sample, sources, scratch, kept, repository, pdf)
                if pdf:
                    _print(site, sources)
                destination.replace(target, site)
                published = True
    except OSError as error:
        if not published:
            message = f"cannot write the site in {out}, which is unchanged: {error}"
            raise DataError(message) from None
        _progress(f"The site is built, but its temporary files were not all removed: {error}")
    return Path(out) / "index.html"


def _progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _make(
    sample: Sample, sources: Sources, scratch: Path, kept: cache.Cache, repository: str, pdf: bool
) -> Path:
    """The whole site, in ``scratch``."""
    site, stage = scratch / "site", kept.folder / "stage"
    site.mkdir()
    frame = _frame(sources, repository, pdf)
    inputs = cache.digest(frame, stage)  # Sphinx remembers where it ran
    if afresh := not kept.holds(stage, inputs):
        cache.remove(stage)
        stage.mkdir()
    with jupyterbook.started(stage, afresh=afresh) as render:
        runs = _run(sample, sources, scratch, kept)
        _progress("Rendering the pages")
        for name, content in (frame | _pages(sample, runs, sources, site, repository)).items():
            path = stage / name
            if not (path.exists() and path.read_bytes() == content):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        shutil.copytree(render(), site, dirs_exist_ok=True)
    kept.seal(stage, inputs)
    return site


def _run(sample: Sample, sources: Sources, scratch: Path, kept: cache.Cache) -> list[Run]:
    """Every notebook, executed now or by an earlier build."""
    chapters = {
        page: editions.select(notebooks.read(sources.folder / page), sample.edition)
        for page in sources.notebooks
    }
    (scratch / "data").mkdir()
    parameters = sample.parameters(scratch / "data")
    # What the data folder holds matters, and its temporary name does not.
    data = parameters | {"data": cache.contents(scratch / "data")}
    inputs = {
        page: cache.digest(
            [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells],
            injected(page, notebook, data),
        )
        for page, notebook in chapters.items()
    }
    kept.forget_all_but(chapters)
    done = {page: run for page in chapters if (run := kept.recall(page, inputs[page]))}
    stale = {page: notebook for page, notebook in chapters.items() if page not in done}
    unchanged = f" ({len(done)} unchanged since the last build)" if done else ""
    _progress(f"Running {len(stale)} notebook{'s' * (len(stale) != 1)}{unchanged}")
    for number, run in enumerate(run_all(stale, parameters, scratch / "runs"), 1):
        done[run.name] = run.without(scratch)
        kept.keep(done[run.name], inputs[run.name])
        _progress(f"{number:3}/{len(stale)}  {run.name} ({run.seconds:.1f} s)")
    return [done[page] for page in chapters]


def _frame(sources: Sources, repository: str, pdf: bool) -> dict[str, bytes]:
    """The part of Jupyter Book's input on which every page depends."""
    frame = {
        path.relative_to(sources.folder).as_posix(): path.read_bytes()
        for path in (sources.folder / "book").rglob("*")
        if path.is_file() and path.suffix not in (".md", ".ipynb")
    }
    toc = sources.settings("_toc.yml") | {"root": "index"}
    config = sources.settings("_config.yml")
    config["sphinx"]["config"]["impactlib_pdf"] = pdf
    if repository:
        config["html"]["extra_footer"] += f' <a href="{escape(repository)}">Source</a>'
    config["repository"]["url"] = ""
    settings = {"_toc.yml": toc, "_config.yml": config}
    return frame | {name: yaml.safe_dump(value).encode() for name, value in settings.items()}


def _pages(
    sample: Sample, runs: list[Run], sources: Sources, site: Path, repository: str
) -> dict[str, bytes]:
    """The pages to give to Jupyter Book. The files that they link to go straight to ``site``."""
    staged = {}
    for run in runs:
        download = launch.installing(copies.download(run.notebook, sample), repository)
        staged[run.name] = notebooks.dumps(pages.render(run, download, sources, site, repository))
    for name in set(sources.pages) - set(sources.notebooks):
        text = pages.relink((sources.folder / name).read_text(encoding="utf-8"), name, sources)
        if name == COLOPHON:
            text += colophon.sections(sample, runs, site)
        staged[name] = text.encode(errors="replace")
    return {sources.staged(name): content for name, content in staged.items()}


def _print(site: Path, sources: Sources) -> None:
    _progress("Printing the PDF")
    order = [Path(sources.staged(page)).with_suffix(".html").as_posix() for page in sources.pages]
    printing.write_pdf(site, order, sources.settings("_config.yml")["title"])
