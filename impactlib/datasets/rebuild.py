"""Measure the bundled statistics again: ``python -m impactlib.datasets.rebuild RAW``.

RAW holds the raw files, laid out as in ``sources.tsv``.
"""

from __future__ import annotations

import argparse
import gzip
import hashlib
import sys
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.datasets import (
    BOOK_LAG,
    FOLDER,
    INSTRUMENTS,
    STOCKS,
    merging,
    no_quotes,
    stem,
    study,
    tables,
)
from impactlib.errors import DataError
from impactlib.events import Events, concatenate
from impactlib.moments import Moments, measure, storage
from impactlib.readers import read_days
from impactlib.readers.cleaning.steps import clean

PANEL_BLOCKS = 10  # few, to keep the bundle small
DAY_LAG, FEWEST_DAYS = 20, 4
LAGS = {"BAC": 1000, "QQQ": 1000, "SPY": 1000, "ZC": 500, "GC": 500, "HE": 500, "LE": 500}
FUTURES = {"ZC": "ZC.n.0", "GC": "GC.n.0", "ZM": "ZM.n.0", "HE": "HEJ4", "LE": "LEJ4"}
PARTS = ("moments", "studies", "tables", "panel")


def rebuild(raw: Path, out: Path, parts: Collection[str] = PARTS) -> None:
    digests = _verified(raw)
    for symbol in INSTRUMENTS:
        if "moments" in parts:
            _save_moments(raw, symbol, out)
        if "studies" in parts:
            found = study.run(_events(raw, symbol), BOOK_LAG)
            study.save(found, out / f"{stem(symbol)}{study.SUFFIX}")
        if "tables" in parts:
            tables.save(_tables(raw, symbol), out / f"{stem(symbol)}{tables.SUFFIX}")
    if "panel" in parts:
        _save_panel(raw, digests, out)


def _save_moments(raw: Path, symbol: str, out: Path) -> None:
    lag, days = LAGS.get(symbol, BOOK_LAG), _days(raw, symbol)
    _save(measure(_joined(days), lag), out, stem(symbol))
    traded = [day for day in days if len(day)]
    if len(traded) >= FEWEST_DAYS:
        for day in traded:
            _save(measure(day, DAY_LAG), out, f"days/{symbol}-{day.report.first_day}")
    merged = _events(raw, symbol, merge_window=merging.OTHER_WINDOW)
    _save(measure(merged, lag), out, f"merged-1ms/{symbol}")
    if symbol in STOCKS:
        _save(measure(_events(raw, symbol, merge_window="10ms"), 10), out, f"stocks-10ms/{symbol}")


def _tables(raw: Path, symbol: str) -> tables.Tables:
    """Those of any raw events, and those that take another reading of files with sides."""
    events = _events(raw, symbol)
    found = tables.run(events, BOOK_LAG)
    if not events.report.inferred:
        found["no quotes"] = no_quotes.compare(partial(_events, raw, symbol))
        found["with hidden"] = merging.by_window(_events(raw, symbol, hidden=True), BOOK_LAG)
    return found


def _save_panel(raw: Path, digests: dict[str, str], out: Path) -> None:
    panel = {Path(name).name.split("_")[0] for name in digests if name.startswith("panel2007")}
    for symbol in sorted(panel):
        for collection, window in ("2007-unmerged", None), ("2007-merged", 0):
            moments = measure(_panel_days(raw, symbol, window, digests), BOOK_LAG)
            _save(moments.regroup(PANEL_BLOCKS), out, f"{collection}/{symbol}")


def _save(moments: Moments, out: Path, name: str) -> None:
    storage.save(study.rounded(moments), out / f"{name}{storage.SUFFIX}")


def _events(raw: Path, symbol: str, **options: Any) -> Events:
    return _joined(_days(raw, symbol, **options))


def _days(raw: Path, symbol: str, **options: Any) -> list[Events]:
    """An instrument's days under our name for it, including those that have no events left."""
    source, usual = _source(raw, symbol)
    days = list(read_days(source, **usual | options))
    for day in days:
        day.report = replace(day.report, symbol=symbol)
    return days


def _joined(days: list[Events]) -> Events:
    report = reduce(add, (day.report for day in days))
    return concatenate([day for day in days if len(day)], report)


def _source(raw: Path, symbol: str) -> tuple[Any, dict[str, Any]]:
    """An instrument's files, and the options to read them with."""
    if symbol in FUTURES:
        session = {"session": "17:00-16:00", "timezone": "America/Chicago"}
        return raw / "cme2024", session | {"symbol": FUTURES[symbol]}
    if symbol not in STOCKS:
        session = {"session": "09:30-15:30", "timezone": "America/New_York"}
        return sorted((raw / "nasdaq2026").glob(f"{symbol}_*")), session
    lean = raw / "lean" / symbol.lower()
    return lean if lean.is_dir() else next((raw / "lobster").glob(f"*_{symbol}_*")), {}


def _verified(raw: Path) -> dict[str, str]:
    sources = pd.read_csv(FOLDER / "sources.tsv", sep="\t")
    digests = dict(zip(sources["file"], sources["sha256"], strict=True))
    for name, digest in digests.items():
        if not (raw / name).is_file():
            raise DataError(f"{raw / name} is missing. sources.tsv says where it comes from.")
        if hashlib.sha256((raw / name).read_bytes()).hexdigest() != digest:
            raise DataError(f"{raw / name} does not have the SHA-256 that sources.tsv gives.")
    return digests


def _panel_days(
    raw: Path, symbol: str, window: float | None, digests: dict[str, str]
) -> Iterator[Events]:
    for day in ("20070620", "20070621"):
        names = [
            f"panel2007/{k}/{day}/{symbol}_{k}.binR{k[0].upper()}" for k in ("trades", "quotes")
        ]
        time, size, price = _columns(raw / names[0], "iif")
        trades = {"time": time * 10**6, "size": size, "price": price.round(4)}
        time, _, bid, _, ask = _columns(raw / names[1], "iifif")
        quotes = {"time": time * 10**6, "bid": bid.round(2), "ask": ask.round(2)}
        date = f"{pd.Timestamp(day):%Y-%m-%d}"
        events = clean(
            trades, quotes, symbol=symbol, day=date, session="09:30-15:30", merge_window=window
        )
        events.report = replace(events.report, format="taq", files={n: digests[n] for n in names})
        yield events


def _columns(path: Path, kinds: str) -> list[NDArray]:
    """The panel's own format: gzip, two int32 of header, then big-endian columns of 4 bytes."""
    columns = np.frombuffer(gzip.decompress(path.read_bytes()), ">i4")[2:].reshape(len(kinds), -1)
    return [c.view(f">{kind}4").astype(f"{kind}8") for c, kind in zip(columns, kinds, strict=True)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raw", type=Path)
    parser.add_argument("--out", type=Path, default=FOLDER)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    try:
        rebuild(arguments.raw, arguments.out, arguments.only)
    except DataError as error:
        sys.exit(str(error))
