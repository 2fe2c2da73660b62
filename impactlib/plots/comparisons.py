"""Charts that compare instruments, or models."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from impactlib.plots import style

MOST_NAMES = 50


def gaps(table: pd.DataFrame, model: str, ax: Axes | None = None) -> Axes:
    """The result of :func:`impactlib.stocks.gaps`, in shades of the model's colour."""
    ax, size = style.axes(ax), len(table)
    base, place = np.array(to_rgb(style.COLORS[model])), np.arange(size)
    shades = (0.3 * base, base, 0.45 + 0.55 * base)
    for i, (lag, shade) in enumerate(zip(table.columns.unique(0), shades, strict=False)):
        part, x = table[lag], place + 0.22 * (i - 1)
        if part["estimate"].isna().all():
            continue
        crowded = size > 2 * MOST_NAMES
        ax.vlines(x, part["low"], part["high"], color=shade, linewidth=0.3 if crowded else 0.9)
        marks: dict[str, Any] = {
            "marker": style.MARKERS[i],
            "markersize": 2 if crowded else 5 if size < 20 else 3.5,
        }
        (line,) = ax.plot(x, part["estimate"], linestyle="none", color=shade, **marks)
        line.set_label(f"lag {lag}")
        line.numbers = part  # type: ignore[attr-defined]
    named = place[:: -(-size // MOST_NAMES)]
    names = [style.plain(symbol[:14]) for symbol in table.index[named]]
    upright = size > 6 or max(map(len, names)) > 5
    ax.set_xticks(named, names, rotation=90 * upright, fontsize=10 if size < 20 else 7.5)
    ax.set_xlim(-0.7, size - 0.3)
    ax.set(xlabel="small tick  ←  ranked by spread  →  large tick")
    ax.set_ylabel(rf"{style.look(model)['label']} gap (units of $\sigma$)")
    ax.grid(visible=False, axis="x")
    style.zero_line(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", ncols=3, columnspacing=0.8, handletextpad=0.1)
    return ax


def scores(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The result of :func:`impactlib.cross_validate`. Thin lines are the in-sample scores.

    A hollow marker is a fit that did not converge.
    """
    ax = style.axes(ax)
    for model in table.index.unique("model"):
        part, look = table.loc[model], style.look(model)
        style.draw(ax, part[["estimate", "low", "high"]], marker="o", **look)
        if len(stuck := part.loc[~part["converged"], "estimate"]):
            ax.plot(stuck, "o", color=look["color"], mfc="white", ms=6, label="_not converged")
        thin = {"label": f"_{look['label']}, in sample", "linewidth": 0.6, "linestyle": "-"}
        style.draw(ax, part["in_sample"], **look | thin)
    style.lag_axis(ax)
    ax.set(xlabel="max_lag (events)", ylabel="$R^2$")
    ax.legend()
    return ax
