"""How a text file was saved, judged from its first lines: encoding, separator, header, decimals."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from impactlib.errors import DataError
from impactlib.readers.tables.cells import DECORATION

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NUMBER = re.compile(r"[-+−]?[\d.,]++(?<=\d)(?:[eE][-+]?\d+)?")
WIDE_ZEROS = 0.6  # of every other byte, in UTF-16 that has no byte-order mark
FOREIGN_LINES = 200  # from which a code page is guessed


def encoding_of(head: bytes, given: str | None) -> str:
    for mark, name in _BOMS.items():
        if head.startswith(mark):
            return name
    if given:
        return "utf-8" if given == "utf-8-sig" else given
    for zeros, name in ((head[1:200:2], "utf-16-le"), (head[:200:2], "utf-16-be")):
        if zeros.count(0) > WIDE_ZEROS * len(zeros) > 0:
            return name
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    strays = text.count("\ufffd")
    return "utf-8" if 2 * strays <= len(re.findall(r"[^\0-\x7f]", text)) - strays else _legacy(head)


def decode(data: bytes, encoding: str) -> str:
    """Text, with any byte that is not UTF-8 taken to be from Windows' Western code page."""
    if encoding != "utf-8":
        return data.decode(encoding, "replace")
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        data.decode(errors="surrogateescape"),
    )


def _legacy(data: bytes) -> str:
    """A guess at the code page. Digits are the same in all, so only names depend on it."""
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in data.splitlines() if not line.isascii()][:FOREIGN_LINES])
    if not re.search(rb"[\x80-\xff]{3}", foreign):  # lone accents: too little to detect by
        return "cp1252"
    best = from_bytes(foreign, cp_exclusion=["utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else "cp1252"


def split(line: str, delimiter: str) -> list[str]:
    if line and delimiter != " " and '"' not in line:  # the usual line, at a third of the cost
        return [cell.strip() for cell in line.split(delimiter)]
    with suppress(csv.Error):
        line = line.strip() if delimiter == " " else line
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return list(map(str.strip, row))
    return []


def is_remark(row: list[str]) -> bool:
    return row[0].startswith(("# ", "##")) or (row[0].startswith(("#", "```")) and len(row) == 1)


def find_delimiter(lines: list[str], known: Callable[[str], bool]) -> str:
    """The separator that reveals a header, or else that gives the most regular rows."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [split(line, delimiter) for line in lines if delimiter in line]
        names = max((sum(map(known, row)) for row in rows if not is_data(row)), default=0)
        usual = max(Counter(map(len, rows)).values(), default=0)
        regular = usual > sum(bool(line.strip()) for line in lines) / 2
        return names if names > 1 else 0, regular

    for delimiter in "\t;|,":  # most files are regular from the first line on
        count = lines[0].count(delimiter)
        if count and all(line.count(delimiter) == count for line in lines if line):
            return delimiter
    merits = {delimiter: merit(delimiter) for delimiter in "\t;|,"}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    return " " if not any(merits[best]) and merit(" ")[1] else best


def is_data(row: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, row))


def find_header(rows: list[list[str]], known: Callable[[str], bool]) -> tuple[int, list[str]]:
    """How many lines come before the data, and the column names if there are any."""
    if len(rows[0]) > 2 and rows[0] in ([str(n + i) for i in range(len(rows[0]))] for n in (0, 1)):
        return 1, rows[0]  # columns that were numbered, for want of names
    regular = len(rows) > 1 and len(rows[0]) == len(rows[1]) and is_data(rows[1])
    if regular and sum(map(known, rows[0])) > 1:
        return 1, rows[0]
    widths = Counter(len(row) for row in rows if is_data(row))
    full = max(widths.most_common(1)[0][0] // 2, 1) if widths else 1
    data = [n for n, row in enumerate(rows) if is_data(row)]
    filled = [n for n in data if sum(map(bool, rows[n])) > full]
    start = min(filled or data, default=len(rows))
    scores = [0 if n > start and is_data(r) else sum(map(known, r)) for n, r in enumerate(rows)]
    if max(scores) > 1:
        line = scores.index(max(scores))
        return line + 1, rows[line]
    named = [row for row in rows[:start] if sum(map(bool, row)) > full]
    return start, named[-1] if named else []


def decimal_mark(name: str, columns: list[list[str]], delimiter: str) -> str:
    """The decimal mark, from some cells of each numeric column."""
    doubtful, marks = [], set()
    for cells in columns:
        if not any(("." in cell or "," in cell) and ":" not in cell for cell in cells):
            continue
        bare = (re.sub(DECORATION, "", cell) for cell in cells)
        numbers = [n for n in bare if _NUMBER.fullmatch(n) and not re.search(r"\.\d\d?\.", n)]
        for number in (number for number in numbers if "." in number or "," in number):
            mark = max(".,", key=number.rfind)
            # One number that cannot be a count of thousands settles it.
            if number.count(mark) > 1:
                return "." if mark == "," else ","
            if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number):
                return mark
            marks.add(mark)
            unusual = mark == "," and delimiter != ";"
            crosses = number[1] == mark and any(re.fullmatch(r"[5-9]\d\d", n) for n in numbers)
            if unusual or len(marks) > 1 or (crosses and delimiter != ","):  # as in 999 and 1.001
                doubtful.append(number)
    if doubtful:
        raise DataError(
            f"{name}: {doubtful[0]!r} could have a decimal mark or a thousands mark. "
            "Set `decimal='.'` or `decimal=','`."
        )
    return marks.pop() if marks else "."
