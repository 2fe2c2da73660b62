"""The paper's four models in one table."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import pandas as pd

from impactlib.errors import DataError, check_type
from impactlib.events import Events
from impactlib.models import MODELS, Fit, calibrate, fit
from impactlib.moments import Moments, measure
from impactlib.uncertainty import band, by_day, caveat

QUANTITIES = ("G", "D_", "gap")  # how the columns' names begin, in their order
LIMITS = ["assumed_spread", "few_days"]  # the columns that stand for the caveat


class Table(pd.DataFrame):
    """A DataFrame that shows and exports its caveat, and whose LaTeX compiles as it is."""

    @property
    def _constructor(self) -> type[Table]:
        return Table

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('caveat', '')}".rstrip()

    def _repr_html_(self) -> str | None:
        table, words = super()._repr_html_(), self.attrs.get("caveat")  # type: ignore[misc]
        return f"{table}<p>{words}</p>" if table and words else table

    def to_csv(self, *arguments: Any, **options: Any) -> Any:  # type: ignore[override]
        table = pd.DataFrame(self)
        if words := self.attrs.get("caveat"):  # a CSV has no caption, so each row carries it
            table = table.assign(caveat=words)
        return table.to_csv(*arguments, **options)

    def to_latex(self, *arguments: Any, **options: Any) -> Any:  # type: ignore[override]
        defaults: dict[str, Any] = {
            "escape": True,
            "na_rep": "",
            "float_format": rounded,
            "multirow": False,  # which would need a package of its own
            "caption": self.attrs.get("caveat") or None,
        }
        return super().to_latex(*arguments, **defaults | options)


def summary(moments: Moments | Events, bands: bool = False, *, smooth: bool = False) -> Table:
    """Fit TIM1, HDIM1, TIM2 and HDIM2, and tabulate them as ``impactlib fit`` does.

    Parameters
    ----------
    moments
        One instrument. Events are measured first.
    bands
        Give each model three rows: its ``estimate``, and the ``low`` and ``high`` ends of the 95%
        interval from :func:`band`. Those of the noise terms are cut at zero.
    smooth
        Fit smooth kernels, in place of one value a lag.

    Returns
    -------
    DataFrame
        By model: the immediate impacts ``G(1)``, or ``G_NC(1)`` and ``G_C(1)``, in basis points;
        the noise terms ``D_LF`` and ``D_HF``; and :meth:`Fit.gap` at lags 1, 10 and 100, as far as
        was measured. If the mid is assumed, there is also a column ``assumed_spread``, and if
        the bands rest on fewer than four days, their number is in ``few_days``.

        ``attrs["caveat"]`` says if the mid is assumed or the bands rest on few days. It is shown
        under the table, and is the caption in ``to_latex()`` and a last column in ``to_csv()``.
        ``attrs["notes"]`` holds each model's warnings, and ``attrs["unfitted"]`` the reason for
        each model that is missing.

    Examples
    --------
    >>> import impactlib as il
    >>> table = il.summary(il.datasets.load("QQQ", 10), bands=True)
    >>> table.loc["tim1", "G(1)"].index.tolist()
    ['estimate', 'low', 'high']
    >>> print(round(table.loc[("tim1", "estimate"), "G(1)"], 2))
    0.14
    >>> csv, latex = table.to_csv(), table.to_latex()
    """
    moments = measure(moments) if isinstance(moments, Events) else moments
    check_type("moments", moments, Moments, "Call il.measure first, or pass fit.moments.")
    check_type("bands", bands, bool, "Give True or False.")
    check_type("smooth", smooth, bool, "Give True or False.")
    fits, unfitted = {}, {}
    for name in (name for name, model in MODELS.items() if model.papers):
        try:
            fits[name] = fit(moments, name, smooth=smooth)
        except DataError as error:  # two-event models need events of both types
            unfitted[name] = str(error)
    if not fits:
        raise DataError(unfitted["tim1"])

    table = _estimates(fits)
    caveats = [moments.report.caveat]
    if bands:
        table = _with_bands(table, moments, smooth)
        caveats.append(caveat(moments))
        if not by_day(moments):  # unlike attrs, a column survives when tables are stacked
            table["few_days"] = len(set(moments.block_days))
    if moments.report.assumed_spread is not None:
        table["assumed_spread"] = float(moments.report.assumed_spread)
    result = Table(table)
    result.attrs = {
        "caveat": " ".join(filter(None, caveats)),
        "notes": {name: list(each.notes) for name, each in fits.items()},
        "unfitted": unfitted,
    }
    return result


def rounded(value: float) -> str:
    """Three decimals, or three digits of a number that they would hide."""
    hidden = 1e-9 < abs(value) < 1e-3  # anything smaller is zero but for rounding
    return f"{value:.3g}" if hidden else f"{value:z.3f}"


def _estimates(fits: dict[str, Fit]) -> pd.DataFrame:
    rows = {name: each.summary().to_dict() for name, each in fits.items()}
    names = dict.fromkeys(key for row in rows.values() for key in row)
    columns = [name for start in QUANTITIES for name in names if str(name).startswith(start)]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns, float)


def _with_bands(table: pd.DataFrame, moments: Moments, smooth: bool) -> pd.DataFrame:
    """The models share their resamples, and one's failure on a resample spares the rest."""

    def statistic(sample: Moments) -> pd.DataFrame:
        fits = {}
        for name in table.index:
            with suppress(DataError):
                fits[name] = calibrate(sample, name, None, smooth)
        return _estimates(fits).reindex_like(table)

    bands: Any = band(moments, statistic)
    rows = pd.MultiIndex.from_product([table.index, ["estimate", "low", "high"]])
    found = pd.DataFrame({name: bands[name].to_numpy().ravel() for name in table}, rows)
    variances = ["D_LF", "D_HF"]
    found[variances] = found[variances].clip(lower=0)
    return found.rename_axis(["model", "value"])
