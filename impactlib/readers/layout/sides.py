"""Buys and sells in their usual spellings."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from impactlib.readers.tables.cells import MISSING, Chunk

_BUYS, _SELLS = {"1", "b", "buy", "buyer", "bought"}, {"-1", "s", "sell", "seller", "sold"}
_TRUE, _FALSE = {"1", "true", "t", "yes", "y"}, {"0", "-1", "false", "f", "no", "n"}
_UNKNOWN = {*MISSING, "n", "u", "unknown", "undefined"}


class Sides:
    """Reads one file's sides, remembering the spellings that it has met."""

    def __init__(self, buy: str | None, fixed: bool) -> None:
        """Where a vendor has ``fixed`` the sides, the option ``buy`` has no say."""
        self._buy = None if buy is None or fixed else spelling(buy)
        self._remedy = "Mend that row." if fixed else "Set `buy` to the value that marks a buy."
        self._seen: set[str] = set()

    def signs(self, chunk: Chunk, name: str, rows: NDArray | None = None) -> NDArray[np.int8]:
        """+1, -1, or 0 for unknown. Only the given ``rows`` need have a side."""
        if rows is not None:
            signs = np.zeros(len(chunk), np.int8)
            if rows.any():
                signs[rows] = self.signs(chunk.where(rows), name)
            return signs
        labels = chunk.labels(name)
        self._seen |= {spelling(value) for value in labels.values}
        unknown = _UNKNOWN | ({"0"} if "-1" in self._seen else set())
        if self._buy is not None:
            others = self._seen - {self._buy} - (unknown - {"n"} if self._buy == "y" else unknown)
            buys, sells = {self._buy}, set(sorted(others)[:1])
        elif name == "sign":
            buys, sells = _BUYS, _SELLS
        else:
            buys, sells = (_TRUE, _FALSE) if name == "is_buy" else (_FALSE, _TRUE)
        if strange := self._seen - buys - sells - unknown:
            seen = ", ".join(map(repr, sorted(self._seen)[:6]))
            problem = f"is no clear side (found {seen}). {self._remedy}"
            chunk.fail(name, labels.map(lambda value: spelling(value) in strange), problem)
        return labels.map(lambda v: (spelling(v) in buys) - (spelling(v) in sells), np.int8)


def spelling(side: str) -> str:
    """One spelling for a label, whatever its case, and for a whole number."""
    side = side.casefold().replace("−", "-").strip(" '")
    return re.sub(r"^\+?(-?)0*(\d+)(?:[.,]0*)?$", r"\1\2", side)
