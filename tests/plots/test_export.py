import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from impactlib import plots
from impactlib.plots import export


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def figure(rows=2, columns=2, **shared):
    fig, axes = plots.panels(rows, columns, **shared)
    for n, ax in enumerate(axes.flat):
        ax.plot([1, 2, 3], np.array([1, 4, 9]) * 100**n)
        ax.set(title=f"Office AV {n}", xlabel=r"lag $\ell$", ylabel="bp")
    return fig


def pixels(png):
    return np.array(Image.open(io.BytesIO(png)).convert("RGB"))


def boxes(fig):
    with export.drawn(fig, 80):
        return export.panel_boxes(fig)


def test_the_quick_files_show_what_matplotlibs_own_do(tmp_path):
    fig, usual = figure(), io.BytesIO()
    figure().savefig(usual, format="png", dpi=80)
    fig.savefig(tmp_path / "usual.pdf")
    fig = figure()
    engine, dpi = fig.get_layout_engine(), fig.dpi
    with export.drawn(fig, 80) as png:
        export.write(fig, tmp_path, "quick")
    np.testing.assert_array_equal(pixels(png), pixels(usual.getvalue()))
    quick, slow = (PdfReader(tmp_path / f"{name}.pdf").pages[0] for name in ("quick", "usual"))
    assert b"/Type3" not in (tmp_path / "quick.pdf").read_bytes()
    assert "Office AV 3" in quick.extract_text()
    assert quick.extract_text().split() == slow.extract_text().split()
    assert (fig.get_layout_engine(), fig.dpi) == (engine, dpi)


def test_the_panels_hold_all_the_ink_in_reading_order():
    fig = figure()
    with export.drawn(fig, 80) as png:
        found, image = export.panel_boxes(fig), pixels(png)
    corners = [(top > 100, left > 100) for left, top, _, _ in found]
    assert corners == [(False, False), (False, True), (True, False), (True, True)]
    for left, top, width, height in found:
        image[top : top + height, left : left + width] = 255
    assert image.min() == 255


def test_panels_stay_with_the_labels_that_they_borrow():
    assert [height > 400 for *_, height in boxes(figure(sharex=True))] == [True, True]
    assert boxes(figure(1, sharey=True)) == []
    twinned = figure(1)
    twinned.axes[0].twinx()
    assert len(boxes(twinned)) == 2


def test_a_figure_with_one_column_or_one_legend_stays_whole():
    assert boxes(figure(2, 1)) == []
    fig = figure()
    fig.legend(fig.axes[0].lines, ["squares"])
    assert boxes(fig) == []
