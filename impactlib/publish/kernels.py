"""Start kernels: on this very interpreter, quickly, and no more than the machine can hold."""

from __future__ import annotations

import json
import os
import selectors
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

from impactlib.batch.workers import cores

FORK = sys.platform == "linux"  # Windows cannot, and macOS's own libraries do not survive it
LAUNCHER = [sys.executable, "-m", "ipykernel_launcher"]
SERVER = [sys.executable, "-P", "-m", "impactlib.publish.forkserver"]
PATIENCE = 45  # seconds that the server may take to answer, its imports included
FILES_A_KERNEL = 32  # its sockets and pipes, and our event loop: about 28
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # pyarrow's; only one thread can fork safely
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",
}


def capacity() -> int:
    """One kernel a core, within the limit on open files, which is only 256 on macOS."""
    if sys.platform == "win32":
        return cores()
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY:
        return cores()
    return max(1, min(cores(), (limit - psutil.Process().num_fds()) // FILES_A_KERNEL - 1))


class Kernels:
    """A source of fresh kernels, whatever kernels and profiles Jupyter has installed.

    They are forked from a server where that works, and otherwise started the ordinary way.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._server: subprocess.Popen[str] | None = None
        self._failed = False

    def __enter__(self) -> Self:
        if FORK:
            with suppress(OSError):
                self._server = subprocess.Popen(
                    SERVER,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | ENVIRONMENT,
                    start_new_session=True,  # Ctrl-C is for us to handle
                )
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            with suppress(BrokenPipeError), self._server:
                self._server.kill()

    def manager(self, folder: Path) -> type[AsyncKernelManager]:
        """For a kernel that keeps its files in ``folder``."""
        env = ENVIRONMENT | {
            "IMPACTLIB_FIGURES": str(folder / "figures"),
            "IPYTHONDIR": str(folder / "ipython"),
            "TMPDIR": str(folder),
        }
        spec = KernelSpec(
            argv=[*LAUNCHER, "-f", "{connection_file}"],
            env={key: value.replace("$", "$$") for key, value in env.items()},  # as templates
            language="python",
        )
        fork = self._fork

        class Forker(LocalProvisioner):
            async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
                self.pid = fork(arguments=cmd[len(LAUNCHER) :], cwd=str(folder), env=env)
                if self.pid is None:
                    return await super().launch_kernel(cmd, **options)
                self.process, self.pgid = _Forked(self.pid), self.pid  # type: ignore[assignment]
                return self.connection_info

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options)
                if FORK:
                    self.provisioner = Forker(kernel_spec=spec, parent=self)
                    # A free TCP port can be taken before the kernel binds it. Linux's abstract
                    # sockets cannot, and need no file.
                    self.transport, self.ip = "ipc", f"@impactlib-{uuid4().hex}"

            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

        return Manager

    def _fork(self, **request: Any) -> int | None:
        """A new kernel's process id, or None once the server has failed to give one."""
        with self._lock:
            if self._failed:
                return None
            try:
                return int(self._ask(json.dumps(request)))
            except (OSError, ValueError):
                self._failed = True  # but the server stays, for the kernels that it did start
                print("Kernels could not be forked, so they will start slowly.", file=sys.stderr)
                return None

    def _ask(self, line: str) -> str:
        """The server's answer, which is empty if it has died or hangs."""
        server = self._server
        if not (server and server.stdin and server.stdout):
            return ""
        print(line, file=server.stdin, flush=True)
        with selectors.DefaultSelector() as selector:
            selector.register(server.stdout, selectors.EVENT_READ)
            return server.stdout.readline() if selector.select(PATIENCE) else ""


class _Forked:
    """What Jupyter asks of a Popen, for a process that is not our own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self._process = None
        with suppress(psutil.NoSuchProcess):
            self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # Jupyter polls until the process has ended, and only then waits

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process:
                self._process.send_signal(number)
