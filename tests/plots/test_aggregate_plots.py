import matplotlib.pyplot as plt
import numpy as np
import pytest
from known import noisy

import impactlib as il
from impactlib.plots import aggregate, style

EVENTS = noisy(3000)
MOMENTS = il.measure(EVENTS, 10)


@pytest.fixture(autouse=True)
def close():
    yield
    plt.close("all")


def test_the_curves_are_the_table_s_without_its_masked_bins():
    table = il.aggregate_impact(EVENTS, 50)
    kept = table[table["episodes"] >= 5]
    assert 0 < len(kept) < len(table)
    curves = style.drawn(aggregate.impact(MOMENTS, table))
    for label, column in ("data", "data"), ("TIM1", "tim1"), ("TIM2", "tim2"):
        np.testing.assert_allclose(curves[label]["estimate"], kept[column])
        np.testing.assert_allclose(curves[label].index, kept["imbalance"])
    np.testing.assert_allclose(curves["data"]["high"], kept["high"])
    chance = style.drawn(aggregate.chance(MOMENTS, table))["data"]
    np.testing.assert_allclose(chance["estimate"], kept["P(C)"])


def test_a_window_too_long_for_the_sample_says_so():
    ax = aggregate.impact(MOMENTS, il.aggregate_impact(EVENTS, 1000))
    assert "too few events for this window" in [text.get_text() for text in ax.texts]
