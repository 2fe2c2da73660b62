"""Charts that compare instruments."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from impactlib.errors import DataError, check_type
from impactlib.plots import style
from impactlib.plots.validation import scores  # noqa: F401 (it was released from this module)
from impactlib.stocks import COMMON, RARE

MOST_NAMES = 50
FROM_GAPS = "Pass the result of stocks.gaps."


def gaps(
    table: pd.DataFrame, model: str, ax: Axes | None = None, *, ticks: Sequence[str] = ()
) -> Axes:
    """Each instrument's gap at up to three lags, as in the paper's Figure 2.

    Parameters
    ----------
    table
        The result of :func:`impactlib.stocks.gaps`.
    model
        The model that it is for, which sets the colour and the label.
    ax
        Where to draw. By default, in a new figure.
    ticks
        Each row's class of tick. The classes are marked if they do not interleave.

    Returns
    -------
    Axes
    """
    check_type("table", table, pd.DataFrame, FROM_GAPS)
    ax, base = style.axes(ax), np.array(to_rgb(style.look(model)["color"]))
    shades = (0.3 * base, base, 0.45 + 0.55 * base)
    for i, (lag, shade) in enumerate(zip(table.columns.unique(0), shades, strict=False)):
        place = np.arange(len(table)) + 0.22 * (i - 1)
        _markers(ax, place, table[lag], color=shade, marker=style.MARKERS[i], label=f"lag {lag}")
    ax.set_ylabel(f"{style.look(model)['label']} gap (units of σ)")
    return _ranked(ax, table.index, ticks)


def closing(
    tim1: pd.DataFrame,
    tim2: pd.DataFrame,
    lag: int,
    ax: Axes | None = None,
    *,
    ticks: Sequence[str] = (),
) -> Axes:
    """Each instrument's gap at one lag under both models, from :func:`impactlib.stocks.gaps`."""
    for table in (tim1, tim2):
        check_type("table", table, pd.DataFrame, FROM_GAPS)
        if lag not in table.columns.unique(0) or not table.index.equals(tim1.index):
            raise DataError(f"give two tables of the same instruments, both with lag {lag}.")
    ax, place = style.axes(ax), np.arange(len(tim1))
    for model, table, shift in ("tim1", tim1, -0.2), ("tim2", tim2, 0.2):
        part, look = table[lag], style.look(model)
        ax.bar(place + shift, part["estimate"], 0.4, color=look["color"], alpha=0.35)
        _markers(ax, place + shift, part, color=look["color"], marker="o", label=look["label"])
    ax.set(title=f"At lag {lag}", ylabel="gap (units of σ)")
    return _ranked(ax, tim1.index, ticks)


def tick_map(
    table: pd.DataFrame, leads: Collection[str], quoted: pd.DataFrame, ax: Axes | None = None
) -> Axes:
    """P(C) against the spread, from :func:`impactlib.stocks.describe` and as ``quoted``."""
    check_type("table", table, pd.DataFrame, "Pass the result of stocks.describe.")
    ax, table = style.axes(ax), table.dropna(subset="spread")
    leading = table.index.isin(list(leads))
    looks: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "shown in full": (table[leading], {"color": style.OTHERS[0], "markersize": 8}),
        "others": (table[~leading], {"color": style.COLORS["constant"], "ms": 5, "zorder": 1.9}),
        "the paper's": (quoted, {"color": style.COLORS["data"], "markersize": 7, "mfc": "none"}),
    }
    for label, (part, look) in looks.items():
        if len(part):
            shares = part.set_index("spread")["P(C)"]
            style.draw(ax, shares, marker="o", linestyle="none", label=label, **look)
    ax.set_xscale("log")
    ax.set(xlabel="mean spread (ticks)", ylabel="share of C events, P(C)", ylim=(-0.07, 1.04))
    ax.margins(x=0.15)
    style.log_ticks(ax.xaxis, narrow=ax.dataLim.x1 < 300)
    ax.axhspan(RARE, COMMON, color="#f3f3f3", zorder=0)
    for name, height in {"large tick": 0.1, "middling": 0.35, "small tick": 0.9}.items():
        where = ax.get_yaxis_transform()
        ax.text(0.99, height, name, transform=where, ha="right", va="center", color="#666666")
    ax.legend(loc="upper left", ncols=3, columnspacing=0.8, handletextpad=0.1)
    named = [table[leading], quoted, table[~leading] if len(table) <= 20 else table[:0]]
    _name_points(ax, pd.concat(named)[["spread", "P(C)"]])
    return ax


