"""The paper's empirical claims, each with a statistic and the range that its wording allows.

A claim about a sign allows that sign. One that says "equal", "constant", "zero" or "reproduced"
gets the same tolerance throughout: a fifth of the scale that it is set against. "Comparable" allows
a factor of two. Where one statistic would pass on a market for which the words are false, the claim
has a second condition, and must meet both.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from impactlib.claims.evidence import Evidence
from impactlib.errors import DataError
from impactlib.events import TYPES
from impactlib.moments.curves import noise_terms
from impactlib.uncertainty import power_laws

TOLERANCE = 0.2
Range = tuple[float, float]
POSITIVE, NEGATIVE, ABOVE_ONE, BELOW_ONE = (0, inf), (-inf, 0), (1, inf), (-inf, 1)
ABOUT_ZERO, ABOUT_ONE = (-TOLERANCE, TOLERANCE), (1 - TOLERANCE, 1 + TOLERANCE)
SMALL = (-inf, TOLERANCE)
# Events in a typical day. A shorter day's mean sign is so much a part of its memory that taking
# the mean away bends a true power law down, until it looks like an exponential.
SHORTEST_DAY = 2000


@dataclass(frozen=True)
class Condition:
    """A statistic in words, the range that it is allowed, and its value on each resample."""

    statistic: str
    allowed: Range
    compute: Callable[[Evidence], NDArray]


@dataclass(frozen=True)
class Claim:
    tick: str
    topic: str
    text: str
    condition: Condition
    second: Condition | None = None
    paper: str = ""  # the paper's value of the first statistic


def _ratio(curves: NDArray, lag: int) -> NDArray:
    """Each curve's last value over its value at ``lag``."""
    return curves[:, -1] / curves[:, lag - 1]


def _departure(curves: NDArray) -> NDArray:
    """How far each curve strays from its first value, as a share of that value."""
    return abs(curves / curves[:, :1] - 1).max(axis=1)


def _rms(curves: NDArray) -> NDArray:
    return np.sqrt(np.mean(curves**2, axis=1))


def _memory(e: Evidence, first: int) -> tuple[NDArray, NDArray]:
    """The centred sign correlation from lag ``first`` to 100, and those lags."""
    curves = e.centred(100)[:, first - 1 :]
    events = np.array([day.sides[1] for day in e.moments.ledger])
    if np.average(events, weights=events) < SHORTEST_DAY:
        raise DataError(f"needs days of {SHORTEST_DAY:,} orders")
    return curves, np.arange(first, 101)


def _gamma(e: Evidence) -> NDArray:
    return power_laws(*_memory(e, 10))[0]


def _power_over_exponential(e: Evidence) -> NDArray:
    """The share of the curve's sum of squares that a power law explains, less an exponential's."""
    curves, lags = _memory(e, 5)  # from lag 10, the two shapes are too alike to tell apart
    falls = np.r_[0, np.geomspace(0.02, 100, 400)]  # of the logarithm, from end to end

    def explained(axis: NDArray) -> NDArray:
        shapes = np.exp(-np.outer((axis - axis[0]) / np.ptp(axis), falls))
        overlap = curves @ (shapes / np.linalg.norm(shapes, axis=0))
        return overlap.max(axis=1).clip(min=0) ** 2 / (curves**2).sum(axis=1)

    return explained(np.log(lags)) - explained(lags)


def _early_peak(e: Evidence) -> NDArray:
    propagator = e.propagator(4)
    return propagator[:, 1:].max(axis=1) / propagator[:, 0]


def _signature_error(e: Evidence, model: str) -> NDArray:
    return _rms(e.signature(100, model) / e.signature(100) - 1)


def _over_flat(e: Evidence) -> NDArray:
    """TIM1's error on the signature plot, over the least that any flat line can have."""
    inverse = 1 / e.signature(100)
    level = inverse.sum(axis=1) / (inverse**2).sum(axis=1)
    return _signature_error(e, "tim1") / _rms(level[:, None] * inverse - 1)


def _fall_followed(e: Evidence) -> NDArray:
    model, data = e.signature(100, "tim1"), e.signature(100)
    return (model[:, -1] - model[:, 9]) / (data[:, -1] - data[:, 9])


def _noise_factor(e: Evidence) -> NDArray:
    whole, reach = e.signature(100, "tim1")[:, -1], e.moments.max_lag
    missing = e.signature(reach) - e.signature(reach, "tim1", noise=False)
    return whole / (whole - noise_terms(missing)[:, 0])


def _least_correlation(e: Evidence) -> NDArray:
    return np.min([e.centred(10, (a, b)).mean(axis=1) for a in TYPES for b in TYPES], axis=0)


def _gap(e: Evidence, model: str) -> NDArray:
    return e.gap(10, model)[:, -1]


def _gap_left(e: Evidence) -> NDArray:
    before, after = _gap(e, "tim1"), _gap(e, "tim2")
    if not before[0] > 0:
        raise DataError("needs a positive gap under TIM1")
    return np.where(before > 0, after / before, np.nan)


def _early_nc(e: Evidence) -> NDArray:
    return abs(e.propagator(20, "NC")).max(axis=1) / e.propagator(20).max(axis=1)


