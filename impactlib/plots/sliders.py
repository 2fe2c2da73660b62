"""A chart with a slider. Every position is computed beforehand, so it needs no server."""

from __future__ import annotations

import base64
import html
import io
import itertools
import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from matplotlib.figure import Figure

from impactlib.errors import DataError
from impactlib.plots.style import COLORS, OTHERS, panels, plain

MOST_STILLS = 6


@dataclass(frozen=True, repr=False)
class Slider:
    """A plotly figure and its description. It displays in Jupyter, Colab and the book.

    A Jupyter that lacks plotly shows some of the slider's positions side by side.
    """

    figure: go.Figure
    alt: str

    def __repr__(self) -> str:
        return f"Interactive figure: {self.alt}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        config = {"displayModeBar": False, "typesetMath": False}
        about: dict[str, Any] = {"alt": self.alt}
        if "google.colab" in sys.modules:  # there, plotly too draws its charts as HTML
            page = self.figure.to_html(config, include_plotlyjs="cdn", full_html=False)
            return {"text/html": page}, about
        figure = self.stills()
        # Not a PNG, which plotly's own renderer would show in the place of the slider.
        image, quality = io.BytesIO(), {"quality": 92, "subsampling": 0}
        figure.savefig(image, format="jpeg", dpi=160, pil_kwargs=quality)
        plt.close(figure)
        about["image/jpeg"] = {"width": round(figure.get_figwidth() * 96), "alt": self.alt}
        chart = json.loads(self.figure.to_json()) | {"config": config}
        still = base64.b64encode(image.getvalue()).decode()
        return {"application/vnd.plotly.v1+json": chart, "image/jpeg": still}, about

    def stills(self) -> Figure:
        """A panel for each of up to six positions, among them the two ends and the opening one."""
        layout = self.figure.layout
        [control] = layout.sliders
        chosen = np.unique(np.linspace(0, len(control.steps) - 1, MOST_STILLS).round().astype(int))
        if control.active not in chosen:
            chosen[1 + np.abs(chosen[1:-1] - control.active).argmin()] = control.active
        columns = 2 if len(chosen) in (2, 4) else min(len(chosen), 3)
        fixed = layout.yaxis.range is not None
        figure, grid = panels(-(-len(chosen) // columns), columns, 2.9, sharey=fixed)
        legend = {}
        for ax, step in zip(grid.flat, (control.steps[i] for i in chosen), strict=False):
            curves = step.args[0]
            for i in np.flatnonzero(curves["visible"]):
                trace, x, y = self.figure.data[i], curves["x"][i], curves["y"][i]
                mark = "o" if trace.mode == "markers" else "-"
                [legend[_plain(trace.name)]] = ax.plot(x, y, mark, color=trace.line.color)
            ax.set(xscale=layout.xaxis.type, yscale=layout.yaxis.type)
            ax.set_xlabel(_plain(layout.xaxis.title.text))
            ax.set_title(_plain(step.label))
        for ax in grid.flat[len(chosen) :]:
            ax.set_visible(False)
        figure.supylabel(_plain(layout.yaxis.title.text), fontsize=10)
        figure.suptitle(
            f"{_plain(control.currentvalue.prefix)} {len(chosen)} of {len(control.steps)} "
            "positions.\nFor the slider, run this cell in Colab, or in a Jupyter that has plotly.",
            fontsize=10,
        )
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=3)
        return figure


def slider(
    frames: Mapping[str, pd.DataFrame],
    *,
    label: str,
    xlabel: str,
    ylabel: str,
    alt: str,
    start: int = 0,
    xscale: str = "log",
    yscale: str = "linear",
) -> Slider:
    """Draw one table of curves at a time, chosen with a slider.

    Parameters
    ----------
    frames : mapping of str to DataFrame
        The text of each position and its curves: the index is x, and each column a curve.
        A column named "data" is drawn as markers.
    label, xlabel, ylabel : str
        Plain text for the slider and the axes.
    alt : str
        What the chart shows, for a reader who cannot see it.
    start : int
        The position shown first.
    xscale, yscale : {"log", "linear"}
        The y axis stays fixed, so that the curves are seen to move, unless it is linear and
        some position's values are all under a tenth of its height.

    Returns
    -------
    Slider
        Displays itself as the last line of a cell. Its ``figure`` is the plotly figure.
    """
    tables = list(frames.values())
    if not -len(tables) <= start < len(tables):
        raise DataError(f"start={start} is not one of the slider's {len(tables)} positions.")
    if not {xscale, yscale} <= {"log", "linear"}:
        raise DataError(f"a scale is 'log' or 'linear', not {xscale!r} and {yscale!r}.")
    start %= len(tables)
    names = list(dict.fromkeys(name for table in tables for name in table.columns))
    spare = itertools.cycle(OTHERS)
    traces = [
        go.Scatter(
            name=_text(name),
            mode="markers" if str(name).lower() == "data" else "lines",
            line={"color": (color := COLORS.get(str(name).lower()) or next(spare)), "width": 2.5},
            marker={"color": color, "size": 6},
            **{key: values[i] for key, values in _curves(tables[start], names).items()},
        )
        for i, name in enumerate(names)
    ]
    steps = [
        {"label": _text(text), "method": "restyle", "args": [_curves(table, names)]}
        for text, table in frames.items()
    ]
    axis = {"fixedrange": True, "automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#aaa"}
    axis["tickformat"] = "~g"  # or a logarithmic axis labels both 0.2 and 20 as "2"
    layout = go.Layout(
        template="none",
        height=470,
        margin={"l": 55, "r": 25, "t": 40, "b": 40},
        paper_bgcolor="white",
        plot_bgcolor="white",
        font={"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        xaxis=axis
        | {"dtick": 1 if xscale == "log" else None}
        | {"title": {"text": _text(xlabel), "standoff": 6}, "type": xscale},
        yaxis=axis | {"title": _text(ylabel), "type": yscale, "range": _range(tables, yscale)},
        sliders=[
            {
                "active": start,
                "steps": steps,
                "pad": {"t": 50},
                "currentvalue": {"prefix": f"{_text(label)}: "},
            }
        ],
    )
    return Slider(go.Figure(traces, layout), alt)


def _text(value: object) -> str:
    """Plotly reads tags and entities in its labels."""
    return html.escape(str(value), quote=False)


def _plain(label: str | None) -> str:
    """One of those labels, for matplotlib."""
    return plain(html.unescape(label or ""))


def _curves(table: pd.DataFrame, names: list[Any]) -> dict[str, list[Any]]:
    """One position's x, y and visibility for each trace, to five figures to keep pages light."""

    def short(values: Any) -> list[float | None]:
        return [float(f"{v:.5g}") if np.isfinite(v) else None for v in np.asarray(values, float)]

    # Curves may share an index that none of them fills: a gap would break the line.
    curves = [table[name].dropna() if name in table else pd.Series() for name in names]
    return {
        "x": [short(curve.index) for curve in curves],
        "y": [short(curve) for curve in curves],
        "visible": [name in table for name in names],
    }


def _range(tables: list[pd.DataFrame], scale: str) -> list[float] | None:
    """Limits that hold every position, or None to let each position choose its own."""
    with np.errstate(divide="ignore", invalid="ignore"):
        values = [
            np.log10(t.to_numpy(float)) if scale == "log" else t.to_numpy(float) for t in tables
        ]
    values = [v[np.isfinite(v)] for v in values if np.isfinite(v).any()]
    if not values:
        return None
    low, high = min(v.min() for v in values), max(v.max() for v in values)
    # A flat curve is often the point of a slider, so judge a position by its size, not its span.
    dwarfed = scale == "linear" and min(np.abs(v).max() for v in values) < (high - low) / 10
    if low == high or dwarfed:
        return None
    return [low - (high - low) / 20, high + (high - low) / 20]
