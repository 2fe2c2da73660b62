import pytest
from matplotlib.figure import Figure

import impactlib as il
from impactlib.plots import export
from impactlib.plots.orderbook import order_book

BIDS, ASKS = {9.98: 400, 9.99: 100}, {10.02: 200, 10.03: 500}


def test_bars_mid_and_labels_sit_where_the_book_says():
    figure = Figure()
    ax = order_book(BIDS, ASKS, taken={10.02: 50}, explain=True, ax=figure.subplots())
    bars = [(round(bar.get_center()[0], 2), bar.get_y(), bar.get_height()) for bar in ax.patches]
    assert bars == [*((price, 0, n) for price, n in (BIDS | ASKS).items()), (10.02, 200, 50)]
    assert ax.lines[-1].get_xdata()[0] == pytest.approx(10.005)
    labels = {text.get_text(): text.xy for text in ax.texts}
    assert (labels["best\nbid"], labels["best\nask"]) == ((9.99, 100), (10.02, 200))
    assert export.numbers(figure).set_index("x")["estimate"].to_dict() == BIDS | ASKS


@pytest.mark.parametrize("bids", [{}, {10.02: 100}, {10.05: 100}])
def test_an_empty_locked_or_crossed_book_is_refused(bids):
    with pytest.raises(il.DataError, match="every bid below"):
        order_book(bids, ASKS)
