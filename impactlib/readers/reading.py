"""`read`, and its relatives for many days and many instruments."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

from impactlib.errors import DataError, first_few
from impactlib.events import Events, concatenate
from impactlib.readers.checks import review
from impactlib.readers.days import by_symbol, process
from impactlib.readers.layout.feeds import Job
from impactlib.readers.options import Options
from impactlib.readers.plan import NO_FILES, Outcome, plan, settle, unmet
from impactlib.readers.spool import Spool
from impactlib.report import Report

THREADS = 2  # one day is cleaned while the next is parsed
KeptDay = tuple[Report, Callable[[], Events]]  # whose events wait on a spool


def read(source: Any, *, symbol: str | None = None, **options: Any) -> Events:
    """Read and clean the trades and quotes of one instrument.

    Parameters
    ----------
    source
        A file, a folder, a zip archive or a table (pandas', polars' or Arrow's), or a list of them
        such as ``(trades, quotes)``. The format is detected from names and content.
    symbol
        Which instrument to read, when there are several. Data that names none takes this name,
        with a warning if its file has another.
    **options
        dates : str
            The days to read, both ends included, such as ``"2013-10-08:2013-10-09"``. One date
            is that day, and either end may be left open.
        session : str
            The hours to keep, such as ``"09:30-15:30"`` (the default in US equity formats),
            or ``"all"``.
        timezone : str
            The exchange's, such as ``"Europe/Paris"``. It sets the session and where days end.
        signing : {"auto", "quote", "lee-ready"}
            By default the given side, or else the side of the mid that the price is on. The
            other two ignore a given side, and ``"lee-ready"`` signs trades at the mid too.
        hidden, off_exchange : bool
            Keep the hidden and the off-exchange trades, in the formats that mark them.
        where : str or dict
            The rows to keep, such as ``"status=ok|late,venue!=D"`` or ``{"status": "ok"}``.
        closure : float or str
            No return spans a wait this long, such as ``"10min"``. By default it is half an hour
            or more, by the pace of the day, and ``"none"`` lets returns span any.
        max_spread : float
            Leave out quote updates that are wider, and trades whose own quote is.
        merge_window : float, str or None
            Consecutive fills of one sign are one order when at most this many seconds apart.
            The default is 0, ``"10ms"`` is understood, and None merges nothing.
        quote_lag : float or str
            Match each trade with the quote of this many seconds before.
        post_trade : bool
            The quote on a trade's row dates from after the trade.
        assume_spread : float
            For trades with sides and no quotes: the spread, in ticks, from which each order's
            quote is built. It replaces any quotes that are given.
        keep_order : bool
            Trust the order of the rows, and do not sort them by their time stamps.
        tick_size : float
            Inferred from the quotes by default.
        format : str
            Overrides detection: ``"plain"``, or a vendor's name such as ``"lobster"``.
        columns : dict or str
            From our names to your titles or to numbers from 1, such as ``{"price": "px"}`` or
            ``"time=1,price=2"``. ``"none"`` leaves a role empty.
        buy, dayfirst, time_unit, decimal, encoding
            Settle what a file leaves ambiguous. The error that asks for one explains it.
        name : str
            Take all the files to be one instrument of this name.

    Returns
    -------
    Events
        Its ``report`` accounts for every trade.

    Raises
    ------
    DataError
        If any file cannot be read, or nothing is left after cleaning.

    Examples
    --------
    The second fill is part of the first order, and the last order has no return.

    >>> import pandas as pd
    >>> import impactlib as il
    >>> trades = pd.DataFrame(
    ...     {
    ...         "time": ["10:00:01.25", "10:00:01.25", "10:00:02.51", "10:00:03.75"],
    ...         "side": ["buy", "buy", "sell", "sell"],
    ...         "mid": [10.01, 10.01, 10.02, 10.02],
    ...     }
    ... )
    >>> events = il.read(trades)
    >>> events.sign.tolist(), events.returns.round(1).tolist()
    ([1, -1], [10.0, 0.0])
    """
    with closing(Spool()) as spool:
        report, days = _one_instrument(source, Options.of(options | {"symbol": symbol}), spool)
        events = [get() for own, get in days if own.events]
    return concatenate(events, report)


def read_days(source: Any, symbol: str | None = None, **options: Any) -> Iterator[Events]:
    """Read one instrument a day at a time, in date order and in flat memory.

    All the files are read and checked before the first day is given. The days wait on disk.

    Parameters
    ----------
    source
        Files or tables, as for :func:`impactlib.read`.
    symbol
        Which instrument to read, when there are several.
    **options
        Those of :func:`impactlib.read`.

    Yields
    ------
    Events
        One day's. The days' reports add up to the whole one, so a day with no events left is
        yielded too.

    Examples
    --------
    >>> import pandas as pd
    >>> import impactlib as il
    >>> dates = ["2024-03-14"] * 3 + ["2024-03-15"] * 2
    >>> trades = pd.DataFrame({"date": dates, "sign": [1, -1, 1, 1, -1], "mid": 10.0})
    >>> [(day.report.first_day, len(day)) for day in il.read_days(trades)]
    [('2024-03-14', 2), ('2024-03-15', 1)]
    """
    with closing(Spool()) as spool:
        report, days = _one_instrument(source, Options.of(options | {"symbol": symbol}), spool)
        for _, get in days:
            events = get()
            events.report = replace(events.report, symbol=report.symbol, warnings=report.warnings)
            yield events


def read_all(
    source: Any, spool: Spool, options: Options, without: Path
) -> tuple[dict[str, list[KeptDay]], list[str]]:
    """Every instrument's days, and what failed. ``without`` is a file that is not input."""
    jobs, failures = plan(source, options)
    output = without.resolve()
    jobs = [job for job in jobs if not (path := job[0].source.path) or path.resolve() != output]
    if not jobs and not failures:
        raise DataError(NO_FILES)
    outcomes = _run(jobs, options, spool)
    failures += [failure for outcome in outcomes for failure in outcome.failures]
    return by_symbol(outcomes), failures or unmet(outcomes, options)


def total(days: list[KeptDay]) -> Report:
    """The reviewed report of an instrument's days."""
    return review(reduce(add, (report for report, _ in days)))


def _run(jobs: list[Job], options: Options, spool: Spool) -> list[Outcome]:
    def keep(events: Events) -> KeptDay:
        return events.report, spool.keep(events)

    work = partial(process, options=options, reduce=keep)
    if len(jobs) == 1:  # in this thread, Ctrl-C need not wait for the end of a long file
        return [work(jobs[0])]
    with ThreadPoolExecutor(THREADS) as pool:
        return settle(jobs, lambda some: pool.map(work, some))


def _one_instrument(source: Any, options: Options, spool: Spool) -> tuple[Report, list[KeptDay]]:
    jobs, failures = plan(source, options)
    feeds = [feed for job in jobs for feed in job]
    if not (options.symbol or options.name or any(feed.has_symbols for feed in feeds)):
        _require_one({feed.symbol for feed in feeds})  # before the time is spent
    _refuse(failures if jobs or failures else [NO_FILES])
    outcomes = _run(jobs, options, spool)
    _refuse([failure for outcome in outcomes for failure in outcome.failures])
    _refuse(unmet(outcomes, options))
    found = by_symbol(outcomes)
    titles = [t for days in found.values() for t in days[0][0].columns.get("symbol", [])]
    _require_one(found, titles)
    _refuse([] if found else ["the data has no trades."])
    [days] = found.values()
    return total(days), days


def _refuse(failures: list[str]) -> None:
    if failures:
        more = f" ({len(failures) - 1} more failed too.)" if len(failures) > 1 else ""
        raise DataError(failures[0] + more)


def _require_one(names: Collection[str], titles: Collection[str] = ()) -> None:
    """``titles`` are those of the columns that the names are from."""
    if len(names) < 2:
        return
    message = (
        f"the data has {len(names)} instruments ({first_few(map(repr, sorted(names)), 8)}). "
        "Choose one with `symbol`, or set `name` if they are one instrument on different days."
    )
    if titles:
        message += f" If {min(titles)!r} names no instruments, set `columns='symbol=none'`."
    raise DataError(message)
