"""Stored outputs, and that nbval notices when they no longer hold."""

import subprocess
import sys

import nbformat
import pytest
from stand_in import ROOT, code, notebook

from impactlib.publish.refresh import refresh

CELLS = [
    "import warnings, pandas as pd, matplotlib.pyplot as plt\n"
    "from IPython.display import Markdown\n"
    "from impactlib.plots.sliders import slider\n"
    "warnings.warn('noise')\n"
    "print('printed', 100 + 11)",
    "Markdown(f'prose {200 + 22}')",
    "pd.DataFrame({'table': [300 + 33]}).style",
    "plt.plot([1, 2])\nplt.show()",
    "slider({'a': pd.DataFrame({'y': [1, 2]})}, label='l', xlabel='x', ylabel='y', alt='Up')",
]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("refresh") / "chapter.ipynb"
    nbformat.write(notebook(*map(code, CELLS)), path)
    refresh([path])
    return path


def test_only_text_is_stored(stored):
    content = stored.read_text()
    assert "printed 111" in content and "prose 222" in content and "Up" in content
    for absent in ("image/png", "plotly.v1", "papermill", "iopub", "stderr", " at 0x"):
        assert absent not in content
    nbformat.validate(nbformat.read(stored, 4))


def test_nbval_fails_on_each_changed_number_and_on_nothing_else(stored):
    changed = stored.read_text().replace("printed 111", "printed 112")
    changed = changed.replace("prose 222", "prose 223").replace(">333<", ">334<")
    stored.with_stem("changed").write_text(changed)
    options = ["-c", ROOT / "pyproject.toml", "--rootdir", ".", "-p", "no:cacheprovider"]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "--nbval", "--nbval-current-env", "-rf", "."],
        cwd=stored.parent,
        capture_output=True,
        text=True,
    )
    failed = [line for line in result.stdout.splitlines() if line.startswith("FAILED")]
    assert [" ".join(line.split()[1:3]) for line in failed] == [
        f"changed.ipynb::Cell {n}" for n in (1, 2, 3)
    ], result.stdout
    assert "3 failed, 9 passed" in result.stdout