def _shift(e: Evidence, last: int) -> NDArray:
    return e.response(last, "C") - e.response(last, "NC")


def _kappa(e: Evidence, kind: str, last: int) -> NDArray:
    return e.kernel(last, "hdim2")[:, TYPES.index(kind), 1:]


def _history(e: Evidence) -> NDArray:
    """The r.m.s. of what the last ten events add to HDIM2's jump, over the jump."""
    kernel = e.kernel(10, "hdim2")
    kappa, jump = kernel[..., 1:], kernel[:, 1, 0]
    apart = np.subtract.outer(np.arange(10), np.arange(10))
    signs = e.resamples.signs[..., abs(apart)]
    covariance = np.where(apart >= 0, signs, signs.swapaxes(1, 2))
    variance = np.einsum("dan,dabnm,dbm->d", kappa, covariance, kappa)
    return np.sqrt(variance.clip(min=0)) / abs(jump)


def _misfit(e: Evidence, model: str) -> NDArray:
    return _rms(np.hstack([e.gap(10, model, given) for given in TYPES]))


GAMMA = Condition(r"$\gamma$ of the centred signs, lags 10–100", (0, 1), _gamma)
POWER_LAW = Condition(
    "the $R^2$ of a power law less that of an exponential, lags 5–100",
    POSITIVE,
    _power_over_exponential,
)
RISE = Condition("$G(5)/G(1)$", ABOVE_ONE, lambda e: _ratio(e.propagator(5), 1))

