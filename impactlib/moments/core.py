"""Lagged sums by block of time: all that the paper's models need from the data."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError, DataWarning
from impactlib.moments import curves
from impactlib.moments.curves import Lags
from impactlib.moments.days import (
    Day,
    block_days,
    fingerprint,
    labels,
    overlapping,
    repeated,
    shared_dates,
)
from impactlib.moments.sums import SMALLEST_CLASS, Sums, join
from impactlib.report import Report

LAG_LIMIT = 50_000
MOST_BLOCKS = 32


@dataclass(eq=False, repr=False)
class Moments:
    """The lagged sums of one instrument. Make them with :func:`measure`; they add with ``+``.

    Nothing is demeaned, no pair of events spans two days, and each lag is averaged over the
    pairs that exist at that lag. Sums are kept for at most 32 blocks of time: slices of a day
    when there are few days, whole days when there are many.

    Adding the same events twice is an error. Overlapping dates, or different cleaning options,
    give a warning. Events made from arrays always add, with a warning if they are identical.

    Examples
    --------
    >>> import impactlib as il
    >>> corn = il.datasets.load("ZC")
    >>> print(f"{corn.probability('C'):.2f} {corn.correlation(1).item():.2f}")
    0.06 0.40
    """

    sums: Sums
    opens_day: NDArray  # whether each block starts a day
    buys: int
    report: Report
    ledger: Sequence[Day] = ()
    cut_from: int = 0  # the max_lag before `truncate`, for advice

    def __len__(self) -> int:
        return round(self.sums.pairs[:, 0].sum())

    def __repr__(self) -> str:
        name = f"{self.symbol}: " if self.symbol else ""
        return f"<Moments {name}{len(self):,} events, {self.blocks} blocks, max_lag={self.max_lag}>"

    def __add__(self, other: Moments) -> Moments:
        if not isinstance(other, Moments):
            return NotImplemented
        if self.max_lag != other.max_lag:
            raise DataError(
                f"cannot add Moments with max_lag {self.max_lag} and {other.max_lag}. "
                "Measure both with one max_lag, or call truncate on the longer."
            )
        report = self.report + other.report
        report = replace(report, days=report.days - len(shared_dates(self.ledger, other.ledger)))
        if doubts := self._doubts(other):
            report = replace(report, warnings=list(dict.fromkeys(report.warnings + doubts)))
        for doubt in doubts:
            warnings.warn(f"{self.name}: {doubt}", DataWarning, stacklevel=2)
        return Moments(
            join([self.sums, other.sums]),
            np.r_[self.opens_day, other.opens_day],
            self.buys + other.buys,
            report,
            (*self.ledger, *other.ledger),
        ).regroup(MOST_BLOCKS)

    def __radd__(self, other: int) -> Moments:
        return self if other == 0 else NotImplemented  # lets sum() start from zero

    @property
    def symbol(self) -> str:
        """The instrument's name, or an empty string."""
        return self.report.symbol

    @property
    def max_lag(self) -> int:
        """The longest lag of responses and kernels. Sign correlations reach twice as far."""
        return self.sums.returns.shape[-1] - 1

    @property
    def blocks(self) -> int:
        """How many blocks of time there are to resample."""
        return len(self.opens_day)

    @property
    def volatility(self) -> float:
        """The root mean square return per event, in basis points."""
        return float(np.sqrt(self.means.returns[0]))

    @property
    def days(self) -> list[str]:
        """The label of each day that was measured, which is its date if the source has one."""
        if any(day.until for day in self.ledger):
            raise self._lacks("list of days")
        return labels(self.ledger)

    @property
    def trading_time(self) -> float:
        """The seconds from each day's first order to its last, less the market's closures."""
        seconds = [day.seconds for day in self.ledger if day.seconds is not None]
        if len(seconds) < len(self.ledger) or not sum(seconds):
            raise self._lacks("times")
        return sum(seconds)

    @property
    def mean_price(self) -> float:
        """The mean mid before an order."""
        if self.report.price_sum is None:
            raise self._lacks("prices")
        return self.report.price_sum / self.report.events

    @property
    def mean_size(self) -> float:
        """The mean size of an order, in shares or contracts."""
        events, size = self._size_sums()[:2].sum(axis=1)
        return float(size / events)

    def by_size(self) -> pd.DataFrame:
        """A row for each class of order size, which runs from its index to twice that.

        The columns are the mean ``size``, the number of ``events``, ``P(C)``, and ``R(1)`` in bp.

        Returns
        -------
        DataFrame
            The classes that hold an order, from the smallest.
        """
        sums = self._size_sums()
        (classes,) = np.nonzero(sums[0])
        events, size, changes, moves = sums[:, classes]
        return pd.DataFrame(
            {"size": size / events, "events": events.round().astype(np.int64)}
            | {"P(C)": changes / events, "R(1)": moves / events},
            pd.Index(2.0 ** (classes + SMALLEST_CLASS), name="from size"),
        )

    def probability(self, kind: str) -> float:
        """The share of events that are of type ``"NC"`` or ``"C"``.

        Parameters
        ----------
        kind
            The type.

        Returns
        -------
        float
            P(NC) or P(C).
        """
        return float(self.shares[curves.type_index(kind)])

    def correlation(self, lags: Lags = None, pair: tuple[str, str] | None = None) -> pd.Series:
        r""":math:`C(\ell) = E[\epsilon_t \epsilon_{t+\ell}]`, at lags of either sign.

        ``pair=(a, b)`` keeps the pairs with type ``a`` at ``t`` and type ``b`` at ``t + lag``,
        and divides by :math:`P(a) P(b)` as the paper does, so the result can exceed one.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        pair
            Two event types, such as ``("NC", "C")``. The default keeps all pairs.

        Returns
        -------
        Series
            The correlation by lag, which is not centred.
        """
        if pair is None:
            values = self.sign_covariance.sum(axis=(0, 1))
        elif not isinstance(pair, tuple | list | np.ndarray | pd.Index) or len(pair) != 2:
            raise DataError(f"pair must be two event types, such as ('NC', 'C'), not {pair!r}.")
        else:
            a, b = (curves.type_index(kind, self.shares) for kind in pair)
            values = self.sign_covariance[a, b] / (self.shares[a] * self.shares[b])
        return curves.pick(values, -2 * self.max_lag, lags, "correlation")

    def response(self, lags: Lags = None, given: str | None = None) -> pd.Series:
        r""":math:`R(\ell) = E[(m_{t+\ell} - m_t) \epsilon_t]` in bp, at lags of either sign.

        It is summed from one-event steps. ``given`` conditions on the type of event ``t``.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.
        given
            ``"NC"`` or ``"C"`` keeps the events of that type. The default keeps all.

        Returns
        -------
        Series
            The response by lag.
        """
        return curves.response(self.means.impact, self.shares, lags, given)

    def signature(self, lags: Lags = None) -> pd.Series:
        r""":math:`D(\ell) = E[(m_{t+\ell} - m_t)^2] / \ell`, from the return autocovariance.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.

        Returns
        -------
        Series
            The variance per event by lag, in squared basis points.
        """
        return curves.pick(curves.signature(self.means.returns), 1, lags, "signature")

    def clustering(self, lags: Lags = None) -> pd.Series:
        r"""The paper's :math:`\Pi_{C,C}(\ell)`: how much likelier than chance two C events are.

        Parameters
        ----------
        lags
            One lag or several, in events. The default is every lag that is known.

        Returns
        -------
        Series
            The excess by lag, which is zero if types are independent.
        """
        share = self.shares[curves.type_index("C", self.shares)]
        return curves.pick(self.means.changes / share**2 - 1, 0, lags, "clustering")

    def truncate(self, max_lag: int) -> Moments:
        """The same sums, out to a shorter lag.

        Parameters
        ----------
        max_lag
            The new longest lag, which cannot exceed the present one.

        Returns
        -------
        Moments
            A copy. The original keeps its lags.
        """
        check_max_lag(max_lag)
        measured = max(self.max_lag, self.cut_from)
        if max_lag > measured:
            raise DataError(
                f"{self.name} was measured to lag {measured}, so max_lag={max_lag} is out of "
                "reach. Lower max_lag, or measure the raw data again with a larger one."
            )
        if max_lag > self.max_lag:
            raise DataError(
                f"these Moments were cut to lag {self.max_lag}, so max_lag={max_lag} is out of "
                f"reach, but {self.name} was measured to lag {measured}. Load it again with more "
                f"lags: for bundled data, il.datasets.load({self.symbol!r}, max_lag={max_lag})."
            )
        return replace(self, sums=self.sums.to_lag(max_lag), cut_from=measured)

    @property
    def name(self) -> str:
        """What to call the instrument in a message."""
        return self.symbol or "the sample"

    @cached_property
    def means(self) -> Sums:
        """Means over all pairs of events, as arrays with the lag last. See the manual on models."""
        total = self.sums.map(lambda array: array.sum(axis=0))
        pairs, reach = np.maximum(total.pairs, 1), self.max_lag
        impact = total.impact / pairs[np.abs(np.arange(-reach, reach + 1))]
        returns, changes = total.returns / pairs[: reach + 1], total.changes / pairs[: reach + 1]
        return Sums(total.pairs, total.signs / pairs, impact, returns, changes, total.sizes)

    @cached_property
    def shares(self) -> NDArray:
        """P(NC) and P(C)."""
        return np.diagonal(self.means.signs[..., 0])

    @cached_property
    def sign_covariance(self) -> NDArray:
        """The mean of ``x[a][t] * x[b][t + lag]`` at lags -2L..2L."""
        signs = self.means.signs
        return np.concatenate([signs.transpose(1, 0, 2)[..., :0:-1], signs], axis=-1)

    @property
    def block_sizes(self) -> NDArray:
        """The number of events in each block of time."""
        return self.sums.pairs[:, 0]

    @cached_property
    def block_days(self) -> NDArray:
        """The name of each block's day. A block of several days is named for its middle one."""
        return block_days(self.ledger, self.block_sizes, self.opens_day)

    def reweight(self, weights: NDArray) -> Moments:
        """One block, in which each of ours counts ``weights`` times: a resample, or a subset.

        The report, the days and the trading time stay those of the whole sample.

        Parameters
        ----------
        weights
            One number a block, none negative. Zero leaves a block out.

        Returns
        -------
        Moments
            The weighted sums.
        """
        weights = np.asarray(weights, float)
        if weights.shape != (self.blocks,) or not weights.min() >= 0 or not weights.any():
            raise DataError(f"give {self.blocks} weights, one a block, not negative nor all zero.")
        return next(self.resamples(weights[None]))

    def resamples(self, weights: NDArray) -> Iterator[Moments]:
        """:meth:`reweight` for each row. Twenty at a time share one pass over the sums."""
        for rows in np.split(np.asarray(weights, float), range(20, len(weights), 20)):
            tables = [np.tensordot(rows, array, 1)[:, None] for array in self.sums]
            for arrays in zip(*tables, strict=True):
                yield replace(self, sums=Sums(*arrays), opens_day=np.array([True]))

    def regroup(self, most: int) -> Moments:
        """Merge the smallest neighbouring blocks, within a day first, until ``most`` are left."""
        if self.blocks <= most:
            return self
        starts, sizes = np.arange(self.blocks), self.block_sizes
        while len(starts) > most:
            held = np.add.reduceat(sizes, starts)
            cost = held[:-1] + held[1:] + sizes.sum() * self.opens_day[starts[1:]]
            starts = np.delete(starts, np.argmin(cost) + 1)
        sums = self.sums.map(lambda array: np.add.reduceat(array, starts))
        return replace(self, sums=sums, opens_day=self.opens_day[starts])

    def _size_sums(self) -> NDArray:
        sums = self.means.sizes
        if not (sized := round(sums[0].sum())):
            raise self._lacks("order sizes")
        if sized < 0.99 * len(self):
            message = f"{self.name}: only {sized:,} of {len(self):,} orders have a known size."
            warnings.warn(message, DataWarning, stacklevel=3)
        return sums

    def _lacks(self, what: str) -> DataError:
        if any(day.old for day in self.ledger):
            return DataError(
                f"{self.name} was saved in format version 1, which has no {what}. "
                "Measure the raw data again."
            )
        return DataError(f"{self.name} has no {what}. Measure data that has them on every day.")

    def _doubts(self, other: Moments) -> list[str]:
        """Why the sum might mislead. It is refused if it would count events twice."""
        twice = repeated(self.ledger, other.ledger)
        if not twice and len(self) == len(other) and self.report.first_day:
            ours, theirs = (
                (m.report.first_day, fingerprint(m.sums, m.buys)) for m in (self, other)
            )
            twice = list(self.ledger) if ours == theirs else []  # version 1 knows only its total
        if not (self.report.first_day and other.report.first_day):  # made from arrays
            return ["identical events were added, which narrows the error bars."] * bool(twice)
        if twice:
            raise DataError(
                f"cannot add {self.name} to itself: both hold the same events of {twice[0]}, and "
                "counting them twice would narrow the error bars. Add each day once."
            )
        doubts = []
        if shared := overlapping(self.ledger, other.ledger):
            doubts.append(f"the days overlap ({shared[0]}), so some orders may count twice.")
        if differ := self.report.disagreements(other.report):
            doubts.append(f"the parts were cleaned with different options ({differ}).")
        return doubts


def check_max_lag(max_lag: object) -> None:
    whole = isinstance(max_lag, Integral) and not isinstance(max_lag, bool)
    if not whole or not 1 <= int(max_lag) <= LAG_LIMIT:  # type: ignore[call-overload]
        raise DataError(f"max_lag must be a whole number from 1 to {LAG_LIMIT:,}, not {max_lag!r}.")
