"""What trades say against a spread that was assumed for them.

The sums come from `cleaning.assumed`, because the report needs them too, to say what it trusts.
"""

from __future__ import annotations

import math

from impactlib.errors import InvertedSignsWarning
from impactlib.readers.checks.base import ENOUGH, Check, Doubt, check, clearly_more
from impactlib.report import LONG_JUMP, MOST_LONG_JUMPS, MOST_WIDE_FLIPS, Report


@check
class Flips(Check):
    """Where the side flips, the price crosses the spread, in the new order's direction."""

    NEARLY_ONE_TICK = 1.5
    # The price moves by the spread, less what the mid has just moved. On the bundled instruments
    # the mean spread is 1.2 to 2.8 times the mean of that move.
    MOST_SPREAD_OVER_MOVE = 4

    def doubt(self, report: Report) -> Doubt:
        spread, sums = report.assumed_spread, report.evidence
        if spread is None or sums.get("flips", 0) < ENOUGH:
            return None
        # R(1) cannot show swapped sides here: the bounce between bid and ask makes it positive.
        if clearly_more(sums["backward_flips"], sums["forward_flips"]):
            return InvertedSignsWarning(
                "signs look inverted: a buy that follows a sell is more often at a lower price "
                "than at a higher one. If the side is the resting order's, reverse it, or name "
                "the value that marks a buy with `buy`."
            )
        start = f"the trades contradict `assume_spread={spread:g}`"
        remedy = "Give the market's mean spread if you know it, or find its quotes."
        if report.wide_flip_share <= MOST_WIDE_FLIPS:
            if spread < self.NEARLY_ONE_TICK:
                return None
            return (
                f"{start}: where buys and sells alternate, the price hardly ever moves by over "
                "one tick. Use `assume_spread=1`."
            )
        if spread == 1:
            return (
                f"{start}: where buys and sells alternate, the price moves by over one tick of "
                f"{report.tick_size:g} in {report.wide_flip_share:.1%} of cases, so the spread is "
                f"often wider. The response and the gap may be far out. {remedy}"
            )
        move = sums["crossed_ticks"] / sums["flips"]
        if not move <= spread <= self.MOST_SPREAD_OVER_MOVE * max(move, 1):
            return (
                f"{start}: where buys and sells alternate, the price moves by {move:.1f} ticks on "
                f"average, and a mean spread is usually one to three times that. {remedy}"
            )
        return None


@check
class LongJumps(Check):
    """Even the right spread is not enough if it is small beside the price's moves."""

    def doubt(self, report: Report) -> Doubt:
        if not report.long_jump_share > MOST_LONG_JUMPS:
            return None
        return (
            f"the price jumps by many ticks: {report.long_jump_share:.0%} of the mid's moves are "
            f"of {LONG_JUMP} assumed spreads or more, so the response and the gap may be far out. "
            "Use quotes, or a market with a larger tick."
        )


@check
class AssumedTick(Check):
    """The assumed spread is counted in ticks, so it is only as good as the tick."""

    def doubt(self, report: Report) -> Doubt:
        if report.assumed_spread is None or not report.tick_size:
            return None
        # Each day infers its own tick, and the report measures the spread in the smallest.
        if not math.isclose(report.spread_ticks, report.assumed_spread, rel_tol=1e-6):
            return (
                f"the prices show a tick of {report.tick_size:g} on some days and a larger one on "
                "others, so the assumed spread differs too. Unless the tick did change, set "
                "`tick_size`."
            )
        return None
