"""The files behind a user's paths: folders, archives and compression, within stated limits."""

from __future__ import annotations

import hashlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from impactlib.errors import DataError
from impactlib.files import SITE_MANIFEST
from impactlib.readers.tables.transcode import dbn_as_csv, sheet_as_csv, workbook

EXPANSION_LIMIT = 500  # times the size on disk; market data expands 5 to 100 times
EXPANSION_FLOOR = 2**28  # bytes that any file may expand to
MEMBER_LIMIT = 200_000
NESTING_LIMIT = 2

SUFFIXES = (
    r"(\.(csv|tsv|tab|psv|txt|dat|parquet|pq|feather|arrows?|ipc|xlsx|xlsm|dbn|gz|zst|bz2|zip))+$"
)
UNSUPPORTED = {
    "Unpack it first.": (".7z", ".rar", ".tar", ".tgz", ".tar.gz", ".tar.zst", ".tar.bz2", ".xz"),
    "Save it as xlsx, CSV or Parquet.": (".xls", ".ods", ".h5", ".sas7bdat", ".pkl"),
}
# What comes with a download, and is mentioned as skipped. JSON Lines may well be meant as data.
_BESIDE = re.compile(
    r"^(metadata|manifest|condition|symbology)\.json$|\.(jsonl|ndjson)\b"
    r"|(trade|quote|tick|20\d\d-?\d\d-?\d\d).*\.json$"
)
_CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"BZh": "bz2"}
_CLUTTER = re.compile(r"^(\.|~\$|__MACOSX$|_SUCCESS$)|\.(?i:checksum)$")
_README = re.compile(r"(?<![a-z])read_?me(?![a-z])|readme\.|^licen[cs]e\b")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, pa.ArrowException)


class NotDataError(DataError):
    """A source that holds no trades or quotes."""


class SideFileError(NotDataError):
    """A source that a vendor is known to send along with the data."""


@dataclass(frozen=True, eq=False)
class Source:
    """One table: a file, a member of an archive, a sheet of a workbook, or a table in memory."""

    file: str  # short and relative: what reports record
    path: Path | None = None
    members: tuple[str, ...] = ()
    sheet: str | None = None
    frame: pd.DataFrame | pa.Table | None = None
    optional: bool = False  # found by looking around, and may well be no data
    unlisted: bool = False  # its name is not that of a data file, so it is only looked at

    @property
    def name(self) -> str:
        """What messages call it."""
        return "/".join((self.file, *self.members)) + (f" [{self.sheet}]" if self.sheet else "")

    @property
    def trail(self) -> list[str]:
        """The names that lead to it, outermost first and without suffixes."""
        inner = (part for member in self.members for part in PurePosixPath(member).parts)
        names = [*(self.path.parts[1:] if self.path else ()), *inner, *filter(None, [self.sheet])]
        return [re.sub(SUFFIXES, "", name, flags=re.IGNORECASE) for name in names]

    @property
    def partitions(self) -> dict[str, str]:
        """The ``key=value`` folders that lead to it, as in a Hive data set."""
        found = (re.fullmatch(r"([^=]+)=(.*)", name) for name in self.trail[:-1])
        return {match[1]: unquote(match[2]) for match in found if match}

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The stored bytes, with any damage met while reading them reported by name."""
        assert self.path
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
                for member in self.members:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(member))
                yield stream
        except (FileNotFoundError, PermissionError) as error:
            raise DataError(f"{self.name}: {error.strerror}.") from None
        except _DAMAGE as error:
            cause = "encrypted" if "encrypted" in str(error) else "truncated or damaged"
            raise DataError(
                f"{self.name}: the file is {cause}. Get a fresh, plain copy."
            ) from error

    def blocks(self, size: int) -> Iterator[bytes]:
        """The content, decompressed, in pieces. Workbooks and DBN come out as CSV."""
        with self.open() as stream:
            if self.sheet:
                yield from sheet_as_csv(self.name, self.sheet, stream, size)
                return
            magic = stream.read(4)
            stream.seek(0)
            codec = next((c for start, c in _CODECS.items() if magic.startswith(start)), None)
            reader = pa.CompressedInputStream(stream, codec) if codec else stream
            loose = not codec and not self.members
            read = partial(_read_lines, stream) if loose else reader.read
            blocks = self._limited(iter(lambda: read(size), b""))
            first = next(blocks, b"")
            blocks = chain([first], blocks)
            is_dbn = re.match(rb"DBN[\x01-\x08]", first)
            yield from dbn_as_csv(self.name, blocks) if is_dbn else blocks

    def _limited(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        total = 0
        for block in blocks:
            total += len(block)
            self.check_expansion(total)
            yield block

    def check_expansion(self, size: int) -> None:
        assert self.path
        if size > EXPANSION_FLOOR and size > EXPANSION_LIMIT * self.path.stat().st_size:
            raise DataError(
                f"{self.name}: it expands to over {EXPANSION_LIMIT} times its size, which market "
                "data does not. If you trust it, unpack it yourself."
            )


def _read_lines(stream: IO[bytes], size: int) -> bytes:
    """Read on to the end of a line, which spares the parser from copying blocks to join them."""
    start = stream.tell()
    stream.seek(start + size)
    size += len(stream.readline(1024))
    stream.seek(start)
    return stream.read(size)


def checksum(path: Path) -> str:
    """A file's SHA-256, computed once however many members it has."""
    return _checksum(path, fingerprint(path))


