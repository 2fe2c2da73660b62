"""Measured statistics of real markets. They are lagged sums: no vendor's row is among them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from impactlib.datasets import study, tables
from impactlib.errors import DataError
from impactlib.moments import Moments, storage

__all__ = ["COLLECTIONS", "INSTRUMENTS", "STOCKS", "collection", "load", "paper_table"]

STOCKS = ("BAC", "AIG", "IBM", "AAPL", "AMZN", "GOOG")
GROUPS = {"stocks": STOCKS, "funds": ("QQQ", "SPY"), "futures": ("ZC", "GC", "ZM", "HE", "LE")}
INSTRUMENTS = tuple(symbol for symbols in GROUPS.values() for symbol in symbols)
COLLECTIONS = (*GROUPS, "days", "merged-1ms", "stocks-10ms", "2007-unmerged", "2007-merged")
BOOK_LAG = 200
FOLDER = Path(__file__).parent


def load(symbol: str, max_lag: int | None = BOOK_LAG) -> Moments:
    """The Moments of a bundled instrument.

    Parameters
    ----------
    symbol
        The stocks are BAC, AIG, IBM, AAPL, AMZN and GOOG, and the funds QQQ and SPY. The futures
        are ZC (corn), GC (gold), ZM (soybean meal), HE (lean hogs) and LE (live cattle).
    max_lag
        The longest lag to keep. ``None`` gives all that were measured: 200, 500 or 1,000.

    Returns
    -------
    Moments

    Examples
    --------
    >>> import impactlib as il
    >>> il.datasets.load("ZC", max_lag=None).max_lag
    500
    """
    moments = storage.load(FOLDER / f"{stem(symbol)}{storage.SUFFIX}")
    return moments if max_lag is None else moments.truncate(max_lag)


def collection(name: str) -> dict[str, Moments]:
    """Several bundled instruments, each as far as it was measured.

    Parameters
    ----------
    name
        ``"stocks"``, ``"funds"`` and ``"futures"`` hold those of :func:`load`. ``"days"`` holds
        each day of those with four days or more, to lag 20. ``"merged-1ms"`` holds all 13 with
        orders of one sign merged within 1 ms, and ``"stocks-10ms"`` the stocks with those merged
        within 10 ms, to lag 10. ``"2007-unmerged"`` and ``"2007-merged"`` hold 50 stocks with
        whole-second stamps, with each trade an order, or with the same-second ones merged.

    Returns
    -------
    dict of Moments
        By symbol, or for ``"days"`` under names such as ``"BAC 2013-10-07"``.

    Examples
    --------
    >>> import impactlib as il
    >>> list(il.datasets.collection("funds"))
    ['QQQ', 'SPY']
    """
    if not isinstance(name, str) or name not in COLLECTIONS:
        raise DataError(f"there is no collection {name!r}. Choose from {', '.join(COLLECTIONS)}.")
    found = map(storage.load, sorted((FOLDER / name).glob(f"*{storage.SUFFIX}")))
    return {f"{m.symbol} {m.days[0]}" if name == "days" else m.symbol: m for m in found}


def stem(symbol: str) -> str:
    """Where an instrument's files are within the bundle, less their suffix."""
    for group, symbols in GROUPS.items():
        if isinstance(symbol, str) and symbol in symbols:
            return f"{group}/{symbol}"
    raise DataError(f"{symbol!r} is not bundled. Choose from {', '.join(INSTRUMENTS)}.")


def load_study(symbol: str) -> study.Study:
    return study.load(FOLDER / f"{stem(symbol)}{study.SUFFIX}")


def load_tables(symbol: str) -> tables.Tables:
    return tables.load(FOLDER / f"{stem(symbol)}{tables.SUFFIX}")


def paper_table() -> pd.DataFrame:
    """Table 1 of Taranto, Bormetti, Bouchaud, Lillo and Tóth, quoted.

    Returns
    -------
    DataFrame
        A row for each of its 50 stocks, with the columns ``value``, ``volatility``, ``spread``
        and ``tick`` of :func:`impactlib.stocks.describe`.
    """
    return pd.read_csv(FOLDER / "paper-table-1.csv", comment="#", index_col="symbol")
