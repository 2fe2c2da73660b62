"""Bybit's public archive, which has trades only. ``side`` is the aggressor's."""

from __future__ import annotations

import re

from impactlib.readers.formats import plain
from impactlib.readers.layout import columns
from impactlib.readers.layout.feeds import Feed, Format
from impactlib.readers.options import Options
from impactlib.readers.tables.table import Table

DERIVATIVES = ["timestamp", "symbol", "side", "size", "price", "tickdirection", "trdmatchid"]
SPOT = ["id", "timestamp", "price", "volume", "side"]
SPOT_NAME = re.compile(r"[A-Z0-9]+[_-]\d{4}-\d\d(-\d\d)?\.csv(\.gz)?$")  # its titles are anyone's


def claim(table: Table, options: Options) -> Feed | None:
    titles = list(table.titles)
    derivatives = titles[: len(DERIVATIVES)] == DERIVATIVES
    spot = titles in (SPOT, [*SPOT, "rpi"]) and SPOT_NAME.search(table.source.name)
    if not (derivatives or spot or options.format == "bybit"):
        return None
    found = columns.assign(table, columns.ALIASES, options)
    # With quotes added, or with the columns given other meanings, it is a user's own table.
    quoted = found.keys() & {"bid", "ask", "mid"}
    if not options.format and (quoted or options.columns or options.buy):
        return None
    return columns.describe(FORMAT, table, found, options)


FORMAT = Format("bybit", claim, plain.read, defines_sides=False)  # `buy` has a say: see `claim`
