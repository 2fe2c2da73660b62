"""From a command's DATA to Moments, with bundled symbols allowed among the paths."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from impactlib.cli.terminal import show
from impactlib.errors import DataError

if TYPE_CHECKING:
    from impactlib.batch import Measurements


def instruments(
    data: list[Path],
    *,
    max_lag: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Measurements:
    """`measure_all`, where a name that is no path may be a bundled symbol, with all its lags."""
    from impactlib import datasets
    from impactlib.batch import Measurements, measure_all

    symbols = [str(p) for p in data if str(p) in datasets.INSTRUMENTS and not p.exists()]
    paths = [path for path in data if str(path) not in symbols]
    for path in paths:
        if str(path).isalpha() and len(str(path)) <= 5 and not path.exists():
            raise DataError(
                f"{path}: no such file or folder, and no such bundled symbol. "
                f"Those are {', '.join(datasets.INSTRUMENTS)}."
            )
    if options and not paths:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in options)
        raise DataError(f"{flags}: such options need raw data, and not a bundled symbol.")
    how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": True}
    found = measure_all(paths, max_lag=max_lag, **how, **options) if paths else Measurements()
    for symbol in dict.fromkeys(symbols):
        try:
            if symbol in found.moments:
                raise DataError(f"{symbol} is both in your data and bundled. Give one at a time.")
            found.moments[symbol] = datasets.load(symbol, max_lag)
            show(f"{symbol} is the bundled instrument.", aside=True)
        except DataError as error:
            found.failures.append(str(error))
    return found
