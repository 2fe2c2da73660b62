"""The label and colour of each fit on a panel, chosen so that no two look alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex

from impactlib.errors import DataError, check_type
from impactlib.models import Fit
from impactlib.moments import Moments
from impactlib.plots import style

Labels = str | Sequence[str] | None
Colors = Any  # one of matplotlib's colours, a list of them, or None
SPARE_COLORS = (
    "#882255",
    "#999933",
    "#332288",
    "#44AA99",
    "#CC6677",
    "#88CCEE",
    "#117733",
    "#AA4499",
)


@dataclass(eq=False)
class Entry:
    """A fit, or a measurement alone, as a panel shows it."""

    moments: Moments
    look: dict[str, Any]
    data_look: dict[str, Any]  # how the dots of its data differ from the usual black ones
    named: bool  # whether its label says more than its model's name

    def draw(self, ax: Axes, curve: pd.Series | pd.DataFrame, **marks: Any) -> None:
        self.tag(style.draw(ax, curve, **self.look | marks))

    def tag(self, line: Any) -> None:
        """Let a later call on the same panel know whose line this is."""
        line.entry, line.moments = self, self.moments


def entries(
    ax: Axes, subjects: Sequence[Fit | Moments], label: Labels, color: Colors
) -> list[Entry]:
    """An entry for each subject, unlike the others and unlike those that the panel has already."""
    labels = _one_each("label", label, isinstance(label, str), len(subjects))
    colors = _one_each("color", color, is_color_like(color), len(subjects))
    measured = [each.moments if isinstance(each, Fit) else each for each in subjects]
    samples = style.samples(ax, *measured)
    earlier = [line.entry for line in ax.lines if hasattr(line, "entry")]

    made: list[Entry] = []
    for subject, moments, name, shade in zip(subjects, measured, labels, colors, strict=True):
        look = style.look(subject.model) if isinstance(subject, Fit) else dict(style.DATA)
        usual, sample = look["label"], _sample_name(moments, samples)
        taken = [entry.look for entry in (*earlier, *made)]
        if name is None:
            look["label"] = _unused_label(f"{sample}, {usual}" if sample else usual, taken)
        else:
            check_type("label", name, str, "Give one text for each fit.")
            look["label"] = _unused_label(style.plain(name), taken)
        if shade is not None and not is_color_like(shade):
            raise DataError(f"color {shade!r} is not one of matplotlib's. Try 'red' or '#0072B2'.")
        look["color"] = _unused_color(look["color"], taken) if shade is None else shade

        data_look = {}
        if sample or (len(subjects) == 1 and name is not None):
            owner = sample if name is None else look["label"]
            data_look = {"label": f"{owner}, data", "color": look["color"]}
        made.append(Entry(moments, look, data_look, look["label"] != usual))
    return made


def unpack(given: Sequence[Any], kind: type, **released: Any) -> tuple[Any, ...]:
    """The leading arguments of one class, then the value of each keyword in ``released``.

    Released programs may give those by position, as in ``propagator(fit, ax)``.
    """
    size = next((i for i, each in enumerate(given) if not isinstance(each, kind)), len(given))
    subjects, rest = list(given[:size]), given[size:]
    values = released | dict(zip(released, rest, strict=False))
    if not subjects or len(rest) > len(released) or not isinstance(values["ax"], Axes | None):
        wrong = rest[0] if rest else values["ax"]
        remedy = "Call il.fit first" if kind is Fit else "Call il.measure or use fit.moments"
        if isinstance(wrong, list | tuple):
            remedy = "Spread it with a star, as in plot(*fits)"
        raise DataError(
            f"this plot draws one {kind.__name__} or several, and cannot use the "
            f"{type(wrong).__name__} that it was given. {remedy}, and pass one Axes as ax=."
        )
    return subjects, *values.values()


def _one_each(name: str, value: Any, single: bool, size: int) -> list[Any]:
    if value is None:
        return [None] * size
    values = list(value) if pd.api.types.is_list_like(value) and not single else [value]
    if len(values) != size:
        raise DataError(f"{name} has {len(values)} value(s) for {size} curve(s). Give one each.")
    return values


def _sample_name(moments: Moments, samples: list[Moments]) -> str:
    """What tells one sample from the others on a panel: its symbol, or else its number."""
    if len(samples) == 1:
        return ""
    symbols = [each.symbol for each in samples]
    if moments.symbol and symbols.count(moments.symbol) == 1:
        return style.short(moments.symbol)
    place = next(i for i, each in enumerate(samples) if style.same_sample(each, moments))
    return f"sample {place + 1}"


def _unused_label(label: str, taken: list[dict[str, Any]]) -> str:
    used = {look["label"] for look in taken}
    if label not in used:
        return label
    return next(other for n in count(2) if (other := f"{label} ({n})") not in used)


def _unused_color(color: str, taken: list[dict[str, Any]]) -> str:
    used = {to_hex(look["color"]) for look in taken}
    spare = (each for each in (color, *SPARE_COLORS) if to_hex(each) not in used)
    return next(spare, SPARE_COLORS[len(taken) % len(SPARE_COLORS)])
