"""What only raw events can give, in a form small enough to store beside the Moments."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, ShortSampleWarning, check_type
from impactlib.events import Events
from impactlib.files import PathLike
from impactlib.models.exact import ExactHdim2, Regression, hdim2_exact
from impactlib.moments import ROUND_LAGS, Moments, check_max_lag, measure, storage
from impactlib.uncertainty import FEW_DAYS, Resampling, around, event_blocks
from impactlib.validation import MOST_ITERATIONS, Entry, HeldOut, hold_out, scored

SUFFIX = ".study.npz"
BLOCKS, DRAWS = 16, 40
BAND_TOLERANCE = 1e-5  # of the solves behind a band, which need few digits
EVENTS_A_LAG = 10  # the fewest in the sample, for a kernel to be scored
LAGS_A_DAY = 5  # and the longest day must be this many times as long as the kernel
ERRORS = ("missed", "total", "in_sample", "converged")


@dataclass(frozen=True)
class Study:
    """An instrument's exact HDIM2 and its out-of-sample scores.

    Attributes
    ----------
    scores
        The result of :func:`impactlib.cross_validate`, with free kernels.
    exact
        The ``"hdim2-exact"`` fit, or None when every event changes the price.
    kernel_band
        The 95% band of its kernel, laid out as by :func:`impactlib.band`.
    held_out
        The errors behind those scores and behind smooth kernels', for paired comparisons.
        It is None in a study of format version 1.
    """

    events: int
    scores: pd.DataFrame
    exact: ExactHdim2 | None = None
    kernel_band: pd.DataFrame | None = None
    held_out: HeldOut | None = None


def run(events: Events, max_lag: int) -> Study:
    """Score kernels as long as the events allow, and fit the exact HDIM2 to ``max_lag``."""
    check_type("events", events, Events, "Pass il.read(path) or il.Events(sign, returns).")
    check_max_lag(max_lag)
    longest = max((day.stop - day.start for day in events.sessions()), default=0)
    reach = min(len(events) / EVENTS_A_LAG, longest / LAGS_A_DAY)
    lags = [lag for lag in ROUND_LAGS if lag == 1 or lag <= reach]
    both_types = not events.changed.all()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ShortSampleWarning)  # overfitting is what we look for
        moments = measure(events, min(max_lag, max((longest - 1) // 2, 1)))
        try:
            errors = hold_out(events, _entries(lags, both_types))
        except DataError:  # one part holds every event of a type
            errors = hold_out(events, _entries(lags, both_types=False))
    scores = errors.scores(entry for entry in errors.entries if not entry.smooth)
    if not both_types:
        return Study(len(events), scores, held_out=errors)
    regression = Regression(events, moments)
    exact = hdim2_exact(regression)
    exact.moments = rounded(moments)
    block, by_day = event_blocks(events, BLOCKS)
    sizes = np.bincount(block)
    plan = Resampling.over(np.arange(len(sizes)), sizes, by_day, DRAWS)
    kernels = [
        regression.solve(weights[block], BAND_TOLERANCE, MOST_ITERATIONS)[0].T
        for weights in plan.weights
    ]
    band = around(exact.kernel, plan.margin(np.array(kernels)))
    return Study(len(events), scores, exact, band, errors)


def rounded(moments: Moments) -> Moments:
    """Seven digits are far more than the sampling error leaves, and halve the stored size."""
    sums = moments.sums
    impact, returns = (a.astype(np.float32).astype(float) for a in (sums.impact, sums.returns))
    return replace(moments, sums=sums._replace(impact=impact, returns=returns))


def _entries(lags: list[int], both_types: bool) -> list[Entry]:
    """Every free fit, and the smooth ones but for short exact kernels, which cost the most."""
    free = [Entry(model, lag, False) for model in scored(both_types) for lag in lags]
    return free + [
        entry._replace(smooth=True)
        for entry in free
        if entry.model in ("tim1", "tim2", "hdim2") or entry[:2] == ("hdim2-exact", lags[-1])
    ]


def save(study: Study, path: PathLike) -> None:
    check_type("what is saved", study, Study, "Save what study.run returns.")
    header: dict[str, Any] = {
        "events": study.events,
        "scores": study.scores.reset_index().to_dict("list"),
    }
    arrays: dict[str, NDArray] = {}
    if study.held_out is not None:
        header["entries"] = study.held_out.entries
        header["by_day"] = study.held_out.by_day
        arrays |= {name: getattr(study.held_out, name) for name in ERRORS}
    if (exact := study.exact) is not None and study.kernel_band is not None:
        header["exact"] = {
            "notes": exact.notes,
            "iterations": exact.iterations,
            "converged": exact.converged,
        }
        half = study.kernel_band.xs("high", axis=1, level=1) - exact.kernel
        arrays |= {"kernel": exact.kernel.to_numpy().T, "margin": half.to_numpy()}
        for name, moments in ("data", exact.moments), ("replay", exact.replayed.regroup(1)):
            header[name], parts = storage.pack(moments)
            arrays |= {f"{name}.{key}": value for key, value in parts.items()}
    storage.write_archive(path, "study", header, arrays)


def load(path: PathLike) -> Study:
    with storage.read_archive(path, "study") as (header, arrays):
        scores = pd.DataFrame(header["scores"]).set_index(["model", "max_lag"])
        study = Study(header["events"], scores)
        if "entries" in header:
            entries = [Entry(*entry) for entry in header["entries"]]
            errors = {name: arrays[name] for name in ERRORS}
            by_day = header.get("by_day", False)  # before version 3, blocks were always slices
            study = replace(study, held_out=HeldOut(entries, **errors, by_day=by_day))
        scores.attrs["caveat"] = "" if header.get("by_day") else FEW_DAYS
        if "exact" not in header:
            return study
        data, replay = (
            storage.unpack(header[name], {k.removeprefix(f"{name}."): v for k, v in arrays.items()})
            for name in ("data", "replay")
        )
        exact = ExactHdim2(data, arrays["kernel"], **header["exact"], replay=replay)
        return replace(study, exact=exact, kernel_band=around(exact.kernel, arrays["margin"]))
