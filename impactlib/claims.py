"""The paper's empirical claims, each with a statistic and the range that its wording allows.

A claim about a sign allows that sign. One that says "equal", "constant", "zero" or "reproduced"
gets the same tolerance throughout: a fifth of the scale that it is set against. "Comparable" allows
a factor of two.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib import stocks
from impactlib.errors import DataError, check_type
from impactlib.events import TYPES
from impactlib.models.resampled import Resamples
from impactlib.moments import Moments
from impactlib.moments.curves import noise_terms
from impactlib.uncertainty import FEWEST_BLOCKS, margin, power_laws, resample

TOLERANCE = 0.2
LONGEST = 200  # lags of the kernels in a grid, so that its columns can be compared
Range = tuple[float, float]
Instruments = Moments | Iterable[Moments] | Mapping[str, Moments]
POSITIVE, NEGATIVE, ABOVE_ONE, BELOW_ONE = (0, inf), (-inf, 0), (1, inf), (-inf, 1)
ABOUT_ZERO, ABOUT_ONE = (-TOLERANCE, TOLERANCE), (1 - TOLERANCE, 1 + TOLERANCE)


class _Evidence:
    """One instrument's curves. Every value is an array, with an entry for each resample."""

    def __init__(self, resamples: Resamples) -> None:
        self.resamples, report = resamples, resamples.moments.report
        self.spread = report.spread_ticks * report.tick_bp
        self.signature, self.gaps = cache(resamples.signature), cache(resamples.gap)

    def g(self, lag: int, kind: str = "all") -> NDArray:
        model, row = ("tim1", 0) if kind == "all" else ("tim2", TYPES.index(kind))
        return _first(lag, self.resamples.kernel(model)[:, row]).sum(axis=1)

    def c(self, first: str, second: str, last: int = 1) -> NDArray:
        return _first(last, self.resamples.correlation((first, second))).mean(axis=1)

    def d(self, lag: int, model: str | None = None) -> NDArray:
        return _at(lag, self.signature(model))

    def d_error(self, model: str) -> NDArray:
        return _rms(_first(100, self.signature(model) / self.signature(None)) - 1)

    def r(self, lag: int, given: str | None = None) -> NDArray:
        return _at(lag, self.resamples.response(given))

    def shift(self, lag: int) -> NDArray:
        return self.r(lag, "C") - self.r(lag, "NC")

    def gap(self, model: str) -> NDArray:
        return _at(10, self.gaps(model))

    def kappa(self, kind: str, last: int) -> NDArray:
        return _first(last, self.resamples.kernel("hdim2")[:, TYPES.index(kind), 1:])

    def misfit(self, model: str) -> NDArray:
        return _rms(np.hstack([_first(10, self.gaps(model, given)) for given in TYPES]))


def _first(count: int, curves: NDArray) -> NDArray:
    if curves.shape[1] < count:
        raise DataError(f"the claim needs {count} lags.")
    return curves[:, :count]


def _at(lag: int, curves: NDArray) -> NDArray:
    return _first(lag, curves)[:, -1]


def _rms(curves: NDArray) -> NDArray:
    return np.sqrt(np.mean(curves**2, axis=1))


@dataclass(frozen=True)
class Claim:
    tick: str
    text: str
    statistic: str
    allowed: Range
    compute: Callable[[_Evidence], NDArray] | None = None  # None for a claim across instruments
    paper: str = ""
    topic: str = "trend"


def _gamma(e: _Evidence) -> NDArray:
    return power_laws(_first(100, e.resamples.correlation())[:, 9:], np.arange(10, 101))[0]


def _over_flat(e: _Evidence) -> NDArray:
    """TIM1's error on the signature plot, over the least that any flat line can have."""
    inverse = 1 / _first(100, e.signature(None))
    level = inverse.sum(axis=1) / (inverse**2).sum(axis=1)
    return e.d_error("tim1") / _rms(level[:, None] * inverse - 1)


def _gap_left(e: _Evidence) -> NDArray:
    return np.where(e.gap("tim1") > 0, e.gap("tim2") / e.gap("tim1"), np.nan)


