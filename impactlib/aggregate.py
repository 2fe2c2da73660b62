"""Aggregate impact: the price's move over a window of orders, against the window's imbalance."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, DataWarning, check_range, check_type
from impactlib.events import Events, numbers
from impactlib.models import calibrate
from impactlib.moments import measure
from impactlib.uncertainty import FEWEST_DAYS, Resampling

WINDOWS = (10, 30, 100, 300)  # those of the book
KERNEL_LAGS = 200
SIGN_BINS, MOST_BINS = 10, 1000
VOLUME_EDGES = (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, inf)  # sizes have a heavy tail
EPISODE, FEWEST_EPISODES = 4, 5  # an episode is a stretch of a day, so many windows long
SLICES = 20  # into which a sample of too few days is cut, for the band
ROUNDING = 1e-9  # an imbalance this near to a bin's edge is on it


def aggregate_impact(
    events: Events, window: int, bins: int | Sequence[float] | None = None, by: str = "sign"
) -> pd.DataFrame:
    r"""The mean move of the mid over :math:`N` orders, given how one-sided they were.

    .. math::

        E\Big[\operatorname{sign}(x) \sum_{t} r_t \;\Big|\; |x|\Big],
        \qquad x = \frac1N \sum_t \epsilon_t

    The sums run over every window of :math:`N` consecutive events within a day, and windows with
    :math:`x = 0` are left out. The measure is that of Patzelt and Bouchaud, arXiv:1706.04163.

    Parameters
    ----------
    events
        The orders of one instrument.
    window
        :math:`N`, in events.
    bins
        The rising edges of the bins of :math:`|x|`, or a number of equal bins. By default there
        are ten for signs (fewer in a window under 20), and for volume each is twice the last.
    by
        ``"sign"``, or ``"volume"`` to weight each sign by its order's size over the mean size.
        A window that holds an order of unknown size is then left out.

    Returns
    -------
    DataFrame
        A row a bin, closed on the right. ``imbalance`` is the mean :math:`|x|` of its
        ``windows``, and ``data`` their impact in basis points, with a 95% band from ``low`` to
        ``high``. ``tim1`` and ``tim2`` are the same mean of the returns that those models predict,
        with smooth kernels of up to 200 lags; TIM2 is told the true types. ``P(C)`` is the share
        of the orders that moved the mid.

        Windows overlap, so ``episodes`` counts the stretches of :math:`4N` events in which a
        bin occurs, and with fewer than five its results are NaN. The band comes from leaving out
        one day at a time. With fewer than four days it leaves out slices of them, and speaks
        only for the days measured: ``whole_days`` is then false.

    Warns
    -----
    DataWarning
        When the mid is assumed, in a way that makes the event types unreliable.

    Examples
    --------
    >>> import impactlib as il
    >>> table = il.aggregate_impact(il.simulate(20_000), 50, bins=[0, 0.2, 0.4])
    >>> bool(table["data"].is_monotonic_increasing)
    True
    """
    check_type("events", events, Events, "Pass il.read(path): Moments do not hold the windows.")
    check_range("window", window, Integral, 1, inf)
    if window > (longest := _longest_day(events)):
        raise DataError(f"window is {window:,}, and the longest day has {longest:,} events.")
    flow = _flow(events, by)
    edges = _edges(bins, by, window, flow, events)
    if not events.report.trusts_two_events:
        warnings.warn(events.report.caveat, DataWarning, stacklevel=2)
    return _table(events, _returns(events), flow, int(window), edges)


def tables(events: Events) -> pd.DataFrame:
    """The book's tables from one pair of fits, indexed by ``by``, ``window`` and ``up to``."""
    returns, found = _returns(events), {}
    for by in ("sign", "volume") if _has_sizes(events) else ("sign",):
        flow = _flow(events, by)
        for window in WINDOWS:
            edges = _edges(None, by, window, flow, events)
            table = _table(events, returns, flow, window, edges)
            found[by, window] = table.set_axis(pd.Index(edges[1:], name="up to"))
    return pd.concat(found, names=["by", "window"]).astype(float)


