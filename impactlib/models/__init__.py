"""Fit a model by name."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from numbers import Integral

from impactlib.errors import ConvergenceWarning, DataError, FitWarning, check_range, check_type
from impactlib.events import Events
from impactlib.models import exact, hdim1, hdim2, tim, var
from impactlib.models.result import Fit
from impactlib.moments import Moments, check_max_lag, measure


@dataclass(frozen=True)
class Model:
    """What the rest of the library needs to know about a model."""

    title: str
    from_moments: Callable[[Moments, int, bool], Fit] | None  # None if it needs the events
    two_event: bool = False
    papers: bool = False  # one of the paper's four, which `impactlib fit` prints
    scored: bool = True  # by default in `cross_validate`


MODELS = {
    "constant": Model("constant impact", tim.constant),
    "tim1": Model("TIM1", tim.tim1, papers=True),
    "tim1-response": Model("TIM1, response equation", tim.tim1_by_response, scored=False),
    "hdim1": Model("HDIM1", hdim1.hdim1, papers=True),
    "tim2": Model("TIM2", tim.tim2, two_event=True, papers=True),
    "large-tick": Model("closed form", tim.large_tick, two_event=True, scored=False),
    "hdim2": Model("HDIM2", hdim2.hdim2, two_event=True, papers=True),
    "hdim2-exact": Model("HDIM2, exact", None, two_event=True),
    "var": Model("VAR", var.var, scored=False),
}


def fit(
    data: Moments | Events | Iterable[Events],
    model: str,
    max_lag: int | None = None,
    *,
    smooth: bool = False,
    max_iterations: int = exact.MOST_ITERATIONS,
) -> Fit:
    """Calibrate a model on Moments, or on Events, which are measured first.

    Parameters
    ----------
    data
        The sums, or the events to measure.
    model
        ``"tim1"``, ``"hdim1"``, ``"tim2"`` or ``"hdim2"``, the paper's four;
        ``"tim1-response"``, TIM1 by the older response equation;
        ``"large-tick"``, the closed forms of TIM2 with flat propagators;
        ``"constant"``, a baseline with one permanent impact;
        ``"hdim2-exact"``, HDIM2 by least squares, which needs Events; or
        ``"var"``, in which past returns also move the next sign.
    max_lag
        The kernel's longest lag. It defaults to that of the Moments, or as in :func:`measure`.
    smooth
        Give the kernel three or four coefficients for each decade of lag. The default is the
        paper's estimator, with one for every lag.
    max_iterations
        The most conjugate gradient steps that ``"hdim2-exact"`` may take.

    Returns
    -------
    Fit
        The kernel, and the curves that it predicts on the measured order flow.

    Warns
    -----
    FitWarning
        When the equations are singular or indefinite, or a VAR is unstable. The text is kept in
        ``fit.notes``.
    ConvergenceWarning
        When ``"hdim2-exact"`` runs out of iterations.

    References
    ----------
    Taranto, Bormetti, Bouchaud, Lillo and Tóth, "Linear models for the impact of order flow
    on prices I", arXiv:1602.02735.

    Examples
    --------
    >>> import impactlib as il
    >>> fit = il.fit(il.datasets.load("ZC"), "tim2")
    >>> print(f"{fit.propagator.loc[1, 'C']:.1f} bp")
    4.9 bp
    """
    check_model(model)
    check_type("smooth", smooth, bool, "Give True or False.")
    check_range("max_iterations", max_iterations, Integral, 1, inf)
    if MODELS[model].from_moments:
        moments = data if isinstance(data, Moments) else measure(data, max_lag)
        result = calibrate(moments, model, max_lag, smooth)
    elif isinstance(data, Events):
        result = calibrate(measure(data, max_lag), model, None, smooth, data, max_iterations)
    else:
        raise DataError(
            f"'hdim2-exact' needs one Events, not {type(data).__name__}: three-point correlations "
            "are not among the stored sums. Pass il.read(path), or use 'hdim2'."
        )
    category = FitWarning if getattr(result, "converged", True) else ConvergenceWarning
    for note in result.notes:
        warnings.warn(f"{model} on {result.moments.name}: {note}", category, stacklevel=2)
    return result


def calibrate(
    moments: Moments,
    model: str,
    max_lag: int | None = None,
    smooth: bool = False,
    events: Events | None = None,
    max_iterations: int = exact.MOST_ITERATIONS,
) -> Fit:
    """`fit` with no warnings, for the many fits of a band. An exact fit needs the ``events``."""
    max_lag = moments.max_lag if max_lag is None else max_lag
    check_max_lag(max_lag)
    if max_lag > moments.max_lag:
        moments.truncate(max_lag)  # raises, and says how far the sums reach
    if from_moments := MODELS[model].from_moments:
        result = from_moments(moments, int(max_lag), smooth)
    elif events is None:
        raise DataError(f"{model!r} needs the events themselves.")
    else:
        regression = exact.Regression(events, moments.truncate(max_lag), smooth)
        result = exact.hdim2_exact(regression, max_iterations)
    result.smooth = smooth
    return result


def check_model(model: object) -> None:
    if not isinstance(model, str):
        raise DataError(f"model must be one name, such as 'tim1', not {type(model).__name__}.")
    if model not in MODELS:
        raise DataError(f"there is no model {model!r}. Choose from {', '.join(MODELS)}.")
