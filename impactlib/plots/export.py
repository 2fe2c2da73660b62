"""A figure as a PNG and a PDF, and its numbers as a CSV."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from impactlib.files import atomic, inert

COLUMNS = ["panel", "quantity", "curve", "x", "estimate", "low", "high"]
TRUETYPE: Any = {"pdf.fonttype": 42}  # journals often refuse matplotlib's usual Type 3 fonts
NO_LAYOUT: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}


@contextmanager
def drawn(figure: Figure, dpi: float) -> Iterator[bytes]:
    """The figure as a PNG. Within the block it keeps that layout, and so is quick to save.

    Each ``savefig`` would solve the layout again, and go through the drawing twice.
    """
    canvas, engine, before = figure.canvas, figure.get_layout_engine(), figure.dpi
    try:
        figure.set_dpi(dpi)
        pixels, image = FigureCanvasAgg(figure), io.BytesIO()
        pixels.draw()
        opaque = Image.fromarray(np.asarray(pixels.buffer_rgba())).convert("RGB")
        opaque.save(image, "png", dpi=(dpi, dpi), compress_level=4)
        with matplotlib.rc_context(NO_LAYOUT):
            figure.set_layout_engine(None)
            yield image.getvalue()
    finally:
        figure.set_dpi(before)
        figure.set_canvas(canvas)
        figure.set_layout_engine(engine or "none")


def write(figure: Figure, folder: Path, name: str) -> None:
    with atomic(folder / f"{name}.pdf") as path, matplotlib.rc_context(TRUETYPE):
        figure.savefig(path, format="pdf", metadata={"CreationDate": None})
    with atomic(folder / f"{name}.csv") as path:
        numbers(figure).map(inert).to_csv(path, index=False, float_format="%.8g")


def panel_boxes(figure: Figure) -> list[list[int]]:
    """The parts of a drawn figure that can be read alone, as [left, top, width, height] in pixels.

    The list is empty if the figure is best left whole.
    """
    axes = [ax for ax in figure.axes if ax.get_visible()]
    shared = figure.legends or figure.texts or any(ax.get_label() == "<colorbar>" for ax in axes)
    if shared or len({round(ax.bbox.x0) for ax in axes}) < 2:
        return []
    parts = [
        ([ax], box)
        for ax in axes
        if (ax.axison or ax.has_data() or ax.texts or ax.get_legend())
        if (box := ax.get_tightbbox())
    ]
    while pair := next((p for p in combinations(parts, 2) if _inseparable(*p[0], *p[1])), None):
        (first, one), (second, other) = pair
        parts = [part for part in parts if part not in pair]
        parts.append((first + second, Bbox.union([one, other])))
    parts.sort(key=lambda part: min(map(axes.index, part[0])))
    boxes = [Bbox.intersection(box.padded(3), figure.bbox) for _, box in parts]
    found = [(b.x0, figure.bbox.height - b.y1, b.width, b.height) for b in boxes if b]
    return [[round(value) for value in box] for box in found] if len(found) > 1 else []


def _inseparable(first: list[Axes], one: Bbox, second: list[Axes], other: Bbox) -> bool:
    """Whether two groups of axes overlap, or one borrows the other's tick labels."""

    def borrows(a: Axes, b: Axes) -> bool:
        in_row, in_column = np.isclose(a.bbox.p0, b.bbox.p0, atol=1)[::-1]
        return (in_row and a.get_shared_y_axes().joined(a, b) and not a.get_yticklabels()) or (
            in_column and a.get_shared_x_axes().joined(a, b) and not a.get_xticklabels()
        )

    return one.fully_overlaps(other) or any(
        borrows(a, b) or borrows(b, a) for a in first for b in second
    )


def numbers(figure: Figure) -> pd.DataFrame:
    """One row for each point of each curve, with its band if it has one."""
    parts = []
    for ax in figure.axes:
        for line in ax.lines:
            if line.get_transform() != ax.transData:
                continue  # a guide, such as the zero line
            table = getattr(line, "numbers", None)
            if table is None:
                table = pd.DataFrame({"estimate": line.get_ydata()}, np.asarray(line.get_xdata()))
            labels = {"panel": ax.get_title().replace(r"\$", "$"), "quantity": ax.get_ylabel()}
            curve = str(line.get_label()).lstrip("_")
            parts.append(
                table.assign(x=table.index, curve=curve, **labels).reindex(columns=COLUMNS)
            )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)
