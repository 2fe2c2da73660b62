"""Time aggregate impact on up to 10^7 events: ``python benchmarks/aggregate.py``.

Time and memory should grow in step with the events, and not at all with the window. The times
include measuring the events, fitting TIM1 and TIM2, and predicting every return with each.
"""

from __future__ import annotations

import time
import tracemalloc

import numpy as np

import impactlib as il
from impactlib.aggregate import aggregate_impact

DAYS = 20


def simulated(size: int) -> il.Events:
    """Persistent signs, of which half move the price."""
    rng = np.random.default_rng(0)
    sign = np.cumprod(np.where(rng.random(size) < 0.7, 1, -1))
    returns = (sign + rng.normal(size=size)) * (rng.random(size) < 0.5)
    return il.Events(sign, returns, np.arange(size) * DAYS // size, size=rng.lognormal(size=size))


def main() -> None:
    print(f"{'events':>12} {'window':>7} {'by':>7} {'seconds':>8} {'peak MB':>8}")
    for size in 10**6, 10**7:
        events = simulated(size)
        for window, by in (10, "sign"), (100, "sign"), (10_000, "sign"), (100, "volume"):
            start = time.perf_counter()
            aggregate_impact(events, window, by=by)
            seconds = time.perf_counter() - start
            tracemalloc.start()  # in a second run, since tracing slows the first
            aggregate_impact(events, window, by=by)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"{size:>12,} {window:>7,} {by:>7} {seconds:>8.2f} {peak:>8.0f}")


if __name__ == "__main__":
    main()
