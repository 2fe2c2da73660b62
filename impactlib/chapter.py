"""What the notebooks use to show a figure, and to word a result from its numbers."""

from __future__ import annotations

import base64
import io
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from impactlib import flows
from impactlib.errors import DataWarning, FitWarning
from impactlib.moments import Moments, measure
from impactlib.plots import export
from impactlib.report import Report
from impactlib.sample import Sample

DPI = 160
LONGEST_OPEN_TABLE = 30


def load(*arguments: Any, **options: Any) -> Sample:
    """:meth:`Sample.load`. The chapters quote a fit's notes, so its warnings are turned off."""
    warnings.simplefilter("ignore", FitWarning)
    warnings.filterwarnings("ignore", ".*a band needs", DataWarning)
    return Sample.load(*arguments, **options)


def two_event_leads(sample: Sample) -> list[Moments]:
    """The leads that have both types of event, or else a simulated flow, with a word on why."""
    leads = [m for m in sample.leads if m.probability("NC") > 0]
    if left_out := [m for m in sample.leads if m not in leads]:
        instead = "" if leads else " **This chapter shows a simulated flow instead.**"
        say(f"Every event of {names(left_out)} changes the price: there is one type only.{instead}")
    if leads:
        return leads
    events = flows.markov(50_000, [[0, 0.1, 0.05], [1, -0.2, -0.1]])
    events.report = Report("SIMULATED", days=1, events=len(events))
    return [measure(events, 20)]


def say(*paragraphs: str) -> None:
    """Display paragraphs of Markdown, each unwrapped. Pass users' text through :func:`text`."""
    if markdown := "\n\n".join(" ".join(p.split()) for p in paragraphs if p):
        display({"text/markdown": markdown}, raw=True)


def show(figure: Figure, name: str, caption: str, alt: str) -> None:
    """Display a figure and its caption. A build also gets it as a PDF, and its numbers."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DPI)
    if folder := os.environ.get("IMPACTLIB_FIGURES"):
        export.write(figure, Path(folder), name)
    plt.close(figure)
    data = {
        "image/png": base64.b64encode(image.getvalue()).decode(),
        "text/plain": f"Figure: {name}",
    }
    size = {"width": round(figure.get_figwidth() * 96), "alt": alt}
    display(data, metadata={"alt": alt, "name": name, "image/png": size}, raw=True)
    say(caption)


def table(frame: pd.DataFrame, corner: str = "") -> None:
    """Display a table. Its row labels are taken as text, and its headings and cells as Markdown."""
    lines = [[corner, *map(str, frame.columns)], [":--"] * (1 + frame.shape[1])]
    for label, *cells in frame.itertuples(name=None):
        lines.append([text(str(label)), *(c if isinstance(c, str) else number(c) for c in cells)])
    markdown = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if len(frame) > LONGEST_OPEN_TABLE:
        markdown = (
            f"<details><summary>Show all {len(frame)} rows</summary>\n\n{markdown}\n\n</details>"
        )
    display({"text/markdown": markdown}, raw=True)


def text(raw: str) -> str:
    """Text that Markdown will leave as it is."""
    return re.sub(r"([!-+/:-@\[-`{-~]|^-|(?<=\d)\.(?= ))", r"\\\1", " ".join(raw.split()))


def names(instruments: Moments | Iterable[Moments]) -> str:
    """The symbols, as Markdown: "A", "A and B", or "A, B and C"."""
    instruments = [instruments] if isinstance(instruments, Moments) else instruments
    return listed(text(m.symbol) for m in instruments)


def listed(words: Iterable[str]) -> str:
    """Words joined as in a sentence."""
    *most, last = list(words) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def count(amount: int, noun: str) -> str:
    """An amount with its noun: "1 lag", or "2 lags"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def number(value: float, decimals: int | None = None) -> str:
    """Three significant digits, but no more than three decimals; a dash for NaN."""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not np.isfinite(value):
        return "–"
    decimals = _decimals(value) if decimals is None else decimals
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def interval(row: pd.Series) -> str:
    """A row of :func:`impactlib.band`, as "0.16 (0.14 to 0.18)"."""
    if not np.isfinite(row["estimate"]):
        return "–"
    half = (row["high"] - row["low"]) / 2
    decimals = min(_decimals(row["estimate"]), _decimals(10 * half) if half > 0 else 3)
    estimate, low, high = (number(row[k], decimals) for k in ("estimate", "low", "high"))
    return f"{estimate} ({low} to {high})" if np.isfinite(half) else f"{estimate} (no interval)"


def by_sign(row: pd.Series, above: str, below: str, unclear: str, at: float = 0) -> str:
    """One wording of three, by whether an interval is above a value, below it, or neither."""
    return above if row["low"] > at + 1e-9 else below if row["high"] < at - 1e-9 else unclear


def _decimals(value: float) -> int:
    return int(np.clip(2 - np.floor(np.log10(abs(value) + 1e-12)), 0, 3))
