"""The command that prices an order."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from impactlib.cli.data import instruments
from impactlib.cli.options import AsJson, Instruments, Jobs, MaxLag, Scheduler, reads_data
from impactlib.cli.terminal import conclude, show, show_json
from impactlib.errors import DataError

Shares = Annotated[
    float, Option(metavar="Q", help="The order's size, in shares or contracts. A sell is negative.")
]
Minutes = Annotated[float, Option(metavar="T", help="The trading time allowed.")]
Multiplier = Annotated[
    float | None,
    Option(metavar="M", help="The money that a futures contract gains when its price rises by 1."),
]
Rate = Annotated[
    float | None,
    Option(metavar="R", help="Other people's orders a minute. By default the sample's mean."),
]
ChildSize = Annotated[
    float | None,
    Option(metavar="N", help="The size of each child order. By default the data's mean size."),
]
DailyVolume = Annotated[
    float | None,
    Option(metavar="V", help="A day's volume on all venues, for the square-root rule."),
]


@reads_data
def cost(
    data: Instruments,
    shares: Shares,
    minutes: Minutes,
    multiplier: Multiplier = None,
    rate: Rate = None,
    child_size: ChildSize = None,
    daily_volume: DailyVolume = None,
    max_lag: MaxLag = None,
    json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Price an order, split into child orders.

    It gives the expected cost of the spread and of impact, with a band, beside the square-root
    rule's figure, and says which to believe. It also gives the even and the best schedule in
    shares by minute. The data must have order sizes and times.

    Examples:
        impactlib cost QQQ --shares 4000 --minutes 5
        impactlib cost ZC --shares -300 --minutes 20 --multiplier 50
    """
    from impactlib.execution import pricing
    from impactlib.uncertainty import caveat

    terms: dict[str, Any] = {
        "shares": shares,
        "minutes": minutes,
        "multiplier": multiplier,
        "rate": rate,
        "child_size": child_size,
        "daily_volume": daily_volume,
    }
    pricing.check_order(**terms)  # before any file is read
    found = instruments(data, max_lag=max_lag, jobs=jobs, scheduler=scheduler, **options)
    results: dict[str, Any] = {}
    for symbol, moments in found.moments.items():
        try:
            order = pricing.cost(moments, **terms)
        except DataError as error:
            found.failures.append(str(error))
            continue
        if not json:
            show(f"\n{order}" if results else order)
        results[symbol] = order.summary().to_dict() | {
            "verdict": order.verdict,
            "by_child_size": order.by_child_size.reset_index().to_dict("list"),
            "schedule": order.schedule.reset_index().to_dict("list"),
            "notes": order.notes,
            "data_warnings": moments.report.warnings,
            "assumed_spread": moments.report.assumed_spread,
            "caveat": moments.report.caveat,
            "band_caveat": caveat(moments),
        }
    if json:
        show_json(results, found.failures)
    conclude(found.failures)
