"""A module for each vendor, each with ``DEFAULTS``, ``claim`` and ``read``.

``claim(table, options)`` returns a `Part` if the table is in its format, and ``read(part, table,
options)`` yields its `Rows`. The order below is the order in which they are asked.
"""

from impactlib.readers.formats import binance, databento, lean, lobster, plain, taq, tardis
from impactlib.readers.options import Options
from impactlib.readers.sources import Source
from impactlib.readers.tables import Table, open_table, simplify

FORMATS = {
    "lobster": lobster,
    "lean": lean,
    "databento": databento,
    "tardis": tardis,
    "binance": binance,
    "taq": taq,
    "plain": plain,
}
_TITLES = {title for titles in plain.ALIASES.values() for title in titles}
_TITLES |= {*databento.TITLES.values(), *(t for titles in taq.ALIASES.values() for t in titles)}


def table_of(source: Source, options: Options) -> Table:
    """Open a source, finding its header by the column names that some format knows."""
    mapped = {simplify(title) for title in options.columns.values()} - {""}
    return open_table(source, options, lambda t: (s := simplify(t)) in _TITLES or s in mapped)
