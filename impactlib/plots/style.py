"""The book's one look, and the marks that every figure is drawn with."""

from __future__ import annotations

from functools import cache
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from impactlib import datasets
from impactlib.errors import check_type, first_few
from impactlib.models import MODELS
from impactlib.moments import Moments
from impactlib.plots.canvas import OTHERS, panels, side_by_side  # noqa: F401 (released from here)
from impactlib.stocks import tick
from impactlib.uncertainty import caveat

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
DATA: Any = {"label": "data", "color": COLORS["data"]}
MARKERS = "os^D"
GUIDE: Any = {"color": "#aaaaaa", "linewidth": 0.8, "zorder": 1}
LAG = "lag ℓ (events)"  # Unicode, since mathtext takes longer to set than a panel takes to draw
FUTURES = {"ZC": "corn", "GC": "gold", "ZM": "soybean meal", "HE": "lean hogs", "LE": "live cattle"}
NOTE: Any = {
    "parse_math": False,
    "fontsize": 7.5,
    "color": "#666666",
    "ha": "right",
    "va": "bottom",
    "gid": "note",
}
CARD = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}  # behind a note
NOTE_LETTER = 0.056  # the width of a letter in a note, in inches
MOST_DOTS, FEWEST_DOTS = 40, 9  # more than the first are thinned, if the second are left
FEW_LAGS = 60  # a shorter axis has ticks at 2 and 5 as well as at the powers of ten
NARROW_RANGE = 300  # as has a vertical one whose ends are within this ratio
HANDLE, LETTER = 0.36, 0.068  # widths in a legend, in inches
MOST_TITLED = 3  # symbols in one title


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        return panels()[1].item()
    check_type("ax", ax, Axes, "Give one panel, or leave it out for a new figure.")
    return ax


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


def same_sample(one: Moments, other: Moments) -> bool:
    """Whether two Moments hold the same events, to whatever lags."""
    if (one.symbol, len(one), one.buys) != (other.symbol, len(other), other.buys):
        return False
    ours, theirs = (np.append(m.means.returns[:2], m.means.signs[..., 1]) for m in (one, other))
    return np.allclose(ours, theirs, rtol=1e-6, atol=1e-12)


def samples(ax: Axes, *more: Moments) -> list[Moments]:
    """The distinct samples that a panel's curves come from, and then any ``more``."""
    found: list[Moments] = []
    for moments in (*(line.moments for line in ax.lines if hasattr(line, "moments")), *more):
        if not any(same_sample(moments, each) for each in found):
            found.append(moments)
    return found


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
    defaults = DATA | {"marker": "o", "linestyle": "none"}
    thinned = len(lags) > MOST_DOTS and shown.sum() >= FEWEST_DOTS
    every = shown.tolist() if thinned else None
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
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ax.dataLim.x1 < FEW_LAGS else (1,)))
    ax.xaxis.set_minor_locator(NullLocator())  # a tick costs as much to draw as a curve
    ax.xaxis.set_major_formatter(THOUSANDS if ax.dataLim.x0 < 0 else NUMBER)
    ax.set_xlabel(LAG)


def legend_above(ax: Axes) -> None:
    """A legend in rows of its own, for curves that leave no corner free."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    inches = _inches(ax)
    for rows in range(1, len(labels) + 1):
        columns = np.array_split([len(label) for label in labels], -(-len(labels) // rows))
        if sum(HANDLE + LETTER * column.max() for column in columns) < inches + 0.1:
            break
    ax.autoscale(axis="y")
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    room = np.array([-_room_for_note(ax), 0.03 + 0.09 * rows]) * (top - bottom)
    ax.set_ylim(*scale.inverted().transform(np.array([bottom, top]) + room))
    spacing: Any = {"columnspacing": 0.8, "handlelength": 1.6, "handletextpad": 0.4}
    ax.legend(loc="upper center", ncols=len(columns), borderaxespad=0.1, **spacing)


def note(ax: Axes, *instruments: Moments) -> None:
    """Say at a panel's foot if its bands rest on few days, or its mid is assumed.

    :func:`finish` does this. Otherwise call it before :func:`legend_above`, which makes room.
    """
    for old in _notes(ax):
        old.remove()
    sentences = []
    tables = [table for table in drawn(ax).values() if "low" in table]
    if any(table["low"].notna().any() for table in tables):
        sentences.append(caveat(*instruments))
    if any(m.report.assumed_spread is not None for m in instruments):
        sentences.append("The mid is assumed from trades.")
    width = max(int(_inches(ax) / NOTE_LETTER), 1)
    lines = [line for sentence in sentences for line in wrap(sentence, width)]
    if lines:
        ax.text(0.99, 0.01, "\n".join(lines), transform=ax.transAxes, bbox=CARD, **NOTE)


def _inches(ax: Axes) -> float:
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def _notes(ax: Axes) -> list[Text]:
    return [text for text in ax.texts if text.get_gid() == NOTE["gid"]]


def _room_for_note(ax: Axes) -> float:
    """The share of a panel's height that its note takes."""
    return 0.06 * sum(len(text.get_text().splitlines()) for text in _notes(ax))


def bins(size: int) -> NDArray:
    """For each of the lags ``1..size``, the geometric centre of its bin. Bins widen with lag."""
    edges = np.unique(np.r_[1 : min(size, 5) + 1, np.geomspace(1, size + 1, 20).round()])
    return np.repeat(np.sqrt(edges[:-1] * (edges[1:] - 1)), np.diff(edges).astype(int))


def binned(curve: pd.Series | pd.DataFrame) -> Any:
    """The means in :func:`bins` of a curve from lag 1. One long lag alone is too noisy to read."""
    return curve.groupby(bins(len(curve))).mean()


def finish(ax: Axes, moments: Moments, ylabel: str, topic: str = "") -> Axes:
    """Give a panel its title, its vertical label, its legend and its :func:`note`.

    A ``topic`` tells apart the panels of one instrument, as in "QQQ: influence kernels".
    """
    shown = samples(ax, moments)
    symbols = dict.fromkeys(short(m.symbol) for m in shown if m.symbol)
    if len(shown) == 1 and not topic:
        heading = title(moments)
    else:
        heading = ": ".join(filter(None, (first_few(symbols, MOST_TITLED), topic)))
    ax.set(title=heading, ylabel=ylabel)
    note(ax, *shown)
    if ax.get_yscale() == "linear":  # no steps of 2.5, whose extra digit overruns a fixed margin
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    legend_above(ax)
    return ax


def log_axis(ax: Axes) -> None:
    """A logarithmic vertical axis, with plain numbers at its ticks."""
    ax.set_yscale("log")
    log_ticks(ax.yaxis, narrow=ax.dataLim.y1 <= NARROW_RANGE * ax.dataLim.y0)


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
