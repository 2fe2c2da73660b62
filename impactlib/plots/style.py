"""The book's one look, and the marks that every figure is drawn with."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from impactlib import datasets
from impactlib.errors import DataError
from impactlib.models import MODELS
from impactlib.moments import Moments
from impactlib.stocks import tick

# Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes back the colours up.
COLORS = {
    "data": "#222222",
    "constant": "#8c8c8c",
    "tim1": "#D55E00",
    "hdim1": "#E69F00",
    "tim1-response": "#882255",
    "tim2": "#0072B2",
    "large-tick": "#56B4E9",
    "hdim2": "#009E73",
    "hdim2-exact": "#CC79A7",
    "var": "#7B3294",
    "mtd": "#8C510A",
}
DASHES = {
    "constant": ":",
    "tim1": "--",
    "tim1-response": ":",
    "hdim2": "-.",
    "var": "-.",
    "mtd": "--",
}
OTHERS = ("#332288", "#999933", "#882255", "#44AA99")  # for curves that belong to no model
MARKERS = "os^D"
GUIDE: Any = {"color": "#aaaaaa", "linewidth": 0.8, "zorder": 1}
LAG = "lag ℓ (events)"  # Unicode, since mathtext takes longer to set than a panel takes to draw
FUTURES = {"ZC": "corn", "GC": "gold", "ZM": "soybean meal", "HE": "lean hogs", "LE": "live cattle"}
MARGINS = {"left": 0.88, "right": 0.14, "bottom": 0.54, "top": 0.34}  # of a fixed panel, in inches
RC: Any = {
    "figure.facecolor": "white",
    "figure.constrained_layout.use": False,  # or saving a fixed figure would turn it on
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.wspace": 0.04,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # or each drawing measures the whole panel to place the title
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": plt.cycler(color=OTHERS),
    "grid.color": "#ececec",
    "lines.linewidth": 1.7,
    "lines.markersize": 3.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, *, fixed: bool = False, **shared: Any
) -> tuple[Figure, Any]:
    """A figure in the book's style, which it sets, and its axes as a two-dimensional array.

    ``fixed`` margins halve the cost of drawing. They fit one-line labels and numbers at the ticks.
    """
    plt.rcParams.update(RC)
    size = (8.4 if columns > 1 else 6.4, height * rows)
    shared.setdefault("layout", None if fixed else "constrained")
    if fixed:
        left, right, bottom, top = MARGINS.values()
        shared["gridspec_kw"] = {
            "left": left / size[0],
            "right": 1 - right / size[0],
            "bottom": bottom / size[1],
            "top": 1 - top / size[1],
            "wspace": (left + right) / (size[0] / columns - left - right),
            "hspace": (bottom + top) / (height - bottom - top),
        }
    return plt.subplots(rows, columns, figsize=size, squeeze=False, **shared)


def side_by_side(subjects: Iterable[Any], *plots: Callable, height: float = 3.3) -> Figure:
    """A column of panels for each subject, with a row for each plot.

    A panel is ``plot(subject, ax=ax)``, and a subject that is a tuple gives several arguments:
    ``side_by_side(zip(tim2, tim1), plots.response, plots.signature)``.
    """
    subjects = list(subjects) if isinstance(subjects, Iterable) else [subjects]
    if not subjects or not plots or not all(map(callable, plots)):
        raise DataError("give a list of fits or Moments, then one plot function or more.")
    figure, grid = panels(len(plots), len(subjects), height, fixed=True)
    for row, plot in zip(grid, plots, strict=True):
        for ax, subject in zip(row, subjects, strict=True):
            plot(*(subject if isinstance(subject, tuple) else (subject,)), ax=ax)
    return figure


def axes(ax: Axes | None) -> Axes:
    return ax or panels()[1][0, 0]


def plain(text: str) -> str:
    """A user's text, safe from being read as maths."""
    return " ".join(text.split()).replace("$", r"\$")


def short(symbol: str, most: int = 16) -> str:
    """A symbol as a label, which shows it if it had to be cut."""
    return plain(symbol if len(symbol) <= most else symbol[: most - 1] + "…")


def title(moments: Moments) -> str:
    """The symbol and its class of tick, as in "ZC, corn (large tick)"."""
    symbol, report = moments.symbol, moments.report
    name = short(symbol, 23)
    # A user's LE may be a retailer, so only our own sample is called cattle.
    if symbol in FUTURES and (report.first_day, report.events) == _bundled(symbol):
        name += f", {FUTURES[symbol]}"
    return f"{name} ({tick(moments)} tick)" if name and moments.shares.all() else name


@cache
def _bundled(symbol: str) -> tuple[Any, int]:
    report = datasets.load(symbol, None).report
    return report.first_day, report.events


def look(model: str) -> dict[str, Any]:
    """The label, colour and dashes of a model."""
    color, dashes = COLORS.get(model, OTHERS[0]), DASHES.get(model, "-")
    layer = 2.0 if dashes == "-" else 2.1  # a solid line would hide a dashed one beneath it
    label = MODELS[model].title if model in MODELS else model.upper()
    return {"label": label, "color": color, "linestyle": dashes, "zorder": layer}