def _table(
    events: Events, returns: dict[str, NDArray], flow: NDArray, window: int, edges: NDArray
) -> pd.DataFrame:
    bins, changed = len(edges) - 1, events.changed
    days = _days(events, window)
    whole_days = len({label for label, _ in days}) >= FEWEST_DAYS
    totals = {name: np.zeros(bins) for name in ("imbalance", *returns, "P(C)")}
    episodes = np.zeros(bins, int)
    # For the band: the windows and their total move, by day or slice, and by bin.
    counts: dict[object, NDArray] = defaultdict(lambda: np.zeros(bins))
    moves: dict[object, NDArray] = defaultdict(lambda: np.zeros(bins))
    for unit, block in days if whole_days else _slices(days, window):
        imbalance = _imbalance(flow[block], window)
        found = np.searchsorted(edges + ROUNDING, np.abs(imbalance)) - 1
        starts = np.flatnonzero((found >= 0) & (found < bins))
        found, side = found[starts], np.sign(imbalance[starts])
        values = {name: side * _sums(r[block], window)[starts] for name, r in returns.items()}
        values["imbalance"] = np.abs(imbalance[starts])
        values["P(C)"] = _sums(changed[block], window)[starts] / window
        sums = {name: np.bincount(found, value, bins) for name, value in values.items()}
        for name in totals:
            totals[name] += sums[name]
        counts[unit] += np.bincount(found, minlength=bins)
        moves[unit] += sums["data"]
        visits = pd.unique(starts // (EPISODE * window) * bins + found)
        episodes += np.bincount(visits % bins, minlength=bins)

    counted, moved = (np.reshape(list(each.values()), (-1, bins)) for each in (counts, moves))
    windows = counted.sum(axis=0).astype(int)
    divisor = np.where(episodes >= FEWEST_EPISODES, windows, np.nan)
    table = pd.DataFrame(totals, pd.IntervalIndex.from_breaks(edges, name="bin")).div(divisor, 0)
    table.insert(1, "windows", windows)
    half = _margin(moved, counted)
    low, high = table["data"] - half, table["data"] + half
    return table.assign(low=low, high=high, episodes=episodes, whole_days=whole_days)


def _margin(sums: NDArray, counts: NDArray) -> NDArray:
    """Half the 95% band of each bin's mean, from leaving out one day or slice at a time."""
    half = np.full(counts.shape[1], np.nan)
    for column, (total, count) in enumerate(zip(sums.T, counts.T, strict=True)):
        if np.count_nonzero(count) > 1:
            jackknife = Resampling.over(np.arange(len(count)), count, by_day=True)
            half[column] = jackknife.margin(jackknife.weights @ total / (jackknife.weights @ count))
    return half


def _days(events: Events, window: int) -> list[tuple[str, slice]]:
    """The sessions that can hold a window, with their labels."""
    sessions = zip(events.labels, events.sessions(), strict=True)
    return [(label, day) for label, day in sessions if day.stop - day.start >= window]


def _slices(days: list[tuple[str, slice]], window: int) -> Iterator[tuple[int, slice]]:
    """Whole episodes, long beside a window. Each runs on until its last window is complete."""
    episode, events = EPISODE * window, sum(day.stop - day.start for _, day in days)
    step = episode * max(events // (SLICES * episode), 1)
    for _, day in days:
        for start in range(day.start, day.stop - window + 1, step):
            yield start // step, slice(start, min(start + step + window - 1, day.stop))


def _sums(values: NDArray, window: int) -> NDArray:
    """The sum over each window, in a time that does not depend on its length."""
    running = np.r_[0.0, np.cumsum(values, dtype=float)]
    return running[window:] - running[:-window]


def _imbalance(flow: NDArray, window: int) -> NDArray:
    """Each window's mean flow, or zero, which is in no bin, if part of it is unknown."""
    unknown = np.isnan(flow)
    if not unknown.any():
        return _sums(flow, window) / window
    return np.where(_sums(unknown, window) > 0, 0, _sums(np.nan_to_num(flow), window) / window)


def _returns(events: Events) -> dict[str, NDArray]:
    """The real returns, and those that each model predicts."""
    moments = measure(
        events, max(min(KERNEL_LAGS, len(events) // 50, _longest_day(events) // 3), 1)
    )
    tim1 = tim2 = calibrate(moments, "tim1", smooth=True).predict(events)
    if not events.changed.all():  # with one type of event, the two models are the same
        tim2 = calibrate(moments, "tim2", smooth=True).predict(events)
    return {"data": events.returns, "tim1": tim1, "tim2": tim2}


def _flow(events: Events, by: str) -> NDArray:
    if by not in ("sign", "volume"):
        raise DataError(f"by is {by!r}. Give 'sign' or 'volume'.")
    if by == "sign":
        return events.sign
    if events.size is None or not _has_sizes(events):
        raise DataError("by='volume' needs the orders' sizes, and these have none. Use by='sign'.")
    return events.sign * events.size / np.nanmean(events.size)


def _edges(
    bins: int | Sequence[float] | None, by: str, window: int, flow: NDArray, events: Events
) -> NDArray:
    if bins is None and by == "volume":
        return np.array(VOLUME_EDGES)
    if bins is None:
        bins = min(SIGN_BINS, (window + 1) // 2)  # so many values can |imbalance| take
    if np.ndim(bins) == 0:
        check_range("bins", bins, Integral, 1, MOST_BINS)  # type: ignore[arg-type]
        top = 1.0
        if by == "volume":
            days = _days(events, window)
            top = max(np.abs(_imbalance(flow[day], window)).max() for _, day in days)
        return (top or 1.0) * np.arange(bins + 1) / bins  # type: ignore[operator]
    edges = numbers("bins", bins).astype(float)
    if len(edges) < 2 or edges[0] < 0 or not (edges[1:] > edges[:-1]).all():
        raise DataError("bins must be two or more rising edges, from 0 up, such as [0, 0.5, 1].")
    return edges


def _has_sizes(events: Events) -> bool:
    return events.size is not None and not np.isnan(events.size).all()


def _longest_day(events: Events) -> int:
    return max((day.stop - day.start for day in events.sessions()), default=0)
