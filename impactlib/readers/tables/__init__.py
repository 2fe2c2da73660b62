"""From bytes to typed columns, with no knowledge of markets."""

from collections.abc import Callable

from impactlib.readers.options import Options
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.table import Table
from impactlib.readers.tables.text import HEAD, Text
from impactlib.readers.tables.typed import MAGIC, Typed


def open_table(source: Source, options: Options, known: Callable[[str], bool]) -> Table:
    """Look at the start of a source. ``known`` recognises the titles that mark a header."""
    if source.frame is not None:
        return Typed(source, options)
    head = b""
    for block in source.blocks(HEAD):
        head += block
        if len(head) >= HEAD:
            break
    magic = next(filter(head.startswith, MAGIC), None)
    return Typed(source, options, magic) if magic else Text(source, head, options, known)
