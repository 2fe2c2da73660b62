"""However the fork server fails, the chapters still run, each in an ordinary kernel."""

import json
import os
import sys

import pytest
from stand_in import code, notebook

from impactlib.publish import kernels
from impactlib.publish.execute import run_all

pytestmark = pytest.mark.skipif(not kernels.FORK, reason="only Linux's kernels are forked")

PROBE = """
import json, os
print(json.dumps([os.getppid(), os.getcwd(), os.environ["IMPACTLIB_FIGURES"]]))
"""
SERVE = "from impactlib.publish import forkserver; forkserver.MODULES = (); forkserver.serve()"
FAULTS = {
    "dies": "raise SystemExit(1)",
    "hangs": "import time; time.sleep(600)",
    "babbles": "input(); print('Hello', flush=True); input()",
    "cannot fork": f"import os; os.fork = lambda: os.close(-1); {SERVE}",
    "forks a kernel that fails": f"import sys; sys.modules['ipykernel.kernelapp'] = None; {SERVE}",
}


def parents(folder, count):
    """Run some chapters, and return the process that started each one's kernel."""
    found = []
    for run in run_all({str(n): notebook(code(PROBE)) for n in range(count)}, {}, folder):
        parent, cwd, figures = json.loads(run.notebook.cells[-1].outputs[0].text)
        assert (cwd, figures) == (str(run.figures.parent), str(run.figures))
        found.append(parent)
    return found


def test_a_sound_server_starts_the_kernels(tmp_path, capsys):
    assert os.getpid() not in parents(tmp_path, 2)
    assert "could not be forked" not in capsys.readouterr().err


@pytest.mark.parametrize("fault", FAULTS)
def test_ordinary_kernels_stand_in_for_a_server_that(fault, tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "SERVER", [sys.executable, "-c", FAULTS[fault]])
    if fault == "hangs":
        monkeypatch.setattr(kernels, "PATIENCE", 0.1)
    assert parents(tmp_path, 1) == [os.getpid()]


def test_a_server_that_cannot_start_is_reported_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(kernels, "SERVER", [str(tmp_path / "absent")])
    assert parents(tmp_path, 2) == [os.getpid()] * 2
    assert capsys.readouterr().err.count("could not be forked") == 1
