"""Whether a column that was given no role changes the meaning of a day's rows.

Names cannot all be listed, so the prices decide: a label that they jump back and forth with
separates instruments, one that they jump with once separates contracts, and one across which the
best quotes fit the trades better separates venues.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.readers.cleaning.book import at_the_quote, best_quotes, with_quotes
from impactlib.readers.cleaning.rows import QUOTE, SPARE, STRETCH, Columns, positive
from impactlib.readers.layout import words
from impactlib.readers.options import NONE, Options, listing
from impactlib.readers.tables.table import simplify

FEW, MANY = 6, 30  # changes of label that are enough for a stark difference, and for a mild one
STARKLY, MILDLY = 4, 1.5  # the price's move where a label changes, over its move within the label
ROLL, NAMED_ROLL = 5, 1  # times the mean move, where contracts change; less if the title says so
ONE_SIDED = 0.8  # of a label's trades
ALWAYS = 0.98  # of a label's rows, that repeat the trade before
_COUNT = re.compile(r"(\d{1,3}(\.\d*)?)?")  # a number of contracts, and no expiry such as 202406


class Reread(Exception):
    """A spare column has turned out to say which rows are which, so the job must start again."""

    def __init__(self, role: str, title: str) -> None:
        self.role, self.title = role, title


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
                else:
                    self._varying(table, title, codes, title in everywhere)
        for role in self.roles.keys() & {"symbol", "kind"}:
            raise Reread(role, self.roles[role])

    def _may(self, role: str) -> bool:
        return role not in self.options.columns and role not in self.roles

    def _constant(self, title: str, value: str) -> None:
        name = simplify(title)
        likely = words.INSTRUMENT.fullmatch(name) or words.TICKER.fullmatch(value)
        other = any(p.fullmatch(name) for p in (words.VENUE, words.CONTRACT, words.TRADE_FLAG))
        if likely and not (other or self.symbol or self.options.name) and self._may("symbol"):
            self.constants[title] = value

    def _varying(self, table: Columns, title: str, codes: NDArray, everywhere: bool) -> None:
        name, counts = simplify(title), np.bincount(codes)
        present = np.flatnonzero(counts)
        values = [self.values[code] for code in present[np.argsort(-counts[present], stable=True)]]
        if table is self.trades and self._may("kind") and self._kinds(name, codes, values):
            self.roles["kind"] = title
            return
        flagged = self._flags(table, title, codes, values)
        changes = np.flatnonzero(np.diff(codes)) + 1
        if len(changes) < len(present) + 2:  # each label has its turn, and hardly returns
            self._turns(table, title, codes, changes, values)
            return
        rows = slice(start := max(changes[0] - STRETCH // 2, 0), start + STRETCH)
        quoted = any(side in table for side in QUOTE)
        across, within, count = jumps(_level(table, rows), codes[rows])
        spread, tick = self._scale
        apart = count >= FEW and np.median(across) > max(STARKLY * within, 2 * spread, 3 * tick)
        # Where the tick is large the mid flickers by one, and any label of the book goes with it.
        astray = quoted and count >= MANY and across.mean() > max(MILDLY * within, 1.25 * tick)
        named = words.names_a_series(name)
        both = f"{self.symbol}+{title}" if self.symbol else title
        if self.options.columns.get("symbol") == NONE:
            apart = named = False
        # A title lowers the evidence that is needed, but is not evidence.
        differs = count >= FEW and across.mean() > max(MILDLY * within, tick)
        several = (named and differs) or (apart and (quoted or spread))
        may_split = everywhere and not flagged and self._may("symbol")
        counts_contracts = not words.INSTRUMENT.fullmatch(name) and all(
            map(_COUNT.fullmatch, values)
        )
        if several and may_split:
            self.roles["symbol"] = title
        elif table is self.quotes and self._venues(title, codes, rows):
            self.roles["venue"], table["venue"] = title, codes
        elif flagged:
            return
        elif apart or astray:
            self.warnings.append(
                f"prices jump back and forth with the column {title!r}, which was not used. Keep "
                f"one series with `where='{title}={listing([min(values)])}'`"
                + f", or set `columns='symbol={both}'` if they are instruments" * everywhere
                + f", or `columns='venue={title}'` if they are venues" * (table is self.quotes)
                + "."
            )
        elif named and may_split and not counts_contracts:
            self.warnings.append(
                f"the column {title!r} was not used. It is called as if it named instruments, but "
                f"the prices show only one. If it does, set `columns='symbol={both}'`."
            )
        elif table is self.trades and (condition := self._ordinary(codes[rows], rows)):
            self._leave_out(title, condition)

    def _kinds(self, name: str, codes: NDArray, values: list[str]) -> bool:
        """Whether labels tell trades from quotes. If they are letters, the prices must agree."""
        if (plainly := words.tells_kinds(name, values, False)) or "price" not in self.trades:
            return plainly
        rows = slice(STRETCH)
        maybe = words.tells_kinds(name, values, True)
        return maybe and self._repeats(codes[rows], rows)[0].max() > 0.9

    def _flags(self, table: Columns, title: str, codes: NDArray, values: list[str]) -> bool:
        """Warn of a column that is named, or filled, like a vendor's marks on unusual rows."""
        name, letters = simplify(title), all(len(value) <= 1 for value in values)
        unusual = [value for value in values if words.UNUSUAL.fullmatch(value)]
        if table is self.quotes:
            marks, unusual = bool(words.QUOTE_FLAG.fullmatch(name)), []
        else:
            marks = bool(words.TRADE_FLAG.fullmatch(name) or words.KIND.fullmatch(name))
            marks = marks or (values[0] == "" and bool(re.search("flag|ind|mark", name)))
            marks = marks and not all(map(words.HARMLESS.fullmatch, values))
            marks = marks and not self._is_side(title, codes)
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

    def _turns(
        self, table: Columns, title: str, codes: NDArray, changes: NDArray, values: list[str]
    ) -> None:
        named = words.names_a_series(name := simplify(title))
        lasting = np.diff(changes, prepend=0, append=len(codes)).min() > 2  # not a stray row
        rolls = (lasting or named) and self._rolls(table, codes, named)
        if rolls and "returns" not in table and "contract" not in self.options.columns:
            self.roles["contract"], table["contract"] = title, codes
        untimed = "time" not in table and (rolls or named or len(changes) < 0.01 * len(codes))
        tickers = all(map(words.TICKER.fullmatch, values)) and (rolls or "returns" in table)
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
        usual = NAMED_ROLL * moves.mean() if named else max(ROLL * moves.mean(), 2 * self._scale[0])
        return bool((steps[turns] > usual).mean() > 0.5)

    def _venues(self, title: str, codes: NDArray, rows: slice) -> bool:
        """Whether the quotes are each venue's own. A consolidated quote may name a venue too."""
        named = bool(words.VENUE.fullmatch(simplify(title)))
        if not self._may("venue") or "venue" in self.quotes or "bid" not in self.quotes:
            return False
        quotes = {n: self.quotes[n][rows] for n in self.quotes if n != "contract"}
        if "price" not in self.trades or "time" not in self.trades:
            return named
        met = slice(*np.searchsorted(self.trades["time"], quotes["time"][[0, -1]], side="right"))
        trades = {name: self.trades[name][met] for name in ("time", "price")}
        if len(trades["time"]) < MANY or len(np.unique(codes[rows])) > 100:
            return named
        best, last = (
            at_the_quote(with_quotes(trades, slice(None), best_quotes(updates))).mean()
            for updates in (quotes | {"venue": codes[rows]}, quotes)
        )
        gain = float(best - last)
        return gain >= 0 if named else gain > 0.03 + 1 / np.sqrt(len(trades["time"]))

    def _ordinary(self, codes: NDArray, rows: slice) -> str:
        """A condition for `where`, if a label's trades are far from the others, or repeat them."""
        if "price" not in self.trades:
            return ""
        spread, _ = self._scale
        across, within, count = jumps(_logs(self.trades["price"][rows]), codes)
        far = count >= FEW and spread and np.median(across) > max(STARKLY * within, 3 * spread)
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
        odd = (counts >= MANY) & (np.bincount(codes, off) > 0.3 * counts)
        rest = off[~odd[codes]]
        stark = len(rest) > len(codes) / 2 and rest.mean() < 0.03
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
        steps = np.r_[spreads, moves[moves > 1e-9]]
        tick = float(np.quantile(steps, 0.05)) if len(steps) else 0.0
        return float(np.median(spreads)) if len(spreads) else 0.0, tick


def explain_overlap(one: Columns, other: Columns, problem: str) -> None:
    """Two files may cover the same hours if they are two venues' trades, or two venues' quotes."""
    labels = [name for name in one if name in other and (name == "venue" or name[0] == SPARE)]
    apart = [n.removeprefix(SPARE) for n in labels if not np.isin(one[n], other[n]).any()]
    quoted_trades = bool(one.keys() & {"price", "sign"} and one.keys() & {*QUOTE, "returns"})
    for title in apart:
        name = simplify(title)
        if words.VENUE.fullmatch(name) and not quoted_trades:
            return
        if SPARE + title in one and (words.VENUE.fullmatch(name) or words.names_a_series(name)):
            raise Reread("symbol", title)
    remedy = "If they are different instruments or venues, say so in a column 'symbol' or 'venue'."
    if apart:
        remedy = f"If {apart[0]!r} names their instruments, set `columns='symbol={apart[0]}'`."
    raise DataError(f"{problem} {remedy} If one repeats the other, give only one.")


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
