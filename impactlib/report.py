"""Where a set of events came from, and what cleaning did to its rows."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from impactlib.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

_TIME_UNITS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
# Options that say how a file is spelt. They differ between files whose events are cleaned alike.
SPELLING = ("format", "columns", "buy", "dayfirst", "time_unit", "decimal", "encoding", "name")
# Limits for an assumed mid. "With no quotes", in the chapter on your own data, shows their reasons.
MOST_WIDE_FLIPS = 0.02  # of the changes of side; above it the spread is often over one tick
MOST_WIDE_FLIPS_FOR_TYPES = 0.01  # which orders move the mid goes wrong sooner than the gap does
MOST_LONG_JUMPS = 0.25  # of the mid's moves; above it the spread is small beside them
LONG_JUMP = 4  # assumed spreads: a move of this many or more is long


@dataclass(frozen=True)
class Report:
    """The quality report of a read. Reports of one instrument add, day by day.

    Every trade row is accounted for: ``rows`` is ``events`` plus all that was dropped or merged.
    Every field is plain JSON, because it is stored with saved Moments.

    Attributes
    ----------
    symbol : str
        The instrument.
    format : str
        The format that its files were taken to be in.
    options : dict
        The reading options that were in force.
    files : dict
        The SHA-256 of each file, by name.
    first_day : str
        The first day that has events.
    last_day : str
        The last one.
    days : int
        The number of such days.
    rows : int
        The trades that were read.
    events : int
        The events that they became.
    dropped : dict
        The trades that were left out, counted by reason.
    merged : dict
        The trades that joined an earlier one's event, counted by reason.
    resolution : float or None
        The unit of the time stamps, in seconds.
    tick_size : float or None
        As given, or the smallest that a day's prices show.
    spread_sum : float or None
        The spread, summed over the events.
    price_sum : float or None
        The same for the mid.
    inverse_price_sum : float or None
        The same for one over the mid.
    traded_value : float or None
        The sum of price times size over the session's trades.
    warnings : list of str
        What looks doubtful.
    notes : list of str
        What reading inferred that is no cause for doubt.
    evidence : dict
        The sums behind the warnings.
    inferred : int
        The events whose sign was not given, and comes from their price.
    quotes : int
        The updates read from separate quotes.
    quotes_dropped : dict
        Those that were left out, counted by reason.
    columns : dict
        The files' titles for each role.
    unused : list of str
        The titles that had none.
    assumed_spread : float or None
        In ticks, if the mid was built from trades. See :attr:`caveat`.
    timezone : str
        The zone of the days. It is empty if unknown.
    session : str
        The hours kept, as ``"09:30-15:30"`` or ``"all"``. It is empty if unknown.
    quick_repeats : int or None
        The orders that come within 1 ms after one of the same sign.

    Examples
    --------
    >>> import impactlib as il
    >>> report = il.simulate(1000, days=2).report
    >>> report.rows, report.events, report.dropped
    (1002, 1000, {'last order of the day': 2})
    """

    symbol: str = ""
    format: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    first_day: str = ""
    last_day: str = ""
    days: int = 0
    rows: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    merged: dict[str, int] = field(default_factory=dict)
    events: int = 0
    resolution: float | None = None
    tick_size: float | None = None
    spread_sum: float | None = None
    inverse_price_sum: float | None = None
    traded_value: float | None = None
    warnings: list[str] = field(default_factory=list)
    evidence: dict[str, float] = field(default_factory=dict, repr=False)
    price_sum: float | None = None
    inferred: int = 0
    quotes: int = 0
    quotes_dropped: dict[str, int] = field(default_factory=dict)
    columns: dict[str, list[str]] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    assumed_spread: float | None = None
    timezone: str = ""
    session: str = ""
    quick_repeats: int | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def spread_ticks(self) -> float:
        """Mean spread before an event, in ticks, quoted or assumed; NaN with no bid and ask."""
        if self.spread_sum is None or not self.tick_size or not self.events:
            return float("nan")
        return self.spread_sum / self.events / self.tick_size

    @property
    def tick_bp(self) -> float:
        """Mean ratio of the tick to the price, in basis points."""
        if self.inverse_price_sum is None or not self.tick_size or not self.events:
            return float("nan")
        return 1e4 * self.tick_size * self.inverse_price_sum / self.events

    @property
    def quick_repeat_share(self) -> float:
        """The share of orders that come within 1 ms after one of the same sign; NaN if unknown."""
        if self.quick_repeats is None or not self.events:
            return float("nan")
        return self.quick_repeats / self.events

    @property
    def wide_flip_share(self) -> float:
        """Of the orders that change side, the share priced over one tick beyond the order before.

        A spread of one tick makes hardly any. It is NaN unless the spread was assumed.
        """
        return self._share("wide_flips", "flips")

    @property
    def long_jump_share(self) -> float:
        """The share of an assumed mid's moves that are of four spreads or more, or else NaN."""
        return self._share("long_jumps", "assumed_moves")

    def _share(self, part: str, whole: str) -> float:
        total = self.evidence.get(whole, 0)
        return self.evidence.get(part, 0) / total if total else float("nan")

    @property
    def trusts_gap(self) -> bool:
        """Whether the mid is good enough for TIM1's gap and the response. A quoted one is."""
        if self.assumed_spread is None:
            return True
        return self.assumed_spread == 1 and not self._fault

    @property
    def trusts_two_events(self) -> bool:
        """Whether the mid is good enough to tell the orders that change it from the others."""
        return self.trusts_gap and not self.wide_flip_share > MOST_WIDE_FLIPS_FOR_TYPES

    @property
    def _fault(self) -> str:
        """What the trades themselves say against an assumed mid, if anything."""
        if self.tick_size is None:  # as in a file of events, which has only their returns
            return "there are no prices to test it against"
        if self.evidence.get("backward_flips", 0) > self.evidence.get("forward_flips", 0):
            return "buys and sells look swapped"
        if self.long_jump_share > MOST_LONG_JUMPS:
            return "the price often jumps by many ticks"
        if self.assumed_spread == 1 and self.wide_flip_share > MOST_WIDE_FLIPS:
            return "the trades show that the spread is often wider"
        return ""

    @property
    def caveat(self) -> str:
        """The sentence to print beside any result if the mid is assumed, or else an empty one."""
        if self.assumed_spread is None:
            return ""
        ticks = "1 tick" if self.assumed_spread == 1 else f"{self.assumed_spread:g} ticks"
        text = f"The mid is assumed from trades and a spread of {ticks}, not quoted"
        if self._fault:
            return (
                f"{text}; {self._fault}, so the propagator, the gap and two-event results cannot "
                "be trusted."
            )
        if not self.trusts_gap:
            return (
                f"{text}; two-event results cannot be trusted, and the response and the gap are "
                "only as good as that spread, which trades cannot confirm."
            )
        if not self.trusts_two_events:
            return f"{text}; the spread is sometimes wider, so two-event results cannot be trusted."
        return f"{text}."

    @property
    def cleaning(self) -> dict[str, Any]:
        """The options that decide which trades become which events."""
        return {name: value for name, value in self.options.items() if name not in SPELLING}

    def disagreements(self, other: Report) -> str:
        """The names of the cleaning options that differ between two reports, if any do."""
        one, two = self.cleaning, other.cleaning
        return ", ".join(sorted(name for name in one | two if one.get(name) != two.get(name)))

    def to_frame(self) -> pd.DataFrame:
        """What became of the trade rows: their number and share, by outcome.

        Returns
        -------
        pandas.DataFrame
            A row for each outcome, with the columns ``rows`` and ``share``.
        """
        import pandas as pd  # not before, since `impactlib --help` imports this module

        counts = {"trades read": self.rows}
        for verb, reasons in (("dropped", self.dropped), ("merged", self.merged)):
            for reason, rows in sorted(reasons.items(), key=lambda item: (-item[1], item[0])):
                counts[f"{verb}: {reason}"] = rows
        table = pd.DataFrame({"rows": counts | {"events": self.events}})
        return table.assign(share=table["rows"] / max(self.rows, 1))

    def __str__(self) -> str:
        span = " to ".join(dict.fromkeys(filter(None, (self.first_day, self.last_day))))
        about = (self.format, "1 day" if self.days == 1 else f"{self.days:,} days", span)
        lines = [f"{self.symbol or 'Events'} ({', '.join(filter(None, about))})"]
        table = self.to_frame()
        width = max(map(len, table.index))
        for label, rows, share in table.itertuples():
            lines.append(f"  {label:<{width}} {rows:>13,} {share:>7.1%}")
        facts = []
        if self.resolution:
            unit, size = next(u for u in _TIME_UNITS.items() if self.resolution >= u[1])
            facts.append(f"time resolution {self.resolution / size:g} {unit}")
        if self.tick_size:
            facts.append(f"tick size {self.tick_size:g}")
        if self.assumed_spread is None and not math.isnan(self.spread_ticks):
            facts.append(f"mean spread {self.spread_ticks:.2f} ticks")
        if facts:
            lines.append(f"  {', '.join(facts)}")
        lines += [f"  {topic}: {text}" for topic, text in self._remarks() if text]
        return "\n".join(lines)

    def _remarks(self) -> list[tuple[str, str]]:
        left_out = ", ".join(f"{n:,} {reason}" for reason, n in self.quotes_dropped.items())
        roles = (f"{role}={' or '.join(titles)}" for role, titles in self.columns.items())
        hours = "the whole day" if self.session == "all" else self.session
        repeats = inferred = ""
        if self.quick_repeats is not None and self.events:
            repeats = f"{self.quick_repeats:,} ({self.quick_repeat_share:.1%})"
        if self.inferred:
            inferred = f"{self.inferred:,}"
        return [
            ("hours kept", ", ".join(filter(None, (hours, self.timezone)))),
            ("orders within 1 ms after one of the same sign", repeats),
            ("signs inferred from prices", inferred),
            (f"left out of {self.quotes:,} quotes", left_out),
            ("columns", ", ".join(roles)),
            ("not used", ", ".join(self.unused)),
            *(("note", note) for note in (*self.notes, self.caveat)),
            *(("warning", warning) for warning in self.warnings),
        ]

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __add__(self, other: Report) -> Report:
        if self.symbol and other.symbol and self.symbol != other.symbol:
            raise DataError(
                f"cannot add {self.symbol!r} to {other.symbol!r}: they are different instruments."
            )
        # A part with no events has no mid, so it adds to anything.
        spreads = [report.assumed_spread for report in (self, other) if report.events]
        if len(set(spreads)) > 1:
            raise DataError(
                f"cannot add days of {self.symbol or 'the data'} with {_mid(spreads[0])} to days "
                f"with {_mid(spreads[1])}: their returns are not alike. Read all of them with the "
                "same `assume_spread`, or keep them apart."
            )

        def total(name: str) -> Any:
            # A part with no events has nothing to add, so it must not blank the sum.
            values = [getattr(r, name) for r in (self, other) if r.events]
            return None if not values or None in values else sum(values)

        def extreme(pick: Any, name: str) -> Any:
            return pick(filter(None, (getattr(self, name), getattr(other, name))), default=None)

        return Report(
            symbol=self.symbol or other.symbol,
            format=self.format or other.format,
            options=self.options or other.options,
            files=self.files | other.files,
            first_day=extreme(min, "first_day") or "",
            last_day=extreme(max, "last_day") or "",
            days=self.days + other.days,
            rows=self.rows + other.rows,
            dropped=dict(Counter(self.dropped) + Counter(other.dropped)),
            merged=dict(Counter(self.merged) + Counter(other.merged)),
            events=self.events + other.events,
            resolution=extreme(min, "resolution"),
            tick_size=extreme(min, "tick_size"),
            spread_sum=total("spread_sum"),
            inverse_price_sum=total("inverse_price_sum"),
            traded_value=total("traded_value"),
            price_sum=total("price_sum"),
            inferred=self.inferred + other.inferred,
            quotes=self.quotes + other.quotes,
            quotes_dropped=dict(Counter(self.quotes_dropped) + Counter(other.quotes_dropped)),
            columns={
                role: _union(self.columns.get(role, []), other.columns.get(role, []))
                for role in self.columns | other.columns
            },
            assumed_spread=spreads[0] if spreads else self.assumed_spread or other.assumed_spread,
            timezone=_either(self.timezone, other.timezone),
            session=_either(self.session, other.session),
            quick_repeats=total("quick_repeats"),
            unused=_union(self.unused, other.unused),
            notes=_union(self.notes, other.notes),
            warnings=_union(self.warnings, other.warnings),
            evidence={
                name: self.evidence.get(name, 0) + other.evidence.get(name, 0)
                for name in self.evidence | other.evidence
            },
        )


def _union(ours: list[str], theirs: list[str]) -> list[str]:
    return list(dict.fromkeys(ours + theirs))


def _either(ours: str, theirs: str) -> str:
    """One label for parts that may have different ones."""
    return " or ".join(filter(None, _union(ours.split(" or "), theirs.split(" or "))))


def _mid(assumed_spread: float | None) -> str:
    if assumed_spread is None:
        return "a quoted mid"
    return f"a mid that assumes a {assumed_spread:g}-tick spread"
