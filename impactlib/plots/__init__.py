"""Figures. Each plot takes ``ax=None`` and returns the axes that it drew on."""

from impactlib.plots.comparisons import gaps, scores
from impactlib.plots.curves import (
    conditional_correlations,
    correlation,
    influence,
    propagator,
    response,
    signature,
)
from impactlib.plots.style import panels

__all__ = [
    "conditional_correlations",
    "correlation",
    "gaps",
    "influence",
    "panels",
    "propagator",
    "response",
    "scores",
    "signature",
]
