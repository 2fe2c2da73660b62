"""Run notebooks with papermill, one kernel a core."""

from __future__ import annotations

import ast
import json
import re
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import papermill
from nbformat import NotebookNode, from_dict

from impactlib.publish import checks
from impactlib.publish.errors import BuildError
from impactlib.publish.kernels import Kernels, capacity
from impactlib.publish.notebooks import has_tag, title

WARNING = re.compile(r"^\S.*?:\d+: (\w*Warning: .*)$", re.MULTILINE)


@dataclass(frozen=True)
class Run:
    """An executed notebook. What it wrote to stderr is gone, but for its warnings."""

    name: str
    notebook: NotebookNode
    figures: Path
    seconds: float
    warnings: list[str]
    kept_since: str = ""  # when it ran, if that was in an earlier build

    def without(self, folder: Path) -> Run:
        """Cut a temporary folder out of any path that the notebook printed."""
        path = json.dumps(str(folder))[1:-1]
        text = json.dumps([self.notebook, self.warnings]).replace(path, "...")
        notebook, warnings = json.loads(text)
        return replace(self, notebook=from_dict(notebook), warnings=warnings)


def run_all(
    notebooks: Mapping[str, NotebookNode], parameters: Mapping[str, Any], scratch: Path
) -> Iterator[Run]:
    """Yield each notebook as it finishes. The first failure stops the others."""
    if not notebooks:
        return
    # Papermill quotes only JSON's types safely.
    parameters = json.loads(json.dumps(parameters, default=str))
    given = {name: injected(name, nb, parameters) for name, nb in notebooks.items()}
    stop, scratch = threading.Event(), scratch.absolute()
    longest_first = sorted(notebooks, key=lambda name: -_figures(notebooks[name]))
    with Kernels() as kernels, ThreadPoolExecutor(capacity()) as pool:
        futures = [
            pool.submit(_run, name, notebooks[name], given[name], scratch / str(n), kernels, stop)
            for n, name in enumerate(longest_first)
        ]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def injected(name: str, notebook: NotebookNode, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook that declares ``data`` takes every parameter. The others take none.

    Papermill only logs an unknown name, so a misspelt one would drop the reader's choice.
    """
    cells = [cell for cell in notebook.cells if has_tag(cell, "parameters")]
    if len(cells) != 1:
        raise BuildError(f"{name} has {len(cells)} cells tagged 'parameters'. It needs one.")
    try:
        nodes = ast.walk(ast.parse(cells[0].source))
    except SyntaxError as error:
        raise BuildError(f"{name}: its parameters cell is not valid Python: {error}") from None
    declared = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    if "data" not in declared:
        return {}
    if missing := sorted(parameters.keys() - declared):
        raise BuildError(f"{name}: add {', '.join(missing)} to its parameters cell.")
    return dict(parameters)


def _figures(notebook: NotebookNode) -> int:
    """How many figures its stored outputs mention: the best guide to how long it will run."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return sum(out.get("data", {}).get("text/plain", "").startswith("Figure") for out in outputs)


def _run(
    name: str,
    notebook: NotebookNode,
    parameters: dict[str, Any],
    folder: Path,
    kernels: Kernels,
    stop: threading.Event,
) -> Run:
    def check_stop(**_: Any) -> None:
        if stop.is_set():
            raise InterruptedError

    (folder / "figures").mkdir(parents=True)
    chapter = f'the chapter "{title(notebook)}" ({name})'
    start = time.perf_counter()
    try:
        executed = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            kernel_manager_class=kernels.manager(folder),
            resources={"metadata": {"path": str(folder)}},  # papermill's cwd is not thread-safe
            extra_arguments=["--log-level=ERROR", "--HistoryManager.hist_file=:memory:"],
            shutdown_kernel="immediate",
            on_cell_start=check_stop,
        )
    except papermill.PapermillExecutionError as error:
        raise BuildError(f"{chapter} {_failure(notebook, error)}") from None
    except RuntimeError as error:
        raise BuildError(
            f"{chapter} lost its kernel, perhaps for lack of memory: {error}"
        ) from None
    for cell in executed.cells:
        # Papermill stops at sys.exit(0) and calls it a success.
        if cell.metadata.papermill.get("exception"):
            raise BuildError(f"{chapter} exited before its last cell.")
    if messages := checks.misquoted(executed):
        raise BuildError("\n".join([f"{chapter} quotes what no longer holds.", *messages]))
    executed.cells = [cell for cell in executed.cells if not has_tag(cell, "injected-parameters")]
    warnings = _take_warnings(executed)
    return Run(name, executed, folder / "figures", time.perf_counter() - start, warnings)


def _failure(notebook: NotebookNode, error: papermill.PapermillExecutionError) -> str:
    sentence = checks.refuted(notebook, error.source, error.evalue)
    if sentence and error.ename == "AssertionError":
        return f'has a finding that no longer holds:\n    "{sentence}"'
    code = "\n".join(f"    {line}" for line in error.source.splitlines()[:12])
    return f"failed with {error.ename}: {error.evalue}\nin the cell that begins\n{code}"


def _take_warnings(notebook: NotebookNode) -> list[str]:
    """Remove stderr, which is full of this machine's paths, and return the warnings in it."""
    stderr = ""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            stderr += "".join(out.text for out in cell.outputs if out.get("name") == "stderr")
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
    return list(dict.fromkeys(WARNING.findall(stderr)))
