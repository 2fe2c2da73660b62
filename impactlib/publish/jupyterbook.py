"""Run Jupyter Book in a process of its own, which starts up while the notebooks run."""

from __future__ import annotations

import gc
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from impactlib.publish.errors import BuildError

MODULES = ("jupyter_book.sphinx", "myst_nb.sphinx_ext", "sphinx_book_theme", "sphinx.ext.autodoc")
DOCUMENTED = ("impactlib.chapter.leads", "impactlib.execution", "impactlib.readers")
COLOUR = re.compile(r"\x1b\[[\d;]*m")


@contextmanager
def started(stage: Path, *, afresh: bool) -> Iterator[Callable[[], Path]]:
    """A function to call once ``stage`` is written. It renders what changed, and returns the HTML.

    Only a fresh start reads the API page, and so has to import the library.
    """
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *MODULES, *(DOCUMENTED if afresh else ())],
        cwd=stage,
        env=os.environ | {"PYTHONUTF8": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    )

    def render() -> Path:
        _, errors = process.communicate("go\n")
        if process.returncode:
            report = COLOUR.sub("", errors).replace(f"{stage}{os.sep}", "").strip()
            problems = re.findall(r"^.*\b(?:WARNING|ERROR|CRITICAL): .*", report, re.MULTILINE)
            raise BuildError(
                "\n".join(["Jupyter Book could not render the pages:", *(problems or [report])])
            )
        return stage / "_build" / "html"

    with process:
        try:
            yield render
        finally:
            process.kill()


def _main() -> None:
    gc.disable()  # the process is short-lived, and makes millions of small objects
    for name in sys.argv[1:]:
        with suppress(Exception):  # Sphinx will report the fault
            import_module(name)
    from jupyter_book.cli.main import main

    if sys.stdin.readline():
        main(["build", ".", "--warningiserror", "--keep-going", "-q"], standalone_mode=False)
        os._exit(0)  # every file is closed, and unloading the modules is slow


if __name__ == "__main__":
    _main()