def _name_points(ax: Axes, points: pd.DataFrame) -> None:
    """Put each name on the side of its point that is furthest from the other points and names."""
    ax.autoscale_view()
    centres = ax.transData.transform(points.to_numpy()) * 72 / ax.figure.dpi
    taken, stretch = list(centres), np.array([1, 2.2])  # names are wider than they are tall
    for i, (symbol, point) in enumerate(zip(points.index, points.to_numpy(), strict=True)):
        name = style.short(symbol)
        reach = 9 + 2.7 * len(name)
        shifts = np.array([(reach, 0), (-reach, 0), (0, 10), (0, -11)])
        others = np.delete(taken, i, axis=0)
        apart = np.linalg.norm((centres[i] + shifts[:, None] - others) * stretch, axis=-1)
        shift = shifts[apart.min(axis=1, initial=22).argmax()]
        taken.append(centres[i] + shift)
        ax.annotate(
            name,
            tuple(point),
            shift,
            textcoords="offset points",
            ha="center",
            va="center",
            size=8.5,
        )


def _markers(ax: Axes, place: NDArray, part: Any, **look: Any) -> None:
    if part["estimate"].isna().all():
        return
    crowded = len(part) > 2 * MOST_NAMES
    width, size = (0.3, 2) if crowded else (0.9, 4.5 if len(part) < 20 else 3.5)
    ax.vlines(place, part["low"], part["high"], color=look["color"], linewidth=width)
    (line,) = ax.plot(place, part["estimate"], linestyle="none", markersize=size, **look)
    line.numbers = part  # type: ignore[attr-defined]


def _ranked(ax: Axes, symbols: pd.Index, ticks: Sequence[str]) -> Axes:
    size = len(symbols)
    if len(ticks) not in (0, size):
        raise DataError(f"give a class of tick for each of the {size} rows, or none.")
    named = np.arange(size)[:: -(-size // MOST_NAMES)]
    names = [style.short(symbol) for symbol in symbols[named]]
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    upright = 0.09 * len(names) * max(map(len, names)) > inches
    ax.set_xticks(named, names, rotation=90 * upright, fontsize=9 if size < 20 else 7.5)
    ax.set(xlabel="widest spread  ←  ranked  →  narrowest", xlim=(-0.6, size - 0.4))
    ax.grid(visible=False, axis="x")
    style.zero_line(ax)
    runs = [(name, len(list(run))) for name, run in groupby(ticks)]
    marked = len(runs) == len(set(ticks)) > 1
    ax.use_sticky_edges = False
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.14 * (top - bottom))
    start = -0.5
    for name, length in runs if marked else ():
        if name == "middling":
            ax.axvspan(start, start + length, color="#f3f3f3", zorder=0)
        elif start > 0:
            ax.axvline(start, color="#e4e4e4", linewidth=1, zorder=0)
        where, label = ax.get_xaxis_transform(), f"{name} tick" if inches > 5 else name
        ax.text(start + length / 2, 0.95, label, transform=where, ha="center", color="#555555")
        start += length
    if ax.get_legend_handles_labels()[0]:
        corner = (0, 0.93 if marked else 1.02)
        spacing: Any = {"columnspacing": 0.8, "handletextpad": 0.1, "borderaxespad": 0.2}
        ax.legend(loc="upper left", bbox_to_anchor=corner, ncols=3, **spacing)
    return ax
