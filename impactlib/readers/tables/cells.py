"""Some rows of a table, and their cells as numbers or labels however they were typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from impactlib.errors import DataError

MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", ".", "\\n")
MOST_LABELS = 10_000
DECORATION = "[\\s\u00a0\u202f'’$€£¥\"=]"  # spaces, thousands marks, currencies, Excel's text marks


@dataclass(frozen=True)
class Labels:
    """A text column as its distinct values, and the position of each row's among them."""

    codes: NDArray
    values: list[str]

    @classmethod
    def constant(cls, value: str, rows: int) -> Labels:
        return cls(np.zeros(rows, np.int8), [value])

    def joined(self, other: Labels, separator: str) -> Labels:
        """Each row's two labels as one."""
        count = len(other.values)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * count + other.codes)
        names = ((self.values[pair // count], other.values[pair % count]) for pair in pairs)
        return Labels(codes, [separator.join(filter(None, name)) for name in names]).rename(str)

    def map(self, function: Callable[[str], Any], dtype: Any = None) -> NDArray:
        results = np.array([function(value) for value in self.values], dtype)
        if len(results) == 1:
            return np.full(len(self.codes), results[0])
        return results.take(self.codes)

    def rename(self, function: Callable[[str], str]) -> Labels:
        """Respell the values, joining those that become equal."""
        names = [function(value) for value in self.values]
        distinct = {name: n for n, name in enumerate(dict.fromkeys(names))}
        if len(distinct) == len(names):
            return Labels(self.codes, names)
        return Labels(np.array([distinct[name] for name in names]).take(self.codes), list(distinct))

    def compact(self) -> Labels:
        """Without the values that no row has."""
        used = np.zeros(len(self.values), bool)
        used[self.codes] = True
        codes = self.codes if used[: used.sum()].all() else (np.cumsum(used) - 1).take(self.codes)
        return Labels(codes, [self.values[i] for i in np.flatnonzero(used)])

    def __getitem__(self, rows: NDArray | slice) -> Labels:
        return Labels(self.codes[rows], self.values)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of a table, with the columns under our names."""

    source: str
    table: pa.Table
    titles: dict[str, str]  # our name -> the file's
    before: int = 0  # data rows in earlier chunks
    decimal: str = "."
    kept: NDArray | None = None  # the rows' original positions, once some were left out

    def __len__(self) -> int:
        return self.table.num_rows

    def __contains__(self, name: str) -> bool:
        return name in self.titles

    def __getitem__(self, name: str) -> pa.ChunkedArray:
        """A column with plain values: no dictionary, and any text trimmed."""
        column = self.table[name]
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_fixed_size_binary(column.type):
            column = column.cast(pa.binary())
        if not is_text(column):
            return column
        with self._as_text(name):
            return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")

    @contextmanager
    def _as_text(self, name: str) -> Iterator[None]:
        try:
            yield
        except pa.ArrowException:
            raise DataError(
                f"{self.source}, column {self.titles[name]!r}: it holds raw bytes or nested "
                "values, which are neither text nor numbers. Decode them, and save the table again."
            ) from None

    def blank(self, name: str) -> NDArray[np.bool_]:
        cells = self[name]
        if is_text(cells):
            return pc.is_in(pc.utf8_lower(cells), pa.array(MISSING)).to_numpy()
        return cells.is_null(nan_is_null=True).to_numpy()

    def without(self, name: str) -> Chunk:
        titles = {other: title for other, title in self.titles.items() if other != name}
        return replace(self, table=self.table.drop_columns(name), titles=titles)

    def with_constant(self, name: str, title: str, value: str) -> Chunk:
        column = pa.DictionaryArray.from_arrays(np.zeros(len(self), np.int8), [value])
        table = self.table.append_column(name, column)
        return replace(self, table=table, titles=self.titles | {name: title})

    def where(self, rows: NDArray) -> Chunk:
        kept = np.flatnonzero(rows) if self.kept is None else self.kept[rows]
        return replace(self, table=self.table.filter(rows), kept=kept)

    def without_blank_rows(self, spare: Collection[str] = ()) -> Chunk:
        """Leave out rows that are empty or repeat the header, whatever the ``spare`` cells say."""
        titles = {name: title for name, title in self.titles.items() if name not in spare}
        columns = self.table.select(list(titles))
        if any(c.type in (pa.int64(), pa.float64()) and not c.null_count for c in columns):
            return self
        blank = np.ones(len(self), bool)
        for name, title in titles.items():
            cells = self[name]
            empty = pc.is_in(cells, pa.array(["", title])) if is_text(cells) else cells.is_null()
            blank &= empty.to_numpy()
            if not blank.any():
                return self
        return self.where(~blank)

    def fail(self, name: str, rows: NDArray, problem: str) -> NoReturn:
        """Raise about the first of the marked rows."""
        index = int(np.argmax(rows))
        row = self.before + 1 + (index if self.kept is None else int(self.kept[index]))
        cell = self[name][index]
        with suppress(pa.ArrowException):  # a list or a struct has no such spelling
            cell = pc.cast(cell, pa.string())
        value = str(cell) if cell.is_valid else ""
        raise DataError(
            f"{self.source}, data row {row:,}, column {self.titles[name]!r}: "
            f"{value[:40]!r} {problem}"
        )

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A column as floats, with NaN for missing values."""
        column = self[name]
        if pa.types.is_decimal(column.type):
            return column.cast(pa.string()).cast(pa.float64()).to_numpy()
        if is_text(column):
            return self.digits(name).cast(pa.float64()).to_numpy()
        if not is_numeric(column) and column.null_count < len(column):
            self.fail(name, column.is_valid().to_numpy(), "is not a number.")
        return column.cast(pa.float64(), safe=False).to_numpy()

    def digits(self, name: str) -> pa.ChunkedArray:
        """A text column of numbers, respelled as Python would write them."""
        text = pc.utf8_lower(pc.utf8_normalize(self[name], "NFKC"))
        text = pc.replace_substring_regex(text, DECORATION, "")
        text = pc.replace_substring(text, "−", "-")
        text = pc.if_else(pc.is_in(text, pa.array(MISSING)), None, text)
        group = "," if self.decimal == "." else "."
        whole = rf"(\d*|[1-9]\d{{0,2}}({re.escape(group)}\d{{3}})+)"
        number = rf"^[+-]?({whole}({re.escape(self.decimal)}\d*)?(e[+-]?\d+)?|inf(inity)?)$"
        valid = pc.and_(
            pc.match_substring_regex(text, number), pc.match_substring_regex(text, r"^\W*(\d|inf)")
        ).fill_null(True)
        if not pc.all(valid).as_py():
            problem = (
                f"is not a number. Mend it, or set `decimal` if the mark is not {self.decimal!r}."
            )
            self.fail(name, ~valid.to_numpy(), problem)
        text = pc.replace_substring(text, group, "")
        return pc.utf8_ltrim(pc.replace_substring(text, self.decimal, "."), "+")

    def labels(self, name: str) -> Labels:
        """A column as trimmed text, with "" for missing values."""
        with self._as_text(name):
            return labels_of(self.table[name])

    def few_labels(self, name: str) -> Labels:
        """`labels`, or none at all if the column turns out to hold something else."""
        with suppress(pa.ArrowException):
            column = self.table[name]
            if not pa.types.is_dictionary(column.type):
                column = pc.dictionary_encode(column)
            if max(len(part.dictionary) for part in column.chunks) <= MOST_LABELS:
                return labels_of(column)
        return Labels.constant("", len(self))


def labels_of(column: pa.ChunkedArray) -> Labels:
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column)
    first = column.chunk(0).dictionary
    constant = len(first) == 1 and not column.null_count
    if constant and all(first == part.dictionary for part in column.chunks):
        value = first.cast(pa.string())[0].as_py() or ""  # one symbol or date a file is usual
        return Labels.constant(tidy(value), len(column))
    encoded = column.combine_chunks()
    values = [*encoded.dictionary.cast(pa.string()).to_pylist(), ""]
    indices = encoded.indices.cast(pa.int32())
    codes = (indices.fill_null(len(values) - 1) if indices.null_count else indices).to_numpy()
    # A filtered column keeps all of its dictionary.
    return Labels(codes, values).compact().rename(lambda value: tidy(value or ""))


def tidy(text: str) -> str:
    """One spelling for text that looks the same."""
    return unicodedata.normalize("NFKC", text).strip().strip("\0")


def is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def is_numeric(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))
