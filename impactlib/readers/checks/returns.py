"""Whether one instrument's mid could make these returns."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.checks.base import ENOUGH, Check, Doubt, Evidence, check, count, dot
from impactlib.readers.cleaning.grid import FLICKER, is_logarithm, sample
from impactlib.readers.cleaning.rows import STRETCH, positive
from impactlib.report import Report


@check
class Fractions(Check):
    """Returns that are given are in basis points."""

    SMALLEST = 0.03

    moves: float = 0
    squared: float = 0

    def observe(self, day: Evidence) -> None:
        if "mid" not in day.orders:
            returns = day.orders["returns"]
            self.moves, self.squared = count(returns), dot(returns, returns)

    def doubt(self, report: Report) -> Doubt:
        if not self.moves or (typical := math.sqrt(self.squared / self.moves)) >= self.SMALLEST:
            return None
        return (
            f"a typical return is {typical:.2g}, which looks like a fraction or a percentage. "
            "They must be in basis points: multiply fractions by 10,000."
        )


@check
class Logarithms(Check):
    """Quotes are prices."""

    NEEDS_QUOTES = True
    SAMPLE = 500

    days: float = 0

    def observe(self, day: Evidence) -> None:
        if "mid" in day.orders:
            self.days = is_logarithm(sample(day.orders.get("bid", day.orders["mid"]), self.SAMPLE))

    def doubt(self, report: Report) -> Doubt:
        if self.days <= report.days / 2:
            return None
        return (
            "the quotes look like logarithms of prices, which would put every return on the wrong "
            "scale. Give the prices themselves."
        )


@check
class Jumps(Check):
    """One book moves by little, a side at a time, and stays moved. Several in turns do not."""

    JUMP = 1000  # basis points between two orders: more likely a wrong price than a market move
    WILD = 15  # times the day's mean move
    MOST_UNDONE, MOST_UNDONE_WITH_NO_TICK = 0.6, 0.85  # of the variance, after ten moves
    FEWEST_RUNS = 10  # of ten moves each
    ASTRAY, BOTH_SIDES = 0.2, 0.4  # of orders, off their quote; of updates, that move both sides
    MIXED = "Look for wrong prices, or for several instruments, contracts or days mixed."

    moves: float = 0
    squared: float = 0
    jumps: float = 0
    wild: float = 0
    wild_squared: float = 0
    astray: float = 0
    priced: float = 0
    updates: float = 0
    both_sides: float = 0
    tens: dict[str, float] = field(default_factory=dict)  # see `_tens`
    book_tens: dict[str, float] = field(default_factory=dict)

    def observe(self, day: Evidence) -> None:
        sizes = np.abs(returns := day.orders["returns"])
        self.moves, self.squared = count(sizes > 0), dot(returns, returns)
        wild = sizes[sizes > min(self.WILD * sizes.sum() / max(self.moves, 1), self.JUMP)]
        self.jumps, self.wild = count(wild > self.JUMP), len(wild)
        self.wild_squared, self.tens = dot(wild, wild), _tens(returns[:STRETCH])
        if "bid" in day.book:
            outside, inside, self.priced = day.outside_and_inside
            bid, ask = (day.book[side][: STRETCH // 4] for side in ("bid", "ask"))
            usable = positive(bid) & positive(ask)
            bid, ask = np.diff(np.log(bid[usable])), np.diff(np.log(ask[usable]))
            self.updates, self.both_sides = count((bid != 0) | (ask != 0)), count(bid * ask)
            self.astray, self.book_tens = outside + inside, _tens(bid + ask)

    def doubt(self, report: Report) -> Doubt:
        if self.jumps:
            return (
                f"the mid moves by over {self.JUMP / 100:g}% from one order to the next "
                f"{self.jumps:,.0f} time(s). {self.MIXED}"
            )
        if self.moves >= 2 * ENOUGH and self.wild_squared > self.squared / 2:
            return (
                f"{self.wild:,.0f} return(s) make {self.wild_squared / self.squared:.0%} of the "
                f"variance, and will dominate every fit. {self.MIXED}"
            )
        if not report.assumed_spread and (lost := self._too_much_undone(report)):
            return (
                f"the mid keeps jumping and returning: {lost:.0%} of its variance is gone after "
                "ten moves. The quotes may be of several venues, instruments or levels of the "
                "book. Give one series, or say which is which in a column 'venue' or 'symbol'."
            )
        return None

    def _too_much_undone(self, report: Report) -> float:
        if lost := _undone(self.tens):
            ticks = math.sqrt(self.squared / self.moves) / report.tick_bp
            most = self.MOST_UNDONE_WITH_NO_TICK if math.isnan(ticks) else self.MOST_UNDONE
            if lost > most and not ticks <= FLICKER:
                return lost
        astray = self.astray > self.ASTRAY * self.priced
        both_sides = self.both_sides > self.BOTH_SIDES * self.updates
        lost = _undone(self.book_tens)
        return lost if astray and both_sides and lost > self.MOST_UNDONE else 0


def _tens(returns: NDArray) -> dict[str, float]:
    """Runs of ten moves: their number, their variance, and the variance of each run's sum."""
    moves = returns[returns != 0]
    runs = moves[: len(moves) // 10 * 10].reshape(-1, 10)
    return {"runs": len(runs), "gross": (runs**2).sum(), "net": (runs.sum(axis=1) ** 2).sum()}


def _undone(tens: dict[str, float]) -> float:
    return 1 - tens["net"] / tens["gross"] if tens.get("runs", 0) >= Jumps.FEWEST_RUNS else 0
