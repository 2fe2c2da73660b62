"""Putting an instrument-day together from fragments of one file or of several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.rows import SPARE, WHERE, Columns, as_listed
from impactlib.readers.layout.feeds import Feed
from impactlib.readers.layout.survey import explain_overlap
from impactlib.readers.options import SECOND, Options


@dataclass(frozen=True)
class Fragment:
    """Some `Rows` of one instrument-day, left on a spool."""

    feed: Feed
    role: str
    kind: str
    get: Callable[[], Columns]


def preferred(fragments: list[Fragment]) -> tuple[list[Fragment], list[str]]:
    """One schema of a vendor's trades and one of its quotes, and a note on those left out."""
    schemas = defaultdict(set)
    for f in fragments:
        schemas[f.role, f.feed.format.name].add(f.feed.schema)
    kept, notes = [], []
    for f in fragments:
        if (chosen := min(schemas[f.role, f.feed.format.name]))[0] == f.feed.schema[0]:
            kept.append(f)
        else:
            notes.append(
                f"{f.feed.schema[1]} files were skipped on days that {chosen[1]} files cover. "
                "Give them alone to read them instead."
            )
    return kept, notes


def join(
    fragments: list[Fragment], local: bool, day: str, options: Options, notes: list[str]
) -> Columns:
    """One table, oldest row first. ``local`` orders it by local time rather than by UTC.

    What is done to the order of the rows is added to ``notes``.
    """
    by_file: dict[str, list[Fragment]] = defaultdict(list)
    for fragment in fragments:
        by_file[fragment.feed.source.name].append(fragment)
    tables = {}
    for name, own in by_file.items():
        parts = [fragment.get() for fragment in own]
        if len({"time" in part for part in parts}) > 1:
            raise DataError(f"{name}: only some rows of {day} have a time. Give every row one.")
        table = _concatenate(parts)
        if local and "clock" in table:
            table["time"] = table.pop("clock")
        ids = table.pop("order", None)
        if options.keep_order:
            tables[name] = as_listed(table)
            continue
        tables[name], how = _oldest_first(table, ids)
        if how:
            notes.append(f"the {own[0].role} were {how}. `keep_order=True` leaves them as listed.")
        if how and own[0].kind == "undated":
            _require_one_day(tables[name], name)
    if len(tables) < 2:
        return next(iter(tables.values()), {})
    spans = {name: _span(table) for name, table in tables.items()}
    names = sorted(tables, key=lambda name: spans[name])
    for n, a in enumerate(names):
        for b in names[n + 1 :]:
            overlap = min(spans[a][1], spans[b][1]) - spans[b][0]
            if overlap > SECOND or spans[a] == spans[b]:
                problem = f"{a} and {b} cover the same hours of {day}."
                explain_overlap(tables[a], tables[b], problem, options)
            elif overlap < 0:
                break
    if len({frozenset(filter(_is_essential, table)) for table in tables.values()}) > 1:
        raise DataError(
            f"{', '.join(names[:4])} share the day {day} but have different columns. Give each day "
            "in one layout."
        )
    return _concatenate([tables[name] for name in names])


def _is_essential(name: str) -> bool:
    return name not in ("skip", "clock", "delay") and not name.startswith((SPARE, WHERE))


def _concatenate(tables: list[Columns]) -> Columns:
    if len(tables) == 1:
        return dict(tables[0])

    def column(table: Columns, name: str) -> NDArray:
        if name == "clock" and name not in table:
            return table["time"]
        return table[name] if name in table else np.zeros(len(table["time"]), np.uint16)

    names = dict.fromkeys(name for table in tables for name in table)
    shared = [n for n in names if n[0] != SPARE or all(n in table for table in tables)]
    return {name: np.concatenate([column(table, name) for table in tables]) for name in shared}


def _span(table: Columns) -> tuple[int, int]:
    clock: NDArray = table.get("clock", table.get("time", np.zeros(1)))
    return int(clock.min()), int(clock.max())


def _oldest_first(table: Columns, ids: NDArray | None) -> tuple[Columns, str]:
    """The table, ready for a stable sort by time, and what that does to the file's order."""
    if ids is not None and (ids[1:] < ids[:-1]).any():
        order = np.argsort(ids, kind="stable")
        return {name: values[order] for name, values in table.items()}, "sorted by their ids"
    time = table.get("time")
    if time is None or not (back := np.count_nonzero(time[1:] < time[:-1])):
        return table, ""
    if back > np.count_nonzero(time[1:] > time[:-1]):  # rows that share a stamp turn round too
        turned = {name: values[::-1] for name, values in table.items()}
        return turned, "listed newest first, and were turned round"
    return table, "not all in time order, and were sorted"


def _require_one_day(table: Columns, name: str) -> None:
    if np.diff(table["time"]).min() < -np.ptp(table["time"]) / 2:
        row = int(np.argmin(np.diff(table["time"])))
        remedy = "Add a date column."
        labels = {n[1:]: v for n, v in table.items() if n[0] == SPARE and v[row] != v[row + 1]}
        if labels:  # the steadiest of those that change just there
            title = min(labels, key=lambda title: np.count_nonzero(np.diff(labels[title])))
            remedy = (
                f"If {title!r} labels them, set `columns='date={title}'`, or "
                f"`columns='symbol={title}'` if it names instruments."
            )
        raise DataError(
            f"{name}: the time of day starts again, so the file seems to hold several days. "
            + remedy
        )
