"""Tardis ``trades`` with ``quotes``, ``book_ticker`` or ``book_snapshot``."""

from __future__ import annotations

from impactlib.readers.formats import plain
from impactlib.readers.layout import columns, inferring
from impactlib.readers.layout.feeds import Feed, Format
from impactlib.readers.options import Options
from impactlib.readers.tables.sources import SideFileError
from impactlib.readers.tables.table import Table

# Files are cut at midnight by the time of receipt, so that time sets the day.
MARKS = {"received": ("localtimestamp",), "market": ("exchange",)}
ALIASES = columns.ALIASES | MARKS | {"price": ("price",)}
OTHER_DATA = {"issnapshot": "changes to the book", "fundingrate": "funding rates"}


def claim(table: Table, options: Options) -> Feed | None:
    if len(columns.locate(table, MARKS)) < 2 and options.format != "tardis":
        return None
    found = inferring.infer(table, columns.assign(table, ALIASES, options), options)
    if content := next((OTHER_DATA[title] for title in table.titles if title in OTHER_DATA), None):
        raise SideFileError(
            f"{table.source.name}: it holds {content}. Give Tardis's trades, with its quotes, "
            "book_ticker or book_snapshot."
        )
    feed = columns.describe(FORMAT, table, found, options)
    if feed and feed.role == "quotes":
        return plain.schema_in_name(feed, "book_ticker", "quotes", r"book_snapshot_\d+")
    return feed


FORMAT = Format("tardis", claim, plain.read, side_files=("funding",))
