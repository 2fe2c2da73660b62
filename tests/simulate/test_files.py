import numpy as np
import pandas as pd
import pytest

import impactlib as il
from impactlib.simulate import files, simulate, write


@pytest.mark.parametrize("tick_size", [0.0001, 0.01, 1 / 32, 0.2, 1])
def test_files_read_back_as_the_same_events(tmp_path, tick_size):
    arguments = {"tick_size": tick_size, "days": 2, "seed": 3}
    write(tmp_path, 6_000, **arguments)
    read, made = il.read(tmp_path), simulate(6_000, **arguments)
    np.testing.assert_array_equal(read.sign, made.sign)
    np.testing.assert_array_equal(read.changed, made.changed)
    np.testing.assert_array_equal(read.day, made.day)
    np.testing.assert_array_equal(read.size, made.size)
    np.testing.assert_array_equal(read.time, made.time)
    np.testing.assert_allclose(read.returns, made.returns, atol=1e-8)
    assert read.report.symbol == "SIMULATED"
    assert read.report.dropped == made.report.dropped
    assert not read.report.warnings
    for name in ("tick_size", "spread_ticks", "tick_bp", "traded_value", "price_sum"):
        assert getattr(read.report, name) == pytest.approx(getattr(made.report, name))


def test_trades_fill_at_the_quotes_and_some_orders_have_several_fills(tmp_path):
    trades, quotes = map(pd.read_csv, write(tmp_path, 2_000, symbol="SIMULATED-A"))
    assert list(trades) == ["date", "time", "symbol", "price", "size", "side"]
    assert set(trades.symbol) == set(quotes.symbol) == {"SIMULATED-A"}
    assert trades.time.nunique() == 2_001 < len(trades)
    before = quotes.iloc[np.searchsorted(quotes.time, trades.time) - 1]
    np.testing.assert_array_equal(
        trades.price, np.where(trades.side == "buy", before.ask, before.bid)
    )


def test_nothing_is_overwritten(tmp_path):
    theirs = tmp_path / "SIMULATED_2000-01-04_quotes.csv"
    theirs.write_text("mine")
    with pytest.raises(il.DataError, match="already exists"):
        write(tmp_path, 100, days=2)
    assert list(tmp_path.iterdir()) == [theirs]
    assert theirs.read_text() == "mine"


def test_a_failed_write_leaves_no_partial_market(tmp_path, monkeypatch):
    write_csv = files._write_csv

    def fill_the_disk(path, date, *rest):
        write_csv(path, date, *rest)
        if date == "2000-01-04":
            raise OSError("No space left on device")

    monkeypatch.setattr(files, "_write_csv", fill_the_disk)
    with pytest.raises(il.DataError, match="No space"):
        write(tmp_path, 100, days=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("symbol", ["TEST", "", "SIMULATED/../x", "SIMULATED,1", "SIMULATED\n", 3])
def test_the_symbol_must_say_simulated(tmp_path, symbol):
    with pytest.raises(il.DataError, match="symbol"):
        write(tmp_path / "new", 100, symbol=symbol)
    assert not list(tmp_path.iterdir())


def test_the_function_does_not_hide_the_folders_modules():
    import impactlib.simulate.book as book
    import impactlib.simulate.files as files
    import impactlib.simulate.market as market

    assert files.write is il.simulate.write is write
    assert market.simulate is il.simulate
    assert book.__name__ == "impactlib.simulate.book"
