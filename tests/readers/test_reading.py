"""Many files, symbols and days; archives; real files."""

import gzip
import hashlib
import os
import tracemalloc
from contextlib import closing
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vendors
from vendors import market, save, zipped

import impactlib as il
from impactlib.files import SITE_MANIFEST
from impactlib.readers import read_all, read_days, spool, total
from impactlib.readers.options import Options
from impactlib.readers.tables import sources, text

A, B = market(days=3, symbol="SIMA"), market(days=3, symbol="SIMB", seed=1)


def test_a_symbol_is_chosen_from_a_file_of_many(tmp_path):
    for name in ("trades", "quotes"):
        both = pd.concat([getattr(m, name) for m in (A, B)]).sort_values("time", kind="stable")
        save(both, tmp_path / f"{name}.csv")
    B.check(il.read(tmp_path, symbol="SIMB"))
    with pytest.raises(il.DataError, match=r"2 instruments \('SIMA', 'SIMB'\).*`symbol`"):
        il.read(tmp_path)
    with pytest.raises(il.DataError, match=r"no trades of 'SIMC'.*'SIMA', 'SIMB'"):
        il.read(tmp_path, symbol="SIMC")
    with pytest.raises(il.DataError, match="cannot be one instrument"):
        il.read(tmp_path, name="BOTH")


def test_symbols_and_days_come_from_names(tmp_path):
    for m, pattern in ((A, "SIMA/day{n}.csv"), (B, "date={date}/symbol=SIMB/part-0.csv")):
        for n, day in enumerate(m.days, 9):
            table = day.table.drop(columns="symbol").assign(time=day.table["time"].dt.time)
            save(table, tmp_path / pattern.format(n=n, date=day.date.date()))
    A.check(il.read(tmp_path, symbol="SIMA"))
    B.check(events := il.read(tmp_path, symbol="SIMB"))
    assert events.report.last_day == "2024-03-18"


def test_name_joins_files_and_symbol_labels_one(tmp_path):
    for name, day in zip(("thursday", "friday", "monday"), A.days, strict=True):
        save(day.table.drop(columns="symbol"), tmp_path / f"{name}.csv")
    with pytest.raises(il.DataError, match="`name`"):
        il.read(tmp_path)
    A.check(il.read(tmp_path, name="SIMA"))
    assert il.read(tmp_path / "monday.csv", symbol="MINE").report.symbol == "MINE"


def test_files_need_not_be_cut_at_days_or_named_alike(tmp_path):
    save(A.trades[:100], tmp_path / "z.csv")
    save(A.trades[100:], tmp_path / "y.csv")
    for n, day in enumerate(A.days):
        day.quotes.to_parquet(tmp_path / f"q{n}.parquet")
    A.check(il.read(tmp_path))


def test_the_same_hours_twice_are_refused(tmp_path):
    path = save(A.table, tmp_path / "a.csv")
    A.check(il.read([path, path, tmp_path]))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(il.DataError, match=r"a\.csv and a\.csv\.gz cover the same hours"):
        il.read(tmp_path)


def test_a_day_without_quotes_is_counted_and_borrows_none():
    with pytest.warns(il.DataWarning, match="33% of trades were dropped"):
        events = il.read((A.trades, A.quotes[:240]))
    vendors.Market(A.orders[:120]).check(events)


def test_reports_name_files_briefly_and_add_up_by_day(tmp_path):
    vendors.lean(A, tmp_path)
    (tmp_path / ".DS_Store").write_text("x")
    (tmp_path / "README.txt").write_text("x")
    save(A.table[:1], tmp_path / "site/figures/curve.csv")
    (tmp_path / "site" / SITE_MANIFEST).touch()
    days, whole = list(read_days(tmp_path)), il.read(tmp_path)
    assert [day.report.first_day for day in days] == ["2024-03-14", "2024-03-15", "2024-03-18"]
    assert reduce(add, (day.report for day in days)) == whole.report
    name = "sima/20240315_quote.zip"
    assert whole.report.files[name] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()