@lru_cache(maxsize=64)
def _checksum(path: Path, _fingerprint: tuple[int, ...]) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does, even if its modification time is put back."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def as_list(data: Any) -> list[Any]:
    """One path or DataFrame, or several, as a list."""
    single = isinstance(data, str | bytes | dict | io.IOBase | pd.Series) or _is_table(data)
    items = [data] if single or not isinstance(data, Iterable) else list(data)
    for item in items:
        if not (isinstance(item, str | os.PathLike) or _is_table(item)):
            remedy = "Call its collect() first." if hasattr(type(item), "collect") else ""
            remedy = remedy or "Give paths or DataFrames: pandas', polars' or Arrow's."
            raise DataError(f"cannot read a {type(item).__name__}. {remedy}")
    return items


def _is_table(item: Any) -> bool:
    """Whether it is a DataFrame of any library that speaks Arrow. A lone column has a dtype."""
    kind = type(item)
    column = hasattr(kind, "dtype") or isinstance(item, pa.ChunkedArray)
    return isinstance(item, pd.DataFrame) or (hasattr(kind, "__arrow_c_stream__") and not column)


def walk(folder: Path) -> Iterator[Path]:
    """The files under a folder, in name order, without hidden files and books."""
    seen = set()
    for root, folders, files in os.walk(folder, followlinks=True):
        real = Path(root).resolve()
        skip = real in seen or SITE_MANIFEST in files  # a built book's CSV files are not data
        folders[:] = [] if skip else sorted(f for f in folders if not _CLUTTER.search(f))
        if not skip:
            yield from (Path(root, f) for f in sorted(files) if not _CLUTTER.search(f))
        seen.add(real)


def find(data: Any, bare: re.Pattern[str]) -> tuple[list[Source], list[str]]:
    """Every table under the given paths, and a message for each file that cannot be opened.

    ``bare`` matches the names of data files that have no suffix to show it.
    """
    items = as_list(data)
    frames = [t if isinstance(t, pd.DataFrame) else pa.table(t) for t in filter(_is_table, items)]
    sources = [
        Source("DataFrame" + f" {n}" * (len(frames) > 1), frame=frame)
        for n, frame in enumerate(frames, 1)
    ]
    files: dict[Path, Source] = {}
    roots, failures = [], []
    for given in (item for item in items if not _is_table(item)):
        path = Path(os.path.normpath(Path(given).expanduser().absolute()))
        if not str(given) or not path.exists():
            raise DataError(f"{given}: no such file or folder.")
        if not (path.is_dir() or path.is_file()):
            raise DataError(f"{given}: this is not a regular file. Save the data to one first.")
        roots.append(path if path.is_dir() else path.parent)
        if path.is_file():
            files[path.resolve()] = Source("", path)
        for file in walk(path):
            files.setdefault(file.resolve(), _come_across(Source("", file), file.name, bare))
    common = os.path.commonpath(roots) if len({root.anchor for root in roots}) == 1 else ""
    for source in files.values():
        assert source.path
        name = source.path.relative_to(common or source.path.anchor).as_posix()
        try:
            sources += _expand(replace(source, file=name), bare)
        except DataError as error:
            failures.append(str(error))
    return sources, failures


def _come_across(source: Source, name: str, bare: re.Pattern[str]) -> Source:
    """What to make of a file that is in a folder or an archive, by its name."""
    name = name.lower()
    packed = name.endswith(tuple(chain(*UNSUPPORTED.values())))
    beside = bool(_BESIDE.search(name))
    listed = re.search(SUFFIXES, name) or packed or beside or bare.match(name)
    if not listed or _README.search(name):
        return replace(source, unlisted=True)
    return replace(source, optional=beside or name.endswith((".txt", ".dat")))


def _expand(source: Source, bare: re.Pattern[str]) -> list[Source]:
    if source.unlisted:
        return [source]
    for remedy, suffixes in UNSUPPORTED.items():
        if source.name.lower().endswith(suffixes):
            raise DataError(f"{source.name}: this kind of file is not read. {remedy}")
    with source.open() as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [source]
        members = [info for info in zipfile.ZipFile(stream).infolist() if not info.is_dir()]
        source.check_expansion(sum(info.file_size for info in members))
        names = sorted(info.filename for info in members)
        if "xl/workbook.xml" in names:
            with workbook(source.name, stream) as book:
                sheets = [sheet.title for sheet in book.worksheets]
            return [replace(source, sheet=s, optional=len(sheets) > 1) for s in sheets]
    if len(members) > MEMBER_LIMIT or len(source.members) >= NESTING_LIMIT:
        raise DataError(
            f"{source.name}: an archive may hold {MEMBER_LIMIT:,} files and be nested "
            f"{NESTING_LIMIT} deep. If you trust it, unpack it yourself."
        )
    names = [n for n in names if not any(map(_CLUTTER.search, PurePosixPath(n).parts))]
    data = [name for name in names if not _README.search(name.lower())]  # one alone needs no suffix
    found = []
    for name in names:
        member = replace(source, members=(*source.members, name), optional=False)
        if [name] != data:
            member = _come_across(member, PurePosixPath(name).name, bare)
        found += [member] if name.lower().endswith(".csv") else _expand(member, bare)
    if all(member.unlisted for member in found):
        raise DataError(f"{source.name}: the archive holds no data files.")
    return found
