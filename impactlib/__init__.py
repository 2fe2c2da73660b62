"""Linear models for the impact of order flow on prices."""

from impactlib.errors import DataError
from impactlib.events import Events

__all__ = ["DataError", "Events"]
