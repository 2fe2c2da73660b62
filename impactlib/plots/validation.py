"""Out-of-sample scores by the kernel's length, and intervals by instrument."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from impactlib.errors import DataError
from impactlib.plots import style

BAND = ["estimate", "low", "high"]
FAR = 10  # an estimate so many times larger than all the rest would flatten them
FEWEST_FOR_FAR = 5  # rows, among which one can be called far
PERCENT = FuncFormatter(lambda value, _: style.NUMBER(round(100 * value, 6) + 0.0))


def scores(
    table: pd.DataFrame, ax: Axes | None = None, *, in_sample: bool = True, **marks: Any
) -> Axes:
    """The result of :func:`impactlib.cross_validate`. Thin lines are the in-sample scores.

    A fit that did not converge is a hollow marker, which does not set the scale: it stays at the
    edge, as a triangle, if it lies beyond.

    Parameters
    ----------
    table
        The scores, by model and length of kernel.
    ax
        Where to draw. By default a new figure.
    in_sample
        Whether to draw the thin lines.
    **marks
        Properties of matplotlib's lines, such as ``label`` and ``color``, in place of each model's.

    Returns
    -------
    Axes
    """
    _check(table, [*BAND, "in_sample", "converged"], "il.cross_validate")
    if list(table.index.names) != ["model", "max_lag"]:
        raise DataError("the scores need both levels of their index. Use scores.loc[['tim1']].")
    ax, stuck = style.axes(ax), list[Any]()
    earlier = len(ax.lines)
    for model in table.index.unique("model"):
        part, look = table.loc[model], {"marker": "o"} | style.look(model) | marks
        settled = part[[*BAND, "in_sample"]].where(part["converged"])
        style.draw(ax, settled[BAND], **look)
        if in_sample:
            thin = {"label": f"_{look['label']}, in sample", "linewidth": 0.6, "linestyle": "-"}
            style.draw(ax, settled["in_sample"], **look | thin | {"marker": ""})
        stuck += [(look, *point) for point in part.loc[~part["converged"], "estimate"].items()]
    ax.update_datalim([(lag, 0) for lag in table.index.unique("max_lag")], updatey=False)
    ax.autoscale()
    for look, lag, score in stuck:
        edge = np.clip(score, *ax.dataLim.intervaly) if table["converged"].any() else score
        marker = "o" if edge == score else "v" if score < edge else "^"
        hollow: Any = {"color": look["color"], "mfc": "white", "ms": 6, "zorder": 3}
        (point,) = ax.plot(lag, edge, marker, label=f"_{look['label']}, not converged", **hollow)
        point.numbers = pd.DataFrame({"estimate": [score]}, [lag])  # type: ignore[attr-defined]
    for line in ax.lines[earlier:]:  # the figure's CSV is in the unit that the axis shows
        line.numbers = 100 * line.numbers  # type: ignore[attr-defined]
    style.lag_axis(ax)
    ax.yaxis.set_major_formatter(PERCENT)
    ax.set(xlabel="length of the kernel (lags)", ylabel="R² (%)")
    ax.legend()
    return ax


def intervals(table: pd.DataFrame, ax: Axes | None = None, *, color: str = style.OTHERS[0]) -> Axes:
    """Estimates with their bands, in a row for each instrument. Solid points are clear of zero.

    One that dwarfs all the others is written at the edge, with an arrow.

    Parameters
    ----------
    table
        The columns ``estimate``, ``low`` and ``high``, by symbol.
    ax
        Where to draw. By default a new figure.
    color
        Of the points and their bands.

    Returns
    -------
    Axes
    """
    _check(table, BAND, "il.band, with a row for each instrument")
    ax, table = style.axes(ax), table[BAND].astype(float)
    rows = table.reset_index(drop=True).dropna(subset="estimate")
    size = rows["estimate"].abs()
    far = size > (FAR * size.nlargest(2).iloc[-1] if len(rows) >= FEWEST_FOR_FAR else np.inf)
    near = rows[~far]
    fill = np.where((near["low"] > 0) | (near["high"] < 0), color, "white")
    ax.hlines(near.index, near["low"], near["high"], color=color, linewidth=1.4)
    ax.scatter(near["estimate"], near.index, 30, list(fill), edgecolors=color, zorder=3)
    for row, estimate, low, high in rows[far].itertuples():
        words = f"{estimate:.3g} ({low:.3g} to {high:.3g})".replace("-", "−")
        words, side = (f"{words} →", "right") if estimate > 0 else (f"← {words}", "left")
        where: Any = {"transform": ax.get_yaxis_transform(), "va": "center", "fontsize": 9}
        ax.text(int(estimate > 0), row, words, ha=side, fontweight="bold", **where)
    (unseen,) = ax.plot([], [], label="_estimate")  # for the figure's CSV
    unseen.numbers = table  # type: ignore[attr-defined]
    ax.axvline(0, color=style.COLORS["data"], linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(table)), [style.short(str(symbol)) for symbol in table.index])
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(style.NUMBER)
    return ax


def _check(table: object, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty or set(columns) - set(table.columns):
        raise DataError(f"give a table with the columns {', '.join(columns)}, from {source}.")
