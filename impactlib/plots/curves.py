"""One instrument's curves. Bands are pointwise, at 95%."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from impactlib import models
from impactlib.events import TYPES
from impactlib.models import Fit
from impactlib.moments import Moments
from impactlib.plots import style
from impactlib.plots.style import MARKERS, OTHERS, dots, draw, look
from impactlib.uncertainty import band

LINEAR_LAGS = 10
LINEAR_CORRELATION = 0.01


def correlation(moments: Moments, ax: Axes | None = None) -> Axes:
    """The sign correlation, averaged in bins of lags, on logarithmic axes."""
    ax = style.axes(ax)
    dots(ax, band(moments, lambda m: _binned(m, None)))
    return _correlation_axes(ax, moments, r"$C(\ell)$")


def conditional_correlations(moments: Moments, ax: Axes | None = None) -> Axes:
    """The four correlations of signed events, averaged in bins of lags."""
    ax = style.axes(ax)
    pairs = list(product(TYPES, TYPES))
    bands = band(moments, lambda m: pd.DataFrame({",".join(p): _binned(m, p) for p in pairs}))
    for name, color, marker in zip(map(",".join, pairs), OTHERS, MARKERS, strict=True):
        draw(ax, bands[name], label=name, color=color, marker=marker, linewidth=1)
    return _correlation_axes(ax, moments, r"$C_{\pi_1,\pi_2}(\ell)$")


def propagator(fit: Fit, ax: Axes | None = None) -> Axes:
    """G(l), with a band if the model is one that :func:`impactlib.fit` can refit."""
    ax = style.axes(ax)
    _by_type(ax, fit, "propagator", r"$G_\mathrm{{{}}}$")
    style.zero_line(ax)
    style.lag_axis(ax, LINEAR_LAGS if fit.kernel.shape[1] == 2 else None)
    return _finish(ax, fit.moments, r"propagator $G(\ell)$ (bp)")


def influence(fit: Fit, ax: Axes | None = None) -> Axes:
    """HDIM2's two kernels, at lags above zero."""
    ax = style.axes(ax)
    _by_type(ax, fit, "kernel", r"$\kappa_\mathrm{{{},C}}$")
    style.zero_line(ax)
    style.lag_axis(ax, LINEAR_LAGS)
    return _finish(ax, fit.moments, r"influence kernel $\kappa(\ell)$ (bp)")


def response(fit: Fit, *others: Fit, given: str | None = None, ax: Axes | None = None) -> Axes:
    """The measured response at both signs of lag, and the predictions of some fits."""
    ax = style.axes(ax)
    dots(ax, band(fit.moments, lambda m: m.response(given=given)))
    for each in (fit, *others):
        draw(ax, each.response(given=given), **look(each.model))
    style.zero_line(ax)
    style.lag_axis(ax, LINEAR_LAGS)
    subscript = rf"_\mathrm{{{given}}}" if given else ""
    return _finish(ax, fit.moments, rf"response $\mathcal{{R}}{subscript}(\ell)$ (bp)")


def signature(fit: Fit, *others: Fit, ax: Axes | None = None) -> Axes:
    """The measured signature plot, and the predictions of some fits with their noise terms."""
    ax = style.axes(ax)
    dots(ax, band(fit.moments, Moments.signature))
    for each in (fit, *others):
        draw(ax, each.signature(), **look(each.model))
    style.lag_axis(ax)
    return _finish(ax, fit.moments, r"$D(\ell)$ (bp$^2$ per event)")


def _by_type(ax: Axes, fit: Fit, curve: str, label: str) -> None:
    table = getattr(fit, curve).loc[1:]
    if fit.model in models.FROM_MOMENTS:
        refit = models.FROM_MOMENTS[fit.model]
        bands = band(fit.moments, lambda m: getattr(refit(m, fit.max_lag), curve).loc[1:])
    else:
        bands = table
    own = {
        "all": {},
        "NC": {"label": label.format("NC"), "linestyle": "--", "linewidth": 1.2},
        "C": {"label": label.format("C")},
    }
    for kind in table:
        draw(ax, bands[kind], **look(fit.model) | {"linestyle": "-"} | own[kind])


def _binned(moments: Moments, pair: tuple[str, str] | None) -> pd.Series:
    """Single lags at first, then ever wider bins: a long lag alone is too noisy to read."""
    edges = np.unique(np.geomspace(1, moments.max_lag + 1, 20).round().astype(int))
    values = moments.correlation(np.arange(1, edges[-1]), pair).to_numpy()
    means = np.add.reduceat(values, edges[:-1] - 1) / np.diff(edges)
    return pd.Series(means, np.sqrt(edges[:-1] * (edges[1:] - 1)))


def _correlation_axes(ax: Axes, moments: Moments, label: str) -> Axes:
    ax.set_yscale("symlog", linthresh=LINEAR_CORRELATION, linscale=0.5)
    ax.yaxis.set_major_formatter(style.NUMBER)
    for edge in (-LINEAR_CORRELATION, LINEAR_CORRELATION):
        ax.axhline(edge, color="#aaaaaa", linewidth=0.8, zorder=1)
    style.lag_axis(ax)
    return _finish(ax, moments, f"correlation {label}")


def _finish(ax: Axes, moments: Moments, ylabel: str) -> Axes:
    ax.set(title=style.title(moments), ylabel=ylabel)
    ax.legend()
    return ax