def test_a_zip_of_a_whole_folder(tmp_path):
    for m in (A, B):
        vendors.lean(m, tmp_path / "lean")
    members = {str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.rglob("*.zip")}
    path = zipped(tmp_path / "all.zip", members | {"__MACOSX/._x.csv": "x"})
    B.check(il.read(path, symbol="SIMB"))


def test_archive_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "EXPANSION_FLOOR", 10**5)
    bulk = b"sign,mid\n" + b"1,1\n" * 10**6
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bulk))
    for path in (tmp_path / "a.csv.gz", zipped(tmp_path / "a.zip", {"a.csv": bulk})):
        with pytest.raises(il.DataError, match="expands to over 500 times"):
            il.read(path)
    path = zipped(tmp_path / "deep.zip", {"a.csv": "x"})
    for _ in range(2):
        zipped(path, {"inner.zip": path.read_bytes()})
    with pytest.raises(il.DataError, match="nested 2 deep"):
        il.read(path)


@pytest.mark.parametrize(
    ("name", "message"), [("none.csv", "no such file"), ("a.7z", "Unpack"), ("", "no data files")]
)
def test_nothing_to_read(name, message, tmp_path):
    if name == "a.7z":
        (tmp_path / name).write_bytes(b"7z")
    with pytest.raises(il.DataError, match=message):
        il.read(tmp_path / name)


def test_memory_does_not_grow_with_the_days_in_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 2**16)
    monkeypatch.setattr(spool, "MEMORY", 2**16)
    monkeypatch.setattr("impactlib.readers.days.DAYS_AT_ONCE", 1)  # or the peak depends on timing

    def peak(days):
        table = market(8000, days).table
        path = save(table.assign(time=table["time"].astype("int64")), tmp_path / f"{days}.csv")
        tracemalloc.start()
        assert sum(map(len, read_days(path))) == 7999 * days
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    # Keeping only the events would cost 25 bytes each, and keeping their rows about 50.
    assert peak(14) - peak(2) < 5 * 8000 * 12


@pytest.fixture
def real():
    if not (folder := os.environ.get("IMPACTLIB_DATA")):
        pytest.skip("IMPACTLIB_DATA does not name a folder of raw market data")
    return Path(folder)


@pytest.mark.parametrize(
    ("folder", "symbol", "expected"),  # events, spread, P(C), sigma, from an independent script
    [
        ("lean", "BAC", (143_860, 1.00, 0.009, 0.67)),
        ("lobster", "AAPL", (13_660, 11.1, 0.706, 0.72)),
    ],
)
def test_real_stocks(real, folder, symbol, expected):
    events = il.read(real / folder, symbol=symbol)
    assert len(events) == pytest.approx(expected[0], rel=0.001)
    found = events.report.spread_ticks, events.changed.mean(), events.returns.std()
    assert found == pytest.approx(expected[1:], rel=0.04)
    assert not events.report.warnings


