import pytest

import impactlib as il

DAY = il.Report(
    symbol="TEST",
    first_day="2024-03-14",
    last_day="2024-03-14",
    days=1,
    rows=1000,
    dropped={"hidden": 100, "halt": 150},
    merged={"same time stamp": 250},
    events=500,
    resolution=1e-3,
    tick_size=0.01,
    spread_sum=7.5,
)


def test_the_table_and_the_text_account_for_every_trade():
    table = (DAY + DAY).to_frame()
    assert table["rows"].to_dict() == {
        "trades read": 2000,
        "dropped: halt": 300,
        "dropped: hidden": 200,
        "merged: same time stamp": 500,
        "events": 1000,
    }
    assert table["share"][1:].sum() == pytest.approx(1)
    lines = [" ".join(line.split()) for line in str(DAY).splitlines()]
    assert lines[:3] == [
        "TEST (1 day, 2024-03-14)",
        "trades read 1,000 100.0%",
        "dropped: halt 150 15.0%",
    ]
    assert lines[-1] == "time resolution 1 ms, tick size 0.01, mean spread 1.50 ticks"


def test_different_instruments_do_not_add():
    with pytest.raises(il.DataError, match="different instruments"):
        DAY + il.Report(symbol="SIMA")
