"""Which files and rows may hold the instruments and the days that were asked for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from impactlib.errors import DataError, first_few
from impactlib.readers.layout.feeds import Feed, Job
from impactlib.readers.options import Options


def chosen(jobs: list[Job], options: Options) -> list[Job]:
    """Without the files that are known to hold nothing that the options ask for."""
    if options.symbol and not options.name:
        jobs = _of_symbols(jobs, options.symbol)
    if options.assume_spread:
        rest = (tuple(feed for feed in job if feed.role != "quotes") for job in jobs)
        jobs = list(filter(None, rest)) or jobs
    # Where a format fixes the columns and the time zone, a file's name gives its rows' date.
    daily = {
        n: job[0].day
        for n, job in enumerate(jobs)
        if job[0].format.defaults and not job[0].header and not options.overnight
    }
    wanted = [job for n, job in enumerate(jobs) if n not in daily or options.wants(daily[n])]
    if jobs and not wanted:
        raise DataError(no_such_days(options, daily.values()))
    return wanted


def _of_symbols(jobs: list[Job], symbols: tuple[str, ...]) -> list[Job]:
    names = {feed.symbol for job in jobs for feed in job}
    guessed = len(names) == len(symbols) == 1 and all(f.guessed for job in jobs for f in job)
    if guessed and not symbols[0].startswith(f"{min(names)}."):
        return [
            tuple(replace(feed, symbol=symbols[0], called=feed.symbol) for feed in job)
            for job in jobs
        ]
    wanted: set[int] = set()
    for symbol in symbols:
        known = symbol.upper() in map(str.upper, names)
        holders = {n for n, job in enumerate(jobs) if any(_may_hold(f, symbol, known) for f in job)}
        if not holders:
            raise DataError(no_such_symbol(symbol, names))
        wanted |= holders
    return [jobs[n] for n in sorted(wanted)]


def _may_hold(feed: Feed, symbol: str, known: bool) -> bool:
    """A symbol that is not ``known`` as any file's may yet be in an unused column."""
    unseen = feed.has_symbols or (bool(feed.spare) and not known)
    return unseen or feed.symbol.upper() == symbol.upper()


def may_be_wanted(symbol: str, feed: Feed, options: Options) -> bool:
    """Whether rows are of a chosen instrument, or a spare column could yet show them to be."""
    if not options.symbol or symbol in options.symbol:
        return True
    qualified = any(wanted.startswith(f"{symbol}.") for wanted in options.symbol)
    return bool(feed.spare) and (feed.guessed or qualified)


def no_such_symbol(symbol: str, names: Iterable[str]) -> str:
    listed = first_few(map(repr, sorted(names)), 8)
    return f"there are no trades of {symbol!r}. The data has {listed}."


def no_such_days(options: Options, days: Iterable[str]) -> str:
    listed = first_few(map(repr, sorted(set(days))), 8)
    return f"there are no trades in `dates={options.dates!r}`. The data has the days {listed}."
