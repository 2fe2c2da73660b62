import math
from dataclasses import replace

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


def assumed(spread=1, **evidence):
    return replace(DAY, assumed_spread=spread, evidence=evidence)


@pytest.mark.parametrize("other", [DAY, assumed(2)])
def test_days_with_different_mids_do_not_add(other):
    for one, two in [(assumed(), other), (other, assumed())]:
        with pytest.raises(il.DataError, match="same `assume_spread`"):
            one + two


def test_an_assumed_spread_survives_adding_and_is_printed():
    total = il.Report() + assumed() + il.Report(rows=3) + assumed()
    assert total.assumed_spread == 1
    assert total.caveat in str(total)
    assert "mean spread" not in str(total)
    assert (DAY.caveat, DAY.trusts_gap, DAY.trusts_two_events) == ("", True, True)


@pytest.mark.parametrize(
    ("report", "doubt"),
    [
        (assumed(flips=1000, wide_flips=5, assumed_moves=100, long_jumps=1), ""),
        (assumed(flips=1000, wide_flips=400), "often wider"),
        (assumed(assumed_moves=100, long_jumps=50), "many ticks"),
        (assumed(forward_flips=3, backward_flips=90), "swapped"),
        (assumed(2.5), "cannot confirm"),
    ],
)
def test_the_caveat_says_what_cannot_be_trusted(report, doubt):
    assert report.trusts_gap == report.trusts_two_events == (not doubt)
    assert doubt in report.caveat
    assert ("cannot be trusted" in report.caveat) == bool(doubt)


def test_the_types_lose_trust_before_the_gap_does():
    report = assumed(flips=1000, wide_flips=15)
    assert (report.trusts_gap, report.trusts_two_events) == (True, False)
    assert report.caveat.endswith("so two-event results cannot be trusted.")


def test_hours_and_quick_repeats_add_and_print():
    day = replace(DAY, session="09:30-15:30", timezone="America/New_York", quick_repeats=50)
    text = str(il.Report() + day + day)
    assert "hours kept: 09:30-15:30, America/New_York\n" in text
    assert "same sign: 100 (10.0%)" in text
    assert (day + replace(day, session="all") + day).session == "09:30-15:30 or all"
    assert math.isnan((day + DAY).quick_repeat_share)  # a part was stored before they were counted


def test_a_note_is_printed_once_and_before_the_warnings():
    day = replace(DAY, notes=["read as UTC"], warnings=["thin"])
    assert str(day + day).splitlines()[-2:] == ["  note: read as UTC", "  warning: thin"]
    assert (day + day).notes == ["read as UTC"]
