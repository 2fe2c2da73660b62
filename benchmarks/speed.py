"""Time calibration beside priceprop and scorr, and print the tables of book/speed.md.

    pip install priceprop==1.0.2 scorr==1.0.1
    python benchmarks/speed.py [--slow]

--slow adds the three-point fit at 1,000 lags, which takes the peer minutes. Each case runs in a
fresh process, so that its peak memory is its own. The exit status is 1 if a target is missed.
"""

import argparse
import importlib.util
import multiprocessing
import os
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import scipy
from scipy.signal import oaconvolve

import impactlib as il
from impactlib import flows

MILLION = 10**6


def simulated(size, max_lag):
    """Signs, returns and the true HDIM2 kernel of a coupled flow with noisy price changes."""
    decay = np.diff(np.arange(1, max_lag + 2) ** -0.25, prepend=0)
    kernel = np.array([np.r_[0, -0.5 * decay[1:]], decay])
    flow = flows.markov(size)
    total = sum(oaconvolve(flow.sign * (flow.changed == p), kernel[p])[:size] for p in (0, 1))
    noise = np.random.default_rng(1).normal(0, 0.3, size)
    return flow.sign.astype(float), flow.changed * (total + noise), kernel


@cache
def peer():
    """``import priceprop`` fails on Python 3, but its one numerical module loads by path."""
    import scorr

    folder = Path(importlib.util.find_spec("priceprop").origin).parent
    spec = importlib.util.spec_from_file_location("propagator", folder / "propagator.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module, scorr


def ours_two_point(sign, returns, max_lag):
    moments = il.measure(il.Events(sign, returns), max_lag)
    return [il.fit(moments, model).kernel.to_numpy().T for model in ("tim1", "tim2", "hdim2")]


def ours_exact(sign, returns, max_lag):
    return [il.fit(il.Events(sign, returns), "hdim2-exact", max_lag).kernel.to_numpy().T]


def peer_inputs(sign, returns, lags):
    prop, _ = peer()
    changed = returns != 0
    x_nc, x_c = sign * ~changed, sign * changed
    return changed, x_nc, x_c, [prop.response(returns, x, lags, ret="s") for x in (x_nc, x_c)]


def peer_two_point(sign, returns, max_lag):
    """The peer at its best: five correlations, reused by all three models."""
    (prop, scorr), lags = peer(), max_lag + 1
    changed, x_nc, x_c, steps = peer_inputs(sign, returns, lags)
    nn, cc, cn = (
        scorr.fftcrop(scorr.xcorr(a, b, norm="cov", subtract_mean=False), lags)
        for a, b in ((x_nc, x_nc), (x_c, x_c), (x_c, x_nc))
    )
    nc = np.roll(cn[::-1], 1)
    tim1 = prop.calibrate_tim1(nn + cc + cn + nc, sum(steps), lags)
    tim2 = prop.calibrate_tim2(nn, cc, nc, cn, *steps, lags)
    # Factorised at every lag, the equations are TIM2's in the unknowns P(C) * kappa.
    blocks = [scorr.corr_mat(c, lags) for c in (nn, cc, nc)]
    blocks[2][0] = 0  # an NC event has no return
    hdim2 = np.array(prop.calibrate_hdim2(*blocks, *steps, lags))
    hdim2[:, 1:] /= changed.mean()
    return [np.array([tim1]), np.array(tim2), hdim2]


def peer_exact(sign, returns, max_lag):
    (prop, scorr), lags = peer(), max_lag + 1
    changed, x_nc, x_c, steps = peer_inputs(sign, returns, lags)
    width = 2 * scipy.fft.next_fast_len(lags)  # its time is all in two-dimensional transforms
    settings = {"nfft": width, "pad": width // 2, "norm": "cov", "subtract_mean": False}
    pairs = ((x_nc, x_nc), (x_c, x_c), (x_c, x_nc))
    blocks = [scorr.x3corr(changed, a, b, **settings) for a, b in pairs]
    return [np.array(prop.calibrate_hdim2(*blocks, *steps, lags))]


def timed(work, sign, returns, max_lag, repeats):
    if work in (peer_two_point, peer_exact):
        peer()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        kernels = work(sign, returns, max_lag)
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min(seconds), peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), kernels


def run(work, size, max_lag, repeats=5):
    """The best time, the peak memory in MB, the kernels, and the HDIM2 kernel's largest error."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        data = fresh.submit(simulated, size, max_lag).result()
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        seconds, peak, kernels = fresh.submit(timed, work, *data[:2], max_lag, repeats).result()
    return seconds, peak, kernels, np.abs(kernels[-1] - data[2]).max()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def against_peer(slow):
    cases = [
        ("measure, TIM1, TIM2, HDIM2", ours_two_point, peer_two_point, 1000, 10, 3, 5),
        ("exact HDIM2", ours_exact, peer_exact, 100, 100, 3, 2),
        ("exact HDIM2", ours_exact, peer_exact, 1000, 400, 1, 1),
    ]
    pairs = [f"{name}, ours / peer" for name in ("Seconds", "Peak MB", "Kernel error")]
    header("Work", "L", *pairs, "Largest difference", "Speed-up", "Target")
    for name, ours, theirs, lag, target, rounds, repeats in cases if slow else cases[:2]:
        # Taking turns spreads the machine's moods over both sides.
        turns = [
            (run(ours, MILLION, lag), run(theirs, MILLION, lag, repeats)) for _ in range(rounds)
        ]
        a, b = (min(side, key=lambda result: result[0]) for side in zip(*turns, strict=True))
        apart = max(np.abs(x - y).max() for x, y in zip(a[2], b[2], strict=True))
        times, peaks = f"{a[0]:.3f} / {b[0]:.2f}", f"{a[1]:.0f} / {b[1]:.0f}"
        errors, ratio = f"{a[3]:.4f} / {b[3]:.4f}", b[0] / a[0]
        row(name, f"{lag:,}", times, peaks, errors, f"{apart:.0e}", f"{ratio:,.1f}x", f"{target}x")
        yield ratio >= target


def scaling():
    header("Work", "N", "L", "Seconds", "Seconds per million events", "Peak MB", "Kernel error")
    sizes = [(10**5, 1000), (MILLION, 1000), (10**7, 1000), (MILLION, 10_000)]
    for name, work in ("measure, TIM1, TIM2, HDIM2", ours_two_point), ("exact HDIM2", ours_exact):
        rates = []
        for size, lag in sizes:
            seconds, peak, _, error = run(work, size, lag, 3)
            rates.append(seconds * MILLION / size)
            cells = f"{seconds:.3f}", f"{rates[-1]:.3f}", f"{peak:.0f}", f"{error:.4f}"
            row(name, f"{size:,}", f"{lag:,}", *cells)
        yield rates[2] < 1.5 * rates[1] and peak < 2000


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true")
    slow = parser.parse_args().slow
    print(f"{platform.platform(terse=True)}, {platform.machine()}, {os.cpu_count()} cores")
    print(f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}")
    met = [*against_peer(slow), *scaling()]
    sys.exit(0 if all(met) else "A target was missed.")
