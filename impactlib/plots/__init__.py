"""Figures. Each plot takes ``ax=None`` and returns the axes that it drew on.

Bands are pointwise, at 95%. A panel says if they rest on few days, or if its mid is assumed.
"""

from impactlib.plots.canvas import panels, side_by_side
from impactlib.plots.comparisons import gaps
from impactlib.plots.correlations import (
    agreement,
    conditional_correlations,
    correlation,
    enough_pairs,
)
from impactlib.plots.curves import decay, difference, influence, propagator, response, signature
from impactlib.plots.sheets import sheet
from impactlib.plots.validation import intervals, scores

__all__ = [
    "agreement",
    "conditional_correlations",
    "correlation",
    "decay",
    "difference",
    "enough_pairs",
    "gaps",
    "influence",
    "intervals",
    "panels",
    "propagator",
    "response",
    "scores",
    "sheet",
    "side_by_side",
    "signature",
]
