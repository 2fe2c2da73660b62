"""One interface to delimited text and to typed tables."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Collection, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.tables.cells import MISSING, Chunk, tidy
from impactlib.readers.tables.sources import Source

SAMPLE = 120  # the first rows, from which a table's layout is judged


def simplify(title: str) -> str:
    """A column's name without case, punctuation or unit: 'Bid Price (USD)' is 'bidprice'."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", title.casefold())


class Table:
    """The start of a source, and the way to its rows.

    If it has a header, each ``key=value`` folder above the file is a column too, after the
    ``width`` columns that are in it.
    """

    guessed_encoding = ""

    def __init__(self, source: Source, header: list[str], rows: list[list[str]], width: int):
        own = set(map(simplify, header))
        folders = {k: v for k, v in source.partitions.items() if own and simplify(k) not in own}
        self.source, self.width = source, width
        self.header: list[str] = _padded(header, width) + list(folders) if header else []
        self.titles = [simplify(title) for title in self.header] or [""] * width
        self._sample = [_padded(row, width) + list(folders.values()) for row in rows]
        self._packed = b""
        self.first = self._sample[0]

    @property
    def sample(self) -> list[list[str]]:
        """The first rows, as text."""
        return self._sample or json.loads(zlib.decompress(self._packed))

    def pack(self) -> None:
        """Make the sample small, because thousands of tables may wait to be read."""
        self._packed, self._sample = zlib.compress(json.dumps(self.sample).encode(), 1), []

    def cells(self, column: int) -> list[str]:
        """A column's first values as text, less the missing ones."""
        return [row[column] for row in self.sample if row[column].casefold() not in MISSING]

    def numbers(self, column: int) -> NDArray:
        """A column's first values as positive numbers, or NaN, read with no more ado."""
        numbers = np.full(len(self.sample), np.nan)
        for n, row in enumerate(self.sample):
            with suppress(ValueError):
                digits = re.sub(r"[^\d.,eE+-]", "", tidy(row[column]))
                numbers[n] = float(re.sub(r"[.,](?=.*[.,])", "", digits).replace(",", "."))
        return np.where(numbers > 0, numbers, np.nan)

    def chunks(
        self, columns: dict[str, int], labels: Collection[str] = (), spare: Collection[str] = ()
    ) -> Iterator[Chunk]:
        """The given columns by our name, less the blank rows.

        Those in ``labels`` are kept as they are written. A row need not reach the ``spare`` ones.
        """
        own = {name: i for name, i in columns.items() if i < self.width}
        rest = self._chunks(own, {*labels, *spare}, spare)
        with closing(rest), ThreadPoolExecutor(1) as parser:  # parses while the caller converts
            coming = parser.submit(next, rest, None)
            while (chunk := coming.result()) is not None:
                coming = parser.submit(next, rest, None)
                if len(chunk := chunk.without_blank_rows(spare)):
                    for name, i in columns.items():
                        if name not in own:
                            chunk = chunk.with_constant(name, self.header[i], self.first[i])
                    yield chunk

    def _chunks(
        self, columns: dict[str, int], labels: Collection[str], spare: Collection[str]
    ) -> Generator[Chunk, None, None]:
        raise NotImplementedError


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
