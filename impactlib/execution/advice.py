"""How far to trust a bill: which figure to believe, and what is unusual enough for a warning."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING

from impactlib.errors import DataWarning, FitWarning

if TYPE_CHECKING:
    from impactlib.execution.children import Children
    from impactlib.execution.pricing import Cost

LARGE_SHARE = 0.1  # of the volume while an order lasts; past this our figure is an extrapolation
HUGE_SHARE = 0.3  # and past this so is the square-root rule's
LARGE_MISFIT = 0.2  # of the impact cost
UNLIKE = 1.5  # a ratio of two impacts, or of two volumes, that is too large to overlook
ORDINARY = 2  # a child within this factor of the mean size is an ordinary order


class ExtrapolationWarning(DataWarning):
    """An order is priced far beyond what the data measured."""


def within_the_data(children: Children, max_lag: int) -> bool:
    """Whether children of ordinary size stay within the measured lags, and are few in the flow."""
    return children.span <= max_lag and children.participation <= LARGE_SHARE


def size_doubt(push: float) -> str:
    """What is wrong with pricing as ordinary an order that pushes so many times as hard."""
    if isnan(push):
        return "unsafe: too few such orders"
    if push > UNLIKE:
        return "unsafe: too cheap"
    if push < 1 / UNLIKE:
        return "unsafe: too dear"
    return ""


def verdict(order: Cost) -> tuple[str, str]:
    """``"model"``, ``"square_root"`` or ``"neither"``, and one sentence that says why."""
    model, rule = "Believe the model", "Believe the square-root rule"
    if not order.moments.report.trusts_gap:
        why = "both rest on an assumed mid, which the trades do not confirm"
        return "neither", f"Believe neither figure: {why}."
    if order.ordinary.count == order.children.count == 1:
        return "model", f"{model}: a single ordinary order pays only half the spread."
    if _huge(order):
        return "neither", "Believe neither figure: both are for orders that leave room for others."
    if _unusual_children(order):
        why = "the model takes children of this unusual size to push like ordinary orders"
        return "square_root", f"{rule}: {why}."
    dearer = order.impact_bp > order.square_root_bp
    if dearer and order.venue_share < 1 / UNLIKE:
        why = "the model sends the whole order to the part of the market that is in the data"
        return "square_root", f"{rule}: {why}."
    if within_the_data(order.ordinary, order.max_lag):
        return "model", f"{model}: the order is small and short enough for what was measured."
    if not dearer:
        why = "it tends to overprice an order this long or large, and is still below the rule"
        return "model", f"{model}: {why}."
    if order.participation > LARGE_SHARE:
        why = f"at {order.participation:.0%} of the volume, pushes do not add up as the model says"
    else:
        why = f"the order outlasts the {order.max_lag:,} lags measured, past which the model's "
        why += "pushes stop fading"
    return "square_root", f"{rule}: {why}."


def doubts(order: Cost) -> list[tuple[str, type[Warning]]]:
    """The warnings. An order that is merely long or large gets none: the verdict covers it."""
    found: list[tuple[str, type[Warning]]] = []
    if _huge(order):
        note = (
            f"the order is {market_share(order):.0%} of the volume while it lasts. Other traders "
            "would react to that, and the model assumes that they do not. Allow more minutes."
        )
        found.append((note, ExtrapolationWarning))
    if order.children.count < order.ordinary.count and not order.child_push <= UNLIKE:
        if isnan(order.child_push):
            evidence = "are too rare in the data to measure"
        else:
            evidence = f"move the price {order.child_push:.1f} times as far as the average one"
        note = (
            f"orders as large as these children {evidence}, and the model prices them as average "
            "ones. The cost is likely to be too low. Use smaller children."
        )
        found.append((note, ExtrapolationWarning))
    if order.venue_share > UNLIKE:
        note = (
            f"the data itself has {order.venue_share:,.1f} times the daily volume that was given. "
            "Check that this is in the unit of the data's sizes."
        )
        found.append((note, DataWarning))
    measured = order.children.impact(order.propagator["measured"].iloc[1:])
    if abs(measured - order.impact_bp) > LARGE_MISFIT * abs(measured):
        note = (
            f"the measured propagator is no plain decay. It puts the impact at {measured:.3g} bp, "
            f"and the nearest decay, which is used, at {order.impact_bp:.3g}. "
            "The model's figure is no surer than that."
        )
        found.append((note, FitWarning))
    if isnan(order.spread_bp):
        note = "the data has no bid and ask, so the cost leaves out the spread. Add half of it."
        found.append((note, DataWarning))
    return found


def market_share(order: Cost) -> float:
    """The participation rate among the orders of every venue, where their volume was given."""
    ours = order.participation
    return ours / (ours + (1 - ours) / order.venue_share)


def _huge(order: Cost) -> bool:
    return order.ordinary.count > 1 and market_share(order) > HUGE_SHARE


def _unusual_children(order: Cost) -> bool:
    fewer = order.ordinary.count / order.children.count
    if fewer == 1:
        return False
    return not 1 / ORDINARY <= fewer <= ORDINARY or bool(size_doubt(order.child_push))
