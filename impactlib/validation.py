"""Score the models on events that they were not fitted to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, check_range, check_type
from impactlib.events import Events
from impactlib.models import MODELS, Fit, calibrate, check_model
from impactlib.models.hdim2 import Hdim2
from impactlib.models.history import History
from impactlib.moments import Moments, accumulate, check_max_lag, measure
from impactlib.uncertainty import FEW_DAYS, Resampling, around, event_blocks

BLOCKS, DRAWS = 20, 200
MOST_ITERATIONS = 300  # overfitted problems converge slowly, and there are many to solve
Against = str | Mapping[str, Any] | None


def cross_validate(
    events: Events,
    max_lags: int | Iterable[int],
    models: str | Iterable[str] | None = None,
    *,
    smooth: bool = False,
    against: Against = None,
    folds: int = 5,
    seed: int | None = 0,
) -> pd.DataFrame:
    r"""Out-of-sample :math:`R^2 = 1 - \sum (r - \hat r)^2 / \sum r^2`, by model and ``max_lag``.

    The events are cut into ``folds`` consecutive parts, of whole days if there are enough days.
    Each part is predicted by a fit to the others. Two-event models are told whether each event
    moved the price, so their score is not that of a forecast.

    Parameters
    ----------
    events
        The orders of one instrument.
    max_lags
        The lengths of kernel to try.
    models
        Names, as for :func:`impactlib.fit`. The default is the constant, the paper's four and the
        exact HDIM2.
    smooth
        Whether the kernels are smooth.
    against
        Give each score less that of a rival, with a paired band: both meet the same events, so
        their difference is known far better than either. Name the rival's model, or the settings
        in which it differs from each row, such as ``{"max_lag": 20, "smooth": False}``.
    folds
        How many parts.
    seed
        That of the band's bootstrap, which is used only with fewer than four days.

    Returns
    -------
    DataFrame
        ``estimate`` is the score on the parts left out, with a 95% band from ``low`` to ``high``.
        ``in_sample`` is the score on the parts fitted. ``converged`` is false if an exact fit
        ran out of iterations. With four days or more, whole days are the band's unit. With fewer,
        ``attrs["caveat"]`` says that it speaks only for the days measured.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", for the paired comparison.

    Examples
    --------
    >>> import impactlib as il
    >>> scores = il.cross_validate(il.flows.markov(2000), [1, 5], "tim1")
    >>> scores.index.tolist()
    [('tim1', 1), ('tim1', 5)]
    """
    remedy = "Pass il.read(path) or il.Events(sign, returns)."
    if isinstance(events, Moments):
        remedy = f"Each event left out is predicted, and Moments hold only sums. {remedy}"
    check_type("events", events, Events, remedy)
    if seed is not None:
        check_range("seed", seed, Integral, 0, inf)
    if models is None:
        models = scored(two_event=not events.changed.all())
    lags, names = _listed("max_lags", max_lags), _listed("models", models)
    if all(isinstance(lag, str) and lag in MODELS for lag in lags):
        raise DataError("the lags come before the models: cross_validate(events, [10], ['tim1']).")
    rows = [Entry(model, lag, smooth).checked() for model in names for lag in lags]
    rows.sort(key=lambda row: (names.index(row.model), row.max_lag))
    rivals = [] if against is None else [row.rival(against) for row in rows]
    return hold_out(events, rows + rivals, folds).scores(rows, against, seed)


class Entry(NamedTuple):
    """One way to fit, in the arguments of :func:`impactlib.fit`."""

    model: str
    max_lag: int
    smooth: bool

    def checked(self) -> Entry:
        check_model(self.model)
        check_max_lag(self.max_lag)
        check_type("smooth", self.smooth, bool, "Give True or False.")
        return self._replace(max_lag=int(self.max_lag))

    def rival(self, against: Against) -> Entry:
        changes = {"model": against} if isinstance(against, str) else against
        if not isinstance(changes, Mapping) or not changes or set(changes) - set(self._fields):
            raise DataError(
                f"against is {against!r}. Give a model's name, or a dict with any of "
                "'model', 'max_lag' and 'smooth'."
            )
        return self._replace(**changes).checked()


@dataclass(frozen=True)
class HeldOut:
    """The errors of some fits by block of time, from which any two can be compared."""

    entries: list[Entry]
    missed: NDArray  # the squared errors on events left out, by entry and block
    total: NDArray  # the squared returns, by block
    in_sample: NDArray
    converged: NDArray
    by_day: bool = False  # whether the blocks are whole days, or equal slices

    def scores(
        self,
        entries: Iterable[tuple[str, int, bool]],
        against: Against = None,
        seed: int | None = 0,
    ) -> pd.DataFrame:
        """These entries, in the table of :func:`cross_validate`."""
        chosen = list(dict.fromkeys(Entry(*entry) for entry in entries))
        rows = self._rows(chosen)
        explained = self.total - self.missed[rows]
        in_sample, converged = self.in_sample[rows], self.converged[rows]
        if against is not None:
            rivals = self._rows(entry.rival(against) for entry in chosen)
            explained = self.missed[rivals] - self.missed[rows]
            in_sample = in_sample - self.in_sample[rivals]
            converged = converged & self.converged[rivals]
        sizes = self.total if self.by_day else np.ones(len(self.total))
        plan = Resampling.over(np.arange(len(sizes)), sizes, self.by_day, DRAWS, seed)
        with np.errstate(divide="ignore", invalid="ignore"):
            draws = plan.weights @ explained.T / (plan.weights @ self.total)[:, None]
        index = pd.MultiIndex.from_tuples([e[:2] for e in chosen], names=Entry._fields[:2])
        score = pd.Series(explained.sum(axis=1) / self.total.sum(), index)
        band = around(score, plan.margin(draws)).assign(in_sample=in_sample, converged=converged)
        band.attrs["caveat"] = "" if self.by_day else FEW_DAYS
        return band

    def _rows(self, entries: Iterable[Entry]) -> list[int]:
        entries = list(entries)
        if absent := [entry for entry in entries if entry not in self.entries]:
            raise DataError(f"{absent[0]} was not scored. Call il.cross_validate for it.")
        return [self.entries.index(entry) for entry in entries]


def hold_out(events: Events, entries: Iterable[Entry], folds: int = 5) -> HeldOut:
    """Fit each entry to all the parts but one, in turn, and keep its errors."""
    entries = list(dict.fromkeys(entries))
    longest = max(entry.max_lag for entry in entries)
    measure(events, longest)  # refuses data or lags that cannot be fitted
    check_range("folds", folds, Integral, 2, len(events))

    history = History(events, longest)
    block, by_day = event_blocks(events, BLOCKS)
    total = np.bincount(block, events.returns**2)
    missed, fitted = np.zeros((len(entries), len(total))), np.zeros(len(entries))
    converged = np.ones(len(entries), bool)
    for start, stop in pairwise(_edges(events, folds)):
        train = _without(events, start, stop)
        whole = accumulate(train, longest).regroup(1)
        moments = {lag: whole.truncate(lag) for lag in {entry.max_lag for entry in entries}}
        for row, (model, lag, smooth) in enumerate(entries):
            try:
                fit = calibrate(moments[lag], model, lag, smooth, train, MOST_ITERATIONS)
            except DataError as error:
                raise DataError(
                    f"with events {start:,} to {stop - 1:,} left out, {error}"
                ) from None
            errors = (events.returns - _predict(fit, events, history)) ** 2
            missed[row] += np.bincount(block[start:stop], errors[start:stop], len(total))
            fitted[row] += errors.sum() - errors[start:stop].sum()
            converged[row] &= getattr(fit, "converged", True)

    in_sample = 1 - fitted / (total.sum() * (folds - 1))  # each event is in all the fits but one
    return HeldOut(entries, missed, total, in_sample, converged, by_day)


def scored(two_event: bool) -> list[str]:
    """The models that are compared by default."""
    return [name for name, m in MODELS.items() if m.scored and (two_event or not m.two_event)]


def _listed(name: str, values: object) -> list[Any]:
    """A list, of one item if that is what was given."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not (items := list(values) if several else [values]):  # type: ignore[arg-type]
        raise DataError(f"{name} is empty. Give at least one.")
    return items


def _predict(fit: Fit, events: Events, history: History) -> NDArray:
    """``fit.predict(events)``, without transforming the flow again if the fit is just a kernel."""
    if type(fit).predict not in (Fit.predict, Hdim2.predict):
        return fit.predict(events)
    returns = history.convolve(np.broadcast_to(fit.kernel.to_numpy().T, (2, fit.max_lag + 1)))
    return returns * events.changed if isinstance(fit, Hdim2) else returns


def _edges(events: Events, folds: int) -> NDArray:
    days = np.array([0] + [day.stop for day in events.sessions()])
    if len(days) > folds:
        return days[np.linspace(0, len(days) - 1, folds + 1).round().astype(int)]
    return np.linspace(0, len(events), folds + 1).astype(int)


def _without(events: Events, start: int, stop: int) -> Events:
    """The other events. The cut counts as a night, so that no pair spans it."""
    opens = np.zeros(len(events) + 1, int)
    opens[[stop, *(day.start for day in events.sessions())]] = 1
    keep = np.r_[:start, stop : len(events)]
    return Events(
        events.sign[keep], events.returns[keep], np.cumsum(opens)[keep], report=events.report
    )
