"""Correlations of signs, and the rule that keeps thinly measured ones off the page."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import TYPES
from impactlib.moments import Moments
from impactlib.moments.curves import type_index
from impactlib.plots import style
from impactlib.plots.entries import Colors, Entry, Labels, entries, unpack
from impactlib.uncertainty import band

FEWEST_PAIRS = 10
DASHES = ("-", "--", ":", "-.")
QUIET = 0.011  # a usual half-width of bands that about fits a linear zone of 0.01


def correlation(
    moments: Moments,
    *others: Any,
    ax: Axes | None = None,
    label: Labels = None,
    color: Colors = None,
) -> Axes:
    """The sign correlation in bins of lags. The scale is logarithmic, but for a zone at zero.

    Parameters
    ----------
    moments, *others
        One sample or several.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each sample. By default they differ from those that the panel has already.

    Returns
    -------
    Axes
    """
    samples, ax = unpack((moments, *others), Moments, ax=ax)
    ax = style.axes(ax)

    def curve(m: Moments) -> pd.Series:
        return style.binned(m.correlation(np.arange(1, m.max_lag + 1)))

    for entry in entries(ax, samples, label, color):
        entry.tag(style.dots(ax, band(entry.moments, curve), **entry.look))
    if ax.dataLim.y0 <= 0:
        return _finish(ax, moments, "sign correlation C(ℓ)")
    style.log_axis(ax)
    style.lag_axis(ax)
    return style.finish(ax, moments, "sign correlation C(ℓ)")


def conditional_correlations(
    moments: Moments, *others: Any, ax: Axes | None = None, label: Labels = None
) -> Axes:
    """The four correlations of signed events, averaged in bins of lags.

    A bin that holds fewer than ten pairs of events is left out.

    Parameters
    ----------
    moments, *others
        One sample or several. Colours show the types, so each sample has its own dashes.
    ax
        Where to draw. By default a new figure.
    label
        One for each sample. By default they differ from those that the panel has already.

    Returns
    -------
    Axes
    """
    samples, ax = unpack((moments, *others), Moments, ax=ax)
    ax = style.axes(ax)
    for entry in entries(ax, samples, label, None):
        _by_pair(ax, entry, lambda m, signs, _: signs / np.outer(m.shares, m.shares)[..., None])
    return _finish(ax, moments, "correlation of signed events")


def agreement(moments: Moments, *others: Any, ax: Axes | None = None, label: Labels = None) -> Axes:
    """How often two events of given types are on the same side, in bins of ten pairs or more.

    Parameters
    ----------
    moments, *others
        One sample or several. Colours show the types, so each sample has its own dashes.
    ax
        Where to draw. By default a new figure.
    label
        One for each sample. By default they differ from those that the panel has already.

    Returns
    -------
    Axes
    """
    samples, ax = unpack((moments, *others), Moments, ax=ax)
    ax = style.axes(ax)
    for entry in entries(ax, samples, label, None):
        _by_pair(ax, entry, lambda _, signs, chance: 50 * (1 + signs / chance))
    ax.axhline(50, **style.GUIDE)
    style.lag_axis(ax)
    ax.update_datalim([(1, 0), (1, 100)])
    style.finish(ax, moments, "pairs on the same side (%)")
    ax.set_yticks([0, 25, 50, 75, 100])
    return ax


def enough_pairs(moments: Moments, pair: tuple[str, str], *, binned: bool = False) -> pd.Series:
    """Whether ten pairs or more have these types, at each lag from 1 to ``max_lag``.

    Resampling cannot judge an estimate from fewer: with no pair at all, its band has no width.

    Parameters
    ----------
    moments
        One instrument.
    pair
        The types of the earlier and the later event, such as ``("NC", "C")``.
    binned
        Count for each lag the pairs of its whole bin.

    Returns
    -------
    Series
        True or False by lag, to mask a curve with ``curve.where(...)``.
    """
    if isinstance(pair, str) or len(pair) != 2:
        raise DataError(f"pair must be two event types, such as ('C', 'C'), not {pair!r}.")
    lags = pd.RangeIndex(1, moments.max_lag + 1, name="lag")
    chance = _chances(moments)[type_index(pair[0]), type_index(pair[1])]
    counts = pd.Series(chance * moments.means.pairs[lags], lags).round()
    if binned:
        counts = counts.groupby(style.bins(len(lags))).transform("sum")
    return counts >= FEWEST_PAIRS


def masked(table: pd.DataFrame, kept: NDArray) -> pd.DataFrame:
    """A band with gaps, in the rows that are not kept."""
    return table.mul(np.where(kept, 1, np.nan), axis=0)


def _chances(moments: Moments) -> NDArray:
    """The share of pairs that have each two types, at lags from 1, but for the ends of days."""
    both, share = moments.means.changes[1:], moments.probability("C")
    return np.array([[1 - 2 * share + both, share - both], [share - both, both]])


def _by_pair(
    ax: Axes, entry: Entry, measure: Callable[[Moments, NDArray, NDArray], NDArray]
) -> None:
    """Four curves of ``measure(moments, mean product of signed events, share of pairs)``."""
    moments, size = entry.moments, entry.moments.max_lag
    earlier = {line.entry for line in ax.lines if hasattr(line, "entry")}
    dashes = DASHES[len(earlier) % len(DASHES)]
    prefix = f"{entry.look['label'].removesuffix(', data')}, " if entry.named else ""
    centres, starts, widths = np.unique(style.bins(size), return_index=True, return_counts=True)

    def curves(m: Moments) -> pd.DataFrame:
        parts = m.means.signs[..., 1 : size + 1], _chances(m)
        signs, chance = (np.add.reduceat(part, starts, axis=-1) / widths for part in parts)
        with np.errstate(divide="ignore", invalid="ignore"):  # a pair that never occurs
            return pd.DataFrame(measure(m, signs, chance).reshape(4, -1).T, centres)

    bands: Any = band(moments, curves)
    for i, pair in enumerate(product(TYPES, TYPES)):
        kept = enough_pairs(moments, pair, binned=True).to_numpy()[starts]
        if kept.any():
            marks = {"color": style.OTHERS[i], "marker": style.MARKERS[i], "linewidth": 1}
            label = prefix + "→".join(pair)
            entry.draw(ax, masked(bands[i], kept), label=label, linestyle=dashes, **marks)


def _finish(ax: Axes, moments: Moments, label: str) -> Axes:
    # A logarithmic scale blows noise up into swings, so the linear zone is widened to hold it.
    widths = ((table["high"] - table["estimate"]).dropna() for table in style.drawn(ax).values())
    noise = [width.median() for width in widths if len(width)]
    linear = 0.01 if noise and np.median(noise) < QUIET else 0.1
    ax.set_yscale("symlog", linthresh=linear, linscale=0.8)
    ax.yaxis.set_major_formatter(style.NUMBER)
    ax.yaxis.set_minor_locator(NullLocator())
    ax.update_datalim([(1, 0), (moments.max_lag, linear)])
    for edge in (-linear, linear):
        if ax.dataLim.y0 < edge:
            ax.axhline(edge, **style.GUIDE)
    style.lag_axis(ax)
    return style.finish(ax, moments, label)