def _noise_factor(e: _Evidence) -> NDArray:
    bare = e.resamples.signature("tim1", noise=False)
    return e.d(100, "tim1") / (e.d(100, "tim1") - noise_terms(e.signature(None) - bare)[:, 0])


def _history(e: _Evidence) -> NDArray:
    """The r.m.s. of what the last ten events add to HDIM2's jump, over the jump."""
    kappa = np.stack([e.kappa(kind, 10) for kind in TYPES], axis=1)
    apart = np.subtract.outer(np.arange(10), np.arange(10))
    signs = e.resamples.signs[..., abs(apart)]
    covariance = np.where(apart >= 0, signs, signs.swapaxes(1, 2))
    variance = np.einsum("dan,dabnm,dbm->d", kappa, covariance, kappa)
    return np.sqrt(variance.clip(min=0)) / e.resamples.kernel("hdim2")[:, 1, 0]


# fmt: off
CLAIMS = (
    Claim("large", "Order signs have long memory", r"$\gamma$, lags 10–100", (0, 1), _gamma,
          topic="memory"),
    Claim("large", "TIM1's propagator rises at first", "$G(5)/G(1)$", ABOVE_ONE,
          lambda e: e.g(5) / e.g(1), topic="tim1"),
    Claim("large", "The rise is over after a few lags", "$G(20)/G(10)$", BELOW_ONE,
          lambda e: e.g(20) / e.g(10), topic="tim1"),
    Claim("large", "In the long run it decays", r"$G(L)/G(20)$, for $L \ge 100$", BELOW_ONE,
          lambda e: e.g(max(e.resamples.moments.max_lag, 100)) / e.g(20), topic="tim1"),
    Claim("large", "The response at negative lags lies above TIM1's", "TIM1 gap, lag 10", POSITIVE,
          lambda e: e.gap("tim1"), topic="tim1"),
    Claim("large", "The signature plot falls", "$D(100)/D(1)$", BELOW_ONE,
          lambda e: e.d(100) / e.d(1), topic="signature"),
    Claim("large", "TIM1 misses that fall", "its $D(100) - D(10)$ over the data's",
          (-inf, TOLERANCE), lambda e: (e.d(100, "tim1") - e.d(10, "tim1")) / (e.d(100) - e.d(10)),
          topic="signature"),
    Claim("large", "A C order after an NC order takes the same side", r"$C_\mathrm{NC,C}(1)$",
          (0.76, 1.14), lambda e: e.c("NC", "C"), "0.95", topic="correlations"),
    Claim("large", "A C order after a C order takes the other side", r"$C_\mathrm{C,C}(1)$",
          NEGATIVE, lambda e: e.c("C", "C"), topic="correlations"),
    Claim("large", "It does so at short lags in general", r"mean $C_\mathrm{C,C}$, lags 1–10",
          NEGATIVE, lambda e: e.c("C", "C", 10), topic="correlations"),
    Claim("large", "An NC order after a C order takes the other side", r"$C_\mathrm{C,NC}(1)$",
          NEGATIVE, lambda e: e.c("C", "NC"), topic="correlations"),
    Claim("large", "TIM2 closes the gap", "TIM2 gap over TIM1 gap, lag 10", ABOUT_ZERO,
          _gap_left, topic="tim2"),
    Claim("large", "TIM2 reproduces the signature plot", "its r.m.s. error over TIM1's, lags 1–100",
          ABOUT_ZERO, lambda e: e.d_error("tim2") / e.d_error("tim1"), topic="tim2"),
    Claim("large", r"$G_\mathrm{C}$ equals the spread", r"$G_\mathrm{C}(1)$ over the spread",
          ABOUT_ONE, lambda e: e.g(1, "C") / e.spread, "1", topic="tim2"),
    Claim("large", r"$G_\mathrm{C}$ is flat", r"$G_\mathrm{C}(100)/G_\mathrm{C}(1)$", ABOUT_ONE,
          lambda e: e.g(100, "C") / e.g(1, "C"), "1", topic="tim2"),
    Claim("large", r"$G_\mathrm{NC}$ is zero", r"$G_\mathrm{NC}(100)$ over TIM1's $G(100)$",
          ABOUT_ZERO, lambda e: e.g(100, "NC") / e.g(100), "0", topic="tim2"),
    Claim("large", "HDIM2's influence kernels are negligible",
          r"r.m.s. effect of the last ten events, over $G_\mathrm{C}(1)$", ABOUT_ZERO, _history,
          topic="hdim2"),
    Claim("small", "Order signs have long memory", r"$\gamma$, lags 10–100", (0, 1), _gamma,
          topic="memory"),
    Claim("small", "TIM1's propagator has no rise at first", "$G(5)/G(1)$", BELOW_ONE,
          lambda e: e.g(5) / e.g(1), topic="tim1"),
    Claim("small", "It goes on decaying", "$G(100)/G(5)$", BELOW_ONE,
          lambda e: e.g(100) / e.g(5), topic="tim1"),
    Claim("small", "The signature plot falls up to lag 3", "$D(3)/D(1)$", BELOW_ONE,
          lambda e: e.d(3) / e.d(1), topic="signature"),
    Claim("small", "From lag 3 it rises", "$D(100)/D(3)$", ABOVE_ONE,
          lambda e: e.d(100) / e.d(3), topic="signature"),
    Claim("small", "TIM1 follows the signature plot",
          "its r.m.s. relative error over the best flat line's, lags 1–100", BELOW_ONE, _over_flat,
          topic="signature"),
    Claim("small", r"Without $D_\mathrm{LF}$ it would halve the long-run volatility",
          "TIM1's $D(100)$, with it over without", (1.6, 4.8),  # twice the variance, or its root
          _noise_factor, "2",
          topic="signature"),
    Claim("small", "All four conditional correlations are positive",
          "the least of their means, lags 1–10", POSITIVE,
          lambda e: np.min([e.c(a, b, 10) for a in TYPES for b in TYPES], axis=0),
          topic="correlations"),
    Claim("small", "Some gap remains under TIM2", "TIM2 gap, lag 10", POSITIVE,
          lambda e: e.gap("tim2"), topic="tim2"),
    Claim("small", "What remains is little", r"TIM2 gap at lag 10, in bp, over $\mathcal R(10)$",
          ABOUT_ZERO, lambda e: e.gap("tim2") * e.resamples.volatility / e.r(10), topic="tim2"),
    Claim("small", "A C event's jump is comparable to the spread",
          r"$\mathcal R_\mathrm{C}(1)$ over the spread", (0.5, 2),
          lambda e: e.shift(1) / e.spread, topic="tim2"),
    Claim("small", "The responses to the two types differ by a constant",
          "the difference at lag 10 over that at lag 1", ABOUT_ONE,
          lambda e: e.shift(10) / e.shift(1), "1", topic="tim2"),
    Claim("small", "TIM2 gives NC events an immediate impact", r"$G_\mathrm{NC}(1)$ in bp",
          POSITIVE, lambda e: e.g(1, "NC"), topic="tim2"),
    Claim("small", r"$\kappa_\mathrm{C,C}$ is negative", "its sum over lags 1–10, in bp",
          NEGATIVE, lambda e: e.kappa("C", 10).sum(axis=1), topic="hdim2"),
    Claim("small", r"$\kappa_\mathrm{NC,C}$ starts positive", r"$\kappa_\mathrm{NC,C}(1)$ in bp",
          POSITIVE, lambda e: e.kappa("NC", 1)[:, 0], topic="hdim2"),
    Claim("small", "HDIM2 is ahead of TIM2 at negative lags",
          "TIM2's r.m.s. conditional gap less HDIM2's, lags 1–10", POSITIVE,
          lambda e: e.misfit("tim2") - e.misfit("hdim2"), topic="hdim2"),
)
# fmt: on


