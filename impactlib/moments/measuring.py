"""From events to Moments, and the checks that a sample can be fitted."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError, ShortSampleWarning
from impactlib.events import Events
from impactlib.moments.core import MOST_BLOCKS, Moments, check_max_lag
from impactlib.moments.days import Day, fingerprint, trading_seconds
from impactlib.moments.sums import join, sum_runs, zeros

LONGEST_DEFAULT = 1000
ROUND_LAGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, LONGEST_DEFAULT)
FEWEST_EVENTS = 20
MOST_HELD = 10**7  # events kept unmeasured while no day is long enough for max_lag


def measure(events: Events | Iterable[Events], max_lag: int | None = None) -> Moments:
    """Measure the lagged sums of some events, or of an iterable of them taken one at a time.

    ``max_lag`` defaults to a round number near a fiftieth of the events, and at most 1,000.

    Parameters
    ----------
    events
        The orders of one instrument, whole or in parts such as days.
    max_lag
        The longest lag of responses and kernels, in events.

    Returns
    -------
    Moments
        The sums, from which any model but the exact HDIM2 can be fitted.

    Examples
    --------
    >>> import impactlib as il
    >>> il.measure(il.flows.markov(2000), max_lag=10)
    <Moments 2,000 events, 5 blocks, max_lag=10>
    """
    if max_lag is not None:
        check_max_lag(max_lag)
    total = None
    for part in _checked(events, max_lag):
        moments = accumulate(part, max_lag or LONGEST_DEFAULT)
        total = moments if total is None else total + moments
    if total is None:
        raise DataError("there are no events to measure: the iterable is empty.")
    return finish(total, max_lag)


def _checked(events: Events | Iterable[Events], max_lag: int | None) -> Iterator[Events]:
    """The parts, held back until one shows that a long max_lag is worth the work."""
    held, count, longest = [], 0, 0
    doubtful = max_lag is not None and max_lag > LONGEST_DEFAULT
    for part in events if isinstance(events, Iterable) else [events]:
        if not isinstance(part, Events):
            raise DataError(
                f"expected Events, not {type(events).__name__}"
                + f" of {type(part).__name__}" * (part is not events)
                + ". Make them with il.read(path) or il.Events(sign, returns)."
            )
        held.append(part)
        count += len(part)
        longest = max([longest, *(day.stop - day.start for day in part.sessions())])
        if not doubtful or longest > 2 * (max_lag or 0) or count > MOST_HELD:
            yield from held
            held = []
    if held and max_lag:
        check_reach(held[0].report.symbol or "the sample", longest, max_lag)


def accumulate(events: Events, max_lag: int, returns: NDArray | None = None) -> Moments:
    """The sums, unchecked. ``returns`` stands in for the real ones, and the types stay real."""
    series = events.sign, events.changed, events.returns if returns is None else returns
    total, ledger = Moments(zeros(0, max_lag), np.zeros(0, bool), 0, events.report), []
    closure = events.report.options.get("closure")
    sessions = zip(events.labels, events.sessions(), strict=True)
    for label, group in groupby(sessions, key=itemgetter(0)):
        runs = [run for _, run in group]  # a selection can leave a day in several
        sums = sum_runs(runs, *series, max_lag, events.size)
        buys = int(np.count_nonzero(events.sign[runs[0].start : runs[-1].stop] > 0))
        seconds = None
        if events.time is not None:
            seconds = sum(trading_seconds(events.time[run], closure) for run in runs)
        ledger.append(Day(label, fingerprint(sums, buys), seconds))
        opens_day = np.r_[total.opens_day, np.arange(len(sums.pairs)) == 0]
        total = Moments(join([total.sums, sums]), opens_day, total.buys + buys, events.report)
        total = total.regroup(MOST_BLOCKS)
    return replace(total, ledger=tuple(ledger))


def check_reach(name: str, longest_day: int, max_lag: int) -> None:
    """Refuse a max_lag that the longest day, of so many events, has no pairs for."""
    if (possible := (longest_day - 1) // 2) < 1:
        raise DataError(f"no day of {name} has three events. Check the day labels or the times.")
    if max_lag > possible:
        raise DataError(
            f"max_lag={max_lag} needs a day of more than {2 * max_lag} events, and {name} has "
            f"none. Use max_lag={possible} at most, or leave it out."
        )


def finish(moments: Moments, max_lag: int | None = None) -> Moments:
    """Check that an instrument's total can be fitted, and cut it to the lag to use."""
    size, name = len(moments), moments.name
    if size < FEWEST_EVENTS:
        raise DataError(f"{name} has too few events: {size}, where {FEWEST_EVENTS} is the least.")
    if moments.buys in (0, size):
        side = "buy" if moments.buys else "sell"
        raise DataError(
            f"{name} has one sign only: every order is a {side}. Check the side column."
        )
    if moments.probability("C") == 0:
        raise DataError(f"the mid of {name} never moves. Check that the quotes match the trades.")
    longest = int(np.count_nonzero(moments.means.pairs))  # or as far as was measured
    if max_lag is None:
        check_reach(name, longest, 1)
        max_lag = min(default_max_lag(size), (longest - 1) // 2)
        return replace(moments.truncate(max_lag), cut_from=0)  # the longer sums are not kept
    moments = replace(moments.truncate(max_lag), cut_from=0)
    check_reach(name, longest, max_lag)
    if max_lag > size / 10:
        warnings.warn(
            f"max_lag={max_lag} is too long for the {size:,} events of {name}: the kernels will "
            f"be mostly noise. Use max_lag={default_max_lag(size)}, or more data.",
            ShortSampleWarning,
            stacklevel=3,
        )
    return moments


def default_max_lag(events: int) -> int:
    """The largest of 1, 2, 5, 10, ..., 1000 that leaves fifty events for each lag."""
    return max(lag for lag in ROUND_LAGS if lag == 1 or 50 * lag <= events)
