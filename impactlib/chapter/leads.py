"""The instruments that a chapter shows."""

from __future__ import annotations

from typing import Any

from impactlib import datasets, flows
from impactlib.chapter.display import say
from impactlib.chapter.sample import Sample
from impactlib.chapter.wording import names
from impactlib.moments import Moments, measure
from impactlib.report import Report


def load(*arguments: Any, **options: Any) -> Sample:
    """The instruments that a chapter is about. If their mid is assumed, this says so.

    Parameters
    ----------
    *arguments, **options
        Those of :meth:`Sample.load`.

    Returns
    -------
    Sample
    """
    sample = Sample.load(*arguments, **options)
    by_caveat: dict[str, list[Moments]] = {}
    for moments in sample.instruments.values():
        if moments.report.caveat:
            by_caveat.setdefault(moments.report.caveat, []).append(moments)
    # Every chapter begins here, so none shows results from an assumed mid without saying so.
    say(*(f"**{names(some)}:** {caveat}" for caveat, some in by_caveat.items()))
    return sample


def remind(sample: Sample) -> None:
    """Say so if the text, which is about the bundled markets, does not describe this sample."""
    if sample.edition != "bundled":
        say("""**The text of this notebook is about other markets, or other settings, than the
        ones you have chosen.** The figures and tables are yours, unless they name other
        instruments. For chapters whose text fits any data, run `impactlib notebooks DIR DATA`.""")


def examples(sample: Sample, *symbols: str) -> list[Moments]:
    """Bundled instruments that the text discusses, with all their lags. None for another sample."""
    if sample.edition != "bundled":
        return []
    return [datasets.load(symbol, None) for symbol in symbols]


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