def verdict(low: float, high: float, allowed: Range) -> str:
    """A claim holds if its whole interval is allowed, and fails if none of it is."""
    if low == high == 0:
        return "inconclusive"  # a sum with hardly any terms gives no interval
    low, high = np.round([low, high], 9)  # rounding error is no evidence of a sign
    if allowed[0] < low and high < allowed[1]:
        return "holds"
    return "fails" if high <= allowed[0] or low >= allowed[1] else "inconclusive"


def scorecard(leads: Instruments, groups: Mapping[str, Instruments] | None = None) -> pd.DataFrame:
    """A row for each claim, with its statistic, 95% interval and verdict.

    A claim about large or small ticks is tested on the first lead of that regime. The claim that
    TIM1's gap grows with the tick is tested across each of the ``groups``, which are by title.
    A claim that the data cannot test is inconclusive, with NaN for its statistic.
    """
    by_regime = {stocks.regime(m): m for m in reversed(_listed(leads))}
    rows = []
    for tick in ("large", "small"):
        rows += _judged(by_regime.get(tick), [claim for claim in CLAIMS if claim.tick == tick])
    return pd.DataFrame(rows + _trends({} if groups is None else groups))


def grid(instruments: Instruments) -> pd.DataFrame:
    """Every claim on every instrument, from the lowest P(C) to the highest.

    The columns are those of :func:`scorecard`, and the instrument's ``P(C)`` and ``group``, which
    is its :func:`impactlib.stocks.tick`. The paper makes a claim only where ``group`` equals
    ``tick``. Kernels have 200 lags at most. Intervals take 100 draws, or 40 past 20 instruments.
    """
    instruments = sorted(_listed(instruments), key=lambda m: m.probability("C"))
    if not instruments:
        raise DataError("there is no instrument to test the claims on. Give at least one.")
    draws = 100 if len(instruments) <= stocks.MANY else 40
    return pd.DataFrame(
        row | {"P(C)": m.probability("C"), "group": stocks.tick(m)}
        for m in instruments
        for row in _judged(m.truncate(min(m.max_lag, LONGEST)), CLAIMS, draws)
    )


