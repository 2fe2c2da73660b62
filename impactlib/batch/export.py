"""The file of events that ``impactlib events`` writes, and what happens to an older one."""

from __future__ import annotations

import hashlib
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from impactlib.batch.results import lacking, left_alone
from impactlib.errors import DataError, DataWarning
from impactlib.events import TYPES, Events
from impactlib.files import LOCK, atomic, attic, inert, is_full, keep, locked
from impactlib.readers.days import natural
from impactlib.readers.spool import Spool

SCHEMA = pa.schema(
    {
        "day": pa.string(),
        "sign": pa.int8(),
        "returns": pa.float64(),
        "type": pa.string(),
        "symbol": pa.string(),
        "size": pa.float64(),
        "time": pa.timestamp("ns"),
        "assumed_spread": pa.float64(),  # written only if some mid is assumed
    }
)
HEADERS = (
    SCHEMA.names,
    SCHEMA.names[:7],
    SCHEMA.names[:5],
)  # files without sizes and times are ours too
Key = tuple[str, str]  # a symbol and a day, as the file spells them


class WrittenDay(NamedTuple):
    """An instrument-day's rows, with enough about them to tell what replacing them would lose."""

    table: Callable[[], pa.Table]
    rows: int
    digests: dict[str, bytes]  # of each column that has values
    assumed_spread: float | None

    def covers(self, other: WrittenDay) -> bool:
        return self.digests.items() >= other.digests.items()


def check(out: Path) -> None:
    """Refuse to write anything but a new file, or one that holds events already."""
    if out.suffix.lower() not in (".csv", ".parquet") or out.is_dir():
        raise DataError(f"{out}: give --out a file name that ends in .csv or .parquet.")
    if _exists(out) and _columns(out) not in HEADERS:
        raise DataError(f"{out} exists and holds something else. Give --out another name.")


def write(
    events: list[Callable[[], Events]], out: Path, spool: Spool, *, extend: bool, failed: bool
) -> int:
    """Write instrument-days, with those that ``out`` has if we ``extend`` it. Returns the rows.

    An old file that holds what the new one lacks is kept. If the run ``failed`` in part, it stays.
    """
    new = {}
    for tabulate in (partial(_table, get, _is_parquet(out)) for get in events):
        if len(table := tabulate()):
            new[_key(table, 0)] = _day(table, tabulate)
    out.parent.mkdir(parents=True, exist_ok=True)
    with locked(out.parent / LOCK):
        check(out)
        try:
            old, why = _read(out, spool) if _exists(out) else {}, ""
        except (pa.ArrowException, OSError) as error:
            if is_full(error):
                raise
            if extend:
                raise DataError(f"{out} is damaged ({error}). Leave it out of the data.") from None
            old, why = {}, "cannot be read"
        if extend:
            new = _extended(old, new, out)
        why = why or _loss(old, new)
        if failed and any(key not in new or new[key].rows < old[key].rows for key in old):
            raise left_alone(out, why)
        open_writer = pyarrow.parquet.ParquetWriter if _is_parquet(out) else pyarrow.csv.CSVWriter
        assumed = any(day.assumed_spread for day in new.values())
        schema = SCHEMA if assumed else SCHEMA.remove(len(SCHEMA) - 1)
        with atomic(out) as temporary:
            with open_writer(str(temporary), schema) as writer:
                for key in sorted(new, key=lambda key: (key[0], natural(key[1]))):
                    writer.write_table(new[key].table().select(schema.names))
            if why:
                keep(out, attic(out.parent), why)
    return sum(day.rows for day in new.values())


