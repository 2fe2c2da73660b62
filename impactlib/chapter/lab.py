"""What the labs use: checks that give hints, and a market's raw trades and quotes."""

from __future__ import annotations

import atexit
import os
import queue
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from impactlib.datasets.fetch import fetch
from impactlib.errors import DataError
from impactlib.simulate import write

PATIENCE = 10  # seconds for each file; a firewall that drops packets would cost minutes
SESSION = (9.5 * 3600, 15.5 * 3600)  # as il.read has it for US stocks


class NotYet(AssertionError):
    """A check that failed. Jupyter shows its message with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"Not yet: {self}"]


@contextmanager
def checking(task: str) -> Iterator[None]:
    """Run a task's checks, and say so if they pass."""
    # nbgrader gives no marks to a cell that writes to stderr, as a harmless warning would.
    with warnings.catch_warnings(), redirect_stderr(sys.stdout):
        warnings.simplefilter("ignore")
        try:
            yield
        except NotImplementedError:
            raise NotYet(
                f"{task} needs your code in place of `raise NotImplementedError()`."
            ) from None
        except NameError as error:
            raise NotYet(
                f"{error}. Finish and run the cells above, and check its spelling."
            ) from None
    print(f"{task}: passed.")


def require(condition: object, hint: str) -> None:
    """Fail with the hint, unless the condition holds."""
    if not condition:
        raise NotYet(hint)


def expect(
    what: str, found: Any, right: Any, slips: Mapping[str, Any] | None = None, rtol: float = 1e-4
) -> None:
    """Fail unless ``found`` is ``right``. ``slips`` maps hints to the wrong results they fit."""
    if _same(found, right, rtol):
        return
    require(found is not None, f"{what} is None. Is a `return` missing?")
    for hint, wrong in (slips or {}).items():
        require(not _same(found, wrong, rtol), f"{what} is wrong. {hint}")
    shape, wanted = (np.asarray(value, object).shape for value in (found, right))
    require(shape == wanted, f"{what} has the shape {shape}, and should have {wanted}.")
    with np.printoptions(precision=4, threshold=12):
        yours = found.to_numpy() if isinstance(found, pd.Series) else found
        raise NotYet(f"{what} is wrong. You have {yours}. Try a small case on paper.")


def _same(one: Any, other: Any, rtol: float) -> bool:
    try:
        one, other = np.asarray(one, float), np.asarray(other, float)
    except (TypeError, ValueError):  # words, or no array at all
        return np.asarray(one, object).tolist() == np.asarray(other, object).tolist()
    return one.shape == other.shape and np.allclose(one, other, rtol, 1e-9, equal_nan=True)


@dataclass(frozen=True, repr=False)
class Market:
    """A folder of raw files, and its first day: times in seconds, and prices in cents."""

    label: str
    folder: Path
    trades: pd.DataFrame
    quotes: pd.DataFrame

    def __repr__(self) -> str:
        return f"{self.label}: {len(self.trades):,} trades and {len(self.quotes):,} quotes on day 1"


def market(symbol: str = "IBM", *, simulated: bool = False) -> Market:
    """The real files of ``impactlib fetch``, or a simulated market if they cannot be had.

    They come from the cache, or else from the publisher or the address in ``IMPACTLIB_MIRROR``.
    """
    if not isinstance(symbol, str) or symbol.upper() not in ("BAC", "AIG", "IBM"):
        raise DataError(f"there are no raw files for {symbol!r}. Choose BAC, AIG or IBM.")
    if not simulated:
        try:
            folder = _fetched(symbol) / symbol.lower()
        except DataError as error:
            print("No real data, so this lab uses a SIMULATED market. It earns the same marks.")
            print("The reason:", str(error).replace("give --mirror", "set IMPACTLIB_MIRROR"))
        else:
            return Market(f"{symbol.upper()}, October 2013", folder, *_real_day(folder))
    folder = Path(tempfile.mkdtemp(prefix="impactlib-lab-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    trades, quotes, *_ = write(folder, 50_000, tick_size=0.03, days=5)
    tables = _simulated_day(trades, ["price"]), _simulated_day(quotes, ["bid", "ask"])
    return Market("SIMULATED market", folder, *tables)


def _fetched(symbol: str) -> Path:
    """`fetch`, for as long as files keep arriving."""
    news: queue.SimpleQueue[str | Path | Exception] = queue.SimpleQueue()

    def download() -> None:
        try:
            news.put(fetch([symbol], mirror=os.environ.get("IMPACTLIB_MIRROR"), done=news.put))
        except Exception as error:
            news.put(error)

    threading.Thread(target=download, daemon=True).start()
    try:
        while isinstance(latest := news.get(timeout=PATIENCE), str):
            pass
    except queue.Empty:
        raise DataError(
            f"no file arrived for {PATIENCE} seconds. If the line is only slow, the download goes "
            "on, so run this cell again in a minute."
        ) from None
    if isinstance(latest, Exception):
        raise latest
    return latest


def _real_day(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trades on exchanges during the session, and the quotes with both sides filled in."""

    def table(kind: str, names: str) -> pd.DataFrame:
        rows = pd.read_csv(min(folder.glob(f"*_{kind}.zip")), names=names.split(), low_memory=False)
        return rows[rows["suspicious"] == 0].assign(time=lambda rows: rows["time"] / 1000)

    trades = table("trade", "time price size exchange condition suspicious")
    trades = trades[(trades["exchange"] != "D") & trades["time"].between(*SESSION)]
    quotes = table("quote", "time bid bid_size ask ask_size exchange condition suspicious")
    sides = quotes[["bid", "ask"]].replace(0, np.nan).ffill() / 100  # a row quotes one side
    return (
        trades[["time"]].assign(price=trades["price"] / 100).reset_index(drop=True),
        quotes[["time"]].join(sides).dropna().reset_index(drop=True),
    )


def _simulated_day(path: Path, prices: list[str]) -> pd.DataFrame:
    rows = pd.read_csv(path)
    seconds = pd.to_timedelta(rows["time"]).dt.total_seconds()
    return seconds.to_frame().join((100 * rows[prices]).round())
