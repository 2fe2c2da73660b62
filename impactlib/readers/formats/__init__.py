"""A module for each vendor, which ends with its `Format`. The module's name is the format's."""

import re
from importlib import import_module

from impactlib.readers.layout.feeds import Format
from impactlib.readers.options import FORMAT_NAMES, Options
from impactlib.readers.tables import open_table
from impactlib.readers.tables.sources import Source
from impactlib.readers.tables.table import Table, simplify

FORMATS: dict[str, Format] = {n: import_module(f"{__name__}.{n}").FORMAT for n in FORMAT_NAMES}
BARE_NAMES = re.compile("|".join(name for f in FORMATS.values() for name in f.bare_names))
_TITLES = {title for f in FORMATS.values() for titles in f.aliases.values() for title in titles}


def table_of(source: Source, options: Options) -> Table:
    """Open a source, finding its header by the column names that some format knows."""
    mapped = {simplify(title) for title in options.columns.values() if not title.isdecimal()} - {""}
    return open_table(source, options, lambda t: (s := simplify(t)) in _TITLES or s in mapped)
