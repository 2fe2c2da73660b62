"""``impactlib fit``."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from impactlib.cli.data import instruments
from impactlib.cli.options import AsJson, Instruments, Jobs, MaxLag, Scheduler, reads_data
from impactlib.cli.terminal import conclude, show, show_json
from impactlib.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

    from impactlib.moments import Moments

LEGEND = (
    "G, sigma: basis points. D_LF, D_HF: their square. "
    "gap(l): measured less predicted response at lag -l, in units of sigma."
)
BANDS_LEGEND = "low, high: 95% intervals, by whole days if there are four or more."


@reads_data
def fit(
    data: Instruments,
    max_lag: MaxLag = None,
    smooth: Annotated[
        bool, Option("--smooth", help="Fit smooth kernels, in place of one value a lag.")
    ] = False,
    bands: Annotated[bool, Option("--bands", help="Add 95% intervals.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="DIR", help="Draw a sheet of curves for each instrument.")
    ] = None,
    json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Fit TIM1, HDIM1, TIM2 and HDIM2 to each instrument.

    Examples:
        impactlib fit ZC --smooth --bands
        impactlib fit ticks/ --max-lag 200 --plot sheets
    """
    from impactlib.batch.results import prepare
    from impactlib.summaries import summary

    if plot:
        plot = plot.expanduser()
        prepare(plot)
    found = instruments(data, max_lag=max_lag, jobs=jobs, scheduler=scheduler, **options)
    results = {}
    for symbol, moments in found.moments.items():
        try:
            table = summary(moments, bands, smooth=smooth)
        except DataError as error:
            found.failures.append(f"{symbol}: {error}")
            continue
        results[symbol] = _as_json(moments, table, smooth)
        if not json:
            show(f"{moments.report}\n{_as_text(moments, table, smooth)}\n")
        if plot:
            from impactlib.cli import sheets

            try:
                path = sheets.draw(moments, plot)
                results[symbol]["plot"] = str(path)
                show(f"Drew {path}", aside=True)
            except DataError as error:
                found.failures.append(f"{symbol} was not drawn: {error}")
    if json:
        show_json(results, found.failures)
    elif results:
        show(f"{LEGEND}\n{BANDS_LEGEND}" if bands else LEGEND)
    conclude(found.failures)


def _as_json(moments: Moments, table: pd.DataFrame, smooth: bool) -> dict[str, Any]:
    from impactlib.summaries import LIMITS

    numbers = table.drop(columns=LIMITS, errors="ignore")
    banded = numbers.index.nlevels > 1
    models = {}
    for name, notes in table.attrs["notes"].items():
        rows: Any = numbers.loc[name]
        estimates = (rows.loc["estimate"] if banded else rows).dropna()
        models[name] = estimates.to_dict() | {"notes": notes}
        if banded:
            models[name]["bands"] = rows.loc[["low", "high"], estimates.index].to_dict()
    report = asdict(moments.report) | {"spread_ticks": moments.report.spread_ticks}
    del report["evidence"]
    result = {
        "events": len(moments),
        "max_lag": moments.max_lag,
        "P(C)": moments.probability("C"),
        "sigma": moments.volatility,
        "models": models,
        "unfitted": table.attrs["unfitted"],
        "caveat": table.attrs["caveat"],
        "report": report,
    }
    if smooth:
        result["smooth"] = True
    return result


def _as_text(moments: Moments, table: pd.DataFrame, smooth: bool) -> str:
    from impactlib.summaries import LIMITS, rounded

    share, sigma = moments.probability("C"), moments.volatility
    facts = f"max_lag {moments.max_lag}, P(C) {share:.3f}, sigma {sigma:.3g}"
    if smooth:
        facts += ", smooth kernels"
    numbers = table.drop(columns=LIMITS, errors="ignore")
    numbers = numbers.dropna(how="all")  # too short a sample has no bands
    labels = list(numbers.index)
    if numbers.index.nlevels > 1:
        labels = [model if row == "estimate" else f"  {row}" for model, row in labels]
    text = numbers.set_axis(labels).to_string(na_rep="", float_format=rounded)
    lines = [facts, "", *text.splitlines()]
    lines += [f"{name} was not fitted: {why}" for name, why in table.attrs["unfitted"].items()]
    if table.attrs["caveat"]:
        lines.append(table.attrs["caveat"])
    return "\n".join(f"  {line}".rstrip() for line in lines)