def test_real_tardis_and_databento(real):
    trades, quotes = (pd.read_csv(real / f"formats/tardis/{n}.csv") for n in ("trades", "quotes"))
    with pytest.warns(il.DataWarning, match="after the last quote"):
        report = il.read(real / "formats/tardis").report
    late = (trades["timestamp"] > quotes["timestamp"].max()).sum()
    assert late - 5 <= report.dropped["after the last quote"] <= late
    path = real / "formats/databento/aapl-20241021.mbp-10.csv"
    events = il.read(path)
    assert events.report.rows == (pd.read_csv(path)["action"] == "T").sum()
    assert np.mean(events.sign * events.returns) > 0
    pytest.importorskip("databento_dbn")
    assert il.read(real / "formats/databento/test_data.tbbo.dbn.zst").report.tick_size == 0.25


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    "days", [("2024-03-14", "2024-03-15", "2024-03-18"), ("-a", "b 2", "b 10")]
)
def test_events_read_back_as_they_are(days, suffix, tmp_path):
    """Equal stamps, a long wait and a midnight inside a day; and a day with no sizes or times."""
    start = np.datetime64("2024-03-14T23:59:59.123456789")
    seconds = np.r_[0, 0, 0, np.arange(1, 30), 9000, 9001]
    day = pd.DataFrame({"sign": 1, "returns": np.arange(len(seconds)) % 3 / 7, "symbol": "X"})
    day = day.assign(size=np.r_[np.nan, seconds[1:] + 0.125], time=start + seconds.astype("m8[s]"))
    parts = [day.assign(day=days[0]), day.assign(day=days[1], size=np.nan, time=pd.NaT)]
    parts.append(day.assign(day=days[2], time=day["time"] - start + np.datetime64(0, "ns")))
    table, path = pd.concat(parts), tmp_path / f"events.{suffix}"
    table["time"] = pd.to_datetime(table["time"])
    table.to_parquet(path) if suffix == "parquet" else save(table, path)
    for events, part in zip(read_days(path, merge_window="1s"), parts, strict=True):
        found = events.to_frame().drop(columns="type").astype({"day": str})
        known = part.dropna(axis=1, how="all").drop(columns="symbol")
        pd.testing.assert_frame_equal(found, known, check_like=True, check_dtype=False, rtol=1e-15)


def test_the_spool_counts_sizes_and_times_against_its_budget(monkeypatch):
    events = il.read(A.table)
    monkeypatch.setattr(spool, "MEMORY", 20 * len(events))
    with closing(spool.Spool()) as room:
        copy = room.keep(events)()
    assert copy is not events
    assert copy.to_frame().equals(events.to_frame())


@pytest.mark.parametrize(
    ("folder", "symbol", "hours", "expected"),  # events and P(C), from an independent script
    [
        ("nasdaq2026", "QQQ", ("09:30-15:30", "America/New_York"), (156_008, 0.731)),
        ("cme2024", "ZC.n.0", ("17:00-16:00", "America/Chicago"), (26_968, 0.062)),
        ("cme2024", "GC.n.0", ("17:00-16:00", "America/Chicago"), (92_965, 0.492)),
    ],
)
def test_real_funds_and_futures(real, folder, symbol, hours, expected):
    if folder == "cme2024":
        pytest.importorskip("databento_dbn")
    events = il.read(real / folder, symbol=symbol, session=hours[0], timezone=hours[1])
    assert (len(events), events.changed.mean()) == pytest.approx(expected, rel=1e-4, abs=1e-3)
    assert not events.report.warnings


def test_no_real_future_is_doubted_however_thinly_it_trades(real):
    pytest.importorskip("databento_dbn")
    with closing(spool.Spool()) as room:
        instruments, failures = read_all(real / "cme2024", room, Options(), Path("none"))
        assert (len(instruments), failures) == (11, [])
        assert [w for days in instruments.values() for w in total(days).warnings] == []


@pytest.mark.parametrize("layout", ["lean", "plain", "databento"])
@pytest.mark.parametrize(
    ("dates", "days"),
    [
        ("2024-03-15:2024-03-18", [1, 2]),
        (":20240315", [0, 1]),
        ("2024-03-16:", [2]),
        (pd.Timestamp("2024-03-15"), [1]),
    ],
)
def test_dates_choose_days(dates, days, layout, tmp_path):
    getattr(vendors, layout)(A, tmp_path)
    events = il.read(tmp_path, dates=dates)
    vendors.Market(pd.concat(A.days[n].orders for n in days)).check(events)
    assert events.report.cleaning == il.read(tmp_path).report.cleaning
    with pytest.raises(il.DataError, match=r"no trades in `dates=.*'2024-03-14'"):
        il.read(tmp_path, dates="2023-01-01")


@pytest.mark.parametrize("dates", ["2024-03-15:2024-03-14", "14/03/2024", ":", "a:b:c"])
def test_unclear_dates_are_refused(dates):
    with pytest.raises(il.DataError, match="Write the first day and the last"):
        il.read(A.table, dates=dates)
