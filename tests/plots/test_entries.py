import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from known import noisy
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import impactlib as il
from impactlib import plots
from impactlib.plots import style

CURVES = ["propagator", "decay", "influence", "response", "signature", "difference", "correlation"]


@pytest.fixture(scope="module")
def halves():
    events = noisy(4000)
    parts = slice(2000), slice(2000, None)
    return [il.measure(il.Events(events.sign[p], events.returns[p]), 4) for p in parts]


@pytest.fixture(autouse=True)
def close():
    yield
    plt.close("all")


def subjects(name, samples):
    return samples if name == "correlation" else [il.fit(m, "tim1") for m in samples]


def looks(ax):
    lines = [line for line in ax.lines if hasattr(line, "entry")]
    return [(line.get_label(), to_hex(line.get_color())) for line in lines]


@pytest.mark.parametrize("name", ["response", "signature"])
def test_each_fit_is_drawn_over_its_own_data(halves, name):
    fits = subjects(name, halves)
    curves = style.drawn(getattr(plots, name)(*fits, label=["am", "pm"]))
    for label, fit in zip(["am", "pm"], fits, strict=True):
        assert_allclose(curves[label]["estimate"], getattr(fit, name)())
        assert_allclose(curves[f"{label}, data"]["estimate"], getattr(fit.moments, name)())


def test_each_difference_is_from_its_own_data(halves):
    fits = subjects("difference", halves)
    curves = style.drawn(plots.difference(*fits))
    own = il.band(halves[1], lambda m: il.fit(m, "tim1").gap())
    assert_allclose(curves["sample 2, TIM1"], own)


def test_shared_data_is_drawn_once_as_far_as_it_reaches(halves):
    short, long = il.fit(halves[0].truncate(2), "tim1"), il.fit(halves[0], "tim2")
    ax = plots.response(short, long)
    plots.response(il.fit(halves[0], "hdim1"), ax=ax)
    assert ax.get_legend_handles_labels()[1] == ["data", "TIM1", "TIM2", "HDIM1"]
    assert style.drawn(ax)["data"].index.max() == 4


@pytest.mark.parametrize("name", CURVES)
def test_two_calls_on_one_axes_differ(halves, name):
    plot, (first, second) = getattr(plots, name), subjects(name, halves)
    ax = plot(first)
    plot(second, ax=ax)
    plot(second, ax=ax)
    labels, colors = zip(*looks(ax), strict=True)
    assert len(set(labels)) == len(set(colors)) == 3


@pytest.mark.parametrize("name", CURVES)
def test_labels_and_colors_are_the_users(halves, name):
    plot, given = getattr(plots, name), subjects(name, halves)
    ax = plot(*given, label=["{a}", r"$\b$"], color=["red", (0, 0, 1)])
    assert looks(ax) == [("{a}", "#ff0000"), (r"\$\b\$", "#0000ff")]
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert looks(plot(given[0], label="one", color=(0, 1, 0))) == [("one", "#00ff00")]


@pytest.mark.parametrize("plot", [plots.agreement, plots.conditional_correlations])
def test_two_samples_of_four_curves_have_their_own_dashes(halves, plot):
    ax = plot(*halves, label=["am", "pm"])
    dashes = {line.get_label(): line.get_linestyle() for line in ax.lines}
    assert dashes["am, C→C"] != dashes["pm, C→C"]
    pd.testing.assert_frame_equal(style.drawn(ax)["pm, C→C"], style.drawn(plot(halves[1]))["C→C"])


def test_released_programs_give_arguments_by_position(halves):
    fit, ax = il.fit(halves[0], "tim1"), plt.subplots()[1]
    assert plots.propagator(fit, ax) is plots.influence(fit, ax) is ax
    assert plots.correlation(halves[0], ax) is ax
    assert "slope −0.3" in style.drawn(plots.decay(fit, 0.3, None, 2))


def test_slips_are_named(halves):
    a, b = subjects("response", halves)
    for call, message in [
        (lambda: plots.response(a, b, label="x"), "1 value.* for 2"),
        (lambda: plots.response(a, color="reddish"), "reddish"),
        (lambda: plots.response(a, label=3), "label must be"),
        (lambda: plots.signature([a, b]), "with a star"),
        (lambda: plots.propagator(a, b.moments), "Moments"),
        (lambda: plots.response(a, ax=plots.panels(2)[1]), "one Axes"),
        (lambda: plots.difference(a, against=b), "same Moments"),
    ]:
        with pytest.raises(il.DataError, match=message):
            call()


@pytest.mark.parametrize("days", [3, 4])
def test_a_band_on_few_days_says_what_it_speaks_for(days):
    events = noisy(4800)
    moments = il.measure(il.Events(events.sign, events.returns, np.arange(4800) * days // 4800), 3)
    ax = plots.propagator(il.fit(moments, "tim1"))
    plots.propagator(il.fit(moments, "tim2"), ax=ax)
    expected = ["Bands speak only for the days measured."] if days == 3 else []
    assert [text.get_text() for text in ax.texts] == expected
    assert not plots.propagator(il.Fit("no band", moments, [1, 0])).texts


@pytest.mark.parametrize("columns", [2, 3, 4])
def test_the_note_stays_inside_a_narrow_panel(halves, columns):
    ax = plots.correlation(halves[0], ax=plots.panels(1, columns, fixed=True)[1][0, 0])
    ax.figure.canvas.draw()
    assert ax.texts[0].get_window_extent().x0 > ax.bbox.x0


def test_a_sheet_says_when_the_mid_is_assumed(halves):
    assumed = replace(halves[0], report=replace(halves[0].report, assumed_spread=2))
    figure = plots.sheet(assumed)
    assert " ".join(figure.texts[0].get_text().split()) == assumed.report.caveat
    assert all("mid is assumed" in ax.texts[0].get_text() for ax in figure.axes)
    assert len({ax.get_title() for ax in figure.axes}) == 4
    assert not plots.sheet(halves[0]).texts
