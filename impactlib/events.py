"""Market orders in event time: a sign and a return each."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from impactlib.errors import (
    DataError,
    DataWarning,
    InvertedSignsWarning,
    QuoteTimingWarning,
    check_type,
)
from impactlib.report import Report

TYPES = ("NC", "C")
ALIGN = "A return runs from its order to the next one: use 1e4 * np.log(mid).diff().shift(-1)"
LONGEST_SESSION = 31 * 86_400  # seconds; numbers that span more are in some other unit
CLOSURE = 1800  # seconds: the shortest wait that is taken for a closure, if it is also
USUAL_WAITS = 50  # this many times the mean of the shorter ones
FEWEST_WAITS = 5  # from which to judge a day's pace
CLEAR = 4  # standard errors, beyond which a response is no accident
SHORT_RUN = 20  # events; a selection whose runs are shorter on average is in crumbs
WHOLE_SAMPLE = "this is a selection. Its mean spread and price are those of the whole sample."


class Events:
    r"""The market orders of one instrument, with :math:`r_t = m_{t+1} - m_t`.

    ``events[:1000]`` and ``events[mask]`` select some, as Events of the same instrument. No lag
    spans a gap that a selection makes: each unbroken run is a session, with its day's label.

    Parameters
    ----------
    sign
        +1 for a buy and -1 for a sell.
    returns
        The change of the log mid-price from just before this order to just before the next,
        in basis points. An event is of type NC when this is exactly zero, and C otherwise.
    day
        A label for each event's session. No lagged product spans two sessions.
    size
        Each order's shares or contracts, NaN where unknown. It stays None if there are none.
    time
        Each order's time: datetimes, durations, or numbers of seconds. It too may be None.
    report
        The quality report, when the events were read from files.

    Warns
    -----
    QuoteTimingWarning, InvertedSignsWarning
        When the returns look one event late, as ``mid.diff()`` makes them, or the signs swapped.

    Examples
    --------
    >>> import impactlib as il
    >>> events = il.Events([1, 1, -1, 1], [0.5, 0, -0.5, 0], day=["Mon", "Mon", "Tue", "Tue"])
    >>> events
    <Events 4 orders on 2 day(s)>
    >>> events[events.day == "Tue"].sign.tolist()
    [-1, 1]
    """

    __iter__ = None  # or Python would iterate by position, through __getitem__

    def __init__(
        self,
        sign: ArrayLike,
        returns: ArrayLike,
        day: ArrayLike | None = None,
        *,
        size: ArrayLike | None = None,
        time: ArrayLike | None = None,
        report: Report | None = None,
    ) -> None:
        signs, moves = numbers("sign", sign), numbers("returns", returns)
        _same_length("returns", moves, signs)
        _require("sign", signs, (signs == 1) | (signs == -1), "Use +1 for a buy and -1 for a sell.")
        differenced = len(moves) > 1 and np.isnan(moves[0]) and np.isfinite(moves[-1])
        remedy = f"{ALIGN}, and drop" if differenced else "Drop"
        _require("returns", moves, np.isfinite(moves), f"{remedy} the events that have no return.")
        self.sign: NDArray[np.int8] = signs.astype(np.int8)
        self.returns: NDArray[np.float64] = moves.astype(np.float64)
        self.sign.flags.writeable = self.returns.flags.writeable = False
        self._edges, self._labels = _sessions(day, len(signs))
        self.size = None if size is None else _sizes(size, signs)
        self.time = None if time is None else _times(time, signs, self._edges)
        if report is None:  # a reader has looked already, at all the days together
            _doubt(signs.astype(np.float64, copy=False), self.returns)
        else:
            check_type("report", report, Report, "Leave it out.")
        self.report = report or Report(days=len(self._labels), rows=len(signs), events=len(signs))

    def __len__(self) -> int:
        return len(self.sign)

    def __repr__(self) -> str:
        name = f"{self.report.symbol}: " if self.report.symbol else ""
        days, runs = len(set(self.labels)), len(self._labels)
        gaps = f", in {runs:,} runs" if runs > days else ""
        return f"<Events {name}{len(self):,} orders on {days} day(s){gaps}>"

    def __getitem__(self, selection: slice | ArrayLike) -> Events:
        kept = _positions(selection, len(self))
        part = copy.copy(self)
        for name in ("sign", "returns", "size", "time"):
            if (column := getattr(self, name)) is not None:
                column = column[kept]
                column.flags.writeable = False
                setattr(part, name, column)
        session = np.searchsorted(self._edges, kept, side="right") - 1
        new_session = np.diff(session, prepend=-1) != 0
        starts = np.flatnonzero(new_session | (np.diff(kept, prepend=-1) != 1))
        part._edges, part._labels = np.r_[starts, len(kept)], self._labels[session[starts]]
        part.report = _narrowed(self, part)
        if len(starts) > new_session.sum() and len(kept) < SHORT_RUN * len(starts):
            warnings.warn(
                f"the selection leaves {len(starts):,} runs, of {len(kept) / len(starts):.1f} "
                "events on average. No lag spans a gap, so few lags can be measured, and only "
                "where the runs are long. Select stretches of time for a fit.",
                DataWarning,
                stacklevel=2,
            )
        return part

    @property
    def changed(self) -> NDArray[np.bool_]:
        """True for the events of type C."""
        return self.returns != 0

    @property
    def day(self) -> NDArray:
        """Each event's session label."""
        return np.repeat(self._labels, np.diff(self._edges))

    @property
    def labels(self) -> list[str]:
        """Each session's label, as text."""
        return pd.Index(self._labels).astype(str).tolist()

    def sessions(self) -> Iterator[slice]:
        """The positions of each session's events.

        Returns
        -------
        iterator of slice
            One for each day, or for each unbroken run of a selection.
        """
        return (slice(start, stop) for start, stop in pairwise(self._edges.tolist()))

    def to_frame(self) -> pd.DataFrame:
        """The events as a table.

        Returns
        -------
        DataFrame
            One row an event: ``day``, ``sign``, ``returns``, ``type``, and any ``size`` and
            ``time``. A selection with gaps inside a day also numbers each ``run``.
            :func:`read` closes those gaps, with a warning: to keep them, give ``run`` as the
            ``day`` of new Events.
        """
        kind = pd.Categorical.from_codes(self.changed.astype(np.int8), pd.Index(TYPES))
        columns = {"day": self.day, "sign": self.sign, "returns": self.returns, "type": kind}
        known = {k: v for k, v in (("size", self.size), ("time", self.time)) if v is not None}
        if len(set(self.labels)) < len(self._labels):
            known["run"] = np.repeat(np.arange(len(self._labels)), np.diff(self._edges))
        return pd.DataFrame(columns | known)


