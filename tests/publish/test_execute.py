import json
import socket
import subprocess
import sys

import pytest
from jupyter_client.connect import LocalPortCache
from stand_in import ROOT, code, notebook

from impactlib.publish import BuildError, kernels
from impactlib.publish.execute import run_all


def printed(run):
    return "".join(out.text for out in run.notebook.cells[-1].outputs)


def test_the_kernel_is_this_interpreter_and_parameters_stay_text(tmp_path, monkeypatch):
    decoy = tmp_path / "jupyter/kernels/python3"
    decoy.mkdir(parents=True)
    spec = {"argv": [str(tmp_path / "absent")], "display_name": "Other", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    symbol = 'A"; 1/0 #\n\\ {pm} $HOME é'
    report = code(
        "import json, os, sys\n"
        "env = map(os.getenv, ['OPENBLAS_NUM_THREADS', 'MPLBACKEND', 'IMPACTLIB_FIGURES'])\n"
        "print(json.dumps([sys.executable, large, options, *env]))"
    )
    chapters = {
        "real": notebook(report),
        "simulated": notebook(code("print(max_lag)"), parameters="max_lag = 50"),
    }
    parameters = {"data": [], "max_lag": None, "large": symbol, "options": {"a": (symbol,)}}
    runs = {run.name: run for run in run_all(chapters, parameters, tmp_path / "$HOME")}
    *seen, backend, figures = json.loads(printed(runs["real"]))
    assert seen == [sys.executable, symbol, {"a": [symbol]}, "1"]
    assert "inline" in backend
    assert figures == str(runs["real"].figures)
    assert printed(runs["simulated"]) == "50\n"


def test_a_misspelt_parameter_is_refused(tmp_path):
    chapter = notebook(parameters="data = []\nmaxlag = None")
    with pytest.raises(BuildError, match="one: add max_lag"):
        list(run_all({"one": chapter}, {"data": [], "max_lag": 5}, tmp_path))


def test_a_notebook_needs_one_parameters_cell(tmp_path):
    with pytest.raises(BuildError, match="one has 2 cells tagged"):
        list(run_all({"one": notebook(code("x = 1", "parameters"))}, {}, tmp_path))


@pytest.mark.parametrize(
    ("source", "message"),
    [("import os; os._exit(1)", "lost its kernel"), ("raise SystemExit", "exited before")],
)
def test_a_notebook_that_stops_early_fails(tmp_path, source, message):
    chapter = notebook(code(source), code("print('never')"), title="Abrupt")
    with pytest.raises(BuildError, match=f"Abrupt.*{message}"):
        list(run_all({"one": chapter}, {}, tmp_path))


def test_chapters_share_no_state(tmp_path, monkeypatch):
    monkeypatch.setattr("impactlib.publish.kernels.cores", lambda: 1)
    probe = code(
        "import json, os, tempfile, numpy as np\n"
        "marked, np.marked = hasattr(np, 'marked'), True\n"
        "print(json.dumps([marked, np.random.random(), os.getcwd(), tempfile.gettempdir()]))"
    )
    runs = run_all({"one": notebook(probe), "two": notebook(probe)}, {}, tmp_path)
    marked, *others = zip(*(json.loads(printed(run)) for run in runs), strict=True)
    assert marked == (False, False)
    assert all(first != second for first, second in others)


@pytest.mark.skipif(not kernels.FORK, reason="only Linux's kernels do without ports")
def test_another_program_cannot_take_a_kernels_port(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(
            LocalPortCache, "find_available_port", lambda *_: taken.getsockname()[1]
        )
        [run] = run_all({"one": notebook(code("print(6 * 7)"))}, {}, tmp_path)
    assert printed(run) == "42\n"


@pytest.mark.skipif(not kernels.FORK, reason="only Linux's kernels are forked")
def test_kernels_are_forked_from_a_single_thread(tmp_path):
    count = code("import psutil; print(psutil.Process().parent().num_threads())")
    [run] = run_all({"one": notebook(count)}, {}, tmp_path)
    assert printed(run) == "1\n"


def test_kernels_start_where_there_is_no_fork(tmp_path, monkeypatch):
    monkeypatch.setattr("impactlib.publish.kernels.FORK", False)
    chapter = notebook(code("import os; print(os.environ['IMPACTLIB_FIGURES'])"))
    [run] = run_all({"one": chapter}, {}, tmp_path / "$HOME")
    assert printed(run) == f"{run.figures}\n"


MANY_CORES = """
import resource, sys
from pathlib import Path
from stand_in import code, notebook
from impactlib.publish import execute, kernels

resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
kernels.cores = lambda: 12
chapters = {str(n): notebook(code("import time; time.sleep(2)")) for n in range(12)}
print(kernels.capacity(), len(list(execute.run_all(chapters, {}, Path(sys.argv[1])))))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_twelve_cores_stay_within_256_open_files(tmp_path):
    command = [sys.executable, "-c", MANY_CORES, tmp_path]
    side_by_side, ran = subprocess.check_output(command, cwd=ROOT / "tests", timeout=300).split()
    assert int(side_by_side) >= 4
    assert int(ran) == 12
