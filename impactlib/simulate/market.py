"""Simulated days, and the events that they make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError, check_range
from impactlib.events import Events
from impactlib.report import Report
from impactlib.simulate import book

SYMBOL = "SIMULATED"
FIRST_DAY = "2000-01-03"
OPENS, LASTS = 34_200 * 10**6, 21_600 * 10**6  # 9:30 to 15:30, in microseconds
DECIMALS = 8  # of a price
TICK_RANGE = (0.0001, 1.0)
MOST_ORDERS, MOST_DAYS, MOST_IN_A_DAY = 10**8, 10**4, 10**7


def simulate(
    orders: int = 100_000,
    *,
    tick_size: float = 0.01,
    days: int = 1,
    seed: int = 0,
    opportunists: float = 0.3,
    lean: float = book.LEAN,
) -> Events:
    """Market orders from a simulated order book for a $100 stock.

    Most orders are pieces of metaorders with heavy-tailed lengths, so their signs have long
    memory. Each takes from the queue at the opposite best quote. The mid moves only when a queue
    is emptied or a new one forms inside the spread: no impact model is built in.

    Parameters
    ----------
    orders
        The number of events, shared evenly among the days: at most 10^8, and 10^7 a day.
    tick_size
        In dollars, from 0.0001 to 1. The default gives a small-tick stock, whose spread is several
        ticks. From about 0.1 the spread is one tick and few orders move the price.
    days
        The number of sessions. They are independent, and each opens at $100.
    seed
        The same arguments give the same events.
    opportunists
        The share of orders that react to the book, by tending to take the shorter queue.
        At 0 the order flow is rigid: it ignores prices altogether.
    lean
        From 0 to 1, how strongly new quotes take the other side of the recent flow. This is what
        makes impact decay on a small tick.

    Returns
    -------
    Events
        With the symbol ``SIMULATED``, and the spread and tick size in ``report``.

    Examples
    --------
    >>> import impactlib as il
    >>> il.simulate(10_000, tick_size=0.2, days=2)
    <Events SIMULATED: 10,000 orders on 2 day(s)>
    """
    market = Market(orders, tick_size, days, seed, opportunists, lean)
    options = {"seed": int(seed), "opportunists": float(opportunists)}
    options |= {} if lean == book.LEAN else {"lean": float(lean)}  # as older saved sums have it
    signs, returns, sizes, times, report = [], [], [], [], Report()
    for number, (date, day) in enumerate(market.sessions()):
        mid = (day["bid"] + day["ask"]) * (tick_size / 2)
        signs.append(day["sign"][:-1].astype(np.int8))
        returns.append(np.diff(1e4 * np.log(mid)))
        sizes.append(day["lots"][:-1] * book.LOT)
        times.append(np.datetime64(date, "us") + market.clock(number, len(day))[1:-2:2])
        price = np.where(day["sign"] > 0, day["ask"], day["bid"]) * tick_size
        report += Report(
            symbol=SYMBOL,
            format="simulated",
            options=options,
            first_day=date,
            last_day=date,
            days=1,
            rows=len(day),
            dropped={"last order of the day": 1},
            events=len(day) - 1,
            tick_size=float(tick_size),
            spread_sum=float((day["ask"] - day["bid"])[:-1].sum() * tick_size),
            inverse_price_sum=float((1 / mid[:-1]).sum()),
            price_sum=float(mid[:-1].sum()),
            traded_value=float((price * day["lots"]).sum() * book.LOT),
        )
    labels = np.repeat(np.array(market.dates, dtype=object), [len(sign) for sign in signs])
    sign, moves, size, time = map(np.concatenate, (signs, returns, sizes, times))
    return Events(sign, moves, labels, size=size, time=time, report=report)


@dataclass(frozen=True)
class Market:
    """The checked arguments of a simulation."""

    orders: int
    tick_size: float
    days: int
    seed: int
    opportunists: float
    lean: float = book.LEAN

    def __post_init__(self) -> None:
        check_range("orders", self.orders, Integral, 1, MOST_ORDERS)
        check_range("days", self.days, Integral, 1, min(self.orders, MOST_DAYS))
        check_range("seed", self.seed, Integral, 0, np.inf)
        check_range("tick_size", self.tick_size, Real, *TICK_RANGE)
        check_range("opportunists", self.opportunists, Real, 0, 1)
        check_range("lean", self.lean, Real, 0, 1)
        if abs(self.tick_size - round(self.tick_size, DECIMALS)) > 1e-15:
            raise DataError(f"tick_size is {self.tick_size}. Round it to {DECIMALS} decimals.")
        if self.orders > int(self.days) * MOST_IN_A_DAY:
            raise DataError(
                f"a simulated day holds at most {MOST_IN_A_DAY:,} orders. "
                f"Spread {self.orders:,} over at least {-(-self.orders // MOST_IN_A_DAY)} days."
            )

    @property
    def dates(self) -> list[str]:
        dates = np.busday_offset(np.array(FIRST_DAY, "M8[D]"), np.arange(self.days))
        return dates.astype(str).tolist()

    def sessions(self) -> Iterator[tuple[str, NDArray]]:
        """Each day's date and orders: one more than its events, as the last has no return."""
        each, extra = divmod(self.orders, self.days)
        for number, date in enumerate(self.dates):
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
            size = each + (number < extra) + 1
            yield date, book.trade(size, self.tick_size, self.opportunists, rng, self.lean)

    def clock(self, number: int, orders: int) -> NDArray:
        """Microseconds after midnight of a day's quotes and orders, which alternate."""
        # Distinct stamps, so that no two orders merge and each quote is strictly before its order.
        stamps, rng = 2 * orders + 1, np.random.default_rng([self.seed, number, 1])
        times = OPENS + np.sort(rng.integers(LASTS - stamps, size=stamps)) + np.arange(stamps)
        times[0] = OPENS
        return times
