"""Tables whose columns have types: Parquet, Feather and Arrow files, and tables in memory."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterator
from contextlib import closing, suppress

import pandas as pd
import pyarrow as pa

from impactlib.errors import DataError
from impactlib.readers.options import Options
from impactlib.readers.tables.cells import Chunk
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.table import SAMPLE, Table
from impactlib.readers.tables.text import BLOCK

ROWS = 2**19  # read at a time from a file
PARQUET, ARROW = b"PAR1", b"ARROW1"
MAGIC = PARQUET, ARROW, b"\xff\xff\xff\xff"  # the last opens an Arrow stream


class Typed(Table):
    """``magic`` is how its file begins, if it has one."""

    def __init__(self, source: Source, options: Options, magic: bytes = b"") -> None:
        self.source, self._decimal, self._magic = source, options.decimal or ".", magic
        if isinstance(frame := source.frame, pd.DataFrame):
            if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
                names = [n if n and n not in frame.columns else "" for n in frame.index.names]
                frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
            self._frame = frame
            header = [str(title) for title in frame.columns]
            columns = [_arrow(column) for _, column in frame.head(SAMPLE).items()]
        else:
            with closing(self._tables(SAMPLE)) as tables:
                start = next(tables, pa.table({}))
            header, columns = list(start.schema.names), start.columns
        rows = [list(row) for row in zip(*map(_as_text, columns), strict=True)]
        if not rows:
            raise DataError(f"{source.name}: the table is empty.")
        super().__init__(source, header, rows, len(header))

    def _chunks(
        self, columns: dict[str, int], labels: Collection[str], spare: Collection[str]
    ) -> Generator[Chunk, None, None]:
        titles = {name: self.header[i] for name, i in columns.items()}
        if isinstance(self.source.frame, pd.DataFrame):
            named = {name: _arrow(self._frame.iloc[:, i]) for name, i in columns.items()}
            yield Chunk(self.source.name, pa.table(named), titles, 0, self._decimal)
            return
        by_title = self._magic == PARQUET and len(set(self.header)) == len(self.header)
        before, some = 0, sorted(set(titles.values())) if by_title else None
        for rows in self._tables(ROWS, some):
            named = {name: rows[titles[name] if some else i] for name, i in columns.items()}
            yield Chunk(self.source.name, pa.table(named), titles, before, self._decimal)
            before += len(rows)

    def _tables(
        self, rows: int, titles: list[str] | None = None
    ) -> Generator[pa.Table, None, None]:
        """So many rows at a time. Of a Parquet file, only the columns with these titles."""
        if self.source.frame is not None:
            yield from _sliced(self.source.frame, rows)
            return
        from pyarrow.parquet import ParquetFile

        with self.source.open() as stream:
            if self.source.members or not stream.read(8).startswith(self._magic):
                file = pa.BufferReader(b"".join(self.source.blocks(BLOCK)))  # for random access
            else:
                file = pa.OSFile(str(self.source.path))
            with file:
                if self._magic == PARQUET:
                    parquet = ParquetFile(file, pre_buffer=False, buffer_size=2**20)
                    batches = parquet.iter_batches(rows, columns=titles)
                elif self._magic == ARROW:
                    reader = pa.ipc.open_file(file)
                    batches = map(reader.get_batch, range(reader.num_record_batches))
                else:
                    batches = pa.ipc.open_stream(file)
                for batch in batches:
                    yield from _sliced(pa.Table.from_batches([batch]), rows)


def _sliced(table: pa.Table, rows: int) -> Iterator[pa.Table]:
    for start in range(0, len(table), rows):
        part = table.slice(start, rows)
        yield pa.table(list(map(_without_views, part.columns)), part.schema.names)


def _without_views(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Polars keeps text as views, on which much of Arrow cannot compute."""
    if pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
        return column.cast(pa.dictionary(pa.int32(), pa.string()))
    return column


def _as_text(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """Cells as a text file would have them, and blank where it could not."""
    if pa.types.is_duration(column.type):
        return ["" if pd.isna(cell) else str(cell) for cell in column.to_pandas()]
    with suppress(pa.ArrowException):
        return [(cell or "").strip() for cell in column.cast(pa.string()).to_pylist()]
    return [""] * len(column)


def _arrow(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of several types
        return pa.array(column.astype(str), from_pandas=True)
