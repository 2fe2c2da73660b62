"""What fits hold and predict, beside their data. Bands are pointwise, at 95%."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from impactlib import models
from impactlib.errors import DataError, check_range, check_type
from impactlib.models import Fit
from impactlib.moments import Moments
from impactlib.plots import style
from impactlib.plots.correlations import (  # the first two were released from this module
    conditional_correlations,  # noqa: F401
    correlation,  # noqa: F401
    enough_pairs,
    masked,
)
from impactlib.plots.entries import Colors, Entry, Labels, entries, unpack
from impactlib.uncertainty import band, power_law

LINEAR_LAGS = 10
FEWEST_FOR_SLOPE = 3  # lags
FAINT: Any = {"linestyle": "-", "linewidth": 0.7, "alpha": 0.4, "zorder": 1.5}
PROPAGATOR = "propagator G(ℓ) (bp)"


def propagator(
    fit: Fit, *others: Any, ax: Axes | None = None, label: Labels = None, color: Colors = None
) -> Axes:
    """G(l), with a band if it can be refitted. A smooth fit has the free one faintly beneath.

    Parameters
    ----------
    fit, *others
        One fit or several, of any models and samples.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, ax = unpack((fit, *others), Fit, ax=ax)
    ax = style.axes(ax)
    for each, entry in zip(fits, entries(ax, fits, label, color), strict=True):
        _propagators(ax, each, entry, list(each.kernel.columns))
    style.zero_line(ax)
    style.lag_axis(ax)
    return style.finish(ax, fit.moments, PROPAGATOR)


def decay(
    fit: Fit,
    *others: Any,
    exponent: float | None = None,
    ax: Axes | None = None,
    first: int = 10,
    label: Labels = None,
    color: Colors = None,
) -> Axes:
    """G(l), or G_C(l), on logarithmic axes, against the line ``l ** -exponent``.

    The line is left out if it would span fewer than three lags, or if G is not positive there.

    Parameters
    ----------
    fit, *others
        One fit or several, of any models and samples.
    exponent
        With it, only the line's height is fitted. By default its slope is too.
    ax
        Where to draw. By default a new figure.
    first
        The lag at which the line starts.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, exponent, ax, first = unpack((fit, *others), Fit, exponent=exponent, ax=ax, first=first)
    check_range("first", first, Integral, 1, inf)
    if exponent is not None:
        check_type("exponent", exponent, Real, "Give a number, such as 0.25.")
    ax = style.axes(ax)
    for each, entry in zip(fits, entries(ax, fits, label, color), strict=True):
        kind = each.kernel.columns[-1]
        _propagators(ax, each, entry, [kind])
        slope_color = entry.look["color"] if entry.named else style.COLORS["data"]
        _slope(ax, each.propagator[kind].loc[first:], exponent, slope_color)
    style.lag_axis(ax)
    lines: list[Any] = [line for line in ax.lines if hasattr(line, "entry")]
    values = pd.concat([line.numbers["estimate"] for line in lines])
    if values.max() > 0:
        floor = max(ax.dataLim.y0, values[values > 0].min() / 2, values.max() / 100)
        ax.dataLim.intervaly = floor, ax.dataLim.y1  # a band that reaches zero has no bottom
        style.log_axis(ax)
    return style.finish(ax, fit.moments, PROPAGATOR)


def influence(
    fit: Fit, *others: Any, ax: Axes | None = None, label: Labels = None, color: Colors = None
) -> Axes:
    """HDIM2's two kernels at lags above zero. A smooth fit has the free one faintly beneath.

    Free kernels are averaged in bins of lags. A bin with fewer than ten pairs is left out.

    Parameters
    ----------
    fit, *others
        One fit or several, of any samples.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, ax = unpack((fit, *others), Fit, ax=ax)
    ax = style.axes(ax)
    for each, entry in zip(fits, entries(ax, fits, label, color), strict=True):
        alone = len(fits) == 1 and not entry.named and color is None
        _influences(ax, each, entry, alone)
    style.zero_line(ax)
    style.lag_axis(ax)
    return style.finish(ax, fit.moments, "influence kernel κ(ℓ) (bp)", "influence kernels")


