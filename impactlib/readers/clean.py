"""`clean`, for trades and quotes that are in memory and need no interpreting."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.readers.checks import Evidence, examined
from impactlib.readers.cleaning.rows import Columns, as_listed
from impactlib.readers.cleaning.rules import apply_rules
from impactlib.readers.options import Options


def clean(
    trades: Any, quotes: Any = None, *, symbol: str = "", day: Any = "", **options: Any
) -> Events:
    """Turn one instrument-day of trades and quotes into events.

    Parameters
    ----------
    trades
        A DataFrame or a dict of arrays, with ``sign`` (+1, -1, or 0 for unknown) or ``price``,
        and optionally ``time``, ``size``, ``contract``, and the pre-trade ``bid`` and ``ask``, or
        ``mid``. Times are the exchange's own: datetime64, timedelta64 or integer nanoseconds.
    quotes
        The same, with ``time``, and ``bid`` and ``ask`` or ``mid``. With ``venue``, the best bid
        and ask across venues are taken.
    symbol, day
        Labels for the result.
    **options
        The cleaning options of `impactlib.read`.

    Returns
    -------
    Events
        Possibly none. Their report accounts for every trade.
    """
    asked = Options.of(options)
    book = None if quotes is None else _arrays(quotes, asked)
    cleaned = apply_rules(_arrays(trades, asked), book, asked, symbol, day)
    return examined(Evidence(**vars(cleaned), asked=asked))


def _arrays(table: Any, options: Options) -> Columns:
    columns = {name: np.asarray(table[name]) for name in table}
    if "time" in columns:
        kind = columns["time"].dtype.kind
        if kind not in "iumM":
            raise DataError("time must be datetime64, timedelta64 or integer nanoseconds.")
        time = columns["time"].astype(f"{kind}8[ns]") if kind in "mM" else columns["time"]
        columns["time"] = time.astype(np.int64)
    for name in columns.keys() & {"price", "size", "bid", "ask", "mid"}:
        columns[name] = columns[name].astype(np.float64)
    for name in columns.keys() & {"venue", "contract"}:
        columns[name] = pd.factorize(columns[name])[0]
    return as_listed(columns) if options.keep_order else columns