def draw(ax: Axes, curve: pd.Series | pd.DataFrame, **style: Any) -> Line2D:
    """A curve, or a band from :func:`impactlib.band`. Its numbers go to the figure's CSV."""
    table = curve.to_frame("estimate") if isinstance(curve, pd.Series) else curve
    (line,) = ax.plot(table.index, table["estimate"], **style)
    if "low" in table:
        low, high = table["low"], table["high"]
        ax.fill_between(table.index, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    line.numbers = table  # type: ignore[attr-defined]
    return line


def drawn(ax: Axes) -> dict[str, pd.DataFrame]:
    """Each curve of a panel with its band, by label: text can quote it with no second bootstrap."""
    lines: list[Any] = [line for line in ax.lines if hasattr(line, "numbers")]
    return {line.get_label().lstrip("_"): line.numbers for line in lines}


def dots(ax: Axes, curve: pd.Series | pd.DataFrame, **style: Any) -> Line2D:
    """Measurements: markers, thinned so as to be evenly spread on a logarithmic axis."""
    lags = np.abs(curve.index.to_numpy())
    far = np.geomspace(10, 100_000, 21 if curve.index.min() < 0 else 29).round()
    shown = np.isin(lags, np.r_[:5, 6, 8, far])
    defaults = {"label": "data", "color": COLORS["data"], "marker": "o", "linestyle": "none"}
    every = shown.tolist() if len(lags) > 40 and shown.sum() > 8 else None
    return draw(ax, curve, **defaults | {"markevery": every, "zorder": 3} | style)


def lag_axis(ax: Axes, linear: float | None = None) -> None:
    """A logarithmic axis of lags, or one that is linear between two vertical lines."""
    if linear:
        ax.set_xscale("symlog", linthresh=linear, linscale=1)
        left, right = ax.dataLim.intervalx
        for edge in (-linear, linear):
            if left < edge < right:
                ax.axvline(edge, ymax=0.88, **GUIDE)
        if right <= linear:
            ax.set_xscale("linear")
        elif left >= 0:
            ax.set_xlim(0, 1.1 * right)
        else:
            ax.set_xlim(1.25 * left, 1.25 * right)
    else:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ax.dataLim.x1 < 60 else (1,)))
    ax.xaxis.set_minor_locator(NullLocator())  # a tick costs as much to draw as a curve
    ax.xaxis.set_major_formatter(THOUSANDS if ax.dataLim.x0 < 0 else NUMBER)
    ax.set_xlabel(LAG)


def legend_above(ax: Axes) -> None:
    """A legend in rows of its own, for curves that leave no corner free."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    for rows in range(1, len(labels) + 1):
        columns = np.array_split([len(label) for label in labels], -(-len(labels) // rows))
        if sum(0.36 + 0.068 * column.max() for column in columns) < inches + 0.1:
            break
    ax.autoscale(axis="y")
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    room = (0.03 + 0.09 * rows) * (top - bottom)
    ax.set_ylim(top=scale.inverted().transform(np.array([top + room]))[0])
    spacing: Any = {"columnspacing": 0.8, "handlelength": 1.6, "handletextpad": 0.4}
    ax.legend(loc="upper center", ncols=len(columns), borderaxespad=0.1, **spacing)


def bins(size: int) -> NDArray:
    """For each of the lags ``1..size``, the geometric centre of its bin. Bins widen with lag."""
    edges = np.unique(np.r_[1 : min(size, 5) + 1, np.geomspace(1, size + 1, 20).round()])
    return np.repeat(np.sqrt(edges[:-1] * (edges[1:] - 1)), np.diff(edges).astype(int))


def binned(curve: pd.Series | pd.DataFrame) -> Any:
    """The means in :func:`bins` of a curve from lag 1. One long lag alone is too noisy to read."""
    return curve.groupby(bins(len(curve))).mean()


def finish(ax: Axes, moments: Moments, ylabel: str) -> Axes:
    """Give a panel its title, its vertical label and its legend."""
    ax.set(title=title(moments), ylabel=ylabel)
    if ax.get_yscale() == "linear":  # no steps of 2.5, whose extra digit overruns a fixed margin
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    legend_above(ax)
    return ax


def log_axis(ax: Axes) -> None:
    """A logarithmic vertical axis, with plain numbers at its ticks."""
    ax.set_yscale("log")
    log_ticks(ax.yaxis, narrow=ax.dataLim.y1 <= 300 * ax.dataLim.y0)


def log_ticks(axis: Axis, narrow: bool) -> None:
    """Plain numbers at the powers of ten, and on a ``narrow`` range at 2 and 5 times them too."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(NUMBER)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, **GUIDE)


NUMBER = FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−"))
THOUSANDS = FuncFormatter(  # a two-sided axis has no room for -1000 beside -100
    lambda value, _: NUMBER(value / 1000) + "k" if abs(value) >= 1000 else NUMBER(value)
)
