"""Saved Moments: a versioned NumPy archive with a JSON header, and no pickle."""

from __future__ import annotations

import io
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError, check_type
from impactlib.files import PathLike, atomic
from impactlib.moments.core import Moments
from impactlib.moments.days import Day, fingerprint
from impactlib.moments.sums import Sums, zeros
from impactlib.report import Report

SUFFIX = ".moments.npz"
# Version 2 added the days, times and sizes. Version 3 added to the report the assumed spread, the
# hours kept, the quick repeats and the notes, which an older file opens without.
VERSION = 3


def save(moments: Moments, path: PathLike) -> None:
    """Write Moments with their source and cleaning options. An old file survives a failure.

    Parameters
    ----------
    moments
        What :func:`impactlib.measure` returns, or a fit's ``moments``.
    path
        The file, in a folder that is made if need be. The commands find those whose names end
        in ``.moments.npz``.

    Examples
    --------
    >>> import tempfile
    >>> import impactlib as il
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     il.save(il.measure(il.simulate(1000), 5), f"{folder}/SIMULATED.moments.npz")
    """
    remedy = "Save what il.measure returns, such as fit.moments: any model can be fitted from it."
    check_type("what is saved", moments, Moments, remedy)
    write_archive(path, "moments", *pack(moments))


def load(path: PathLike) -> Moments:
    """Open Moments written by :func:`save` or by ``impactlib measure``.

    Parameters
    ----------
    path
        The file, in this format version or any earlier one.

    Returns
    -------
    Moments
        With the report that they were saved with.

    Raises
    ------
    DataError
        If the file is missing or damaged, or comes from a newer impactlib.

    Examples
    --------
    >>> import tempfile
    >>> import impactlib as il
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     il.save(il.measure(il.simulate(1000), 5), f"{folder}/SIMULATED.moments.npz")
    ...     len(il.load(f"{folder}/SIMULATED.moments.npz"))
    1000
    """
    with read_archive(path, "moments") as (header, arrays):
        return unpack(header, arrays)


def pack(moments: Moments) -> tuple[dict[str, Any], dict[str, NDArray]]:
    arrays = moments.sums._asdict() | {"opens_day": moments.opens_day}
    for name in ("pairs", "signs", "changes"):  # counts: small integers compress far better
        bound = int(np.abs(arrays[name]).max(initial=0))
        arrays[name] = arrays[name].astype(np.min_scalar_type(-bound - 1))
    for name in ("impact", "returns"):
        if (arrays[name] == (single := arrays[name].astype(np.float32))).all():
            arrays[name] = single
    days = [day._asdict() for day in moments.ledger]
    return {"buys": moments.buys, "days": days, "report": asdict(moments.report)}, arrays


def unpack(header: dict[str, Any], arrays: dict[str, NDArray]) -> Moments:
    opens_day, buys, report = arrays["opens_day"], int(header["buys"]), Report(**header["report"])
    empty = zeros(len(opens_day), arrays["returns"].shape[-1] - 1)
    if old := "days" not in header:  # format version 1
        arrays = arrays | {"sizes": empty.sizes}
    sums = Sums(*(arrays[name].astype(np.float64) for name in Sums._fields))
    if any(
        a.shape != b.shape or not np.isfinite(a).all() for a, b in zip(sums, empty, strict=True)
    ):
        raise ValueError("its sums do not fit together")
    if old:
        until = (report.last_day or "?") if report.days > 1 else ""
        ledger = [Day(report.first_day, fingerprint(sums, buys), None, until, old=True)]
    else:
        ledger = [Day(**day) for day in header["days"]]
    return Moments(sums, opens_day, buys, report, tuple(ledger))


def write_archive(
    path: PathLike, kind: str, header: dict[str, Any], arrays: dict[str, NDArray]
) -> None:
    _check_path(path)
    text = json.dumps({"format": f"impactlib {kind}", "version": VERSION} | header)
    members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8)} | arrays
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **members)


@contextmanager
def read_archive(path: PathLike, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, NDArray]]]:
    """The header and the arrays. Any flaw met while using them becomes a DataError."""
    _check_path(path)
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"cannot open {path}: {error.strerror or error}.") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:  # reading a whole member checks it
            members = {name: io.BytesIO(archive.read(name)) for name in archive.namelist()}
        arrays = {
            k.removesuffix(".npy"): np.load(v, allow_pickle=False) for k, v in members.items()
        }
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] != f"impactlib {kind}":
            raise ValueError(f"it holds {header['format']}")
        if header["version"] > VERSION:
            raise DataError(
                f"{path} has format version {header['version']}, and this impactlib reads up to "
                f"{VERSION}. Upgrade impactlib."
            )
        yield header, arrays
    except DataError:
        raise
    except Exception as error:  # one wrong byte can raise almost anything from zipfile or numpy
        raise DataError(
            f"{path} is damaged, or is not saved {kind} ({error}). Measure the data again."
        ) from None


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be the name of a file, not {type(path).__name__}.")
