"""NYSE TAQ: WRDS exports and Daily TAQ files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cells import Batch, Labels
from impactlib.readers.clean import Skip
from impactlib.readers.formats import plain
from impactlib.readers.options import US_EQUITIES, Options
from impactlib.readers.parts import Part, Rows
from impactlib.readers.tables import Table, batches
from impactlib.readers.times import Calendar

DEFAULTS = US_EQUITIES
ALIASES = {
    "date": ("date",),
    "time": ("timem", "time"),
    "symbol": ("symroot", "symbol"),
    "suffix": ("symsuffix",),
    "condition": ("trscond", "salecondition"),
    "correction": ("trcorr", "tradecorrectionindicator"),
    "price": ("price", "tradeprice"),
    "size": ("size", "tradevolume"),
    "bid": ("bestbid", "bestbidprice", "nbb"),
    "ask": ("bestask", "bestofferprice", "nbo"),
}
MARKS = ("symroot", "salecondition", "quotecondition", "bestofferexchange")
ORDINARY = set(" @EFI")
INCOMPLETE = (
    "this looks like the NBBO file, which omits the moments when one venue holds both best "
    "quotes. Use complete_nbbo from WRDS."
)


def claim(table: Table, options: Options) -> Part | None:
    if options.format != "taq" and not plain.locate(table, {"mark": MARKS}):
        return None
    columns = plain.locate(table, ALIASES)
    by_venue = plain.locate(table, {"bid": ("bid", "bidprice")})
    if by_venue and "bid" not in columns:
        raise DataError(
            f"{table.source.name}: these are each venue's quotes, not the national best. "
            "Use complete_nbbo from WRDS."
        )
    if "time" not in columns or ("bid" in columns) != ("ask" in columns):
        return None
    part = plain.describe("taq", table, columns)
    return replace(part, note=INCOMPLETE) if part and by_venue else part


def read(part: Part, table: Table, options: Options) -> Iterator[Rows]:
    packed = table.first[part.columns["time"]].isdigit()
    calendar = Calendar(options.with_defaults({"time_unit": "hhmmss"} if packed else {}))
    for batch in batches(table, part.columns, (*plain.LABELS, "suffix", "condition", "correction")):
        columns = plain.prices(batch)
        if part.role != "quotes":
            columns["skip"] = _skip(batch)
        stamps = calendar.stamps(batch, "time")
        yield plain.place(part, batch, calendar, stamps, columns, _symbols(part, batch))


def _skip(batch: Batch) -> NDArray:
    skip = np.zeros(len(batch), np.int8)
    if "condition" in batch:
        skip[batch.labels("condition").map(lambda c: bool(set(c.upper()) - ORDINARY))] = (
            Skip.SPECIAL_CONDITION
        )
    if "correction" in batch:
        corrected = batch.labels("correction").map(lambda c: not re.fullmatch(r"0*(\.0*)?", c))
        skip[corrected] = Skip.CORRECTION
    return skip


def _symbols(part: Part, batch: Batch) -> str | Labels:
    roots = plain.symbols(part, batch)
    if isinstance(roots, str) or "suffix" not in batch:
        return roots
    suffixes = batch.labels("suffix")
    count = len(suffixes.values)
    codes, pairs = pd.factorize(roots.codes.astype(np.int64) * count + suffixes.codes)
    names = ((roots.values[pair // count], suffixes.values[pair % count]) for pair in pairs)
    return Labels(codes, [".".join(filter(None, name)) for name in names])
