"""How a priced order prints."""

from __future__ import annotations

from math import isnan
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from impactlib.execution.advice import market_share
from impactlib.execution.market import Y
from impactlib.uncertainty import caveat

if TYPE_CHECKING:
    from impactlib.execution.pricing import Cost

WIDTH = 80
ROWS = {
    "spread": "half the spread",
    "impact": "impact, by the model (TIM1)",
    "square_root": f"impact, by the square-root rule with Y = {Y:g}",
    "cost": "cost by the model, even schedule",
    "low": "  95% band, from",
    "high": "  to",
    "measured": "  with G as measured",
    "best": "cost by the model, best schedule",
    "square_root_cost": "cost by the square-root rule",
}


def describe(order: Cost) -> str:
    """The bill: the order, its cost, how far to trust that, and the schedules."""
    parts = [_heading(order), _costs(order), order.verdict, _remarks(order)]
    if len(order.by_child_size) > 1:
        parts.append(_child_sizes(order))
    if order.children.count > 1:  # a single child is sent whole, at any time
        parts.append(_schedules(order))
    return "\n\n".join(parts)


def _heading(order: Cost) -> str:
    children, size = order.children, abs(order.shares)
    side = "buy" if order.shares > 0 else "sell"
    source, participation = "in the data", f"{order.participation:.1%}"
    if order.given_volume:
        source = "as given"
        participation = f"{market_share(order):.1%}, or {participation} of the data's volume"
    return (
        f"{order.symbol or 'Order'}: {side} {size:,.12g} in {_counted(children.minutes, 'minute')}"
        f", as {_counted(children.count, 'child order')} of {_figure(size / children.count)}\n"
        f"That is {_figure(100 * order.daily_share)}% of a day's volume, "
        f"which is {_figure(order.daily_volume)} {source}.\n"
        f"Participation {participation}, if others send a steady "
        f"{_figure(children.rate)} orders a minute."
    )


def _costs(order: Cost) -> str:
    facts = order.summary()
    units = ("bp",) if isnan(order.mean_price) else ("bp", "amount")
    columns = {unit: {ROWS[row]: facts[f"{row}_{unit}"] for row in ROWS} for unit in units}
    return pd.DataFrame(columns).dropna(subset="bp").to_string(float_format=_figure)


def _remarks(order: Cost) -> str:
    report, remarks = order.moments.report, [_amounts(order)]
    if report.caveat:
        remarks.append(f"{report.caveat} The cost of the spread rests on that assumption too.")
    elif not isnan(order.spread_bp):
        remarks.append(
            "The spread is the one that other people's orders met. They chose their moments, so "
            "it flatters a schedule that trades by the clock."
        )
    if not order.given_volume:
        remarks.append(
            "If the data is from one venue of several, give the whole market's daily volume. "
            "That lowers the rule's figure, and may change which to believe."
        )
    if not isnan(order.margin_bp) and (few_days := caveat(order.moments)):
        remarks.append(few_days)
    lines = [fill(remark, WIDTH) for remark in remarks]
    return "\n".join(lines + [f"Warning about the data: {text}" for text in report.warnings])


def _amounts(order: Cost) -> str:
    price = f"at the mean price of {order.mean_price:,g}"
    if isnan(order.mean_price):
        return "The data has no prices, so there are no amounts."
    if order.multiplier is None:
        return (
            f"Amounts are size x price, {price} and in its unit. "
            "For a future they are not money until you give the multiplier, and they mean "
            "nothing if its sizes are already money."
        )
    return f"Amounts are size x price x {order.multiplier:,g}, {price}."


def _child_sizes(order: Cost) -> str:
    sizes = order.by_child_size
    table = pd.DataFrame(
        {
            "child size": sizes.index.map(_figure),
            "children": sizes["children"].map("{:,}".format),
            "impact, bp": sizes["impact_bp"].map(_figure),
            "push": sizes["push"].map("{:.2f}".format).replace("nan", "-"),
            "": sizes["doubt"],
        }
    )
    rows = [row.rstrip() for row in table.to_string(index=False).splitlines()]
    guide = (
        "The model moves the price equally for a child of any size. Push is how far orders of "
        "that size really moved it, over the average. Even where that is near 1, large orders "
        "were sent when the queue could take them, and yours may not be."
    )
    return "\n".join([fill(guide, WIDTH), *rows])


def _schedules(order: Cost) -> str:
    pace = order.schedule.rename_axis(index=None, columns="minute")
    whole = (pace % 1 == 0).all(axis=None)
    style = "{:,.0f}".format if whole else _figure
    guide = "The size to trade in each minute:"
    if order.children.count < len(pace):
        guide = "The pace, by minute. Children are fewer than minutes, so each covers several."
    return f"{guide}\n{pace.to_string(float_format=style, max_rows=30, min_rows=10)}"


def _counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}" if number == 1 else f"{number:,.10g} {noun}s"


def _figure(value: float) -> str:
    """Three significant digits or more, and never an exponent."""
    decimals = 2 - int(np.floor(np.log10(abs(value) or 100)))
    return f"{value:z,.{np.clip(decimals, 0, 8)}f}"