def concatenate(parts: Sequence[Events], report: Report) -> Events:
    """Events of different days as one. Sizes and times are kept if every part has them."""

    def column(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        return None if any(v is None for v in values) else np.concatenate(values)

    labels = pd.Index([label for part in parts for label in part.labels])
    lengths = np.concatenate([np.diff(part._edges) for part in parts])
    day = pd.Categorical.from_codes(np.repeat(np.arange(len(labels), dtype="i4"), lengths), labels)
    size, time = column("size"), column("time")
    return Events(column("sign"), column("returns"), day, size=size, time=time, report=report)


def closures(waits: NDArray, rule: float | str | None = None) -> NDArray[np.bool_]:
    """Which of a day's waits, in seconds, are spells when the market was shut.

    ``rule`` is the shortest such wait, or ``"none"``. By default it follows the day's pace.
    """
    if rule is None:
        usual = waits[(waits > 0) & (waits < CLOSURE)]
        rule = max(CLOSURE, USUAL_WAITS * usual.mean()) if len(usual) >= FEWEST_WAITS else np.inf
    return waits >= (np.inf if rule == "none" else float(rule))


def _positions(selection: slice | ArrayLike, size: int) -> NDArray:
    """The events that a slice, a mask or a list of positions selects."""
    if isinstance(selection, slice):
        try:
            kept = np.arange(*selection.indices(size))
        except (TypeError, ValueError):
            raise DataError(
                "a slice of Events takes positions. Select by day or time with a mask, such as "
                "events[events.day == events.day[0]]."
            ) from None
    else:
        given = np.asarray(selection)
        if given.ndim != 1 or (given.dtype.kind not in "biu" and given.size):
            raise DataError(
                "select Events with a slice, a mask of True and False, or a list of positions. "
                "For one event or one column, use events.to_frame()."
            )
        if given.dtype.kind == "b":
            if len(given) != size:
                raise DataError(f"the mask has {len(given):,} values for {size:,} events.")
            return np.flatnonzero(given)
        kept = given.astype(np.intp)
        _require("the list", kept, (-size <= kept) & (kept < size), f"There are {size:,} events.")
        kept = np.where(kept < 0, kept + size, kept)
    if (np.diff(kept) <= 0).any():
        raise DataError("a selection must keep the events in their order, and take each once.")
    return kept


def _narrowed(whole: Events, part: Events) -> Report:
    """The report of a selection, in which every row is still accounted for."""
    report, left_out = whole.report, len(whole) - len(part)
    if not left_out:
        return report
    days, reason = set(part.labels), "not selected"
    changes: dict[str, Any] = {
        "events": len(part),
        "days": len(days),
        "dropped": report.dropped | {reason: report.dropped.get(reason, 0) + left_out},
        "quick_repeats": None,
    }
    if report.first_day in whole.labels:
        changes |= {"first_day": min(days, default=""), "last_day": max(days, default="")}
    # Events hold no quotes, so sums over them can only be shared out evenly.
    share = len(part) / len(whole)
    changes["inferred"] = round(share * report.inferred)
    for name in ("spread_sum", "price_sum", "inverse_price_sum", "traded_value"):
        if (total := getattr(report, name)) is not None:
            changes[name] = share * total
            changes["warnings"] = list(dict.fromkeys([*report.warnings, WHOLE_SAMPLE]))
    return replace(report, **changes)


def _doubt(sign: NDArray, returns: NDArray) -> None:
    """An order pushes the price its own way, and does so at once."""
    at_once, later = np.einsum("i,i", sign, returns), np.einsum("i,i", sign[:-1], returns[1:])
    noise = CLEAR * np.sqrt(np.einsum("i,i", returns, returns))
    if later > max(at_once, 0) + noise and later > -at_once / 2:
        message = f"the price moves one event after each order, so the returns look late. {ALIGN}."
        warnings.warn(message, QuoteTimingWarning, stacklevel=3)
    elif at_once < -noise:
        message = "signs look inverted: R(1) is negative. Use +1 when the market order is a buy."
        warnings.warn(message, InvertedSignsWarning, stacklevel=3)


def _sizes(size: ArrayLike, signs: NDArray) -> NDArray[np.float64]:
    sizes = numbers("size", size).astype(np.float64)
    _same_length("size", sizes, signs)
    valid = ~((sizes <= 0) | (sizes == np.inf))
    _require("size", sizes, valid, "Give shares or contracts above zero, or NaN if unknown.")
    sizes.flags.writeable = False
    return sizes


def _times(time: ArrayLike, signs: NDArray, edges: NDArray) -> NDArray:
    if np.ndim(time) == 1 and np.asarray(time).dtype.kind == "O":  # zoned, or Python's own
        index = pd.Index(time)  # type: ignore[arg-type]
        time = index.tz_convert(None) if getattr(index, "tz", None) else index  # type: ignore[attr-defined]
    times = np.array(time)
    if times.dtype.kind not in "mMiuf" or times.ndim != 1:
        raise DataError("time must hold datetimes, durations or seconds. Try pd.to_datetime.")
    _same_length("time", times, signs)
    kind = times.dtype.kind
    times = times.astype(f"{kind}8[ns]" if kind in "mM" else np.float64, copy=False)
    _require("time", times, np.isfinite(times), "Give every event a time.")
    forward = np.r_[True, times[1:] >= times[:-1]]
    forward[edges[:-1]] = True
    _require("time", times, forward, "That is before the last: sort the events, or label the days.")
    if kind not in "mM" and (times[edges[1:] - 1] - times[edges[:-1]] > LONGEST_SESSION).any():
        raise DataError(
            "time holds numbers, which are taken as seconds, and a session spans over a month. "
            "Convert them with pd.to_datetime(time, unit=...), or label the days."
        )
    times.flags.writeable = False
    return times


def _same_length(name: str, values: NDArray, signs: NDArray) -> None:
    if len(values) != len(signs):
        raise DataError(
            f"sign has {len(signs)} values and {name} has {len(values)}. "
            "Give one of each for every market order."
        )


def numbers(name: str, values: ArrayLike) -> NDArray:
    """An argument as a one-dimensional array of real numbers."""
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
