"""Figures for the chapters on an order flow that reacts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from impactlib import stocks
from impactlib.moments import Moments
from impactlib.plots import style
from impactlib.uncertainty import FEWEST_BLOCKS

MOST_SHOWN = 16


def panel(instruments: Iterable[Moments], max_lag: int) -> list[Moments]:
    """Those with enough blocks to leave some out: ranked, evenly thinned, and cut to a lag."""
    ranked = [m for m in stocks.ranked(instruments) if m.blocks >= FEWEST_BLOCKS]
    places = np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_SHOWN)).round().astype(int)
    return [ranked[i].truncate(min(max_lag, ranked[i].max_lag)) for i in places]


def across(
    bands: Mapping[str, pd.DataFrame],
    looks: Mapping[Any, Mapping[str, Any]],
    ylabel: str,
    ax: Axes | None = None,
) -> Axes:
    """A few numbers for each symbol: the rows of its band that ``looks`` gives a style to."""
    ax, places = style.axes(ax), np.arange(len(bands))
    for i, (row, look) in enumerate(looks.items()):
        table = pd.DataFrame(
            {symbol: band.reindex([row]).iloc[0] for symbol, band in bands.items()}
        ).T
        x = places + 0.24 * (i - (len(looks) - 1) / 2)
        if "low" in table:
            ax.vlines(x, table["low"], table["high"], color=look["color"], linewidth=1)
        marks = {"marker": style.MARKERS[i], "markersize": 4.5, **look, "linestyle": "none"}
        ax.plot(x, table["estimate"], **marks)[0].numbers = table  # type: ignore[attr-defined]
    names = [style.short(symbol) for symbol in bands]
    upright = len(names) * max(map(len, names)) > 55
    ax.set_xticks(places, names, rotation=90 * upright, fontsize=8)
    ax.set(xlim=(-0.6, len(names) - 0.4), ylabel=ylabel)
    ax.set_xlabel("small tick  ←  instruments  →  large tick")
    ax.grid(visible=False, axis="x")
    style.zero_line(ax)
    style.legend_above(ax)
    return ax
