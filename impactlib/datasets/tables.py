"""Small tables that only raw events can give, by name, and the file that holds them."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from impactlib import aggregate
from impactlib.datasets import merging
from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.files import PathLike
from impactlib.moments import storage

SUFFIX = ".tables.npz"
Tables = dict[str, pd.DataFrame]


def run(events: Events, max_lag: int) -> Tables:
    """Every table that these events allow. With no times, for example, there are no waits."""
    makers: dict[str, Callable[[], pd.DataFrame]] = {
        "waits": lambda: merging.waits(events),
        "windows": lambda: merging.by_window(events, max_lag),
        "reversals": lambda: reversals(events),
        "aggregate": lambda: aggregate.tables(events),
        "aggregate merged": lambda: aggregate.tables(_merged(events)),
    }
    tables = {}
    for name, make in makers.items():
        with suppress(DataError):
            tables[name] = make()
    return tables


def reversals(events: Events) -> pd.DataFrame:
    """By day, the ``pairs`` of consecutive price changes, and how many are ``reversed``."""
    rows = []
    for day in events.sessions():
        rises = events.returns[day][events.changed[day]] > 0
        turns = rises[1:] != rises[:-1]
        rows.append({"pairs": len(turns), "reversed": int(turns.sum())})
    return pd.DataFrame(rows, pd.Index(events.labels, name="day"))


def _merged(events: Events) -> Events:
    merged = merging.merge(events, merging.OTHER_WINDOW)
    if len(merged) == len(events):
        raise DataError("no two orders are close enough to merge.")
    return merged


def save(tables: Tables, path: PathLike) -> None:
    """Each table is stored as Parquet, which keeps its labels and types."""
    members = {
        name: np.frombuffer(table.to_parquet(compression=None), np.uint8)
        for name, table in tables.items()
    }
    storage.write_archive(path, "tables", {}, members)


def load(path: PathLike) -> Tables:
    with storage.read_archive(path, "tables") as (_, members):
        return {name: pd.read_parquet(io.BytesIO(raw.tobytes())) for name, raw in members.items()}
