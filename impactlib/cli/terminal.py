"""Printing. Names from users' files are shown as text, never as markup or control codes."""

from __future__ import annotations

import json
import math
import re
import shlex
import sys
from collections.abc import Iterable
from typing import Any

from impactlib.cli.options import READING

JSON_VERSION = 1
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_OPTION = re.compile(rf"`({'|'.join([*READING, 'symbol', 'jobs'])})(?:='?([^`']*)'?)?`")


def show(text: object, *, aside: bool = False) -> None:
    """Print a result, or with ``aside`` a remark on standard error."""
    stream = sys.stderr if aside else sys.stdout
    safe = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], _OPTION.sub(_as_flag, str(text)))
    encoding = stream.encoding or "utf-8"
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def show_json(instruments: dict[str, Any], failures: list[str]) -> None:
    """Print the results by symbol as one JSON object, with null for what is not a number."""
    content = {"version": JSON_VERSION, "instruments": instruments, "failures": failures}
    print(json.dumps(_finite(content), indent=2, allow_nan=False))


def show_warning(said: set[str], message: Warning | str, *where: Any, **more: Any) -> None:
    """Print a warning, unless it is among those ``said`` already."""
    if str(message) not in said:
        said.add(str(message))
        show(f"warning: {message}", aside=True)


def conclude(failures: Iterable[str]) -> None:
    """Name what failed, and make the exit status show it."""
    failures = list(failures)
    for failure in failures:
        show(f"error: {failure}", aside=True)
    if failures:
        raise SystemExit(1)


def _as_flag(option: re.Match[str]) -> str:
    """Respell a message's `time_unit='ms'` as --time-unit ms."""
    name, value = option[1].replace("_", "-"), option[2]
    if value in (None, "True", "False"):
        return f"--no-{name}" if value == "False" else f"--{name}"
    return f"--{name} {value!r}" if value in ".," else f"--{name} {shlex.quote(value)}"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
