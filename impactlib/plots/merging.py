"""The waits between orders, and what merging the quick ones does to the gap."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from impactlib.datasets.merging import OTHER_WINDOW, WINDOWS
from impactlib.errors import DataError, check_type
from impactlib.moments import Moments
from impactlib.plots import style

TIMES = {1e-6: "≤ 1 µs", 1e-3: "1 ms", 1.0: "1 s", 60.0: "1 min"}
MOST_COLUMNS = 5
MILLISECOND = 1e-3


def waits(counts: pd.DataFrame, moments: Moments, ax: Axes | None = None) -> Axes:
    """A histogram of the table ``"waits"`` of an instrument, as shares of all its orders."""
    check_type("counts", counts, pd.DataFrame, "Pass sample.tables[symbol]['waits'].")
    ax, shares = style.axes(ax), counts / counts.to_numpy().sum()
    shares.index = shares.index / np.sqrt(shares.index[1] / shares.index[0])  # the bins' middles
    for (name, share), color in zip(shares.items(), style.OTHERS, strict=False):
        style.draw(ax, share, drawstyle="steps-mid", color=color, label=name)
        ax.fill_between(share.index, share, step="mid", color=color, alpha=0.15, linewidth=0)
    ax.axvline(OTHER_WINDOW, ymax=0.88, **style.GUIDE)
    ax.set(xscale="log", xlabel="wait since the order before")
    ax.set_xticks(list(TIMES), list(TIMES.values()))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.finish(ax, moments, "share of orders")
    ax.set_ylim(bottom=0)
    return ax


def windows(tables: Mapping[str, pd.DataFrame], lag: int = 10) -> Figure:
    """A small panel for each symbol's table ``"windows"``: the gaps at a lag, by merge window."""
    if not tables:
        raise DataError("give the table 'windows' of one instrument or more, by symbol.")
    columns = min(len(tables), MOST_COLUMNS)
    rows = -(-len(tables) // columns)
    figure, grid = style.panels(rows, columns, height=2.0 if rows > 1 else 3.2, sharey=True)
    for ax, (symbol, table) in zip(grid.flat, tables.items(), strict=False):
        _gaps_by_window(ax, table, lag)
        ax.set_title(style.short(symbol))
    for ax in grid.flat[len(tables) :]:
        ax.remove()
    for ax in grid[:, 0]:
        ax.set_ylabel(f"gap at lag {lag} (σ)")
    figure.supxlabel("merge window (ms)", fontsize=10)
    lines = {line.get_label(): line for ax in figure.axes for line in ax.get_lines()}
    models = [line for line in lines.values() if hasattr(line, "numbers")]
    figure.legend(handles=models, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _gaps_by_window(ax: Axes, table: pd.DataFrame, lag: int) -> None:
    for model in ("tim1", "tim2"):
        chosen = table.index.get_level_values("quantity") == f"{model} gap({lag})"
        if chosen.any():
            band = table[chosen].droplevel("quantity")
            style.draw(ax, band.set_axis(band.index / MILLISECOND), marker="o", **style.look(model))
    ticks = [0, *(window / MILLISECOND for window in WINDOWS)]
    ax.set_xscale("symlog", linthresh=ticks[1], linscale=1)
    labels = [f"{tick:g}" for tick in ticks]
    labels[1] = ""  # it would touch the next
    ax.set_xticks(ticks, labels, fontsize=8)
    ax.set_xlim(-ticks[1] / 3, 2 * ticks[-1])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.axvline(OTHER_WINDOW / MILLISECOND, **style.GUIDE)
    style.zero_line(ax)
