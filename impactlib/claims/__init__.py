"""Verdicts on the paper's empirical claims, from 95% intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from impactlib import stocks
from impactlib.claims.criteria import CLAIMS, NEGATIVE, TOLERANCE, Claim, Condition, Range
from impactlib.claims.evidence import Evidence, squared_imbalance
from impactlib.errors import DataError, check_type
from impactlib.moments import Moments
from impactlib.uncertainty import by_day

__all__ = ["CLAIMS", "TOLERANCE", "Claim", "grid", "imbalance", "scorecard", "trends", "verdict"]

LONGEST = 200  # lags of the kernels in a grid, so that its columns can be compared
Instruments = Moments | Iterable[Moments] | Mapping[str, Moments]
Row = dict[str, Any]
INTERVAL = ("estimate", "low", "high")
SECOND = tuple(f"second {name}" for name in INTERVAL)
FINDINGS = (*INTERVAL, "verdict", *SECOND, "note")  # the columns that a merging rule can change


def verdict(low: float, high: float, allowed: Range) -> str:
    """A claim holds if its whole interval is allowed, and fails if none of it is."""
    if low == high == 0:
        return "inconclusive"  # a sum with hardly any terms gives no interval
    low, high = np.round([low, high], 9)  # rounding error is no evidence of a sign
    if allowed[0] < low and high < allowed[1]:
        return "holds"
    return "fails" if high <= allowed[0] or low >= allowed[1] else "inconclusive"


def scorecard(leads: Instruments, groups: Mapping[str, Instruments] | None = None) -> pd.DataFrame:
    """Judge each claim on one instrument of the tick that it is about.

    Parameters
    ----------
    leads
        Moments: one, several, or a dict of them. A claim about large or small ticks is tested on
        the first of that :func:`impactlib.stocks.regime`.
    groups
        Instruments by title. Each group adds the rows of :func:`trends`.

    Returns
    -------
    DataFrame
        A row a claim. ``statistic`` names what is measured and ``allowed`` is its range.
        ``estimate``, ``low`` and ``high`` are its 95% interval, as from :func:`impactlib.band`.
        A claim with a second condition has the same in ``second statistic`` and so on. The
        ``verdict`` is ``"holds"`` if every interval is inside its range, ``"fails"`` if one is
        outside, and otherwise ``"inconclusive"``. A claim that the data cannot test, such as one
        on a doubtful assumed mid, is inconclusive, with NaN for its estimate and the reason in
        ``note``. Where ``few days`` is true, the verdict speaks only for the ``days`` measured.
        ``caveat`` says so if the mid is assumed.
    """
    by_regime = {stocks.regime(m): m for m in reversed(_listed(leads))}
    rows = []
    for tick in ("large", "small"):
        rows += _judged(by_regime.get(tick), [claim for claim in CLAIMS if claim.tick == tick])
    return pd.DataFrame(rows + _trends({} if groups is None else groups))


def grid(instruments: Instruments, merged: Instruments = ()) -> pd.DataFrame:
    """Judge every claim on every instrument, from the lowest P(C) to the highest.

    Kernels have 200 lags at most. A bootstrap takes 100 draws, or 40 past 20 instruments.

    Parameters
    ----------
    instruments
        Moments: one, several, or a dict of them.
    merged
        The same instruments under another merging rule, such as ``merge_window=0.001``. They are
        matched by symbol, and some may be missing.

    Returns
    -------
    DataFrame
        The columns of :func:`scorecard`, and the instrument's ``P(C)`` and ``group``, which is its
        :func:`impactlib.stocks.tick`. The paper makes a claim only where ``group`` equals
        ``tick``. The other rule's results are in ``merged verdict``, ``merged estimate`` and so
        on, which are missing values where it was not tried. The wording of ``claim`` is for
        display, and may change between versions.
    """
    instruments = sorted(_listed(instruments), key=lambda m: m.probability("C"))
    if not instruments:
        raise DataError("there is no instrument to test the claims on. Give at least one.")
    others = _matched(instruments, _listed(merged))
    draws = 100 if len(instruments) <= stocks.MANY else 40

    def judged(moments: Moments) -> list[Row]:
        return _judged(moments.truncate(min(moments.max_lag, LONGEST)), CLAIMS, draws)

    rows = []
    for moments in instruments:
        about = {"P(C)": moments.probability("C"), "group": stocks.tick(moments)}
        other = others.get(moments.symbol)
        again: list[Row] = [{}] * len(CLAIMS) if other is None else judged(other)
        for row, twin in zip(judged(moments), again, strict=True):
            rows.append(row | about | {f"merged {key}": twin.get(key, np.nan) for key in FINDINGS})
    return pd.DataFrame(rows)


def trends(groups: Mapping[str, Instruments]) -> pd.DataFrame:
    """Judge the claim that TIM1's gap grows with the tick, across each group of instruments.

    Parameters
    ----------
    groups
        Instruments by title. A verdict needs five whose spreads are quoted, not assumed.

    Returns
    -------
    DataFrame
        The columns of :func:`scorecard`, with rows for lags 1, 10 and 100 of each group. The
        statistic is that of :func:`impactlib.stocks.trend`.
    """
    return pd.DataFrame(_trends(groups))


def imbalance(moments: Moments) -> float:
    """What the days' surpluses of buys or of sells add to the sign correlation, at every lag.

    Parameters
    ----------
    moments
        One instrument's.

    Returns
    -------
    float
        The square of each day's mean sign, averaged over events. The correlation of the centred
        signs is ``moments.correlation()`` less this, at lags much shorter than a day.
    """
    check_type("moments", moments, Moments, "Call il.measure, or il.datasets.load.")
    return float(np.average(squared_imbalance(moments), weights=moments.block_sizes))


def _listed(instruments: Instruments) -> list[Moments]:
    if isinstance(instruments, Mapping):
        instruments = instruments.values()
    several = isinstance(instruments, Iterable) and not isinstance(instruments, str)
    found: list[Any] = list(instruments) if several else [instruments]  # type: ignore[arg-type]
    for each in found:
        check_type("an instrument", each, Moments, "Call il.measure, or il.datasets.load.")
    return found


def _matched(instruments: list[Moments], merged: list[Moments]) -> dict[str, Moments]:
    symbols = [m.symbol for m in instruments]
    found: dict[str, Moments] = {}
    for moments in merged:
        if symbols.count(moments.symbol) != 1 or moments.symbol in found:
            raise DataError(
                f"the merged instrument {moments.symbol!r} must match exactly one of the others by "
                "symbol. Give each instrument once under each rule."
            )
        found[moments.symbol] = moments
    return found


def _trends(groups: Mapping[str, Instruments]) -> list[Row]:
    if not isinstance(groups, Mapping) or any(isinstance(g, Moments) for g in groups.values()):
        raise DataError("groups must map a title to its instruments, as in {'mine': [a, b, c]}.")
    rows = []
    for title, group in groups.items():
        quoted = [m for m in _listed(group) if m.report.assumed_spread is None]
        gaps = stocks.gaps(quoted, "tim1", draws=0)
        for lag in (1, 10, 100):
            found = stocks.trend(gaps[lag, "estimate"])
            row = _blank("across", "TIM1's gap grows with the tick", title)
            row |= {name: found[name] for name in INTERVAL}
            row["statistic"] = f"rank correlation of spread and gap, lag {lag}"
            row["allowed"] = NEGATIVE
            row["verdict"] = verdict(found["low"], found["high"], NEGATIVE)
            if np.isnan(found["estimate"]):
                row["note"] = f"needs five instruments with quotes, and {lag} lags"
            rows.append(row)
    return rows


def _judged(moments: Moments | None, claims: Sequence[Claim], draws: int = 100) -> list[Row]:
    if moments is None:
        return [_unjudged(claim, "") | {"note": "needs such a tick"} for claim in claims]
    evidence = Evidence(moments, draws)
    report = moments.report
    limits = {"days": report.days, "few days": not by_day(moments), "caveat": report.caveat}
    return [_unjudged(c, moments.symbol) | limits | _findings(c, evidence) for c in claims]


def _findings(claim: Claim, evidence: Evidence) -> Row:
    found: Row = {}
    verdicts = set()
    for condition, columns in (claim.condition, INTERVAL), (claim.second, SECOND):
        if condition is None:
            continue
        try:
            estimate, low, high = _interval(condition, evidence)
        except DataError as error:
            return {"note": str(error)}
        found |= dict(zip(columns, (estimate, low, high), strict=True))
        verdicts.add(verdict(low, high, condition.allowed))
    weakest = next(word for word in ("fails", "inconclusive", "holds") if word in verdicts)
    return found | {"verdict": weakest}


def _interval(condition: Condition, evidence: Evidence) -> tuple[float, float, float]:
    with np.errstate(divide="ignore", invalid="ignore"):
        values = condition.compute(evidence)
    values = np.where(np.isinf(values), np.nan, values)
    half = evidence.resampling.margin(values[1:, None])[0]
    return values[0], values[0] - half, values[0] + half


def _unjudged(claim: Claim, data: str) -> Row:
    row = _blank(claim.tick, claim.text, data) | {"paper": claim.paper}
    for prefix, condition in ("", claim.condition), ("second ", claim.second):
        if condition is not None:
            row[f"{prefix}statistic"] = condition.statistic
            row[f"{prefix}allowed"] = condition.allowed
    return row


def _blank(tick: str, text: str, data: str) -> Row:
    """A row with every column, in order, and no result yet."""
    return (
        {"tick": tick, "claim": text, "data": data, "statistic": "", "paper": "", "allowed": None}
        | dict.fromkeys(INTERVAL, np.nan)
        | {"verdict": "inconclusive", "second statistic": "", "second allowed": None}
        | dict.fromkeys(SECOND, np.nan)
        | {"note": "", "days": 0, "few days": False, "caveat": ""}
    )
