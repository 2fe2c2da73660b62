"""How far the results depend on the rule that merges fills into orders."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, DataWarning, FitWarning, ShortSampleWarning
from impactlib.events import Events
from impactlib.models import calibrate
from impactlib.moments import Moments, measure
from impactlib.uncertainty import band

OTHER_WINDOW = 1e-3  # seconds: the rule under which the book tries its conclusions again
WINDOWS = (1e-5, 1e-4, OTHER_WINDOW, 1e-2, 1e-1)
GAP_LAGS = (1, 10, 100)
DRAWS = 40
# In nanoseconds, four to a decade from 1 µs to 1,000 s. The end bins take what lies beyond them.
WAIT_EDGES = np.logspace(3, 12, 37).round()
ROUNDING = 1e-8  # bp; returns that undo each other add up to less than this, and no tick does


def merge(events: Events, window: float) -> Events:
    """Join each order to the one before, if it has the same sign and comes within ``window``.

    This is what ``merge_window`` does to the raw trades, but for the last order of a day. The
    report is the old one, so its counts and its spread are those from before the merging.
    """
    waits, same_sign = _waits(events)
    follows = same_sign & (waits <= round(window * 1e9))
    first = np.flatnonzero(np.r_[True, ~follows])
    returns = np.add.reduceat(events.returns, first)
    returns[np.abs(returns) < ROUNDING] = 0
    return Events(
        events.sign[first],
        returns,
        events.day[first],
        size=None if events.size is None else np.add.reduceat(events.size, first),
        time=None if events.time is None else events.time[first],
        report=replace(events.report, options=events.report.options | {"merge_window": window}),
    )


def waits(events: Events) -> pd.DataFrame:
    """How many orders follow one of the same sign, and of the opposite sign, by the wait.

    A row counts the waits that are up to its label, in seconds, and beyond the row before.
    """
    wait, same_sign = _waits(events)
    within_day = np.isfinite(wait)
    row = np.searchsorted(WAIT_EDGES[:-1], wait)
    counts = {
        name: np.bincount(row[within_day & chosen], minlength=len(WAIT_EDGES))
        for name, chosen in (("same sign", same_sign), ("opposite sign", ~same_sign))
    }
    return pd.DataFrame(counts, pd.Index(WAIT_EDGES / 1e9, name="wait"))


def by_window(events: Events, max_lag: int) -> pd.DataFrame:
    """P(C), C(1) and the models' gaps with their bands, by merge window in seconds and quantity.

    The first window is the one that the events were read with. Of the others, those are left out
    that are no wider, are finer than the time stamps, or leave too few orders for ``max_lag``.
    """
    own = events.report.options.get("merge_window") or 0.0
    finest = events.report.resolution or 0.0
    with warnings.catch_warnings():
        for category in DataWarning, FitWarning, ShortSampleWarning:
            warnings.simplefilter("ignore", category)  # the chapters give them for the whole sample
        rows = {own: band(measure(events, max_lag), _quantities, draws=DRAWS)}
        for window in WINDOWS:
            if window > own and window >= finest:
                with suppress(DataError):
                    moments = measure(merge(events, window), max_lag)
                    rows[window] = band(moments, _quantities, draws=DRAWS)
    return pd.concat(rows, names=["window", "quantity"])


def _quantities(moments: Moments) -> pd.Series:
    found = {"P(C)": moments.probability("C"), "C(1)": moments.correlation(1).item()}
    lags = [lag for lag in GAP_LAGS if lag <= moments.max_lag]
    for model in ("tim1", "tim2") if moments.shares.all() else ("tim1",):
        gaps = calibrate(moments, model).gap(lags)
        found |= {f"{model} gap({lag})": gap for lag, gap in gaps.items()}
    return pd.Series(found)


def _waits(events: Events) -> tuple[NDArray, NDArray]:
    """For each order but the first: the nanoseconds since the last, and whether the signs agree.

    The wait before a day's first order is infinite.
    """
    if events.time is None or not len(events):
        raise DataError("the orders have no times, so the waits between them are unknown.")
    steps = np.diff(events.time)
    wait = steps / np.timedelta64(1, "ns") if steps.dtype.kind == "m" else (steps * 1e9).round()
    wait[[day.start - 1 for day in events.sessions() if day.start]] = np.inf
    return wait, events.sign[1:] == events.sign[:-1]
