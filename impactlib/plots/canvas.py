"""Figures and axes that carry the book's look themselves, and leave ``rcParams`` alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impactlib.errors import DataError

OTHERS = ("#332288", "#999933", "#882255", "#44AA99")  # for curves that belong to no model
MARGINS = {"left": 0.88, "right": 0.14, "bottom": 0.54, "top": 0.34}  # of a fixed panel, in inches
TICKS: Any = {"labelsize": 9, "grid_color": "#ececec"}
RC: Any = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # or each drawing measures the whole panel to place the title
    "xtick.labelsize": TICKS["labelsize"],
    "ytick.labelsize": TICKS["labelsize"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": plt.cycler(color=OTHERS),
    "lines.linewidth": 1.7,
    "lines.markersize": 3.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
}


class Panel(Axes):
    """Axes whose lines, title and legend take their defaults from the book's look."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        with rc_context(RC):
            super().__init__(*arguments, **options)
        self.tick_params(which="both", **TICKS)  # most ticks are made later, as they are drawn

    axhline = rc_context(RC)(Axes.axhline)
    axvline = rc_context(RC)(Axes.axvline)
    errorbar = rc_context(RC)(Axes.errorbar)
    hlines = rc_context(RC)(Axes.hlines)
    legend = rc_context(RC)(Axes.legend)
    plot = rc_context(RC)(Axes.plot)
    scatter = rc_context(RC)(Axes.scatter)
    set_title = rc_context(RC)(Axes.set_title)
    vlines = rc_context(RC)(Axes.vlines)


class Page(Figure):
    """A figure that a notebook shows once, even if it is also the value of its cell."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in plt.get_backend():  # which shows every open figure when the cell ends
            plt.close(self)
        return {}


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, *, fixed: bool = False, **shared: Any
) -> tuple[Figure, Any]:
    """An empty figure in the book's look. No setting of matplotlib's is changed.

    Parameters
    ----------
    rows, columns
        The grid of panels.
    height
        Of each row, in inches.
    fixed
        Use fixed margins, which halve the cost of drawing. They fit one-line labels, and numbers
        at the ticks.
    **shared
        Passed to ``pyplot.subplots``, such as ``sharey=True``.

    Returns
    -------
    figure : Figure
    axes : ndarray
        Always two-dimensional.
    """
    size = (8.4 if columns > 1 else 6.4, height * rows)
    options: dict[str, Any] = {"facecolor": "white", "layout": "none" if fixed else "constrained"}
    options |= shared
    options["subplot_kw"] = {"axes_class": Panel} | shared.get("subplot_kw", {})
    if fixed:
        left, right, bottom, top = MARGINS.values()
        options["gridspec_kw"] = {
            "left": left / size[0],
            "right": 1 - right / size[0],
            "bottom": bottom / size[1],
            "top": 1 - top / size[1],
            "wspace": (left + right) / (size[0] / columns - left - right),
            "hspace": (bottom + top) / (height - bottom - top),
        }
    figure, grid = plt.subplots(
        rows, columns, figsize=size, squeeze=False, FigureClass=Page, **options
    )
    if options["layout"] == "constrained":
        figure.set_layout_engine("constrained", hspace=0.06, wspace=0.04)
    return figure, grid


def side_by_side(subjects: Iterable[Any], *plots: Callable, height: float = 3.3) -> Figure:
    """A column of panels for each subject, with a row for each plot.

    Parameters
    ----------
    subjects
        Fits or Moments. One that is a tuple gives several arguments, as in
        ``side_by_side(zip(tim2, tim1), plots.response, plots.signature)``.
    *plots
        Functions, each called as ``plot(subject, ax=ax)``.
    height
        Of each row, in inches.

    Returns
    -------
    Figure
    """
    subjects = list(subjects) if isinstance(subjects, Iterable) else [subjects]
    if not subjects or not plots or not all(map(callable, plots)):
        raise DataError("give a list of fits or Moments, then one plot function or more.")
    figure, grid = panels(len(plots), len(subjects), height, fixed=True)
    for row, plot in zip(grid, plots, strict=True):
        for ax, subject in zip(row, subjects, strict=True):
            plot(*(subject if isinstance(subject, tuple) else (subject,)), ax=ax)
    return figure
