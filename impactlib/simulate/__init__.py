"""A small simulated market, with the tick size as its knob."""

from impactlib.simulate.files import write
from impactlib.simulate.market import simulate

__all__ = ["simulate", "write"]
