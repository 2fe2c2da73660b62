"""Trades that come in bursts, so that the merging rule matters."""

import numpy as np
import pandas as pd


def bursts(seed, size=3000, unit=1):
    """Two days of trades with their quotes, many of them within a millisecond of the last."""
    rng = np.random.default_rng(seed)
    waits = (10 ** rng.uniform(3, 9, size)).astype(int)
    waits[size // 2] = 86_400 * 10**9
    waits[[size // 2 - 1, -1]] = 10**9  # a day's last order stands alone
    sign = np.cumprod(np.where(rng.random(size) < 0.3, -1, 1))
    moves = rng.choice([0, 1, -1], size, p=[0.5, 0.35, 0.15]) * sign
    bid = (10_000 + np.cumsum(moves) - moves) / 100
    time = pd.Timestamp("2024-01-02 10:00") + pd.to_timedelta(waits.cumsum() // unit * unit)
    columns = {"time": time, "sign": sign, "bid": bid, "ask": (bid + 0.01).round(2)}
    return pd.DataFrame(columns | {"size": rng.integers(1, 9, size)})
