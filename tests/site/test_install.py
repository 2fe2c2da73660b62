"""Installed away from the checkout, impactlib still makes the book."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from functools import partial
from pathlib import Path

import browser
import pytest
import vendors
from stand_in import ROOT

from impactlib.publish import copy_notebooks, notebooks
from impactlib.publish.execute import run_all
from impactlib.publish.sources import Sources

pytestmark = pytest.mark.slow


def run(*command, cwd):
    ours = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE")
    env = {name: value for name, value in os.environ.items() if name not in ours}
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(requirement, folder):
    """The `impactlib` command of a new environment, which borrows our dependencies."""
    env = folder / "env"
    venv.create(env, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": env, "platbase": env})
    # Folders named in a .pth file have their own .pth files ignored, so the checkout stays out.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = Path(paths["scripts"], "python")
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, requirement, cwd=folder)
    found = run(python, "-c", "import impactlib; print(impactlib.__file__)", cwd=folder)
    assert Path(found.strip()).is_relative_to(env)
    return python.with_name("impactlib")


def assert_whole_book(out):
    for page in Sources.installed().pages[1:]:
        assert (out / page).with_suffix(".html").is_file()
    assert browser.parse(out / "index.html").select("figure.plot img")
    assert browser.broken_links(out) == []


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_the_stubs_and_the_labs(wheel):
    stubs = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("impactlib/**/*.pyi")}
    labs = {f"impactlib/_book/labs/{path.name}" for path in ROOT.glob("labs/*.ipynb")}
    assert stubs and labs
    assert stubs | labs <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="old versions lack wheels for new Pythons")
def test_the_wheel_fits_and_builds_the_book_on_the_lowest_versions(wheel, tmp_path):
    """These include Colab's pandas, ipython and ipykernel, or older ones."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    # Named here, they are direct dependencies, which the resolver takes at their lowest.
    direct = [*project["dependencies"], *project["optional-dependencies"]["databento"]]
    uv, env = [sys.executable, "-m", "uv"], tmp_path / "env"
    run(*uv, "venv", "--python", sys.executable, env, cwd=tmp_path)
    lowest = ["--python", env, "--resolution", "lowest-direct"]
    run(*uv, "pip", "install", *lowest, wheel, *direct, cwd=tmp_path)
    frozen = run(*uv, "pip", "freeze", "--python", env, cwd=tmp_path)
    assert all(pin in frozen for pin in ("pandas==2.2.", "ipython==7.34.", "ipykernel==6.17."))

    impactlib = env / ("Scripts" if os.name == "nt" else "bin") / "impactlib"
    assert "--max-lag" in run(impactlib, "fit", "--help", cwd=tmp_path)
    run(impactlib, "simulate", "--out", "data", cwd=tmp_path)
    (tmp_path / "data/tbbo.dbn").write_bytes(vendors.dbn(vendors.market()))
    fit = ["fit", "data", "--max-lag", "10", "--json"]
    theirs = run(impactlib, *fit, cwd=tmp_path)
    ours = subprocess.check_output([sys.executable, "-m", "impactlib", *fit], cwd=tmp_path)
    close = partial(json.loads, parse_float=lambda text: pytest.approx(float(text), abs=1e-5))
    assert json.loads(theirs) == close(ours)

    run(impactlib, "build", "--out", "site", cwd=tmp_path)
    assert_whole_book(tmp_path / "site")


def new_repository(folder):
    """The tracked files, in a repository of their own.

    Never install from the checkout: if it is a shallow clone, pip's git starts processes for ever.
    """
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", "--all", cwd=folder)
    run("git", *author, "commit", "--quiet", "--no-gpg-sign", "-m", "Copy", cwd=folder)
    return folder


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_a_git_install_builds_the_book_on_a_readers_data(tmp_path):
    impactlib = install(f"git+{new_repository(tmp_path / 'repository').as_uri()}", tmp_path)
    run(impactlib, "simulate", "--out", "my data", cwd=tmp_path)
    run(impactlib, "build", "my data", "--out", "site", cwd=tmp_path)
    assert_whole_book(tmp_path / "site")
    assert "SIMULATED" in browser.parse(tmp_path / "site/notebooks/04-tim1.html").article.text


def test_chapters_written_for_a_readers_data_run_from_their_folder(tmp_path):
    command = [sys.executable, "-m", "impactlib"]
    run(*command, "simulate", "--out", "my data", cwd=tmp_path)
    run(*command, "notebooks", "study", "my data", cwd=tmp_path)
    shutil.rmtree(tmp_path / "my data")
    moved = (tmp_path / "study").rename(tmp_path / "moved")
    for name in "04-tim1.ipynb", "10-exact.ipynb":
        run(sys.executable, "-m", "papermill", name, "done.ipynb", cwd=moved)
        done = (moved / "done.ipynb").read_text(encoding="utf-8")
        assert "SIMULATED" in done
        assert "corn" not in done.lower()
        assert "other markets" not in done


def test_the_students_notebooks_run_without_their_solutions(tmp_path):
    written, _ = copy_notebooks(tmp_path / "class", student=True)
    chapters = {path.name: notebooks.read(path) for path in written}
    assert not any("**Solution" in cell.source for nb in chapters.values() for cell in nb.cells)
    runs = list(run_all(chapters, {}, tmp_path / "runs"))
    assert len(runs) == len(Sources.installed().notebooks) - 1
