"""Whether a column that was given no role changes the meaning of a day's rows.

Names cannot all be listed, so the prices decide: a label that they jump back and forth with
separates instruments, one that they jump with once separates contracts, and one across which the
best quotes fit the trades better separates venues.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.book import at_the_quote, best_quotes, with_quotes
from impactlib.readers.cleaning.grid import FLICKER
from impactlib.readers.cleaning.rows import QUOTE, SPARE, STRETCH, Columns, positive
from impactlib.readers.layout import words
from impactlib.readers.layout.feeds import Feed, Reread, inferred
from impactlib.readers.options import NONE, Options, listing
from impactlib.readers.tables.table import simplify

FEW, MANY = 6, 30  # rows, or changes of label: enough for a stark difference, and for a mild one
# Where a label changes, the price's move is set against its move within the label, and the book.
STARKLY, MILDLY = 4, 1.5  # times the move within
APART_SPREADS, APART_TICKS = 2, 3  # between two instruments
FAR_SPREADS = 3  # between ordinary trades and others
ROLL, NAMED_ROLL = 5, 1  # times the mean move, where contracts change; less if the title says so
STRAY = 2  # rows, which are no contract
SELDOM = 0.01  # of the rows, at which a label for days or instruments changes
MOST_VENUES, BETTER_FIT = 100, 0.03  # and the share of trades that they bring to their quote
# Shares of a label's rows.
ONE_SIDED = 0.8  # that are buys, or sells
MOSTLY, ALWAYS = 0.9, 0.98  # that repeat the trade before: if they look like quotes, and if not
OFTEN_OFF, SELDOM_OFF = 0.3, 0.03  # that are off their quote, and the same for the other labels
SMALLEST_STEPS, ROUNDING = 0.05, 1e-9  # the quantile of moves that is a tick, and what is no move
_COUNT = re.compile(r"(\d{1,3}(\.\d*)?)?")  # a number of contracts, and no expiry such as 202406


@dataclass(frozen=True)
class Spare:
    """An unused column of labels, which changes within the day."""

    title: str
    table: Columns
    codes: NDArray
    values: list[str]  # the commonest first
    everywhere: bool  # the trades have it, and so do any separate quotes

    @cached_property
    def name(self) -> str:
        return simplify(self.title)

    @cached_property
    def changes(self) -> NDArray:
        return np.flatnonzero(np.diff(self.codes)) + 1

    @property
    def rows(self) -> slice:
        """A stretch of rows in which it changes."""
        start = max(self.changes[0] - STRETCH // 2, 0)
        return slice(start, start + STRETCH)


@dataclass
class Survey:
    """Looks at one day's tables, in time order, and takes their spare columns out of them."""

    trades: Columns
    quotes: Columns
    values: Sequence[str]  # of the labels, by their codes
    symbol: str  # the title of the column that names the instrument, if there is one
    options: Options
    roles: dict[str, str] = field(default_factory=dict)  # role -> the title found to play it
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)  # title -> what may be an instrument

    def run(self) -> None:
        spare = [
            {key[1:]: table.pop(key) for key in list(table) if key.startswith(SPARE)}
            for table in (self.quotes, self.trades)
        ]
        everywhere = spare[1].keys() & spare[0].keys() if self.quotes else spare[1].keys()
        for table, labels in zip((self.quotes, self.trades), spare, strict=True):
            for title, codes in labels.items():
                if codes.min() == codes.max():
                    self._constant(title, self.values[codes[0]])
                    continue
                counts = np.bincount(codes)
                present = np.argsort(-counts, stable=True)[: np.count_nonzero(counts)]
                values = [self.values[code] for code in present]
                self._varying(Spare(title, table, codes, values, title in everywhere))
        for role in ("kind", "symbol"):  # these say which rows belong together
            if title := self.roles.get(role, ""):
                raise Reread(partial(Feed.using, role=role, title=title, options=self.options))
        self.notes[:0] = [inferred(role, title) for role, title in self.roles.items()]

    def _may(self, role: str) -> bool:
        return role not in self.options.columns and role not in self.roles

    def _constant(self, title: str, value: str) -> None:
        name = simplify(title)
        likely = words.INSTRUMENT.fullmatch(name) or words.TICKER.fullmatch(value)
        other = any(p.fullmatch(name) for p in (words.VENUE, words.CONTRACT, words.TRADE_FLAG))
        if likely and not (other or self.symbol or self.options.name) and self._may("symbol"):
            self.constants[title] = value

    def _varying(self, column: Spare) -> None:
        if column.table is self.trades and self._may("kind") and self._tells_kinds(column):
            self.roles["kind"] = column.title
            return
        flagged = self._flags(column)
        if len(column.changes) <= len(column.values) + 1:  # each has its turn, and hardly returns
            self._in_turns(column)
        else:
            self._interleaved(column, flagged)

    def _interleaved(self, column: Spare, flagged: bool) -> None:
        """Decide on labels that come and go: instruments, venues, or kinds of trade."""
        title, table, rows = column.title, column.table, column.rows
        across, within, count = jumps(_level(table, rows), column.codes[rows])
        spread, tick = self._scale
        quoted = any(side in table for side in QUOTE)
        stark = max(STARKLY * within, APART_SPREADS * spread, APART_TICKS * tick)
        wanted = self.options.columns.get("symbol") != NONE
        apart = wanted and count >= FEW and np.median(across) > stark
        # Any label of the book goes with the flicker of a large tick.
        astray = quoted and count >= MANY and across.mean() > max(MILDLY * within, FLICKER * tick)
        # A title lowers the evidence that is needed, but is not evidence.
        named = wanted and words.names_a_series(column.name)
        differs = count >= FEW and across.mean() > max(MILDLY * within, tick)
        may_split = column.everywhere and not flagged and self._may("symbol")
        split = f"`columns='symbol={'+'.join(filter(None, (self.symbol, title)))}'`"
        if may_split and ((named and differs) or (apart and (quoted or spread))):
            self.roles["symbol"] = title
        elif table is self.quotes and self._names_venues(column):
            self.roles["venue"], table["venue"] = title, column.codes
        elif flagged:
            return
        elif apart or astray:
            remedies = [f"Keep one series with `where='{title}={listing([min(column.values)])}'`"]
            if column.everywhere:
                remedies.append(f"set {split} if they are instruments")
            if table is self.quotes:
                remedies.append(f"`columns='venue={title}'` if they are venues")
            self.warnings.append(
                f"prices jump back and forth with the column {title!r}, which was not used. "
                f"{', or '.join(remedies)}."
            )
        elif named and may_split and not _counts_contracts(column):
            self.warnings.append(
                f"the column {title!r} was not used. It is called as if it named instruments, but "
                f"the prices show only one. If it does, set {split}."
            )
        elif table is self.trades and (condition := self._ordinary(column.codes[rows], rows)):
            self._leave_out(title, condition)

    def _tells_kinds(self, column: Spare) -> bool:
        """Whether labels tell trades from quotes. If they are letters, the prices must agree."""
        if words.tells_kinds(column.name, column.values, expected=False):
            return True
        maybe = "price" in self.trades and words.tells_kinds(column.name, column.values, True)
        return maybe and self._repeats(column.codes[:STRETCH], slice(STRETCH))[0].max() > MOSTLY

    def _flags(self, column: Spare) -> bool:
        """Warn of a column that is named, or filled, like a vendor's marks on unusual rows."""
        title, name, values = column.title, column.name, column.values
        if column.table is self.quotes:
            marks, unusual = bool(words.QUOTE_FLAG.fullmatch(name)), []
        else:
            marks = bool(words.TRADE_FLAG.fullmatch(name) or words.KIND.fullmatch(name))
            marks = marks or (values[0] == "" and bool(re.search("flag|ind|mark", name)))
            marks = marks and not all(map(words.HARMLESS.fullmatch, values))
            marks = marks and not self._is_side(title, column.codes)
            unusual = [value for value in values if words.UNUSUAL.fullmatch(value)]
            letters = all(len(value) <= 1 for value in values)
            if words.VENUE.fullmatch(name) and letters and "D" in values:  # off-exchange, in the US
                unusual = [] if self.options.off_exchange else ["D"]
        if unusual:
            self._leave_out(title, f"!={listing(sorted(unusual))}")
        elif marks:
            usual = [value for value in values if words.kind_of(value) == words.Kind.TRADE]
            rest = f"={listing(values[:1])}" if values[0] else f"!={listing(values[1:])}"
            self._leave_out(title, f"={listing(usual)}" if usual else rest)
        return bool(unusual or marks)

    def _is_side(self, title: str, codes: NDArray) -> bool:
        """Whether one label goes with buys and another with sells, so that all must be kept."""
        trades = self._with_quotes(slice(STRETCH))
        if "sign" in trades:
            side = trades["sign"]
        elif trades.keys() & {"bid", "mid"}:
            side = _logs(trades["price"]) - _level(trades, slice(None))
        else:
            side = np.diff(trades["price"], prepend=np.nan)
        known = np.abs(side) > 0
        counts = np.bincount(codes := codes[:STRETCH][known], minlength=1)
        buys = np.bincount(codes, side[known] > 0, 1) / np.maximum(counts, 1)
        buys[counts < FEW] = 0.5
        if min(buys.max(), 1 - buys.min()) < ONE_SIDED:
            return False
        if "sign" not in trades:
            self.notes.append(
                f"the column {title!r} seems to be the side, and was not used. To use it, set "
                f"`columns='sign={title}'` and `buy={self.values[int(buys.argmax())]!r}`."
            )
        return True

    def _with_quotes(self, rows: slice) -> Columns:
        book: Columns = {}
        if self.quotes and "time" in self.trades:
            end = np.searchsorted(self.quotes["time"], self.trades["time"][rows][-1])
            book = best_quotes({name: values[:end] for name, values in self.quotes.items()})
        return with_quotes(self.trades, rows, book)

    def _leave_out(self, title: str, condition: str) -> None:
        self.warnings.append(
            f"the column {title!r} seems to tell kinds of row apart, and was not used. If only "
            f"some are ordinary, keep them with `where='{title}{condition}'`."
        )

    def _in_turns(self, column: Spare) -> None:
        """Decide on labels that follow one another: contracts, days or instruments."""
        title, name, table, codes = column.title, column.name, column.table, column.codes
        named = words.names_a_series(name)
        lasting = np.diff(column.changes, prepend=0, append=len(codes)).min() > STRAY
        rolls = (lasting or named) and self._rolls(table, codes, named)
        if rolls and "returns" not in table and "contract" not in self.options.columns:
            self.roles["contract"], table["contract"] = title, codes
        seldom = len(column.changes) < SELDOM * len(codes)
        untimed = "time" not in table and (rolls or named or seldom)
        tickers = all(map(words.TICKER.fullmatch, column.values)) and (rolls or "returns" in table)
        tickers = bool(tickers or words.INSTRUMENT.fullmatch(name)) and not self.symbol
        if (untimed or tickers) and not words.CONTRACT.fullmatch(name) and self._may("symbol"):
            self.warnings.append(
                f"the column {title!r} cuts the rows into runs. Set `columns='symbol={title}'` if "
                f"they are instruments, or `columns='date={title}'` if they are days."
            )

    def _rolls(self, table: Columns, codes: NDArray, named: bool) -> bool:
        """Whether the price mostly jumps where the label changes."""
        level = _level(table, slice(None))
        known = np.isfinite(level)
        steps, turns = np.abs(np.diff(level[known])), np.diff(codes[known]) != 0
        moves = steps[~turns & (steps > 0)]
        if not (turns.any() and len(moves)):
            return False
        move, spread = moves.mean(), self._scale[0]
        usual = NAMED_ROLL * move if named else max(ROLL * move, APART_SPREADS * spread)
        return bool((steps[turns] > usual).mean() > 0.5)

    def _names_venues(self, column: Spare) -> bool:
        """Whether the quotes are each venue's own. A consolidated quote may name a venue too."""
        named, codes, rows = bool(words.VENUE.fullmatch(column.name)), column.codes, column.rows
        if not self._may("venue") or "venue" in self.quotes or "bid" not in self.quotes:
            return False
        quotes = {n: self.quotes[n][rows] for n in self.quotes if n != "contract"}
        if "price" not in self.trades or "time" not in self.trades:
            return named
        met = slice(*np.searchsorted(self.trades["time"], quotes["time"][[0, -1]], side="right"))
        trades = {name: self.trades[name][met] for name in ("time", "price")}
        if len(trades["time"]) < MANY or len(np.unique(codes[rows])) > MOST_VENUES:
            return named
        best, last = (
            at_the_quote(with_quotes(trades, slice(None), best_quotes(updates))).mean()
            for updates in (quotes | {"venue": codes[rows]}, quotes)
        )
        gain = float(best - last)
        return gain >= 0 if named else gain > BETTER_FIT + 1 / np.sqrt(len(trades["time"]))

    def _ordinary(self, codes: NDArray, rows: slice) -> str:
        """A condition for `where`, if a label's trades are far from the others, or repeat them."""
        if "price" not in self.trades:
            return ""
        across, within, count = jumps(_logs(self.trades["price"][rows]), codes)
        least = FAR_SPREADS * self._scale[0]
        far = count >= FEW and least and np.median(across) > max(STARKLY * within, least)
        share, counts = self._repeats(codes, rows)
        common = share[counts >= MANY]
        echoes = len(common) > 1 and common.max() > ALWAYS > 2 * common.min()
        if far or (echoes and "size" in self.trades):
            usual = int(np.argmax(counts * (share <= ALWAYS)))  # of the labels that bring news
            return f"={listing([self.values[usual]])}"
        odd = self._off_quote(codes, rows)
        return f"!={listing(odd)}" if odd else ""

    def _off_quote(self, codes: NDArray, rows: slice) -> list[str]:
        """The labels whose trades are often not at their quote, when the others' nearly all are."""
        trades = self._with_quotes(rows)
        if not trades.keys() >= {"price", "bid", "ask"}:
            return []
        quoted = trades["bid"] < trades["ask"]
        codes, off = codes[quoted], ~at_the_quote(trades)[quoted]
        counts = np.bincount(codes)
        odd = (counts >= MANY) & (np.bincount(codes, off) > OFTEN_OFF * counts)
        rest = off[~odd[codes]]
        stark = len(rest) > len(codes) / 2 and rest.mean() < SELDOM_OFF
        return [self.values[code] for code in np.flatnonzero(odd).tolist()] if stark else []

    def _repeats(self, codes: NDArray, rows: slice) -> tuple[NDArray, NDArray]:
        """By label: the share of rows that repeat the last one's price and size, and the rows."""
        columns = [self.trades[name][rows] for name in ("price", "size") if name in self.trades]
        same = np.logical_and.reduce([column[1:] == column[:-1] for column in columns])
        codes = codes[1:]
        if "time" in self.trades:  # one order's fills may well repeat each other
            later = np.diff(self.trades["time"][rows]) > 0
            codes, same = codes[later], same[later]
        counts = np.bincount(codes, minlength=1)
        return np.bincount(codes, same, 1) / np.maximum(counts, 1), counts

    @cached_property
    def _scale(self) -> tuple[float, float]:
        """The usual spread and the tick, as shares of the price. Zero where they are not known."""
        table = self.quotes or self.trades
        book = best_quotes({name: table[name][:STRETCH] for name in QUOTE if name in table})
        if not book:
            return 0.0, 0.0
        bid, ask = (_logs(book[side if "bid" in book else "mid"]) for side in ("bid", "ask"))
        spreads, moves = (ask - bid)[ask > bid], np.abs(np.diff(bid))
        steps = np.r_[spreads, moves[moves > ROUNDING]]
        tick = float(np.quantile(steps, SMALLEST_STEPS)) if len(steps) else 0.0
        return float(np.median(spreads)) if len(spreads) else 0.0, tick


