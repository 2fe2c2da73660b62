"""The grid of claims by instrument, as Markdown and HTML that need no script."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from impactlib.chapter.display import say
from impactlib.chapter.wording import count, interval
from impactlib.claims import CLAIMS, Claim, Range, verdict
from impactlib.errors import DataError, first_few

MOST_COLUMNS = 16  # as many as fit a phone; past this, neighbours share a column
MARKS = {"holds": "✓", "inconclusive": "?", "untested": "–", "fails": "✗", "split": "≠"}
MOST_LEVEL_NAMES = 4  # with more columns, the instruments' names stand upright
NARROWLY = 0.1  # of an interval's width, by which it clears its limit
MOST_NAMED = 6  # instruments, in a note under the key
EVIDENCE = {
    "memory": "03-memory.ipynb",
    "tim1": "04-tim1.ipynb",
    "trend": "05-stocks.ipynb",
    "signature": "06-signature.ipynb",
    "correlations": "07-two-events.ipynb",
    "tim2": "08-tim2.ipynb",
    "hdim2": "09-hdim2.ipynb",
}
RULES = ("", "merged ")  # how the grid's columns start: under the default rule, and at 1 ms
Row = dict[str, Any]
Column = list[Row]  # the rows of one claim for the instruments that share a column


def show(grid: pd.DataFrame, tick: str) -> None:
    """Display the rows of ``claims.grid`` that are about ``"large"`` or ``"small"`` ticks.

    The grid's merged results are labelled as those at 1 ms, the rule of ``sample.merged``.
    """
    if not isinstance(grid, pd.DataFrame) or "group" not in grid or tick not in ("large", "small"):
        raise DataError("give the result of claims.grid, then 'large' or 'small'.")
    rows = grid[grid["tick"] == tick]
    layout = {text: _columns(part) for text, part in rows.groupby("claim", sort=False)}
    first = next(iter(layout.values()))
    columns = sum(map(len, first.values()))
    upright = columns > MOST_LEVEL_NAMES
    width = columns * (1.8 if upright else 4.6)
    css = Path(__file__).with_suffix(".css").read_text("utf-8")
    css = re.sub(r"/\*.*?\*/", "", css, flags=re.S)
    blocks = [
        f"<style>{css}</style>",
        f'<div class="scorecard" style="--width: {width:.1f}rem">'
        + _key(rows, pooled=columns < len(rows) / len(layout))
        + _header(first, upright),
    ]
    for claim in CLAIMS:
        if claim.tick == tick and claim.text in layout:
            blocks += _claim(claim, layout[claim.text])
    say(*blocks, "</div>")


def allowed(limits: Range) -> str:
    """A claim's range, in words."""
    low, high = (f"{limit:g}".replace("-", "−") for limit in limits)
    words = f"above {low}" if np.isinf(limits[1]) else f"{low} to {high}"
    return f"below {high}" if np.isinf(limits[0]) else words


