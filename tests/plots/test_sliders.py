import sys
from types import ModuleType

import browser
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

from impactlib import DataError
from impactlib.plots.sliders import slider
from impactlib.plots.style import COLORS

LABELS = {"label": "power", "xlabel": "lag", "ylabel": "bp", "alt": "Two curves"}


def frames(*heights):
    lags = [1, 10]
    return {f"h={h}": pd.DataFrame({"data": [0, h], "TIM1": [1, h]}, lags) for h in heights}


def test_each_step_holds_its_own_curves():
    figure = slider(frames(2, 3), start=-1, **LABELS).figure
    assert [(t.name, t.mode, t.y) for t in figure.data] == [
        ("data", "markers", (0, 3)),
        ("TIM1", "lines", (1, 3)),
    ]
    assert figure.data[1].line.color == COLORS["tim1"]
    assert figure.layout.sliders[0].active == 1
    assert figure.layout.sliders[0].steps[0].args[0]["y"] == [[0, 2], [1, 2]]


def test_steps_may_differ_in_lags_and_curves():
    other = pd.DataFrame({"TIM2": [1, np.nan, np.inf]}, index=[1, 2, 3])
    step = slider(frames(2) | {"b": other}, **LABELS).figure.layout.sliders[0].steps[1]
    assert step.args[0] == {
        "x": [[], [], [1, 3]],
        "y": [[], [], [1, None]],
        "visible": [False, False, True],
    }


def test_the_axis_is_fixed_unless_a_step_would_vanish():
    assert slider(frames(2, 4), **LABELS).figure.layout.yaxis.range == pytest.approx((-0.2, 4.2))
    assert slider(frames(2, 400), **LABELS).figure.layout.yaxis.range is None
    # A flat curve must look flat.
    logarithmic = slider(frames(1, 100), yscale="log", **LABELS).figure.layout.yaxis
    assert logarithmic.range == pytest.approx((-0.1, 2.1))


def test_labels_are_not_markup():
    figure = slider({"<b>A&B": pd.DataFrame({"<i>": [1]})}, **LABELS).figure
    assert figure.layout.sliders[0].steps[0].label == "&lt;b&gt;A&amp;B"
    assert figure.data[0].name == "&lt;i&gt;"


@pytest.mark.parametrize(
    ("tables", "options"), [({}, {}), (frames(2), {"start": 1}), (frames(2), {"xscale": "symlog"})]
)
def test_bad_arguments_are_refused(tables, options):
    with pytest.raises(DataError, match=r"positions|scale"):
        slider(tables, **LABELS, **options)


def test_without_plotly_some_positions_are_drawn():
    chart = slider(frames(*range(2, 20)), start=2, **LABELS)
    figure = chart.stills()
    heights = [ax.lines[0].get_ydata()[-1] for ax in figure.axes]
    assert [ax.get_title() for ax in figure.axes] == [f"h={h:g}" for h in heights]
    assert heights == sorted(set(heights)) and len(heights) == 6 and {2, 4, 19} <= set(heights)
    plt.close(figure)
    before = plt.get_fignums()
    assert (
        "image/jpeg"
        in slider({"$<a>": pd.DataFrame({"$": [1]}, [1])}, **LABELS)._repr_mimebundle_()[0]
    )
    assert plt.get_fignums() == before  # or Jupyter would show it beside the slider


def test_colab_gets_html_that_draws_a_slider(monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    data, _ = slider(frames(2, 3), **LABELS)._repr_mimebundle_()
    assert list(data) == ["text/html"]  # given a still as well, Colab might prefer it
    with browser.chromium() as chromium:
        page = chromium.new_page(offline=True)
        script = {"body": get_plotlyjs(), "content_type": "text/javascript"}
        page.route(
            "**/plotly-*.js",
            lambda route: route.fulfill(**script, headers={"Access-Control-Allow-Origin": "*"}),
        )
        page.set_content(data["text/html"])
        rail = page.locator(".slider-rail-touch-rect")
        rail.click(position={"x": rail.bounding_box()["width"] - 3, "y": 10}, force=True)
        page.wait_for_function("document.querySelector('.js-plotly-plot').data[0].y[1] === 3")
