"""Aggregate impact, drawn from a table of :func:`impactlib.aggregate_impact`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from impactlib.errors import check_type
from impactlib.moments import Moments
from impactlib.plots import style


def impact(
    moments: Moments,
    table: pd.DataFrame,
    topic: str = "",
    ax: Axes | None = None,
    by: str = "sign",
    models: Sequence[str] = ("tim1", "tim2"),
) -> Axes:
    """The mean move against the imbalance: the data with its band, and the models' curves."""
    ax, rows = _start(ax, table, by)
    data = rows[["data", "low", "high"]].rename(columns={"data": "estimate"})
    style.draw(ax, data, marker="o", linewidth=0.8, zorder=3, **style.DATA)
    for model in models:
        style.draw(ax, rows[model], **style.look(model))
    style.zero_line(ax)
    if not rows.empty:  # a rare bin's band can be so wide that it would flatten the curves
        curves = np.concatenate([curve["estimate"] for curve in style.drawn(ax).values()])
        bottom, top = min(curves.min(), 0), max(curves.max(), 0)
        ax.dataLim.intervaly = bottom - 0.05 * (top - bottom), top
    return style.finish(ax, moments, "aggregate impact (bp)", topic)


def chance(
    moments: Moments, table: pd.DataFrame, topic: str = "", ax: Axes | None = None, by: str = "sign"
) -> Axes:
    """The share of a window's orders that moved the mid, against its imbalance."""
    ax, rows = _start(ax, table, by)
    style.draw(ax, rows["P(C)"], marker="o", linewidth=0.8, **style.DATA)
    style.zero_line(ax)
    ax.update_datalim([(0, 0)])
    return style.finish(ax, moments, "chance of a move, P(C)", topic)


def _start(ax: Axes | None, table: pd.DataFrame, by: str) -> tuple[Axes, pd.DataFrame]:
    check_type("table", table, pd.DataFrame, "Pass what il.aggregate_impact returns.")
    ax, rows = style.axes(ax), table.dropna(subset="data").set_index("imbalance")
    if rows.empty:
        ax.text(0.5, 0.4, "too few events for this window", ha="center", transform=ax.transAxes)
    if by == "sign":
        ax.set(xlim=(0, 1.03), xlabel="imbalance of signs")
    else:
        ax.set(xlabel="imbalance of volume")
    return ax, rows
