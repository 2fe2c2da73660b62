"""Delimited text as people save it: any encoding, separator and preamble, read in pieces."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.csv

from impactlib.errors import DataError
from impactlib.readers.options import Options
from impactlib.readers.tables import dialect
from impactlib.readers.tables.cells import Chunk
from impactlib.readers.tables.sources import NotDataError, Source
from impactlib.readers.tables.table import SAMPLE, Table

HEAD = 2**16  # bytes from which the layout is judged
BLOCK = 2**23  # bytes parsed at a time
LINE_LIMIT = 2**20
# Stamps that type inference would spoil: it drops a UTC offset, and floats drop nanoseconds.
_DELICATE = re.compile(r".*:\d\d.*[+-]\d\d:?(\d\d)?|\d{8,}[.,]\d{4,}")
_JSON = re.compile(r'\s*(\{\s*\}|\[\s*[\[{]|[^,;{\n]{0,60}\{\s*"[^"]*"\s*:)')
_TRAILER = re.compile(rb'[\r\n]"?END\W+\d{8}\b[^\r\n]*[\W]*$')  # a last line, with a row count
_FRACTIONAL = re.compile(r"\d+[.,]\d+")
_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d{1,9})?")


class Text(Table):
    """A delimited file, whose ``header`` is empty if it has none."""

    def __init__(
        self, source: Source, head: bytes, options: Options, known: Callable[[str], bool]
    ) -> None:
        self._decimal = options.decimal
        self._encoding = "utf-8" if source.sheet else dialect.encoding_of(head, options.encoding)
        certain = options.encoding or "utf" in self._encoding
        self.guessed_encoding = "" if certain else self._encoding
        text = dialect.decode(head, self._encoding).lstrip("\ufeff")
        if not text.strip("\r\n\t ,;\x1a"):
            raise NotDataError(f"{source.name}: the file is empty.")
        if text.rstrip("\0").count("\0") > 1 + text.count("\n"):
            raise NotDataError(f"{source.name}: this is not text, Parquet, Arrow, xlsx or DBN.")
        if _JSON.match(text):
            raise NotDataError(
                f"{source.name}: this is JSON, which is not read. Flatten it into a table, with "
                "pandas.json_normalize for example, and give that."
            )
        lines = re.split(r"\r\n|\r|\n", text, maxsplit=SAMPLE)
        if len(lines) > SAMPLE or (len(head) >= HEAD and len(lines) > 2):
            lines.pop()  # it is not a whole line, or not just one
        self._delimiter = dialect.find_delimiter(lines, known)
        rows = [dialect.split(line, self._delimiter) for line in lines]
        self._skip, header = dialect.find_header(rows, known)
        rows = [row for row in rows[self._skip :] if any(row) and not dialect.is_remark(row)]
        if len(rows) > 1 and rows[-1][0] == "END":
            rows.pop()
        if not rows:
            raise NotDataError(f"{source.name}: the file has a header but no rows.")
        width = Counter(map(len, rows)).most_common(1)[0][0]
        if header and width == len(header) + 1 and any(r[-1] for r in rows):
            header.insert(0, "")  # R names no column for its row names
        while header and not header[-1] and len(header) > width:
            header.pop()
        super().__init__(source, header, rows, max(width, len(header)))

    def _chunks(
        self, columns: dict[str, int], labels: Collection[str], spare: Collection[str]
    ) -> Generator[Chunk, None, None]:
        header = self.header or [""] * self.width
        titles = {name: header[i] or f"number {i + 1}" for name, i in columns.items()}
        numeric = [i for name, i in columns.items() if name not in labels]
        cells = [[row[i] for row in self.sample] for i in numeric]
        decimal = self._decimal or dialect.decimal_mark(self.source.name, cells, self._delimiter)
        first = {i: next(filter(None, own), "") for i, own in zip(numeric, cells, strict=True)}
        types = {str(i): pa.string() for i in numeric if _DELICATE.fullmatch(first[i])}
        for name in columns.keys() & set(labels):
            types[str(columns[name])] = pa.dictionary(pa.int32(), pa.string())
        # Types that the first row suggests are quicker than inference, which is the fallback.
        likely = {str(i): pa.time64("ns") for i in numeric if _CLOCK.fullmatch(first[i])}
        for i, own in zip(numeric, cells, strict=True):
            if any(map(_FRACTIONAL.fullmatch, own)):
                likely[str(i)] = pa.float64()
        needed = max(i for name, i in columns.items() if name not in spare)
        wanted = sorted(set(columns.values()))
        quick, careful = (
            pyarrow.csv.ConvertOptions(
                column_types=column_types,
                include_columns=[str(i) for i in wanted],
                null_values=[""],
                strings_can_be_null=True,
                decimal_point=decimal,
            )
            for column_types in (likely | types, types)
        )
        before = 0
        for block, quoted, last in self._lines():
            table = None
            for convert in [quick, careful] if self._delimiter != " " else []:
                with suppress(pa.ArrowInvalid):
                    table = self._parse(block, self._delimiter, convert)
                    break
            if table is None or (quoted and len(table) != _count_lines(block)):
                if not (mended := self._mend(bytes(block), needed, before, last)):
                    continue
                table = self._parse(mended, "\t", careful, multiline=True)
            named = pa.table({name: table[str(i)] for name, i in columns.items()})
            yield Chunk(self.source.name, named, titles, before, decimal)
            before += len(table)

    def _parse(
        self,
        block: bytes | memoryview,
        delimiter: str,
        convert: pyarrow.csv.ConvertOptions,
        multiline: bool = False,
    ) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(block)),
            pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(self.width)]),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=multiline),
            convert,
        )

    def _mend(self, block: bytes, needed: int, before: int, last: bool) -> bytes:
        """Rewrite irregular lines as regular ones, or say which is beyond mending."""
        text = dialect.decode(block, "utf-8").rstrip("\0\x1a")
        if self._delimiter == " ":
            text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=self._delimiter, skipinitialspace=True
        )
        out = io.StringIO()
        writer = csv.writer(out, delimiter="\t")
        try:
            rows = (row for row in reader if "".join(row).strip() and not dialect.is_remark(row))
            for number, row in enumerate(rows, before + 1):
                if any("\n" in c and c.count(self._delimiter) >= self.width - 1 for c in row):
                    raise DataError(
                        f"{self.source.name}, data row {number:,}: a quote mark is not closed, so "
                        "the rows below it would be lost. Remove it."
                    )
                cut = len(row) < self.width and last and not text.endswith(("\n", "\r"))
                cut = cut and text.endswith(row[-1]) and reader.line_num > text.count("\n")
                if cut or len(row) <= needed or "".join(row[self.width :]).strip():
                    cause = "Mend or remove that row."
                    if len(row) < self.width and last and next(rows, None) is None:
                        cause = "The file is truncated, or ends in a footer."
                    raise DataError(
                        f"{self.source.name}, data row {number:,}: {len(row)} field(s) where "
                        f"{self.width} were expected ({self._delimiter.join(row)[:50]!r}). {cause}"
                    )
                writer.writerow([*row, *[""] * self.width][: self.width])
        except csv.Error as error:
            raise DataError(f"{self.source.name}: {error}. Look for an unclosed quote.") from None
        return out.getvalue().encode()

    def _lines(self) -> Iterator[tuple[memoryview, bool, bool]]:
        """Blocks of whole lines in UTF-8; whether each has quote marks, and is the last."""
        blocks = self.source.blocks(BLOCK)
        if self._encoding != "utf-8":
            blocks = (t.encode() for t in codecs.iterdecode(blocks, self._encoding, "replace"))
        preamble = re.compile(rb"(\xef\xbb\xbf)*([^\r\n]*(\r\n|\r|\n)){%d}" % self._skip)
        data, start = b"", None
        for block in blocks:
            if start is not None and (end := _last_line_break(data, start)) > start:
                yield memoryview(data)[start:end], b'"' in data, False
                data, start = data[end:], 0
            if start is not None and len(data) - start > LINE_LIMIT:
                raise DataError(f"{self.source.name}: a line or a quoted cell is over 1 MB long.")
            data = data + block if data else block
            if start is None and (match := preamble.match(data)):
                start = match.end()
        trailer = _TRAILER.search(data[-1000:])
        end = len(data) - (len(trailer[0]) - 1 if trailer else 0)
        if start is not None and end > start:
            yield memoryview(data)[start:end], b'"' in data, True


def _count_lines(block: memoryview) -> int:
    breaks = np.frombuffer(block, np.uint8) == ord("\n")
    return int(np.count_nonzero(breaks)) + (not breaks[-1])


def _last_line_break(data: bytes, start: int) -> int:
    """Just after the last line break that is not inside a quoted cell."""
    end = data.rfind(b"\n") + 1
    end = data.rfind(b"\r", end) + 1 or end
    if data.find(b'"', start) >= 0 and data.count(b'"', start, end) % 2:
        opening = data.rfind(b'"', start, end)
        if end - opening < HEAD:  # or else it is a stray mark
            return data.rfind(b"\n", 0, opening) + 1
    return end