def _extended(
    old: dict[Key, WrittenDay], new: dict[Key, WrittenDay], out: Path
) -> dict[Key, WrittenDay]:
    """Both sets of days. The same day may be in both, so that a command can be run again."""
    spreads = {symbol: day.assumed_spread for (symbol, _), day in old.items()}
    for (symbol, _), day in new.items():
        if spreads.get(symbol, day.assumed_spread) != day.assumed_spread:
            raise DataError(
                f"{out} holds {symbol} with another `assume_spread`, and is left as it was. "
                "Give --out another name."
            )
    both = sorted(old.keys() & new.keys())
    for key in both:
        if not (new[key].covers(old[key]) or old[key].covers(new[key])):
            raise DataError(
                f"{out} holds other events of {' on '.join(filter(None, key))}, and is left as it "
                "was. Give each day once."
            )
    if both:
        message = f"{out} holds {len(both):,} of the given days already. They count once."
        warnings.warn(message, DataWarning, stacklevel=2)
    return old | {key: day for key, day in new.items() if key not in old or day.covers(old[key])}


def _loss(old: dict[Key, WrittenDay], new: dict[Key, WrittenDay]) -> str:
    if days := [" ".join(key).strip() for key in old if key not in new]:
        return lacking(days)
    changed = [" ".join(key).strip() for key in old if not new[key].covers(old[key])]
    return f"holds other events for {changed[0]}" if changed else ""


def _table(get: Callable[[], Events], parquet: bool) -> pa.Table:
    events = get()
    labels = events.report.first_day, events.report.symbol
    day, symbol = (pa.repeat(x if parquet else inert(x), len(events)) for x in labels)
    kind = pa.array(TYPES).take(events.changed.astype(np.int8))
    size, time = (
        pa.nulls(len(events)) if values is None else pa.array(values, from_pandas=True)
        for values in (events.size, events.time)
    )
    assumed = pa.repeat(pa.scalar(events.report.assumed_spread, pa.float64()), len(events))
    columns = [day, events.sign, events.returns, kind, symbol, size, time, assumed]
    return pa.table(columns, SCHEMA.names).cast(SCHEMA)


def _day(table: pa.Table, get: Callable[[], pa.Table]) -> WrittenDay:
    known = [n for n in ("sign", "returns", "size", "time") if table[n].null_count < len(table)]
    digests = {name: hashlib.sha256(table[name].to_numpy().tobytes()).digest() for name in known}
    return WrittenDay(get, len(table), digests, table["assumed_spread"][0].as_py())


def _key(table: pa.Table, row: int) -> Key:
    return table["symbol"][row].as_py() or "", table["day"][row].as_py() or ""


def _read(path: Path, spool: Spool) -> dict[Key, WrittenDay]:
    """A file's days as they stand. The readers would clean them again, with this run's options."""
    pieces: dict[Key, list[Callable[[], pa.Table]]] = defaultdict(list)
    for table in _batches(path):
        for name in SCHEMA.names[table.num_columns :]:
            table = table.append_column(name, pa.nulls(len(table)))
        table = table.cast(SCHEMA)
        labels = [pc.fill_null(table[name], "") for name in ("symbol", "day")]
        turns = pc.or_(*(pc.not_equal(column[1:], column[:-1]) for column in labels))
        for start, stop in pairwise([0, *np.flatnonzero(turns.to_numpy()) + 1, len(table)]):
            piece = table.take(np.arange(start, stop))  # a slice would hold on to the whole batch
            pieces[_key(table, start)].append(spool.put(piece, piece.nbytes))
    joined = {key: partial(_join, parts) for key, parts in pieces.items()}
    return {key: _day(get(), get) for key, get in joined.items()}


def _join(parts: list[Callable[[], pa.Table]]) -> pa.Table:
    return pa.concat_tables(get() for get in parts)


def _batches(path: Path) -> Iterator[pa.Table]:
    with pa.OSFile(str(path)) as file:  # closed here, or Windows could not replace it
        if _is_parquet(path):
            batches = pyarrow.parquet.ParquetFile(file).iter_batches()
        else:
            types = pyarrow.csv.ConvertOptions(column_types=SCHEMA)
            batches = pyarrow.csv.open_csv(file, convert_options=types)
        yield from (pa.Table.from_batches([batch]) for batch in batches if len(batch))


def _columns(path: Path) -> list[str]:
    try:
        if _is_parquet(path):
            return pyarrow.parquet.read_schema(path).names
        with path.open("rb") as file:
            return re.findall(r"\w+", file.readline(200).decode())
    except ValueError:
        return []


def _exists(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() == ".parquet"
