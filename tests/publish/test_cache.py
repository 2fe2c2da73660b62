"""A rebuild runs what changed, and gives the site that a first build would."""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Barrier

import browser
import pytest
import stand_in
from stand_in import code, notebook, text

import impactlib as il
from impactlib import publish
from impactlib.chapter.sample import Sample
from impactlib.publish import cache, jupyterbook, site
from impactlib.publish.execute import Run
from impactlib.publish.sources import Sources

FIGURE = """
from impactlib import chapter, plots
fig, axes = plots.panels()
axes[0, 0].plot([1, 2])
chapter.show(fig, "{}", "A line.", "A line")
"""
CHAPTERS = ["book/intro.ipynb", "notebooks/one.ipynb", "notebooks/two.ipynb"]


def book(figure="line", words="Aardvark", title="First", heading="Part"):
    pages = [
        notebook(code("print(max_lag)"), title="Welcome"),
        notebook(text(f"## {heading}\n\n{words}"), code(FIGURE.format(figure)), title=title),
        notebook(text("[Back](one.ipynb#part)"), title="Second", parameters="n = 3"),
    ]
    prose = {f"book/{name}.md": f"# {name.title()}" for name in ("colophon", "notes", "more")}
    return dict(zip(CHAPTERS, pages, strict=True)) | prose  # enough to be read in parallel


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    """A stand-in for the library's files, and an empty cache."""
    folder = tmp_path / "library"
    folder.mkdir()
    monkeypatch.setattr(cache, "LIBRARY", folder)
    monkeypatch.setenv("IMPACTLIB_CACHE", str(tmp_path / "cache"))
    return folder


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Builds, and returns the notebooks that ran."""
    ran, run_all = [], site.run_all
    monkeypatch.setattr(site, "run_all", lambda *a: ran.append(list(a[0])) or run_all(*a))

    def build(pages, sample=None, out="site"):
        shutil.rmtree(tmp_path / "sources", ignore_errors=True)
        sources = stand_in.sources(tmp_path / "sources", pages)
        monkeypatch.setattr(Sources, "installed", lambda: sources)
        publish.build(sample or stand_in.sample(), tmp_path / out)
        return ran[-1]

    return build


@pytest.fixture
def pretend(build, monkeypatch):
    """As `build`, with no kernel and no Sphinx, for tests of what is run and what is kept."""

    def run(name, notebook, parameters, folder, *_):
        (folder / "figures").mkdir(parents=True)
        (folder / "figures/line.csv").write_text("x\n1\n")
        return Run(name, notebook, folder / "figures", 1.0, [])

    class Started:
        def __init__(self, stage, afresh):
            self.html = stage / "_build/html"

        def __enter__(self):
            return self.render

        def __exit__(self, *_):
            pass

        def render(self):
            self.html.mkdir(parents=True, exist_ok=True)
            (self.html / "index.html").touch()
            return self.html

    monkeypatch.setattr("impactlib.publish.kernels.FORK", False)
    monkeypatch.setattr("impactlib.publish.execute._run", run)
    monkeypatch.setattr("impactlib.publish.jupyterbook.started", Started)
    return build


def published(folder):
    """Every file but the colophon, and what a search would find."""
    files = {name: (folder / name).read_bytes() for name in cache.contents(folder)}
    del files["book/colophon.html"], files["searchindex.js"]
    # Sphinx adds a version to a stylesheet's address only if the file is already there.
    files = {name: re.sub(rb"\.css\?v=\w+", b".css", text) for name, text in files.items()}
    index = json.loads((folder / "searchindex.js").read_text().partition("(")[2][:-1])
    return files, [index["terms"].get(w, []) for w in ("aardvark", "zebra")], index["titles"]


def test_a_rebuild_runs_one_chapter_and_matches_a_first_build(build, tmp_path):
    assert build(book()) == CHAPTERS
    untouched = next(tmp_path.glob("cache/*/stage/_build/html/notebooks/two.html"))
    written = untouched.stat().st_mtime_ns

    assert build(book("curve", "Zebra")) == ["notebooks/one.ipynb"]
    assert untouched.stat().st_mtime_ns == written
    rows = browser.parse(tmp_path / "site/book/colophon.html").select("table")[-1].select("tr")
    assert ["UTC" in row.text for row in rows[1:4]] == [True, False, True]

    edited = book("curve", "Zebra", title="Renamed")  # which every page's menu shows
    assert build(edited) == ["notebooks/one.ipynb"]
    assert build(edited) == []
    assert build(edited, out="fresh") == CHAPTERS
    for rebuilt, fresh in zip(*(published(tmp_path / n) for n in ("site", "fresh")), strict=True):
        assert rebuilt == fresh
    for path in (tmp_path / "site").rglob("*.*"):
        assert str(tmp_path).encode() not in path.read_bytes()

    for _ in range(2):  # a link from a page that did not change, and the failure is not forgotten
        with pytest.raises(publish.BuildError, match=r"two.ipynb.*part"):
            build(book("curve", "Zebra", title="Renamed", heading="Other"))


def test_an_edit_is_published_though_the_clock_says_that_it_is_old(build, tmp_path, monkeypatch):
    started = jupyterbook.started

    @contextmanager
    def with_a_slow_clock(stage, afresh):
        with started(stage, afresh=afresh) as render:
            yield lambda: os.utime(stage / "book/end.md", (1, 1)) or render()

    monkeypatch.setattr(jupyterbook, "started", with_a_slow_clock)
    for word in ("Aardvark", "Zebra"):
        build({"book/intro.md": "# Welcome", "book/end.md": f"# End\n\n{word}"})
        assert word in browser.parse(tmp_path / "site/book/end.html").article.text


def test_data_and_options_rerun_the_chapters_that_take_them(pretend):
    def sample(seed, **parameters):
        moments = il.measure(il.simulate(2000, seed=seed), 10)
        real, fake = Sample({"A": moments}, [moments], _data=[stand_in.ROOT]), stand_in.sample()
        real.studies = {}
        fake.parameters = lambda folder: real.parameters(folder) | parameters
        return fake

    assert pretend(book(), sample(0)) == CHAPTERS
    assert pretend(book(), sample(0)) == []
    assert pretend(book(), sample(1)) == CHAPTERS[:2]
    assert pretend(book(), sample(1, max_lag=5)) == CHAPTERS[:2]


@pytest.mark.parametrize("file", ["fit.py", "datasets/ZC.moments.npz", "other-9.dist-info/RECORD"])
def test_a_change_of_software_reruns_everything(pretend, library, tmp_path, monkeypatch, file):
    (tmp_path / "packages").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "packages")
    pretend(book())
    path = (tmp_path / "packages" if "info" in file else library) / file
    path.parent.mkdir(exist_ok=True)
    path.write_text("new")
    assert pretend(book()) == CHAPTERS
    assert pretend(book()) == []


def test_results_of_a_library_edited_during_the_build_are_not_kept(pretend, library):
    sample = stand_in.sample()
    parameters = sample.parameters
    sample.parameters = lambda folder: (library / "fit.py").touch() or parameters(folder)
    pretend(book(), sample)
    (library / "fit.py").unlink()
    assert pretend(book()) == CHAPTERS


def test_damage_to_any_file_costs_only_time(pretend, tmp_path):
    pretend(book())
    expected = cache.contents(tmp_path / "site")
    kept = [p for p in tmp_path.glob("cache/*/**/*") if p.is_file() and p.name != cache.PUBLISHED]
    kept.sort(key=lambda path: path.name == cache.OWNER)  # last, as the site then moves folder
    for path in {path.name: path for path in kept}.values():
        path.write_bytes(b"\xff" + path.read_bytes()[1:])
        ran = pretend(book())
        assert bool(ran) == ("stage" not in path.parts), path
        assert cache.contents(tmp_path / "site") == expected


def test_a_deleted_site_is_built_from_scratch(pretend, tmp_path):
    pretend(book())
    shutil.rmtree(tmp_path / "site")
    assert pretend(book()) == CHAPTERS


@pytest.mark.parametrize("place", ["file", "site/cache"])
def test_a_cache_that_is_unusable_or_would_be_published_is_done_without(
    pretend, tmp_path, monkeypatch, place
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("IMPACTLIB_CACHE", str(tmp_path / place))
    assert pretend(book()) == pretend(book()) == CHAPTERS
    assert not (tmp_path / "site/cache").exists()


def test_the_cache_keeps_only_the_latest_sites_and_their_chapters(pretend, tmp_path):
    for number in range(cache.SITES + 1):
        pretend(book(), out=f"site-{number}")
    assert len(list(tmp_path.glob("cache/*/stage"))) == cache.SITES
    assert pretend(book(), out="site-1") == []
    assert pretend(book(), out="site-0") == CHAPTERS
    pretend({"book/intro.md": "# Welcome", "book/end.md": "# End"}, out="site-0")
    assert len(list(tmp_path.glob("cache/*/chapter-*"))) == (cache.SITES - 1) * len(CHAPTERS)


def test_builds_at_the_same_time_never_share_a_folder(tmp_path):
    together = Barrier(cache.SITES + 2)

    def hold(number):
        with cache.reserved(tmp_path / "site", tmp_path / f"scratch-{number}") as kept:
            together.wait(timeout=60)
            return kept.folder

    with ThreadPoolExecutor(together.parties) as pool:
        assert len(set(pool.map(hold, range(together.parties)))) == together.parties