def response(
    fit: Fit,
    *others: Fit,
    given: str | None = None,
    reach: int | None = None,
    ax: Axes | None = None,
    label: Labels = None,
    color: Colors = None,
) -> Axes:
    """The response that each fit predicts at both signs of lag, over the one measured on its data.

    Parameters
    ----------
    fit, *others
        One fit or several, of any models and samples. Each sample's data is drawn once.
    given
        ``"NC"`` or ``"C"``, for the response to events of that type.
    reach
        The longest lag to draw, since the wide band of the last lags can dwarf the rest.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, ax = unpack((fit, *others), Fit, ax=ax)
    if reach is not None:
        check_range("reach", reach, Integral, 1, inf)
    ax = style.axes(ax)
    shown = slice(-reach, reach) if reach else slice(None)
    what = f"response to {given} events" if given else "response R(ℓ)"

    def measured(moments: Moments) -> pd.DataFrame:
        return band(moments, lambda m: m.response(given=given)).loc[shown]

    for each, entry in zip(fits, entries(ax, fits, label, color), strict=True):
        _data(ax, entry, fits, what, measured)
        entry.draw(ax, each.response(given=given).loc[shown])
    style.zero_line(ax)
    style.lag_axis(ax, LINEAR_LAGS)
    return style.finish(ax, fit.moments, f"{what} (bp)", what if given else "")


def signature(
    fit: Fit, *others: Fit, ax: Axes | None = None, label: Labels = None, color: Colors = None
) -> Axes:
    """The signature plot that each fit predicts with its noise terms, over that of its data.

    The band is that of the shape, D(l) / D(1), since doubt about the level of volatility moves
    all lags together.

    Parameters
    ----------
    fit, *others
        One fit or several, of any models and samples. Each sample's data is drawn once.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, ax = unpack((fit, *others), Fit, ax=ax)
    ax = style.axes(ax)

    def measured(moments: Moments) -> pd.DataFrame:
        level = moments.means.returns[0]
        return band(moments, lambda m: m.signature() * (level / (m.means.returns[0] or np.nan)))

    for each, entry in zip(fits, entries(ax, fits, label, color), strict=True):
        _data(ax, entry, fits, "signature", measured)
        entry.draw(ax, each.signature())
    style.lag_axis(ax)
    return style.finish(ax, fit.moments, "variance per event D(ℓ) (bp²)")


def difference(
    fit: Fit,
    *others: Fit,
    of: str = "gap",
    given: str | None = None,
    against: Fit | None = None,
    ax: Axes | None = None,
    label: Labels = None,
    color: Colors = None,
) -> Axes:
    """How far each fit is from its data, or from another fit, for curves that nearly coincide.

    Both sides are refitted on each resample, so the bands are those of the difference itself.

    Parameters
    ----------
    fit, *others
        One fit or several, of any models and samples.
    of
        ``"gap"`` draws :meth:`~impactlib.Fit.gap`. ``"signature"`` draws the percentage by which
        D(l) is too high.
    given
        ``"NC"`` or ``"C"``, for the gap of that type's response.
    against
        A fit to compare with, in place of the data. All the fits must then share their Moments.
    ax
        Where to draw. By default a new figure.
    label, color
        One for each fit. By default the model's, changed if the panel has them already.

    Returns
    -------
    Axes
    """
    fits, ax = unpack((fit, *others), Fit, ax=ax)
    if of not in ("gap", "signature"):
        raise DataError(f"of must be 'gap' or 'signature', not {of!r}.")
    if given and of == "signature":
        raise DataError("a signature plot is not split by type. Leave out `given`.")
    base = []
    if against is not None:
        check_type("against", against, Fit, "Call il.fit first.")
        base = [against]
        if not _share_moments(*fits, against):
            raise DataError(
                "the fits must share their resamples. Fit them all to the same Moments, "
                "or compare two samples with il.band((a, b), ...)."
            )

    def apart(moments: Moments, *all_fits: Fit) -> pd.DataFrame:
        if of == "gap":
            values = np.column_stack([each.gap(given=given) for each in all_fits])
            values = values[:, :-1] - values[:, -1:] if base else values
        else:
            values = np.column_stack([each.signature() for each in all_fits])
            if not base:
                values = np.column_stack([values, moments.signature()])
            values = 100 * (values[:, :-1] / values[:, -1:] - 1)
        return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="lag"))

    if _share_moments(*fits):  # one set of resamples serves them all
        together = _banded(apart, *fits, *base)
        bands = [together[i] for i in range(len(fits))]
    else:
        bands = [_banded(apart, each)[0] for each in fits]
    ax = style.axes(ax)
    for table, entry in zip(bands, entries(ax, fits, label, color), strict=True):
        entry.draw(ax, table)
    style.zero_line(ax)
    style.lag_axis(ax)
    other = style.look(against.model)["label"] if against else "the data"
    if of == "signature":
        return style.finish(ax, fit.moments, f"excess of D(ℓ) over {other} (%)")
    what = f"gap of {given} events" if given else "gap"
    if against:
        what += f", less {other}'s"
    return style.finish(ax, fit.moments, f"{what} (units of σ)")


def _data(
    ax: Axes,
    entry: Entry,
    fits: list[Fit],
    quantity: str,
    measured: Callable[[Moments], pd.DataFrame],
) -> None:
    """Draw an entry's sample as dots, as far as any of its fits reach, unless it is there."""
    alike = [each.moments for each in fits if style.same_sample(each.moments, entry.moments)]
    moments = max(alike, key=lambda m: m.max_lag)
    lines: list[Any] = [line for line in ax.lines if getattr(line, "quantity", "") == quantity]
    for line in lines:
        if style.same_sample(line.moments, moments) and line.moments.max_lag >= moments.max_lag:
            return
    dots: Any = style.dots(ax, measured(moments), **entry.data_look)
    dots.quantity, dots.moments = quantity, moments


