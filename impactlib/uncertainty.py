"""Confidence bands, by whole days where there are enough, and power-law fits."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from inspect import signature
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from impactlib.errors import (
    DataError,
    DataWarning,
    FitWarning,
    ShortSampleWarning,
    check_range,
    check_seed,
    check_type,
    first_few,
)
from impactlib.events import Events
from impactlib.moments import Moments
from impactlib.moments.pairing import shared_days, shared_slices

FEWEST_DAYS = 4
FEWEST_BLOCKS = 4
MOST_NAMED = 6
LEAST_VALID = 0.9  # a band needs a value from more than this share of the resamples
FEW_DAYS = "Bands speak only for the days measured."
NUMBERS = (pd.DataFrame, pd.Series, np.ndarray, np.generic, Real, list, tuple)
EXAMPLE = "such as lambda m: il.fit(m, 'tim1').gap([1, 10])."


def band(
    moments: Moments | Sequence[Moments],
    statistic: Callable[..., Any],
    *,
    level: float = 0.95,
    draws: int = 100,
    seed: int | None = 0,
) -> pd.DataFrame:
    """A statistic with its pointwise confidence band.

    With four days or more, the statistic is computed again with each day left out in turn: a
    jackknife, which allows for whatever lasts all day. With fewer, slices of the days are drawn
    with replacement: a block bootstrap, whose band speaks only for the days measured. The band
    is the estimate plus or minus a Student's t multiple of the standard error.

    Parameters
    ----------
    moments
        One sample, or a pair ``(a, b)``. A pair is resampled together where it shares days, so
        that what those days have in common cancels. If it shares none, or only one of the two
        has four days, the samples are taken to be independent.
    statistic
        A function from Moments, or from two for a pair, to a number, a Series or a DataFrame.
        It must fit any model afresh from its arguments.
    level
        The share of such bands that should hold the truth.
    draws, seed
        The bootstrap's number of draws, and its seed. The jackknife needs neither.

    Returns
    -------
    DataFrame
        The columns ``estimate``, ``low`` and ``high``, under each of the statistic's own if it
        has any. The ends are NaN where a tenth of the resamples give no value.
        ``attrs["caveat"]`` is a sentence if there were too few days, and empty otherwise.

    Warns
    -----
    ShortSampleWarning
        When a sample is too short for any band.
    DataWarning
        When the statistic ignores an argument.

    References
    ----------
    MacKinnon, Nielsen and Webb, "Fast and reliable jackknife and bootstrap methods for
    cluster-robust inference", arXiv:2301.04527. Künsch (1989), "The jackknife and the bootstrap
    for general stationary observations".

    Examples
    --------
    >>> import impactlib as il
    >>> qqq, spy = il.datasets.load("QQQ"), il.datasets.load("SPY")
    >>> il.band(qqq, lambda m: il.fit(m, "tim1").gap([1, 10])).columns.tolist()
    ['estimate', 'low', 'high']
    >>> il.band((qqq, spy), lambda a, b: a.correlation(1) - b.correlation(1)).shape
    (1, 3)
    """
    samples = tuple(moments) if isinstance(moments, tuple | list) else (moments,)
    _check(samples, statistic, level, draws, seed)
    estimate = statistic(*samples)
    if not isinstance(estimate, NUMBERS):
        raise DataError(f"statistic must return numbers, not {type(estimate).__name__}, {EXAMPLE}")
    half = np.full(np.asarray(estimate).shape, np.nan)
    if short := [sample for sample in samples if sample.blocks < FEWEST_BLOCKS]:
        message = (
            f"{short[0].name} has {short[0].blocks} block(s) of time, and a band needs "
            f"{FEWEST_BLOCKS}. Use more data."
        )
        warnings.warn(message, ShortSampleWarning, stacklevel=2)
        return around(estimate, half)

    squares, constant = np.zeros_like(half), True
    for plan, resamples in _resamplings(samples, draws, seed):
        values = _values(statistic, resamples, estimate)
        squares += plan.margin(values, level) ** 2
        constant &= _same(values, estimate)
    suspects = range(len(samples)) if constant or len(samples) > 1 else ()
    if any(_ignores(statistic, samples, position, estimate) for position in suspects):
        which = "its argument" if constant else "one of its arguments"
        message = (
            f"the statistic ignores {which}, so it has no band. A fit made outside it is the "
            f"same in every resample: fit inside it, {EXAMPLE}"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    else:
        half = np.sqrt(squares)
    result = around(estimate, half)
    result.attrs["caveat"] = caveat(*samples)
    return result


def by_day(moments: Moments) -> bool:
    """Whether whole days are the unit of its bands. If not, they speak only for its own days.

    Parameters
    ----------
    moments
        A sample.

    Returns
    -------
    bool
        True with four days or more.
    """
    return len(set(moments.block_days)) >= FEWEST_DAYS


def caveat(*samples: Moments) -> str:
    """The sentence to put beside these samples' bands. It is empty if all have enough days.

    Parameters
    ----------
    *samples
        The Moments behind a figure or a table.

    Returns
    -------
    str
        It names the samples that are short of days, unless all are.
    """
    short = [sample for sample in samples if not by_day(sample)]
    if len(short) in (0, len(samples)):
        return FEW_DAYS if short else ""
    names = first_few(dict.fromkeys(sample.name for sample in short), MOST_NAMED)
    return f"Bands for {names} speak only for the days measured."


@dataclass(frozen=True)
class Resampling:
    """The resamples behind a band, and how to get its width from them.

    Compute a statistic with each row of ``weights``, then pass the results to :meth:`margin`.
    """

    weights: NDArray  # how often each block counts, by resample and block
    sizes: NDArray  # of each unit that is left out or drawn: a day, or a slice of one
    by_day: bool

    @classmethod
    def of(cls, moments: Moments, draws: int = 100, seed: int | None = 0) -> Resampling:
        """By days if there are four or more, and otherwise by ``draws`` draws of the blocks."""
        days = by_day(moments)
        units = moments.block_days if days else np.arange(moments.blocks)
        return cls.over(units, moments.block_sizes, days, draws, seed)

    @classmethod
    def over(
        cls, units: NDArray, sizes: NDArray, by_day: bool, draws: int = 100, seed: int | None = 0
    ) -> Resampling:
        """The same for any blocks, given each one's unit and size."""
        names, unit = np.unique(units, return_inverse=True)
        if by_day:  # the days that stay weigh more, so that totals keep their scale
            counts = (1 - np.eye(len(names))) * len(names) / (len(names) - 1)
        else:
            counts = np.array(list(resample(len(names), draws, seed)))
        return cls(counts[:, unit], np.bincount(unit, sizes), by_day)

    def margin(self, values: NDArray, level: float = 0.95) -> NDArray:
        """Half the band's width, from a value for each resample along the first axis."""
        if len(self.sizes) < FEWEST_BLOCKS:
            return np.full(np.shape(values)[1:], np.nan)
        if not self.by_day:
            return margin(values, self.sizes, level)
        days = len(values)
        error = _deviation(values) * (days - 1) / np.sqrt(days)
        return stdtrit(_even_count(self.sizes) - 1, (1 + level) / 2) * error


