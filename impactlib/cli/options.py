"""The arguments and options that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from impactlib.errors import DataError
from impactlib.readers.options import READING
from impactlib.report import SPELLING

WORK = "Where to measure"

Data = Annotated[list[Path], Argument(metavar="DATA", help="Files, folders or zip archives.")]
Instruments = Annotated[
    list[Path],
    Argument(metavar="DATA", help="Raw files, folders, saved Moments, or a bundled symbol."),
]
MaxLag = Annotated[
    int | None, Option(metavar="N", help="The longest lag. By default chosen from the sample.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Processes. By default one a core.", rich_help_panel=WORK)
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.", rich_help_panel=WORK)
]


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options. Its ``**options`` receives the ones that were set."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {k: v for k, v in arguments.items() if k not in READING or v not in (None, [], ())}
        if "columns" in given:
            given["columns"] = _mapping(given["columns"])
        if "where" in given:
            given["where"] = ",".join(given["where"])
        command(**given)

    *parameters, _ = inspect.signature(command, eval_str=True).parameters.values()
    for name, (kind, metavar, text) in READING.items():
        kind = list[str] if name == "where" else kind  # or a second one would cancel the first
        group = "How the files are written" if name in SPELLING else "Cleaning"
        group = "What to read" if name in ("symbol", "dates") else group
        option = Option(metavar=metavar, help=text, show_default=False, rich_help_panel=group)
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _mapping(values: list[str]) -> dict[str, str]:
    pairs = [pair.partition("=") for value in values for pair in value.split(",")]
    if not all(yours for _, _, yours in pairs):
        raise DataError("`columns` takes pairs of names, as in price=px,time=stamp.")
    return {ours.strip(): yours.strip() for ours, _, yours in pairs}
