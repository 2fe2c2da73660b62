"""Order sizes, and what a large order costs. Bands are pointwise, at 95%."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from impactlib.errors import DataError, check_type
from impactlib.execution import Children, Cost, decay, market
from impactlib.execution.advice import within_the_data
from impactlib.execution.children import MOST_MINUTES
from impactlib.execution.pricing import impacts
from impactlib.models import calibrate
from impactlib.moments import Moments
from impactlib.plots import style
from impactlib.uncertainty import band

SHARE = 0.05  # of the volume, for an order that takes longer as it grows
EVEN, BEST, RULE, PACED = style.OTHERS[0], style.OTHERS[3], style.OTHERS[1], style.OTHERS[2]


def by_size(moments: Moments, of: str = "R(1)", ax: Axes | None = None) -> Axes:
    """``"R(1)"`` or ``"P(C)"`` against the order's size, where a class has ten price changes."""
    if of not in ("R(1)", "P(C)"):
        raise DataError(f"of must be 'R(1)' or 'P(C)', not {of!r}.")
    ax, found, mean = _start(ax, moments), _size_bands(moments)[of], moments.mean_size
    found = found.clip(upper=1) if of == "P(C)" else found
    style.draw(ax, found, label="data", color=style.COLORS["data"], marker="o", linewidth=0.8)
    if found.empty:
        ax.text(0.5, 0.1, "too few price changes", ha="center", transform=ax.transAxes)
    ax.axvline(mean, ymax=0.86, label="mean size", **style.GUIDE)
    _logarithmic(ax.xaxis, ax.set_xscale)
    ax.set_xlabel("size of the order (shares or contracts)")
    level = moments.response(1).item() if of == "R(1)" else moments.probability("C")
    if level <= 0:  # a logarithmic axis has no room for it
        return style.finish(ax, moments, of)
    # The same generous range in every panel, so that flat looks flat and slopes can be compared.
    top = 1.0 if of == "P(C)" else np.fmax(10 * level, found["high"].max())
    bottom = np.fmin(top / 100, found["estimate"][found["estimate"] > 0].min() / 1.5)
    if of == "R(1)":
        ends = np.clip(np.array([bottom, top]) * mean / level, *ax.get_xlim())
        line = pd.Series(level * ends / mean, ends)
        style.draw(ax, line, label="proportional", color=style.COLORS["constant"], linestyle="--")
    ax.dataLim.intervaly = bottom, top
    _logarithmic(ax.yaxis, ax.set_yscale)
    ax.yaxis.set_major_locator(LogLocator())
    what = "immediate impact R(1) (bp)" if of == "R(1)" else "chance of a move, P(C)"
    return style.finish(ax, moments, what)


@lru_cache(maxsize=2)
def _size_bands(moments: Moments) -> pd.DataFrame:
    table = market.measured_sizes(moments)
    found = band(moments, lambda m: m.by_size().reindex(table.index))
    return found.set_axis(table["size"])


def nearest_decay(moments: Moments, ax: Axes | None = None) -> Axes:
    """The smooth TIM1 propagator, and the decay that prices orders."""
    ax = _start(ax, moments)
    found = band(moments, lambda m: calibrate(m, "tim1", smooth=True).propagator["all"])
    style.draw(ax, found, **style.look("tim1") | {"label": "measured"})
    curve = pd.Series(decay(found["estimate"])[1:], found.index)
    style.draw(ax, curve, label="decay", color=EVEN)
    style.zero_line(ax)
    style.lag_axis(ax)
    return style.finish(ax, moments, "propagator G(ℓ) (bp)")


def schedules(order: Cost, ax: Axes | None = None) -> Axes:
    """The even and the best schedule, in shares by minute."""
    check_type("order", order, Cost, "Call il.cost first.")
    ax, clock = style.axes(ax), order.children.clock
    for (name, shares), color in zip(order.schedule.items(), (EVEN, BEST), strict=True):
        steps = pd.Series(np.r_[shares, shares.iloc[-1]], clock)
        style.draw(ax, steps, label=name, color=color, drawstyle="steps-post")
    style.zero_line(ax)
    ax.set(title="How to spread it", xlabel="minutes from the start", ylabel="shares in the minute")
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    style.legend_above(ax)
    return ax


