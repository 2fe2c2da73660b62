"""One interface to delimited text and to typed tables."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from impactlib.readers.options import Options
from impactlib.readers.tables.cells import MISSING, Chunk
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.text import HEAD, Text
from impactlib.readers.tables.typed import MAGIC, Typed


def simplify(title: str) -> str:
    """A column's name without case, punctuation or unit: 'Bid Price (USD)' is 'bidprice'."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", title.casefold())


class Table:
    """The start of a source, and the way to its rows.

    ``known`` recognises the column names that mark a header. If there is one, each ``key=value``
    folder above the file is a column too, after the ``width`` columns that are in it.
    """

    def __init__(self, source: Source, options: Options, known: Callable[[str], bool]) -> None:
        self.source, self._file = source, _open(source, options, known)
        self.width, self.guessed_encoding = self._file.width, self._file.guessed_encoding
        header = self._file.header
        own = set(map(simplify, header))
        folders = {k: v for k, v in source.partitions.items() if own and simplify(k) not in own}
        self.header: list[str] = _padded(header, self.width) + list(folders) if header else []
        self.titles = [simplify(title) for title in self.header] or [""] * self.width
        self._sample = [_padded(r, self.width) + list(folders.values()) for r in self._file.sample]
        self._packed = b""
        self.first = self._sample[0]
        del self._file.sample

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

    def chunks(
        self, columns: dict[str, int], labels: Collection[str] = (), spare: Collection[str] = ()
    ) -> Iterator[Chunk]:
        """The given columns by our name, less the blank rows.

        Those in ``labels`` are kept as they are written. A row need not reach the ``spare`` ones.
        """
        own = {name: i for name, i in columns.items() if i < self.width}
        rest = self._file.chunks(own, {*labels, *spare}, spare, self.sample)
        with closing(rest), ThreadPoolExecutor(1) as parser:  # parses while the caller converts
            coming = parser.submit(next, rest, None)
            while (chunk := coming.result()) is not None:
                coming = parser.submit(next, rest, None)
                if len(chunk := chunk.without_blank_rows(spare)):
                    for name, i in columns.items():
                        if name not in own:
                            chunk = chunk.with_constant(name, self.header[i], self.first[i])
                    yield chunk


def _open(source: Source, options: Options, known: Callable[[str], bool]) -> Text | Typed:
    if source.frame is not None:
        return Typed(source, options)
    head = b""
    for block in source.blocks(HEAD):
        head += block
        if len(head) >= HEAD:
            break
    magic = next(filter(head.startswith, MAGIC), None)
    return Typed(source, options, magic) if magic else Text(source, head, options, known)


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