def event_blocks(events: Events, most: int) -> tuple[NDArray, bool]:
    """Each event's block, numbered from 0 to fewer than ``most``, and whether they are whole days.

    With fewer than four days, the blocks are equal slices.
    """
    day, names = pd.factorize(np.array(events.labels))
    if len(names) < FEWEST_DAYS:
        return np.arange(len(events)) * most // len(events), False
    lengths = [session.stop - session.start for session in events.sessions()]
    return np.repeat(day * min(most, len(names)) // len(names), lengths), True


def _check(
    samples: Sequence[object], statistic: object, level: float, draws: int, seed: int | None
) -> None:
    for sample in samples:
        if not isinstance(sample, Moments):
            kind = type(sample).__name__
            raise DataError(f"band needs Moments, not {kind}. Call il.measure first.")
    if len(samples) not in (1, 2):
        raise DataError(f"band takes one sample or two, not {len(samples)}.")
    if not isinstance(level, Real) or not 0 < level < 1:
        raise DataError(f"level must be in (0, 1), such as 0.95, not {level!r}.")
    check_range("draws", draws, Integral, 2, inf)
    check_seed(seed)
    if not callable(statistic):
        raise DataError(f"statistic must be a function of Moments, {EXAMPLE}")
    try:
        signature(statistic).bind(*samples)
    except TypeError:
        raise DataError(f"statistic must take one argument a sample, so {len(samples)}.") from None
    except ValueError:  # some built-in functions have no signature
        pass


def _resamplings(
    samples: Sequence[Moments], draws: int, seed: int | None
) -> Iterator[tuple[Resampling, Iterator[Sequence[Moments]]]]:
    """Each independent source of error, with the statistic's arguments in each of its resamples."""
    if len(samples) == 2 and _can_pair(*samples):
        yield _paired(samples, draws, seed)
        return
    for position, sample in enumerate(samples):
        plan = Resampling.of(sample, draws, seed)
        before, after = samples[:position], samples[position + 1 :]
        yield plan, ((*before, drawn, *after) for drawn in sample.resamples(plan.weights))


def _can_pair(a: Moments, b: Moments) -> bool:
    shared = {str(day) for day in a.ledger} & {str(day) for day in b.ledger}
    return bool(shared) and by_day(a) == by_day(b)


def _paired(
    samples: Sequence[Moments], draws: int, seed: int | None
) -> tuple[Resampling, Iterator[Sequence[Moments]]]:
    """One resampling, in which a day or a slice counts alike in both samples."""
    days = by_day(samples[0])
    units = shared_days(samples, FEWEST_DAYS) if days else shared_slices(samples)
    sizes = [sample.block_sizes for sample in samples]
    plan = Resampling.over(np.concatenate(units), np.concatenate(sizes), days, draws, seed)
    weights = np.split(plan.weights, [samples[0].blocks], axis=1)
    both = weights[0].any(axis=1) & weights[1].any(axis=1)  # a draw can miss a short sample
    resamples = [m.resamples(rows[both]) for m, rows in zip(samples, weights, strict=True)]
    # The sample with fewer units sets the degrees of freedom.
    held = [pd.Series(size).groupby(unit).sum() for unit, size in zip(units, sizes, strict=True)]
    fewer = min(held, key=_even_count).to_numpy()
    return Resampling(plan.weights[both], fewer, days), zip(*resamples, strict=True)


def _values(
    statistic: Callable[..., Any], resamples: Iterator[Sequence[Moments]], estimate: Any
) -> NDArray:
    """The statistic on each resample, laid out as the estimate is, and NaN where it has none."""
    values = []
    with warnings.catch_warnings():
        for category in FitWarning, DataWarning:
            warnings.simplefilter("ignore", category)  # said once already, for the estimate
        for drawn in resamples:
            values.append(np.full(np.shape(estimate), np.nan))
            with suppress(DataError):  # a resample can miss every event of a rare type
                value = statistic(*drawn)
                if isinstance(value, pd.Series | pd.DataFrame) and len(value) != len(estimate):
                    value = value.reindex(estimate.index)  # or a whole class of order sizes
                values[-1][...] = value
    return np.array(values)


def _same(values: Any, estimate: Any) -> bool:
    values, estimate = np.asarray(values, float), np.asarray(estimate, float)
    equal = (values == estimate) | (np.isnan(values) & np.isnan(estimate))
    return bool(equal.all() and np.isfinite(estimate).any())


def _ignores(
    statistic: Callable[..., Any], samples: Sequence[Moments], position: int, estimate: Any
) -> bool:
    """Whether the statistic stays the same, whatever stands in for one of the samples."""
    sample, before, after = samples[position], samples[:position], samples[position + 1 :]
    uneven = sample.reweight(np.arange(sample.blocks) + 1)
    # Some statistics are rightly constant, as R_NC(1) is. Those still notice sums of NaN.
    blank = replace(sample, sums=sample.sums.map(lambda array: array * np.nan))
    with warnings.catch_warnings(), suppress(Exception):  # any failure shows that it looked
        warnings.simplefilter("ignore")
        return all(_same(statistic(*before, m, *after), estimate) for m in (uneven, blank))
    return False


def resample(blocks: int, draws: int, seed: int | None) -> Iterator[NDArray]:
    """For each draw, how many times each block is taken."""
    check_seed(seed)
    yield from np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), draws)