def trends(groups: Mapping[str, Instruments]) -> pd.DataFrame:
    """The rows of :func:`scorecard` that are about whole groups."""
    return pd.DataFrame(_trends(groups))


def _listed(instruments: Instruments) -> list[Moments]:
    if isinstance(instruments, Mapping):
        instruments = instruments.values()
    several = isinstance(instruments, Iterable) and not isinstance(instruments, str)
    found: list[Any] = list(instruments) if several else [instruments]  # type: ignore[arg-type]
    for each in found:
        check_type("an instrument", each, Moments, "Call il.measure, or il.datasets.load.")
    return found


def _trends(groups: Mapping[str, Instruments]) -> list[dict[str, object]]:
    if not isinstance(groups, Mapping) or any(isinstance(g, Moments) for g in groups.values()):
        raise DataError("groups must map a title to its instruments, as in {'mine': [a, b, c]}.")
    rows = []
    for title, group in groups.items():
        gaps = stocks.gaps(_listed(group), "tim1", draws=0)
        for lag in (1, 10, 100):
            statistic = f"rank correlation of spread and gap, lag {lag}"
            claim = Claim("across", "TIM1's gap grows with the tick", statistic, NEGATIVE)
            rows.append(_row(claim, title, *stocks.trend(gaps[lag, "estimate"])))
    return rows


def _judged(
    moments: Moments | None, claims: Sequence[Claim], draws: int = 100
) -> list[dict[str, object]]:
    if moments is None:
        return [_row(claim, "", np.nan, np.nan, np.nan) for claim in claims]
    evidence = _Evidence(Resamples(moments, resample(moments.blocks, draws, seed=0)))
    values = np.full((1 + draws, len(claims)), np.nan)
    for i, claim in enumerate(claims):
        with suppress(DataError), np.errstate(divide="ignore", invalid="ignore"):  # too few lags
            values[:, i] = claim.compute(evidence) if claim.compute else np.nan
    values[np.isinf(values)] = np.nan
    half = margin(values[1:], moments.block_sizes) if moments.blocks >= FEWEST_BLOCKS else np.nan
    found = zip(claims, values[0], values[0] - half, values[0] + half, strict=True)
    return [_row(claim, moments.symbol, *numbers) for claim, *numbers in found]


def _row(claim: Claim, data: str, estimate: float, low: float, high: float) -> dict[str, object]:
    return (
        {"tick": claim.tick, "claim": claim.text, "data": data, "statistic": claim.statistic}
        | {"paper": claim.paper, "allowed": claim.allowed}
        | {"estimate": estimate, "low": low, "high": high}
        | {"verdict": verdict(low, high, claim.allowed)}
    )