def _share_moments(first: Fit, *others: Fit) -> bool:
    ours = first.moments
    return all(
        style.same_sample(ours, each.moments) and ours.max_lag == each.moments.max_lag
        for each in others
    )


def _can_refit(fit: Fit) -> bool:
    return fit.model in models.MODELS and models.MODELS[fit.model].from_moments is not None


def _banded(statistic: Callable[..., pd.DataFrame], *fits: Fit) -> Any:
    """The band of ``statistic(moments, *fits)``, or its estimate if a fit cannot be made again."""
    moments = fits[0].moments
    if not all(map(_can_refit, fits)):
        table = statistic(moments, *fits)
        return pd.concat({name: table[name].to_frame("estimate") for name in table}, axis=1)

    def again(m: Moments) -> pd.DataFrame:
        if m is moments:
            return statistic(m, *fits)
        return statistic(m, *(models.calibrate(m, f.model, f.max_lag, f.smooth) for f in fits))

    return band(moments, again)


def _slope(ax: Axes, tail: pd.Series, exponent: float | None, color: Any) -> None:
    if len(tail) < FEWEST_FOR_SLOPE:
        return
    if exponent is None:
        exponent = power_law(tail, tail.index[0], tail.index[-1])["exponent"]
    lags = tail.index.to_numpy(float)
    shape = lags**-exponent
    height = (tail * shape / lags).sum() / (shape**2 / lags).sum()  # each decade counts alike
    if height > 0:
        label = f"slope {style.NUMBER(round(-exponent, 2))}"
        line = pd.Series(height * shape, tail.index)
        style.draw(ax, line, label=label, color=color, linewidth=1.1, zorder=3)


def _by_type(entry: Entry, nc_label: str, c_label: str) -> dict[str, dict[str, Any]]:
    """How the curve of each type of event departs from its fit's look."""
    darker = tuple(0.55 * np.array(to_rgb(entry.look["color"])))
    return {
        "all": {"label": entry.look["label"]},
        "NC": {"label": nc_label, "linestyle": "--", "linewidth": 1.4, "color": darker},
        "C": {"label": c_label, "linestyle": "-"},
    }


def _propagators(ax: Axes, fit: Fit, entry: Entry, kinds: list[str]) -> None:
    name = entry.look["label"]
    marks = _by_type(entry, f"{name}, NC", f"{name}, C")
    _kernels(ax, fit, entry, {kind: marks[kind] for kind in kinds}, lambda each: each.propagator)


def _influences(ax: Axes, fit: Fit, entry: Entry, alone: bool) -> None:
    def curve(each: Fit) -> pd.DataFrame:
        return each.kernel.iloc[1:] if each.smooth else style.binned(each.kernel.iloc[1:])

    def mask(table: pd.DataFrame, kind: str) -> pd.DataFrame:
        if kind == "all":
            return table
        kept = enough_pairs(fit.moments.truncate(fit.max_lag), (kind, "C"), binned=True)
        return masked(table, kept.loc[table.index.to_numpy().round()].to_numpy())

    prefix = "" if alone else f"{entry.look['label']}, "
    marks = _by_type(entry, f"{prefix}NC→C", f"{prefix}C→C")
    if alone:  # colour is not needed to tell fits apart, so it can part two kernels that cross
        marks["NC"]["color"] = style.OTHERS[2]
    _kernels(ax, fit, entry, {kind: marks[kind] for kind in fit.kernel.columns}, curve, mask)


def _kernels(
    ax: Axes,
    fit: Fit,
    entry: Entry,
    marks: dict[str, dict[str, Any]],
    curve: Callable[[Fit], pd.DataFrame],
    mask: Callable[[pd.DataFrame, str], pd.DataFrame] = lambda table, _: table,
) -> None:
    bands = _banded(lambda _, each: curve(each), fit)
    beneath = fit.smooth and _can_refit(fit)
    free = curve(models.calibrate(fit.moments, fit.model, fit.max_lag)) if beneath else None
    for kind, own in marks.items():
        entry.draw(ax, mask(bands[kind], kind), **own)
        if free is not None:
            faint = entry.look | own | FAINT | {"label": f"_{own['label']}, free"}
            style.draw(ax, mask(free[kind].to_frame("estimate"), kind), **faint)
    if beneath:  # one entry, at the end of the legend, stands for all the faint curves
        for line in [line for line in ax.lines if line.get_label() == "free"]:
            line.remove()
        ax.plot([], [], label="free", color=style.COLORS["data"], **FAINT)
