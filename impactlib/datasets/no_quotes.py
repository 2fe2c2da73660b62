"""What is left of an instrument's results when its quotes are hidden."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from impactlib.errors import DataError, DataWarning
from impactlib.events import Events
from impactlib.models import fit
from impactlib.moments import measure

MAX_LAG = 200
LAG = 10  # at which the curves are compared


def compare(read: Callable[..., Events]) -> pd.DataFrame:
    """A row of results for the quoted mid, and for mids that assume one tick and the mean spread.

    ``read(**options)`` gives the instrument's events. Its trades must have sides of their own.
    """
    quoted = read()
    if quoted.report.inferred:
        raise DataError(f"{quoted.report.symbol} has no sides but those that its quotes give it.")
    rows = {"quoted": _results(quoted)}
    spreads = {"one tick": 1, "mean spread": round(quoted.report.spread_ticks, 2)}
    for name, spread in spreads.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # a wrong spread is what we are trying
            assumed = read(assume_spread=spread)
        rows[name] = _results(_on_days_of(quoted, assumed))
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mid")


def _on_days_of(quoted: Events, assumed: Events) -> Events:
    """Without the days that have trades and no quotes, where there is nothing to compare."""
    kept = np.isin(assumed.day, quoted.labels)
    return Events(
        assumed.sign[kept], assumed.returns[kept], assumed.day[kept], report=assumed.report
    )


def _results(events: Events) -> dict[str, float]:
    moments = measure(events, MAX_LAG)
    tim1, tim2 = fit(moments, "tim1"), fit(moments, "tim2")
    return {
        "spread": events.report.spread_ticks,
        "wide flips": events.report.wide_flip_share,
        "P(C)": moments.probability("C"),
        f"R({LAG})": moments.response(LAG).item(),
        f"G({LAG})": tim1.propagator["all"].loc[LAG],
        "TIM1 gap": tim1.gap(LAG).item(),
        "TIM2 gap": tim2.gap(LAG).item(),
    }
