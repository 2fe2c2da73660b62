"""From quote updates, of one venue or of many, to the best bid and ask after each."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.cleaning.grid import SINGLE
from impactlib.readers.cleaning.rows import QUOTE, Columns, Counted, Skip, latest, positive
from impactlib.readers.options import SECOND

SIDES = ("bid", "ask")


def best_quotes(updates: Columns) -> Counted:
    """The book after each update, from updates in time order.

    An empty side keeps its last value, and a side at zero is withdrawn. With a column ``venue``,
    each venue's quote stands until its next, and the best of them is taken.
    """
    quotes = Counted(updates)
    if "skip" in quotes and "venue" not in quotes:
        quotes.drop_marked(~Skip(0))
    if not quotes.keys() >= set(SIDES) or not quotes.rows:
        return quotes
    if "venue" in quotes:
        _consolidate(quotes)
    else:
        quotes["bid"], quotes["ask"] = _carried(quotes["bid"], quotes["ask"])
    return quotes


def _carried(bid: NDArray, ask: NDArray) -> tuple[NDArray, NDArray]:
    if not (np.isnan(bid.min()) or np.isnan(ask.min())):
        return bid, ask
    no_bid, no_ask = np.isnan(bid), np.isnan(ask)
    # A row with neither side updates nothing, so it says that the book is empty.
    return bid[latest(~no_bid | no_ask)], ask[latest(~no_ask | no_bid)]


def _consolidate(quotes: Counted) -> None:
    """Holden and Jacobsen's rule: an unusable quote takes its venue out until the next one."""
    unusable = quotes.marked(~Skip(0))
    venues = quotes.pop("venue")
    bid, ask = (
        np.where((quotes.pop(f"{side}_size", 1) <= 0) & (quotes[side] > 0), 0, quotes[side])
        for side in SIDES
    )
    best_bid, best_ask = np.zeros(quotes.rows), np.full(quotes.rows, np.inf)
    order = np.argsort(venues, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(venues[order])) + 1):
        own_bid, own_ask = _carried(bid[rows], ask[rows])
        usable = ~unusable[rows]
        crossed = usable & (own_bid > own_ask) & (own_ask > 0)
        bids, asks = (usable & ~crossed & positive(side) for side in (own_bid, own_ask))
        quotes.count("crossed on its own venue", crossed)
        quotes.count("one side or both withdrawn", usable & ~crossed & ~(bids & asks))
        lasts, since = np.diff(rows, append=quotes.rows), slice(rows[0], None)
        np.maximum(best_bid[since], np.where(bids, own_bid, 0).repeat(lasts), out=best_bid[since])
        offers = np.where(asks, own_ask, np.inf).repeat(lasts)
        np.minimum(best_ask[since], offers, out=best_ask[since])
    quotes.update(bid=best_bid, ask=best_ask)


def with_quotes(trades: Columns, rows: NDArray | slice, book: Columns, lag: float = 0) -> Columns:
    """Some trades, each with its own quote, or else the book's of ``lag`` seconds before."""
    some = {name: values[rows] for name, values in trades.items()}
    if "time" in some and "time" in book:
        time = some["time"] + some.get("delay", 0) - round(lag * SECOND)
        met = np.searchsorted(book["time"], time)
        for name in book.keys() & QUOTE:
            own = some.get(name, np.nan)
            some[name] = np.where(np.isnan(own), np.r_[np.nan, book[name]][met], own)
    return some


def at_the_quote(trades: Columns) -> NDArray[np.bool_]:
    """Which trades are at the bid or the ask, and at their own side's if they have one."""
    bid, ask, sign = trades["bid"], trades["ask"], trades.get("sign", 0)
    at_bid, at_ask = (np.isclose(trades["price"], side, rtol=SINGLE, atol=0) for side in (bid, ask))
    return ((at_bid & (sign <= 0)) | (at_ask & (sign >= 0))) & (bid < ask)
