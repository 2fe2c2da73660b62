from functools import partial

import pytest

import impactlib as il
from impactlib.datasets import no_quotes
from impactlib.simulate import write


def test_nothing_is_lost_on_one_tick_and_impact_is_on_several(tmp_path):
    def compare(tick_size):
        write(folder := tmp_path / str(tick_size), 20_000, tick_size=tick_size)
        return no_quotes.compare(partial(il.read, folder))

    large = compare(0.5).drop(columns="wide flips")
    assert large.loc["one tick"].tolist() == pytest.approx(large.loc["quoted"].tolist())
    small = compare(0.01)
    assert small.loc["one tick", "R(10)"] < 0.7 * small.loc["quoted", "R(10)"]
    assert small.loc["mean spread", "R(10)"] == pytest.approx(small.loc["quoted", "R(10)"], rel=0.2)


def test_sides_that_come_from_the_quotes_are_refused(tmp_path):
    write(tmp_path, 500)
    with pytest.raises(il.DataError, match="no sides"):
        no_quotes.compare(partial(il.read, tmp_path, signing="quote"))