def explain_overlap(one: Columns, other: Columns, problem: str, options: Options) -> None:
    """Two files may cover the same hours if they are two venues' trades, or two venues' quotes."""
    labels = [name for name in one if name in other and (name == "venue" or name[0] == SPARE)]
    apart = [n.removeprefix(SPARE) for n in labels if not np.isin(one[n], other[n]).any()]
    quoted_trades = bool(one.keys() & {"price", "sign"} and one.keys() & {*QUOTE, "returns"})
    for title in apart:
        name = simplify(title)
        if words.VENUE.fullmatch(name) and not quoted_trades:
            return
        if SPARE + title in one and (words.VENUE.fullmatch(name) or words.names_a_series(name)):
            raise Reread(partial(Feed.using, role="symbol", title=title, options=options))
    remedy = "If they are different instruments or venues, say so in a column 'symbol' or 'venue'."
    if apart:
        remedy = f"If {apart[0]!r} names their instruments, set `columns='symbol={apart[0]}'`."
    raise DataError(f"{problem} {remedy} If one repeats the other, give only one.")


def _counts_contracts(column: Spare) -> bool:
    return not words.INSTRUMENT.fullmatch(column.name) and all(map(_COUNT.fullmatch, column.values))


def _logs(prices: NDArray) -> NDArray:
    return np.log(np.where(positive(prices), prices, np.nan))


def _level(table: Columns, rows: slice) -> NDArray:
    """Each row's log price, from its quote if the table has any. NaN where it has none."""
    names = [name for name in QUOTE if name in table] or ["price"] * ("price" in table)
    if not names:
        return np.full(len(next(iter(table.values()))), np.nan)[rows]
    logs = [_logs(table[name][rows]) for name in names]
    level = np.mean(logs, axis=0)
    # Where rows update one side at a time, only the same side can be compared.
    return level if np.isfinite(level).sum() > 0.5 * np.isfinite(logs[0]).sum() else logs[0]


def jumps(level: NDArray, codes: NDArray) -> tuple[NDArray, float, int]:
    """Where the label changes: the moves from the row before, the mean move from the label's own
    last row, and how often that happens."""
    level, codes = level[known := np.isfinite(level)], codes[known]
    order = np.argsort(codes, kind="stable")
    returns = (np.diff(codes[order]) == 0) & (np.diff(order) > 1)
    now, last = order[1:][returns], order[:-1][returns]
    within = float(np.abs(level[now] - level[last]).mean()) if len(now) else 0.0
    return np.abs(level[now] - level[now - 1]), within, len(now)