# fmt: off
CLAIMS = (
    Claim("large", "memory", "Order signs have long memory", GAMMA, POWER_LAW),
    Claim("large", "tim1", "TIM1's propagator rises at first", RISE),
    Claim("large", "tim1", "TIM1's propagator has a rise that is over after a few lags",
          Condition("$G(20)/G(10)$", BELOW_ONE, lambda e: _ratio(e.propagator(20), 10)),
          RISE),
    Claim("large", "tim1", "TIM1's propagator decays in the long run",
          Condition(r"$G(L)/G(20)$, for $L \ge 100$", BELOW_ONE,
                    lambda e: _ratio(e.propagator(max(e.moments.max_lag, 100)), 20))),
    Claim("large", "tim1", "The response at negative lags lies above TIM1's",
          Condition("TIM1 gap, lag 10", POSITIVE, lambda e: _gap(e, "tim1"))),
    Claim("large", "signature", "The signature plot falls",
          Condition("$D(100)/D(1)$", BELOW_ONE, lambda e: _ratio(e.signature(100), 1)),
          Condition("$D(100)/D(3)$", BELOW_ONE, lambda e: _ratio(e.signature(100), 3))),
    Claim("large", "signature", "The signature plot has a fall that TIM1 misses",
          Condition("TIM1's $D(100) - D(10)$ over the data's", SMALL, _fall_followed),
          Condition("$D(100)/D(10)$", BELOW_ONE, lambda e: _ratio(e.signature(100), 10))),
    Claim("large", "correlations",
          "A C order after an NC order takes the same side, as firmly as in the paper",
          Condition(r"$C_\mathrm{NC,C}(1)$", (0.76, 1.14),  # the paper's value, within a fifth
                    lambda e: e.correlation(1, ("NC", "C"))[:, 0]),
          Condition("the share that take the same side", (1 - TOLERANCE, inf), Evidence.same_side),
          paper="0.95"),
    Claim("large", "correlations", "A C order after a C order takes the other side",
          Condition(r"$C_\mathrm{C,C}(1)$", NEGATIVE,
                    lambda e: e.correlation(1, ("C", "C"))[:, 0])),
    Claim("large", "correlations", "C orders up to ten lags apart tend to take opposite sides",
          Condition(r"mean $C_\mathrm{C,C}$, lags 1–10", NEGATIVE,
                    lambda e: e.correlation(10, ("C", "C")).mean(axis=1))),
    Claim("large", "correlations", "An NC order after a C order takes the other side",
          Condition(r"$C_\mathrm{C,NC}(1)$", NEGATIVE,
                    lambda e: e.correlation(1, ("C", "NC"))[:, 0])),
    Claim("large", "tim2", "TIM2 closes the gap",
          Condition("TIM2 gap over TIM1 gap, lag 10", ABOUT_ZERO, _gap_left)),
    Claim("large", "tim2", "TIM2 reproduces the signature plot",
          Condition("TIM2's r.m.s. relative error over TIM1's, lags 1–100", ABOUT_ZERO,
                    lambda e: _signature_error(e, "tim2") / _signature_error(e, "tim1")),
          Condition("TIM2's error itself", SMALL, lambda e: _signature_error(e, "tim2"))),
    Claim("large", "tim2", r"$G_\mathrm{C}$ equals the spread",
          Condition(r"$G_\mathrm{C}(1)$ over the spread", ABOUT_ONE,
                    lambda e: e.propagator(1, "C")[:, 0] / e.spread()),
          paper="1"),
    Claim("large", "tim2", r"$G_\mathrm{C}$ is flat",
          Condition(r"$G_\mathrm{C}(100)/G_\mathrm{C}(1)$", ABOUT_ONE,
                    lambda e: _ratio(e.propagator(100, "C"), 1)),
          Condition(r"the largest relative departure from $G_\mathrm{C}(1)$, lags 1–20", SMALL,
                    lambda e: _departure(e.propagator(20, "C"))),
          paper="1"),
    Claim("large", "tim2", r"$G_\mathrm{NC}$ is zero",
          Condition(r"$G_\mathrm{NC}(100)$ over TIM1's $G(100)$", ABOUT_ZERO,
                    lambda e: e.propagator(100, "NC")[:, -1] / e.propagator(100)[:, -1]),
          Condition(r"the largest $|G_\mathrm{NC}|$ over the largest $G$, lags 1–20", SMALL,
                    _early_nc),
          paper="0"),
    Claim("large", "hdim2", "HDIM2's influence kernels are negligible up to lag 10",
          Condition(r"r.m.s. effect of the last ten events, over $G_\mathrm{C}(1)$", ABOUT_ZERO,
                    _history)),

    Claim("small", "memory", "Order signs have long memory", GAMMA, POWER_LAW),
    Claim("small", "tim1", "TIM1's propagator has no rise at first",
          Condition("$G(5)/G(1)$", BELOW_ONE, RISE.compute),
          Condition("the largest of $G(2)$ to $G(4)$, over $G(1)$", BELOW_ONE, _early_peak)),
    Claim("small", "tim1", "TIM1's propagator goes on decaying after lag 5",
          Condition("$G(100)/G(5)$", BELOW_ONE, lambda e: _ratio(e.propagator(100), 5)),
          Condition("$G(100)/G(20)$", BELOW_ONE, lambda e: _ratio(e.propagator(100), 20))),
    Claim("small", "signature", "The signature plot falls up to lag 3",
          Condition("$D(3)/D(1)$", BELOW_ONE, lambda e: _ratio(e.signature(3), 1))),
    Claim("small", "signature", "The signature plot rises from lag 3 to lag 100",
          Condition("$D(100)/D(3)$", ABOVE_ONE, lambda e: _ratio(e.signature(100), 3))),
    Claim("small", "signature", "TIM1 follows the signature plot",
          Condition("TIM1's r.m.s. relative error over the best flat line's, lags 1–100",
                    BELOW_ONE, _over_flat),
          Condition("TIM1's error itself", SMALL, lambda e: _signature_error(e, "tim1"))),
    Claim("small", "signature", r"Without $D_\mathrm{LF}$, TIM1 halves the long-run volatility",
          Condition("TIM1's $D(100)$, with it over without",
                    (1.6, 4.8), _noise_factor),  # twice the variance, or twice its root
          paper="2"),
    Claim("small", "correlations", "All four conditional correlations are positive",
          Condition("the least of their means over lags 1–10, with the signs centred", POSITIVE,
                    _least_correlation)),
    Claim("small", "tim2", "Some gap remains under TIM2",
          Condition("TIM2 gap, lag 10", POSITIVE, lambda e: _gap(e, "tim2"))),
    Claim("small", "tim2", "TIM2's gap is small beside the response",
          Condition(r"TIM2 gap at lag 10, in bp, over $\mathcal R(10)$", ABOUT_ZERO,
                    lambda e: _gap(e, "tim2") * e.resamples.volatility / e.response(10)[:, -1])),
    Claim("small", "tim2", "A C event's jump is comparable to the spread",
          Condition(r"$\mathcal R_\mathrm{C}(1)$ over the spread", (0.5, 2),
                    lambda e: _shift(e, 1)[:, 0] / e.spread())),
    Claim("small", "tim2", "The responses to the two types differ by a constant",
          Condition("the difference at lag 10 over that at lag 1", ABOUT_ONE,
                    lambda e: _ratio(_shift(e, 10), 1)),
          Condition("its largest relative departure from that at lag 1, lags 1–10", SMALL,
                    lambda e: _departure(_shift(e, 10))),
          paper="1"),
    Claim("small", "tim2", "TIM2 gives NC events an immediate impact",
          Condition(r"$G_\mathrm{NC}(1)$ in bp", POSITIVE, lambda e: e.propagator(1, "NC")[:, 0])),
    Claim("small", "hdim2", r"$\kappa_\mathrm{C,C}$ is negative",
          Condition("its sum over lags 1–10, in bp", NEGATIVE,
                    lambda e: _kappa(e, "C", 10).sum(axis=1))),
    Claim("small", "hdim2", r"$\kappa_\mathrm{NC,C}$ starts positive",
          Condition(r"$\kappa_\mathrm{NC,C}(1)$ in bp", POSITIVE,
                    lambda e: _kappa(e, "NC", 1)[:, 0])),
    Claim("small", "hdim2", "HDIM2 is ahead of TIM2 at negative lags",
          Condition("TIM2's r.m.s. conditional gap less HDIM2's, lags 1–10", POSITIVE,
                    lambda e: _misfit(e, "tim2") - _misfit(e, "hdim2"))),
)
# fmt: on
