"""Signs that data was misread or mismatched, judged on all of an instrument's days together."""

from __future__ import annotations

import pkgutil
import warnings
from dataclasses import replace
from importlib import import_module

from impactlib.errors import CoarseTimeWarning, DataError, DataWarning
from impactlib.events import Events
from impactlib.readers.checks.base import CHECKS, Check, Evidence
from impactlib.readers.checks.losses import why_nothing_is_left
from impactlib.report import Report

__all__ = ["CoarseTimeWarning", "Evidence", "examined", "review"]

for _file in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_file.name}")


def examined(day: Evidence) -> Events:
    """The day's events, with what every check saw of it in their report."""
    for kind in _checks(day.report):
        check = kind()
        check.observe(day)
        day.report.evidence.update(check.sums())
    return day.events


def review(report: Report) -> Report:
    """Refuse an instrument with no events, warn of what looks wrong, and note it in the report."""
    name = report.symbol or "the data"
    if not report.events:
        raise DataError(f"{name}: {why_nothing_is_left(report)}")
    doubts = dict.fromkeys(report.warnings, DataWarning)  # about the files
    for kind in _checks(report):
        if doubt := kind.of(report.evidence).doubt(report):
            category = type(doubt) if isinstance(doubt, DataWarning) else DataWarning
            doubts[str(doubt)] = category
    for message, category in doubts.items():
        warnings.warn(f"{name}: {message}", category, stacklevel=4)
    return replace(report, warnings=list(doubts))


def _checks(report: Report) -> list[type[Check]]:
    return [kind for kind in CHECKS if not (kind.NEEDS_QUOTES and report.assumed_spread)]
