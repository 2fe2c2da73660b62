"""Which blocks of two samples cover the same time, so that they can be resampled together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.moments.core import Moments

PAIRED_PERIODS = 10  # few, since two long samples seldom group their days alike


def shared_days(samples: Sequence[Moments], fewest: int) -> list[NDArray]:
    """Each block's day, or its period if some blocks hold several days.

    Periods are not used if they would leave a sample with under ``fewest``.
    """
    days = [sample.block_days for sample in samples]
    if all(len(set(m.block_days)) >= len({str(day) for day in m.ledger}) for m in samples):
        return days
    calendar = np.unique(np.concatenate(days))
    periods = [np.searchsorted(calendar, own) * PAIRED_PERIODS // len(calendar) for own in days]
    return periods if min(len(set(own)) for own in periods) >= fewest else days


def shared_slices(samples: Sequence[Moments]) -> list[NDArray]:
    """Each block's day and its place in it, on the coarser of the samples' slicings."""
    slices = [Counter(sample.block_days) for sample in samples]
    units = []
    for sample in samples:
        sizes = pd.Series(sample.block_sizes)
        days = sizes.groupby(sample.block_days)
        places = (days.cumsum() - sizes / 2) / days.transform("sum")
        fewest = [min(own[day] for own in slices if day in own) for day in sample.block_days]
        numbers = (places * fewest).astype(int).astype(str)
        units.append((sample.block_days + (" " + numbers)).to_numpy(str))
    return units
