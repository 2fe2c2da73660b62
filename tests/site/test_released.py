"""Readers keep their copies of the released notebooks, so those must run on today's library."""

import zipfile

import nbformat
import pytest
from stand_in import ROOT

from impactlib.publish import notebooks
from impactlib.publish.execute import run_all
from impactlib.publish.sources import Sources


@pytest.fixture(scope="module", params=["9e5e6ee", "1a9eac7"])
def released(request):
    with zipfile.ZipFile(ROOT / f"tests/stored/notebooks-{request.param}.zip") as archive:
        return {name: nbformat.reads(archive.read(name).decode(), 4) for name in archive.namelist()}


def parameters(notebook):
    [cell] = [cell for cell in notebook.cells if notebooks.has_tag(cell, "parameters")]
    names = {}
    exec(cell.source, {}, names)
    return set(names)


def test_each_released_notebook_keeps_its_name_and_parameters(released):
    for name, old in released.items():
        assert name in Sources.installed().notebooks
        assert parameters(old) <= parameters(notebooks.read(ROOT / name)), name


@pytest.mark.slow
def test_the_released_notebooks_run(released, tmp_path):
    assert len(list(run_all(released, {}, tmp_path))) == len(released) >= 17
