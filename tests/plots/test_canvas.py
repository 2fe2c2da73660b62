import io

import matplotlib
import matplotlib.pyplot as plt
import nbformat
import numpy as np
from known import noisy
from nbclient import NotebookClient

import impactlib as il
from impactlib import plots
from impactlib.plots import canvas


def test_plotting_changes_none_of_the_users_settings():
    plt.figure()  # which settles the backend
    with matplotlib.rc_context({"lines.linewidth": 5, "axes.grid": False}):
        before = dict(matplotlib.rcParams)
        plots.sheet(il.measure(noisy(2000), 5)).savefig(io.BytesIO(), dpi=20)
        assert dict(matplotlib.rcParams) == before
        assert plt.subplots()[1].plot([1, 2])[0].get_linewidth() == 5
    plt.close("all")


def test_a_panel_looks_as_if_the_settings_had_been_changed():
    def pixels(ax):
        ax.plot([1, 2, 30], "o-", label="line")
        ax.errorbar([0, 1], [3, 4], 1, fmt="s")
        ax.vlines([1], 1, 5, "k")
        ax.hlines([1], 1, 2, "k")
        ax.axhline(9, color="k")
        ax.axvline(0.5, color="k")
        ax.scatter([1], [7])
        ax.set(title="title", xlabel="x", yscale="log")
        ax.legend()
        ax.figure.canvas.draw()
        return np.array(ax.figure.canvas.buffer_rgba())

    ours = pixels(plots.panels(layout=None)[1].item())
    with matplotlib.rc_context(canvas.RC | {"grid.color": canvas.TICKS["grid_color"]}):
        expected = pixels(plt.subplots(figsize=(6.4, 3.2))[1])
    plt.close("all")
    assert np.array_equal(ours, expected)


def test_a_notebook_shows_each_figure_once(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        "import impactlib as il; m = il.datasets.load('ZC', 5); il.plots.sheet(m)",
        "figure = il.plots.sheet(m)",
        "il.plots.side_by_side([m], il.plots.correlation)",
        "il.plots.correlation(m)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    NotebookClient(notebook, timeout=120).execute()
    for cell in notebook.cells:
        images = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        assert len(images) == 1, cell.source
