"""The arguments and options that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from impactlib.errors import DataError
from impactlib.readers.options import FORMAT_NAMES
from impactlib.report import SPELLING

WORK = "Where to measure"
# The reading options. name: type, placeholder, help
READING: dict[str, tuple[Any, str | None, str]] = {
    "symbol": (list[str], "NAME", "Read only this instrument. It may be repeated."),
    "dates": (str, "FIRST:LAST", "Read only these days, as in 2024-03-14:2024-03-15."),
    "session": (str, "HH:MM-HH:MM|all", "Hours to keep. 09:30-15:30 in US equity formats."),
    "timezone": (str, "ZONE", "The exchange's, such as Europe/Paris."),
    "signing": (str, "auto|quote|lee-ready", "The last two ignore a given side."),
    "hidden": (bool, None, "Keep hidden executions, which a vendor may mark by no side."),
    "off_exchange": (bool, None, "Keep the trades that are marked as off-exchange."),
    "where": (str, "COLUMN=VALUE", "Keep only these rows, as in status=ok|late,venue!=D."),
    "closure": (str, "TIME|none", "No return spans a wait this long. By default 30min or more."),
    "max_spread": (float, "PRICE", "Leave out wider quotes."),
    "merge_window": (str, "TIME|none", "Merge fills this close, such as 10ms. By default 0."),
    "quote_lag": (str, "TIME", "Match each trade with the quote of this long before."),
    "post_trade": (bool, None, "The quote on a trade's row dates from after it."),
    "keep_order": (bool, None, "Trust the order of the rows, and not their time stamps."),
    "assume_spread": (float, "TICKS", "For trades with no quotes: build them with this spread."),
    "tick_size": (float, "PRICE", "By default inferred from the quotes."),
    "format": (str, "NAME", f"One of {', '.join(FORMAT_NAMES)}."),
    "columns": (list[str], "OURS=YOURS", "Name or number columns, as in price=px,time=1."),
    "buy": (str, "VALUE", "The value in the side column that marks a buy."),
    "dayfirst": (bool, None, "Whether 01/02/2024 is the first of February."),
    "time_unit": (str, "UNIT", "For times that are numbers: s, ms, us, ns, hhmmss or excel."),
    "decimal": (str, ".|,", "The decimal mark."),
    "encoding": (str, "NAME", "The code page, such as cp1251."),
    "name": (str, "SYMBOL", "Take all the files to be one instrument of this name."),
}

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