def margin(values: NDArray, sizes: NDArray, level: float = 0.95) -> NDArray:
    """Half a bootstrap band's width, from the draws (first axis) and the blocks' sizes."""
    blocks = _even_count(sizes)
    freedom = 1 / (1 / (blocks - 1) + 1 / (len(values) - 1))
    return stdtrit(freedom, (1 + level) / 2) * _deviation(values) * np.sqrt(blocks / (blocks - 1))


def _even_count(sizes: Any) -> float:
    """Uneven units count as fewer, but never as fewer than two."""
    return float(max(sizes.sum() ** 2 / (sizes**2).sum(), 2))


def _deviation(values: NDArray) -> NDArray:
    """The standard deviation along the first axis, or NaN where too many values are missing."""
    valid = np.ma.masked_invalid(values)
    enough = valid.count(axis=0) > LEAST_VALID * len(values)
    return np.where(enough, np.ma.filled(valid.std(axis=0, ddof=1), np.nan), np.nan)


def around(estimate: Any, half: NDArray) -> pd.DataFrame:
    """An estimate plus or minus ``half``, in the table of :func:`band`."""
    if isinstance(estimate, pd.DataFrame):
        parts = {name: around(estimate[name], half[:, i]) for i, name in enumerate(estimate)}
        return pd.concat(parts, axis=1)
    centre = pd.Series(estimate, dtype=float)
    return pd.DataFrame({"estimate": centre, "low": centre - half, "high": centre + half})


