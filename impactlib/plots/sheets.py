"""One instrument on one page."""

from __future__ import annotations

from textwrap import fill

from matplotlib.figure import Figure

from impactlib.errors import check_type
from impactlib.models import calibrate
from impactlib.moments import Moments
from impactlib.plots import correlations, curves, style

ROW, FOOT = 3.0, 0.4  # heights in inches: of a row of panels, and of a footnote


def sheet(moments: Moments, smooth: bool = True) -> Figure:
    """The propagators, responses, signature plot and conditional correlations, for TIM1 and TIM2.

    With one type of event there is no TIM2, and the last panel is the sign correlation. If the mid
    is assumed, a sentence at the foot says so, and how far the results can be trusted.

    Parameters
    ----------
    moments
        One instrument.
    smooth
        Fit smooth kernels, and draw the free ones faintly beneath.

    Returns
    -------
    Figure
    """
    check_type("moments", moments, Moments, "Call il.measure first, or pass fit.moments.")
    check_type("smooth", smooth, bool, "Give True or False.")
    both_types = moments.shares.all()
    names = ["tim1", "tim2"] if both_types else ["tim1"]
    fits = [calibrate(moments, name, smooth=smooth) for name in names]
    figure, ((kernels, responses), (variance, signs)) = style.panels(2, 2, ROW, fixed=True)
    curves.propagator(*fits, ax=kernels)
    curves.response(*fits, ax=responses)
    curves.signature(*fits, ax=variance)
    if both_types:
        correlations.conditional_correlations(moments, ax=signs)
    else:
        correlations.correlation(moments, ax=signs)
    prefix = f"{style.short(moments.symbol)}: " if moments.symbol else ""
    topics = {responses: "response", variance: "signature plot", signs: "order flow"}
    for ax, topic in topics.items():
        ax.set_title(prefix + topic)
    if caveat := moments.report.caveat:
        _footnote(figure, caveat)
    return figure


def _footnote(figure: Figure, text: str) -> None:
    """Lengthen a figure of fixed margins, and write in the new space."""
    old = figure.get_figheight()
    new = old + FOOT
    figure.set_figheight(new)
    for ax in figure.axes:
        box = ax.get_position()
        ax.set_position((box.x0, (box.y0 * old + FOOT) / new, box.width, box.height * old / new))
    figure.text(0.5, 0.5 * FOOT / new, fill(text, 120), ha="center", va="center", fontsize=9)
