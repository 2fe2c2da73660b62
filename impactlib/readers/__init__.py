"""From files and DataFrames to events.

`plan` looks at the start of each file, and groups the files into jobs. `days` does a job: it sorts
rows into instrument-days, which wait as `fragments` on a `spool`, and makes events of each.
`reading` puts the days together. On that way a row meets these folders, in this order:

    tables/     bytes become typed columns, with no knowledge of markets
    formats/    a file for each vendor: its titles, marks, pairing, defaults and advice
    layout/     every decision about what a column, a row or a file means
    cleaning/   the rules from an instrument-day's rows to its events
    checks/     a class for each doubt: its evidence, its thresholds and its message

A new vendor is one more file in ``formats``, and a new check one more class in ``checks``. Both are
found without being listed. `clean` is the last two folders alone, for tables in memory. Only
`options` can be imported without numpy.
"""

from importlib import import_module

import lazy_loader

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return import_module(f"{__name__}.{name}") if name in ("clean", "checks") else _public(name)
