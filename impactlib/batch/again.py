"""Measure a batch's raw files a second time, with orders merged over another window."""

from __future__ import annotations

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

from impactlib.batch.run import CHECKPOINTS, Measurements
from impactlib.batch.runner import Runner
from impactlib.batch.totals import Total
from impactlib.errors import DataWarning, ShortSampleWarning
from impactlib.moments import Moments
from impactlib.readers.days import by_symbol


def measure_again(
    batch: Measurements,
    merge_window: float,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Moments]:
    """The instruments for which the window gives other orders, each to the lag that it had.

    One that came from saved Moments, even in part, is left out: its trades are not all at hand.
    """
    wanted = {s: m for s, m in batch.moments.items() if _may_differ(m, merge_window)}
    work = [o.job for o in batch._outcomes if any(symbol in wanted for symbol, *_ in o.days)]
    if not work:
        return {}
    options = replace(batch._options, merge_window=merge_window)
    lag = max(moments.max_lag for moments in wanted.values())
    found = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        for category in DataWarning, ShortSampleWarning:
            warnings.simplefilter("ignore", category)  # the first reading has given them
        runner = Runner(options, lag, Path(folder, CHECKPOINTS), jobs, scheduler, progress)
        days = by_symbol(runner(work))
        for symbol, first in wanted.items():
            second = Total(symbol, first.max_lag, days.get(symbol, [])).sum()
            if second is not None and is_other_rule(first, second):
                found[symbol] = second
    return found


def is_other_rule(first: Moments, second: Moments) -> bool:
    """Whether two measurements make different orders of the same trades."""
    return first.report.rows == second.report.rows and len(first) != len(second)


def _may_differ(moments: Moments, window: float) -> bool:
    """Whether a second reading is worth its time. Coarse stamps hide what a window would merge."""
    resolution, own = moments.report.resolution, moments.report.options.get("merge_window")
    if resolution is None or own == window:
        return False
    return own is None or resolution <= max(own, window)
