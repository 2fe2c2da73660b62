from . import (
    batch,
    chapter,
    claims,
    datasets,
    errors,
    events,
    execution,
    flows,
    forecasts,
    models,
    moments,
    plots,
    publish,
    readers,
    report,
    stocks,
    uncertainty,
    validation,
)
from .aggregate import aggregate_impact
from .errors import (
    CoarseTimeWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    FitWarning,
    InvertedSignsWarning,
    QuoteTimingWarning,
    ShortSampleWarning,
)
from .events import Events
from .execution import cost
from .flows import DAR, MTD, diffusive_beta
from .models import Fit, fit
from .moments import Moments, measure
from .moments.storage import load, save
from .readers import read, read_days
from .report import Report
from .simulate import simulate
from .summaries import summary
from .uncertainty import band, power_law
from .validation import cross_validate

__all__ = [
    "DAR",
    "MTD",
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
    "aggregate_impact",
    "band",
    "batch",
    "chapter",
    "claims",
    "cost",
    "cross_validate",
    "datasets",
    "diffusive_beta",
    "errors",
    "events",
    "execution",
    "fit",
    "flows",
    "forecasts",
    "load",
    "measure",
    "models",
    "moments",
    "plots",
    "power_law",
    "publish",
    "read",
    "read_days",
    "readers",
    "report",
    "save",
    "simulate",
    "stocks",
    "summary",
    "uncertainty",
    "validation",
]
