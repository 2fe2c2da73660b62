"""What a sample says about a day's trading, and about orders of each size."""

from __future__ import annotations

from math import sqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from impactlib.moments import Moments

Y = 1.0  # of the square-root rule
MEAN_PAID = 2 / 3  # of the final move, if the price climbs as a square root on the way
FEWEST_CHANGES = 10  # of the price, for the impact of a class of sizes to count as measured


def events_a_day(moments: Moments) -> float:
    """The mean number of orders in a day, but for days under half as long as the longest."""
    days = pd.DataFrame(
        [(day.label, day.seconds or 0, day.sides[1]) for day in moments.ledger],
        columns=["label", "seconds", "events"],
    )
    if moments.report.first_day:  # the labels are dates, and a date may have come in parts
        days = days.groupby("label").sum()
    full = days["seconds"] >= days["seconds"].max() / 2
    return float(days["events"][full].mean())


def square_root_impact(moments: Moments, daily_share: float) -> float:
    """The mean impact paid by the square-root rule, in basis points, for a share of a day's volume.

    A day's variance is its number of events times the signature plot at the longest lag.
    """
    variance = events_a_day(moments) * max(moments.signature().iloc[-1], 0)
    return MEAN_PAID * Y * sqrt(variance * daily_share)


def measured_sizes(moments: Moments) -> pd.DataFrame:
    """The rows of ``moments.by_size()`` that hold enough price changes to be believed."""
    table = moments.by_size()
    return table[(table["events"] * table["P(C)"]).round() >= FEWEST_CHANGES]


def pushes(moments: Moments, sizes: ArrayLike) -> NDArray:
    """R(1) of an order of each size, over that of all orders. NaN where too few were seen."""
    table, sizes = measured_sizes(moments), np.asarray(sizes, float)
    overall = moments.response(1).item()
    if table.empty or overall <= 0:
        return np.full(sizes.shape, np.nan)
    found = np.interp(np.log(sizes), np.log(table["size"]), table["R(1)"]) / overall
    seen = (sizes >= table.index[0]) & (sizes < 2 * table.index[-1])
    return np.where(seen, found, np.nan)


def trades_whole_units(moments: Moments) -> bool:
    """Whether sizes look like shares or contracts, and not like fractions of a coin."""
    return bool(moments.by_size().index[0] >= 1)