def _columns(rows: pd.DataFrame) -> dict[str, list[Column]]:
    """By group. A column holds neighbours in P(C), and never two groups."""
    groups: dict[str, list[Column]] = {}
    for group, part in rows.groupby("group", sort=False):
        records: list[Any] = part.to_dict("records")
        share = max(1, (MOST_COLUMNS - 2) * len(part) // len(rows))
        pieces = np.array_split(records, len(part) if len(rows) <= MOST_COLUMNS else share)
        groups[str(group)] = [list(piece) for piece in pieces]
    return groups


def _claim(claim: Claim, groups: dict[str, list[Column]]) -> list[str]:
    """A row of cells, which opens on the test and its numbers. No link may be in the summary."""
    cells = _strip(groups, lambda _, columns: "".join(map(_cell, columns)), claim.tick)
    test = f"Statistic: {claim.condition.statistic}. Allowed: {allowed(claim.condition.allowed)}."
    if claim.paper:
        test += f" The paper's value is {claim.paper}."
    if claim.second:
        test += f" Second statistic: {claim.second.statistic}."
        test += f" Allowed: {allowed(claim.second.allowed)}."
    page = EVIDENCE[claim.topic]
    rows = [row for columns in groups.values() for column in columns for row in column]
    return [
        '<details><summary><div class="label">',
        claim.text,
        f"</div>{cells}</summary>",
        f"{test} See [chapter {int(page[:2])}]({page}).",
        f'<div class="numbers">{"".join(map(_numbers, rows))}</div></details>',
    ]


def _strip(
    groups: dict[str, list[Column]], fill: Callable[[str, list[Column]], str], tick: str = ""
) -> str:
    spans = ""
    for group, columns in groups.items():
        look = "" if tick in ("", group) else "hollow"
        spans += f'<span class="{look}" style="flex: {len(columns)}">{fill(group, columns)}</span>'
    return f'<div class="strip">{spans}</div>'


def _header(groups: dict[str, list[Column]], upright: bool) -> str:
    look = "upright" if upright else ""

    def fill(group: str, columns: list[Column]) -> str:
        span = f"grid-column: span {len(columns)}"
        cells = f'<i class="group {group}-tick" style="{span}">{group}</i>'
        for column in columns:
            name = _text(column[0]["data"]) if len(column) == 1 else f"{len(column)} pooled"
            cells += f'<i class="{look}" title="{name}">{name}</i>'
            cells += f"<i>{100 * np.median([row['P(C)'] for row in column]):.0f}</i>"
        return cells

    label = '<div class="label">Tick, instrument, and P(C) in per cent</div>'
    return f'<header class="tex2jax_ignore mathjax_ignore">{label}{_strip(groups, fill)}</header>'


def _key(rows: pd.DataFrame, pooled: bool) -> str:
    """The meaning of each kind of cell that these rows can have, and what limits them all."""
    holds, tried = _mark("holds"), rows["merged verdict"].notna()
    items = [f"{_box(_mark(outcome))}{outcome}" for outcome in MARKS if outcome != "split"]
    items.append(f'<span class="hollow">{_box(holds)}</span>hollow: not claimed for this tick')
    if tried.any():
        items.append(f"{_box(holds + _mark('fails'))}split: the book's rule above, 1 ms below")
    if tried.any() and pooled:
        items.append(f"{_box(_mark('split'))}mostly split")
    if rows["few days"].any():
        items.append(f"{_box(holds, few_days=True)}cut corner: speaks only for the days measured")
    notes = [f"Not tried at 1 ms: {_names(rows[~tried])}."] if not tried.all() else []
    for caveat, part in rows[rows["caveat"] != ""].groupby("caveat", sort=False):
        notes.append(f"{_names(part)}: {caveat}")
    key = "".join(f"<span>{item}</span>" for item in items)
    key += "".join(f'<span class="limit">{note}</span>' for note in notes)
    return f'<div class="key tex2jax_ignore mathjax_ignore">{key}</div>'


def _names(rows: pd.DataFrame) -> str:
    return first_few([_text(symbol) for symbol in rows["data"].unique()], MOST_NAMED)


def _cell(column: Column) -> str:
    """One instrument's verdict, in two halves if the merging rule changes it."""
    if len(column) > 1:
        return _pooled(column)
    (row,) = column
    outcomes = _outcomes(row)
    title = f"{_text(row['data'])}{_days(row)}: {', but at 1 ms '.join(outcomes)}"
    return _box("".join(map(_mark, outcomes)), row["few days"], title)


def _pooled(column: Column) -> str:
    """The commonest of several instruments' verdicts, over a bar of their shares."""
    counts = Counter("split" if len(each) > 1 else each[0] for each in map(_outcomes, column))
    tops = np.cumsum([counts[outcome] for outcome in MARKS]) / len(column)
    bar = ", ".join(f"var(--{o}) 0 {top:.0%}" for o, top in zip(MARKS, tops, strict=True))
    (first, most), *others = counts.most_common()
    tied = others and others[0][1] == most
    style = f' style="background: linear-gradient(to top, {bar})"'
    title = ", ".join(f"{outcome}: {n}" for outcome, n in counts.most_common())
    few_days = any(row["few days"] for row in column)
    return _box(_mark("inconclusive" if tied else first, style), few_days, title)


def _numbers(row: Row) -> str:
    lines = [f"{_box(_mark(_outcome(row)))}{_text(row['data'])}{_days(row)}: {_result(row)}"]
    if _tried(row):
        lines.append(f"{_box(_mark(_outcome(row, 'merged ')))}at 1 ms: {_result(row, 'merged ')}")
    look = "" if row["group"] == row["tick"] else "hollow"
    return f'<div class="{look}">{"".join(f"<div>{line}</div>" for line in lines)}</div>'


def _result(row: Row, rule: str = "") -> str:
    """The interval of each of the claim's statistics, or why there is none."""
    if row[f"{rule}note"]:
        return row[f"{rule}note"]
    if row[f"{rule}low"] == row[f"{rule}high"] == 0:
        return "too few pairs"
    words = []
    for which in ("", "second ") if row["second statistic"] else ("",):
        found = {name: row[rule + which + name] for name in ("estimate", "low", "high")}
        narrow = _narrow(found["low"], found["high"], row[f"{which}allowed"])
        words.append(interval(found) + (", narrowly" if narrow else ""))  # type: ignore[arg-type]
    return "; ".join(words)


def _narrow(low: float, high: float, limits: Range) -> bool:
    nearest = min(abs(end - limit) for end in (low, high) for limit in limits)
    return verdict(low, high, limits) != "inconclusive" and nearest < NARROWLY * (high - low)


def _days(row: Row) -> str:
    return f", on its {count(row['days'], 'day')} only" if row["few days"] else ""


def _tried(row: Row) -> bool:
    return not pd.isna(row["merged verdict"])


def _outcomes(row: Row) -> list[str]:
    """The outcome under the default rule, and then at 1 ms if that is another."""
    rules = RULES if _tried(row) else RULES[:1]
    return list(dict.fromkeys(_outcome(row, rule) for rule in rules))


def _outcome(row: Row, rule: str = "") -> str:
    outcome = str(row[f"{rule}verdict"])
    return "untested" if outcome == "inconclusive" and row[f"{rule}note"] else outcome


def _box(marks: str, few_days: bool = False, title: str = "") -> str:
    look = "verdict few-days" if few_days else "verdict"
    tip = f' title="{title}"' if title else ""
    return f'<span class="{look}"{tip}>{marks}</span>'


def _mark(outcome: str, attributes: str = "") -> str:
    return f'<b class="{outcome}"{attributes}>{MARKS[outcome]}</b>'


def _text(symbol: str) -> str:
    """A user's symbol, as text to HTML and to Markdown alike."""
    return re.sub(r"[^\w .-]", lambda sign: f"&#{ord(sign[0])};", " ".join(symbol.split()))