def by_duration(moments: Moments, order: Cost, ax: Axes | None = None) -> Axes:
    """The impact cost of an order's even schedule, if it were given less time or more."""
    ax, children = _start(ax, moments, order), order.children
    minutes = children.minutes * 2 ** np.arange(-3, 3.1, 0.5)
    minutes = minutes[minutes <= MOST_MINUTES]
    orders = [replace(children, minutes=t) for t in minutes]
    found = impacts(moments, np.array([each.exposure(moments.max_lag + 1) for each in orders]))
    _impact_costs(ax, moments, found.clip(0).set_axis(minutes), orders, "even", EVEN)
    best = pd.Series({children.minutes: order.best_bp - order.cost_bp + order.impact_bp})
    style.draw(ax, best, label="best", color=BEST, marker="D", linestyle="none", markersize=5)
    _logarithmic(ax.xaxis, ax.set_xscale)
    style.zero_line(ax)
    style.finish(ax, moments, "impact cost (bp)")
    ax.set(title="How long to take", xlabel="minutes allowed")
    return ax


def square_root(moments: Moments, order: Cost, ax: Axes | None = None) -> Axes:
    """The impact cost against size, in the order's time and at 5% of the volume.

    The square-root rule is that of the bill, drawn for Y from a half to one.
    """
    ax, children = _start(ax, moments, order), order.children
    counts = np.unique(np.geomspace(3, 1000, 16).round()).astype(int)
    sizes = counts * moments.mean_size
    rule = pd.Series(order.square_root_bp * np.sqrt(sizes / abs(order.shares)), sizes)
    style.draw(ax, rule, label="square-root rule", color=RULE, linewidth=1)
    style.draw(ax, rule / 2, label="_square-root rule, Y = 1/2", color=RULE, linewidth=1)
    ax.fill_between(sizes, rule / 2, rule, color=RULE, alpha=0.25, linewidth=0)
    timed = [replace(children, count=count) for count in counts]
    # Only the product of rate and time counts, and a slow market's minutes could be too many.
    paced = [Children(count, 1, count * (1 / SHARE - 1)) for count in counts]
    curve = order.propagator["decay"].iloc[1:]
    for orders, label, color in (
        (timed, f"in {children.minutes:g} minutes", EVEN),
        (paced, f"at {SHARE:.0%} of volume", PACED),
    ):
        found = pd.Series([each.impact(curve) for each in orders], sizes)
        _impact_costs(ax, moments, found, orders, label, color)
    _logarithmic(ax.xaxis, ax.set_xscale)
    _logarithmic(ax.yaxis, ax.set_yscale)
    ax.set_xlabel("size of the whole order (shares or contracts)")
    return style.finish(ax, moments, "impact cost (bp)")


def _impact_costs(
    ax: Axes, moments: Moments, found: Any, orders: list[Children], label: str, color: str
) -> None:
    """A curve of orders, dotted where they go beyond what was measured."""
    safe = [within_the_data(each, moments.max_lag) for each in orders]
    dotted = {"label": f"_{label}, extrapolated too", "linestyle": ":", "linewidth": 1.3}
    line = style.draw(ax, found, color=color, **dotted)
    solid = np.where(safe, line.get_ydata(), np.nan)
    ax.plot(found.index, solid, label=label, color=color, linewidth=2.2)


def _logarithmic(axis: Any, set_scale: Any) -> None:
    set_scale("log")
    low, high = axis.get_view_interval()
    style.log_ticks(axis, narrow=high < 100 * low)
    axis.set_major_formatter(style.THOUSANDS)


def _start(ax: Axes | None, moments: Moments, *orders: Cost) -> Axes:
    check_type("moments", moments, Moments, "Call il.measure first, and pass the axes as ax=.")
    for order in orders:
        check_type("order", order, Cost, "Call il.cost first.")
    return style.axes(ax)
