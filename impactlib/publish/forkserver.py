"""Import what chapters use once, and fork a fresh kernel for each line of standard input.

Importing takes longer than most chapters compute. A line is JSON, with a kernel's ``arguments``,
``cwd`` and ``env``. The answer is its process id, or an empty line if it could not start. No cell
ever runs in this process, so kernels share nothing but modules. They end when it does.
"""

from __future__ import annotations

import gc
import io
import json
import os
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "impactlib.chapter.display",
    "impactlib.chapter.leads",
    "impactlib.plots.sliders",
    "matplotlib.backends.backend_pdf",
    "matplotlib_inline.backend_inline",
    "pyarrow.compute",
    "scipy.optimize",
)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # nothing that a module prints may pass for an answer
    gc.disable()
    for name in MODULES:
        with suppress(Exception):  # a chapter that needs it will report the fault
            import_module(name)
    with suppress(Exception):
        _draw_something()
    gc.freeze()
    signal.signal(signal.SIGCHLD, _reap)
    for line in sys.stdin:
        print(_fork(json.loads(line), answers), file=answers, flush=True)


def _fork(request: dict[str, Any], answers: TextIO) -> str:
    """A new kernel's process id. The kernel itself gives it, once it has started."""
    reading, writing = os.pipe()
    with os.fdopen(reading) as heard:
        with os.fdopen(writing, "w") as ready, suppress(OSError):  # the system may refuse to fork
            if not os.fork():
                answers.close()
                _become_kernel(ready, **request)
        return heard.readline().strip()


def _draw_something() -> None:
    """Matplotlib builds its parser of formulas, and imports its writers, for the first figure."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure((1, 1))
    figure.text(0, 0, "$1$")
    with rc_context({"pdf.fonttype": 42}):
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind)


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _become_kernel(ready: TextIO, arguments: list[str], cwd: str, env: dict[str, str]) -> NoReturn:
    try:
        import numpy as np
        from ipykernel.kernelapp import IPKernelApp

        os.setsid()
        os.chdir(cwd)
        os.environ.update(env)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        tempfile.tempdir = None
        np.random.seed()  # noqa: NPY002 (or every kernel would draw the same numbers)
        gc.set_threshold(20_000)  # figures are made of many small objects
        gc.enable()
        sys.argv[1:] = arguments
        kernel = IPKernelApp.instance(parent_handle=os.getppid())
        kernel.initialize()
        print(os.getpid(), file=ready, flush=True)
        kernel.start()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    serve()
    os._exit(0)  # there is nothing to save, and unloading the modules is slow
