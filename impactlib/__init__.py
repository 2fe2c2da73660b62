"""Linear models for the impact of order flow on prices."""

from impactlib import datasets
from impactlib.dar import DAR, diffusive_beta
from impactlib.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FitWarning,
    ShortSampleWarning,
)
from impactlib.events import Events
from impactlib.models import Fit, fit
from impactlib.moments import Moments, measure
from impactlib.readers import read
from impactlib.readers.checks import CoarseTimeWarning, InvertedSignsWarning, QuoteTimingWarning
from impactlib.report import Report
from impactlib.simulate import simulate
from impactlib.storage import load, save
from impactlib.uncertainty import band, power_law
from impactlib.validation import cross_validate

__all__ = [
    "DAR",
    "CoarseTimeWarning",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Events",
    "Fit",
    "FitWarning",
    "InvertedSignsWarning",
    "Moments",
    "QuoteTimingWarning",
    "Report",
    "ShortSampleWarning",
    "band",
    "cross_validate",
    "datasets",
    "diffusive_beta",
    "fit",
    "load",
    "measure",
    "power_law",
    "read",
    "save",
    "simulate",
]
