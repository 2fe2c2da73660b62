"""Delimited text as people save it: any encoding, separator and preamble, read in pieces."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

import pyarrow as pa
import pyarrow.csv

from impactlib.errors import DataError
from impactlib.readers.cells import DECORATION, Batch
from impactlib.readers.options import Options
from impactlib.readers.sources import Source

HEAD = 2**16  # bytes from which the layout is judged
BLOCK = 2**24  # bytes parsed at a time
LINE_LIMIT = 2**20
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")
# Stamps that type inference would spoil: it drops a UTC offset, and floats drop nanoseconds.
_DELICATE = re.compile(r".*:\d\d.*[+-]\d\d:?(\d\d)?|\d{8,}[.,]\d{4,}")


class Text:
    """A delimited file. ``header`` is empty if it has none, and ``first`` is its first data row."""

    def __init__(
        self, source: Source, head: bytes, options: Options, known: Callable[[str], bool]
    ) -> None:
        self.source, self._decimal = source, options.decimal
        self._encoding = "utf-8" if source.sheet else _encoding(head, options.encoding)
        text = head.decode(self._encoding, errors="replace").lstrip("\ufeff")
        if not text.strip("\r\n\t ,;\x1a"):
            raise DataError(f"{source.name}: the file is empty.")
        if "\0" in text.rstrip("\0"):
            raise DataError(f"{source.name}: this is not text, Parquet, xlsx or DBN.")
        lines = re.split(r"\r\n|\r|\n", text)
        lines = (lines[:-1] if len(head) >= HEAD and len(lines) > 2 else lines)[:120]
        self._delimiter = _delimiter(lines, known)
        rows = [_cells(line, self._delimiter) for line in lines]
        self._skip, self.header = _header(rows, known)
        self._sample = [row for row in rows[self._skip :] if any(row) and not _remark(row)]
        if not self._sample:
            raise DataError(f"{source.name}: the file has a header but no rows.")
        self.width = Counter(map(len, self._sample)).most_common(1)[0][0]
        if self.header and self.width == len(self.header) + 1 and any(r[-1] for r in self._sample):
            self.header.insert(0, "")  # R names no column for its row names
        while self.header and not self.header[-1] and len(self.header) > self.width:
            self.header.pop()
        self.width = max(self.width, len(self.header))
        self.first = self._sample[0] + [""] * (self.width - len(self._sample[0]))

    def batches(self, columns: dict[str, int], labels: Collection[str] = ()) -> Iterator[Batch]:
        """The given columns, by our name. Those in ``labels`` are kept as they are written."""
        titles = {
            name: self.header[i] if i < len(self.header) else f"number {i + 1}"
            for name, i in columns.items()
        }
        decimal = self._decimal or self._find_decimal(
            [i for name, i in columns.items() if name not in labels]
        )
        types = {
            str(i): pa.string() for i in columns.values() if _DELICATE.fullmatch(self.first[i])
        }
        for name in columns.keys() & set(labels):
            types[str(columns[name])] = pa.dictionary(pa.int32(), pa.string())
        wanted = sorted(set(columns.values()))
        convert = pyarrow.csv.ConvertOptions(
            column_types=types,
            include_columns=[str(i) for i in wanted],
            null_values=[""],
            strings_can_be_null=True,
            decimal_point=decimal,
        )
        before = 0
        for block, last in self._lines():
            try:
                table = self._parse(block, self._delimiter, convert)
            except pa.ArrowInvalid:
                if not (mended := self._mend(bytes(block), wanted[-1], before, last)):
                    continue
                table = self._parse(mended, "\t", convert)
            named = pa.table({name: table[str(i)] for name, i in columns.items()})
            yield Batch(self.source.name, named, titles, before, decimal)
            before += len(table)

    def _parse(
        self, block: bytes | memoryview, delimiter: str, convert: pyarrow.csv.ConvertOptions
    ) -> pa.Table:
        if delimiter == " ":
            raise pa.ArrowInvalid("runs of spaces need the slow path")
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(block)),
            pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(self.width)]),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            convert,
        )

    def _mend(self, block: bytes, needed: int, before: int, last: bool) -> bytes:
        """Rewrite irregular lines as regular ones, or say which is beyond mending."""
        try:
            text = block.decode()
        except UnicodeDecodeError:
            text = block.decode(_legacy(block), errors="replace")
        text = text.rstrip("\0\x1a")
        if self._delimiter == " ":
            text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=self._delimiter, skipinitialspace=True
        )
        out = io.StringIO()
        writer = csv.writer(out, delimiter="\t")
        try:
            rows = (row for row in reader if "".join(row).strip() and not _remark(row))
            for number, row in enumerate(rows, before + 1):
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

    def _lines(self) -> Iterator[tuple[memoryview, bool]]:
        """The data as UTF-8, in blocks of whole lines, and whether each is the last."""
        blocks = self.source.blocks(BLOCK)
        if self._encoding != "utf-8":
            blocks = (t.encode() for t in codecs.iterdecode(blocks, self._encoding, "replace"))
        preamble = re.compile(rb"(\xef\xbb\xbf)*([^\r\n]*(\r\n|\r|\n)){%d}" % self._skip)
        data, start = b"", None
        for block in blocks:
            if start is not None and (end := _last_line_break(data, start)) > start:
                yield memoryview(data)[start:end], False
                data, start = data[end:], 0
            if start is not None and len(data) - start > LINE_LIMIT:
                raise DataError(f"{self.source.name}: a line or a quoted cell is over 1 MB long.")
            data = data + block if data else block
            if start is None and (match := preamble.match(data)):
                start = match.end()
        trailer = re.search(rb"[\r\n]END\|.*\s*$", data[-1000:])  # Daily TAQ's
        end = len(data) - (len(trailer[0]) - 1 if trailer else 0)
        if start is not None and end > start:
            yield memoryview(data)[start:end], True

    def _find_decimal(self, columns: list[int]) -> str:
        cells = (re.sub(DECORATION, "", r[i]) for r in self._sample for i in columns if i < len(r))
        numbers = [c for c in cells if _NUMBER.fullmatch(c) and not re.search(r"\.\d\d?\.", c)]
        marked = [number for number in numbers if "." in number or "," in number]
        for number in marked:  # one number that cannot be a count of thousands settles it
            mark = max(".,", key=number.rfind)
            if number.count(mark) > 1:
                return "." if mark == "," else ","
            if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number):
                return mark
        usual = "," if self._delimiter == ";" and marked else "."
        if odd := [number for number in marked if usual not in number]:
            raise DataError(
                f"{self.source.name}: {odd[0]!r} could have a decimal mark or a thousands mark. "
                "Set `decimal='.'` or `decimal=','`."
            )
        return usual


def _last_line_break(data: bytes, start: int) -> int:
    """Just after the last line break that is not inside a quoted cell."""
    end = max(data.rfind(b"\n"), data.rfind(b"\r", max(len(data) - LINE_LIMIT, 0))) + 1
    if data.find(b'"', start) >= 0 and data.count(b'"', start, end) % 2:
        opening = data.rfind(b'"', start, end)
        if end - opening < HEAD:  # or else it is a stray mark
            return data.rfind(b"\n", 0, opening) + 1
    return end


def _encoding(head: bytes, given: str | None) -> str:
    for mark, name in _BOMS.items():
        if head.startswith(mark):
            return name
    if given:
        return "utf-8" if given == "utf-8-sig" else given
    for zeros, name in ((head[1:200:2], "utf-16-le"), (head[:200:2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _legacy(head)
    return "utf-8"


def _legacy(data: bytes) -> str:
    """A guess at the code page. Digits are the same in all, so only names depend on it."""
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    if not re.search(rb"[\x80-\xff]{3}", foreign):  # lone accents: too little to detect by
        return "cp1252"
    best = from_bytes(foreign, cp_exclusion=["utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else "cp1252"


def _cells(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        line = line.strip() if delimiter == " " else line
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in row]
    return []


def _remark(row: list[str]) -> bool:
    return row[0].startswith(("# ", "##")) or (row[0].startswith("#") and len(row) == 1)


def _delimiter(lines: list[str], known: Callable[[str], bool]) -> str:
    """The separator that reveals a header, or else that gives the most regular rows."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [_cells(line, delimiter) for line in lines if delimiter in line]
        names = max((sum(map(known, row)) for row in rows[:30] if not _is_data(row)), default=0)
        usual = max(Counter(map(len, rows)).values(), default=0)
        regular = usual > 0.5 * sum(bool(line.strip()) for line in lines)
        return names if names > 1 else 0, regular

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|,"}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    return " " if not any(merits[best]) and merit(" ")[1] else best


def _is_data(row: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row)


def _header(rows: list[list[str]], known: Callable[[str], bool]) -> tuple[int, list[str]]:
    """How many lines come before the data, and the column names if there are any."""
    widths = Counter(len(row) for row in rows if _is_data(row))
    full = max(widths.most_common(1)[0][0] // 2, 1) if widths else 1
    start = next(
        (n for n, row in enumerate(rows) if _is_data(row) and sum(map(bool, row)) > full), len(rows)
    )
    if start == len(rows):
        start = next((n for n, row in enumerate(rows) if _is_data(row)), start)
    scores = [sum(map(known, row)) for row in rows[: start + 1]]
    if max(scores) > 1:
        line = scores.index(max(scores))
        return line + 1, rows[line]
    named = [row for row in rows[:start] if sum(map(bool, row)) > full]
    return start, named[-1] if named else []
