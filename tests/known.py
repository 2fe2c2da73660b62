"""Simulated samples with known kernels."""

from functools import cache

import numpy as np

import impactlib as il
from impactlib import flows

TIM = np.array([[0.2, 0.15, -0.1, 0.05, -0.04], [1.0, -0.35, 0.12, -0.08, 0.03]])
HDIM = np.array([[0.0, 0.15, -0.1, 0.05, -0.04], [1.0, -0.35, 0.12, -0.08, 0.03]])


@cache
def long_flow():
    return flows.markov(400_000, HDIM)


def noisy(size, days=1, seed=0):
    """A coupled flow with noise on its C events, in days of uneven length."""
    flow, rng = flows.markov(size, HDIM, seed), np.random.default_rng(seed)
    returns = flow.returns + flow.changed * rng.normal(0, 0.3, size)
    return il.Events(flow.sign, returns, np.sort(rng.integers(days, size=size)))


def tim_returns(events, kernel):
    rows = np.broadcast_to(kernel, (2, np.shape(kernel)[-1]))
    parts = (np.convolve(events.sign * (events.changed == p), rows[p]) for p in (0, 1))
    return sum(parts)[: len(events)]