def power_law(curve: pd.Series, first: int, last: int) -> pd.Series:
    """Fit ``amplitude * lag ** -exponent`` to a curve at lags ``first..last``.

    It is least squares on the curve itself, not on its logarithm, so the negative values in a
    noisy tail count too. The exponent is sought from -2 to 4. Both results are NaN if the best
    fit is at one of those ends or is not positive: such a curve is no power law.

    Parameters
    ----------
    curve
        Values indexed by lag.
    first, last
        The ends of the range of lags to fit, both included.

    Returns
    -------
    Series
        The ``exponent`` and the ``amplitude``.

    Examples
    --------
    >>> import impactlib as il
    >>> import pandas as pd
    >>> curve = pd.Series({lag: 3 / lag**0.5 for lag in range(1, 50)})
    >>> il.power_law(curve, 1, 49).round(2).to_dict()
    {'exponent': 0.5, 'amplitude': 3.0}
    """
    check_type("curve", curve, pd.Series, "Give one curve by lag, such as moments.correlation().")
    check_range("first", first, Real, -inf, inf)
    check_range("last", last, Real, -inf, inf)
    part = curve[(curve.index >= first) & (curve.index <= last)]
    if first < 1 or len(part) < 3 or last > curve.index.max():
        raise DataError(
            f"a power law needs three lags or more, from 1 to the curve's {curve.index.max()}, "
            f"and {first} to {last} does not give that."
        )
    found = power_laws(part.to_numpy()[None], part.index.to_numpy())
    return pd.Series(np.ravel(found), ["exponent", "amplitude"])


def power_laws(values: NDArray, lags: NDArray) -> tuple[NDArray, NDArray]:
    """The exponent and amplitude of :func:`power_law` for each row of ``values``."""
    logs, rows = np.log(lags / lags[0]), np.arange(len(values))
    exponent, inside = np.ones(len(values)), np.ones(len(values), bool)
    for reach in (3.0, 0.1, 0.1 / 30, 0.1 / 900):  # each grid is thirty times finer
        steps = np.linspace(-reach, reach, 61)
        centre, shapes = np.exp(-np.outer(exponent, logs)), np.exp(-np.outer(logs, steps))
        overlap, norm = (values * centre) @ shapes, centre**2 @ shapes**2
        best = np.argmax(overlap**2 / norm, axis=1)
        exponent, amplitude = exponent + steps[best], (overlap / norm)[rows, best]
        inside &= (exponent > -2) & (exponent < 4)
    found = np.where(inside & (amplitude > 0), 1, np.nan)
    return found * exponent, found * amplitude * float(lags[0]) ** exponent
