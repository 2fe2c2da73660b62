import matplotlib.pyplot as plt
import pytest

import impactlib as il
from impactlib import datasets
from impactlib.plots import export, merging


def test_the_waits_are_shares_of_all_the_orders():
    ax = merging.waits(datasets.load_tables("ZC")["waits"], datasets.load("ZC"))
    numbers = export.numbers(ax.figure)
    plt.close(ax.figure)
    quick = numbers.query("curve == 'same sign' and x < 0.001")["estimate"].sum()
    assert numbers["estimate"].sum() == pytest.approx(1)
    assert quick == pytest.approx(datasets.load("ZC").report.quick_repeat_share, abs=1e-4)


def test_each_instrument_has_a_panel_of_its_own_gaps():
    figure = merging.windows({s: datasets.load_tables(s)["windows"] for s in datasets.STOCKS})
    numbers = export.numbers(figure).set_index(["panel", "curve", "x"])["estimate"]
    plt.close(figure)
    assert [ax.get_title() for ax in figure.axes] == list(datasets.STOCKS)
    gap = il.fit(datasets.collection("merged-1ms")["AAPL"], "tim2").gap(10).item()
    assert numbers["AAPL", "TIM2", 1] == pytest.approx(gap, abs=0.005)
    with pytest.raises(il.DataError, match="one instrument or more"):
        merging.windows({})
