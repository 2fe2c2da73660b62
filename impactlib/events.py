"""Market orders in event time: a sign and a return each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from impactlib.errors import DataError
from impactlib.report import Report

TYPES = ("NC", "C")


class Events:
    r"""The market orders of one instrument, with :math:`r_t = m_{t+1} - m_t`.

    Parameters
    ----------
    sign
        +1 for a buy and -1 for a sell.
    returns
        The change of the log mid-price from just before this order to just before the next,
        in basis points. An event is of type NC when this is exactly zero, and C otherwise.
    day
        A label for each event's session. No lagged product spans two sessions.
    report
        The quality report, when the events were read from files.
    """

    def __init__(
        self,
        sign: ArrayLike,
        returns: ArrayLike,
        day: ArrayLike | None = None,
        *,
        report: Report | None = None,
    ) -> None:
        signs, moves = _column("sign", sign), _column("returns", returns)
        if len(signs) != len(moves):
            raise DataError(
                f"sign has {len(signs)} values and returns has {len(moves)}. "
                "Give one of each for every market order."
            )
        _require("sign", signs, np.abs(signs) == 1, "Use +1 for a buy and -1 for a sell.")
        _require("returns", moves, np.isfinite(moves), "Drop the events that have no return.")
        self.sign: NDArray[np.int8] = signs.astype(np.int8)
        self.returns: NDArray[np.float64] = moves.astype(np.float64)
        self.sign.flags.writeable = self.returns.flags.writeable = False
        self._edges, self._labels = _sessions(day, len(signs))
        self.report = report or Report(days=len(self._labels), rows=len(signs), events=len(signs))

    def __len__(self) -> int:
        return len(self.sign)

    def __repr__(self) -> str:
        name = f"{self.report.symbol}: " if self.report.symbol else ""
        return f"<Events {name}{len(self):,} orders on {len(self._labels)} day(s)>"

    @property
    def changed(self) -> NDArray[np.bool_]:
        """True for the events of type C."""
        return self.returns != 0

    @property
    def day(self) -> NDArray:
        """Each event's session label."""
        return np.repeat(self._labels, np.diff(self._edges))

    def sessions(self) -> Iterator[slice]:
        """The positions of each day's events."""
        return (slice(start, stop) for start, stop in pairwise(self._edges.tolist()))

    def to_frame(self) -> pd.DataFrame:
        """One row an event, with the columns ``day``, ``sign``, ``returns`` and ``type``."""
        kind = pd.Categorical.from_codes(self.changed.astype(np.int8), pd.Index(TYPES))
        return pd.DataFrame(
            {"day": self.day, "sign": self.sign, "returns": self.returns, "type": kind}
        )


def _column(name: str, values: ArrayLike) -> NDArray:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "OUS":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers: {error}.") from None
    if array.dtype.kind not in "iuf":
        raise DataError(f"{name} must hold real numbers, not {array.dtype} values.")
    if array.ndim != 1:
        raise DataError(f"{name} must be one-dimensional, but has shape {array.shape}.")
    return array


def _require(name: str, values: NDArray, valid: NDArray, remedy: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        raise DataError(f"{name} is {values[row]} at position {row}. {remedy}")


def _sessions(day: ArrayLike | None, size: int) -> tuple[NDArray, NDArray]:
    """Where each run of equal labels starts and stops, and its label."""
    if size == 0:
        return np.array([0]), np.array([], dtype=int)
    if day is None:
        return np.array([0, size]), np.array([0])
    if np.shape(day) != (size,):
        raise DataError(f"day has shape {np.shape(day)}. Give one label for each of {size} events.")
    column = pd.Series(day)
    categorical = isinstance(column.dtype, pd.CategoricalDtype)  # coded already, as readers give it
    codes = column.cat.codes.to_numpy() if categorical else pd.factorize(column)[0]
    if codes.min() < 0:
        raise DataError(f"day is missing at position {codes.argmin()}. Give every event a label.")
    starts = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1]
    labels = column.take(starts).to_numpy()
    repeats = pd.Index(codes[starts]).duplicated()
    if repeats.any():
        first = int(np.argmax(repeats))
        raise DataError(
            f"day {labels[first]} starts again at position {starts[first]}. "
            "Sort the events by time, so that each session is in one piece."
        )
    return np.r_[starts, size], labels
