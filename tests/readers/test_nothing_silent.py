"""What is inferred is said, unusual losses warn, and checks see the events in any format."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import vendors
from brought import (
    MS,
    OTHER,
    TABLE,
    TRADES,
    UPDATES,
    M,
    advice,
    clock,
    complaints,
    drawn,
    mix,
    side_by_side,
    strays,
    write,
)

import impactlib as il
from impactlib.batch import measure_all
from impactlib.readers.checks.base import CHECKS

pytestmark = pytest.mark.filterwarnings("error::impactlib.DataWarning")

TIME, ROWS = TABLE["time"], len(TABLE)
DAYS = [day.table for day in M.days]
DATABENTO = vendors.databento_table(M).query("action == 'T'").infer_objects()
US = pd.Timedelta(microseconds=1)


def notes(events):
    return "\n".join(events.report.notes)


def one_tick(orders=3000, wait=0.4, change=0.25, seed=0):
    """A day on a spread of one tick, with the bid and the ask before each order and after it."""
    rng = np.random.default_rng(seed)
    sign = np.cumprod(rng.choice([1, -1], orders, p=[0.7, 0.3]))
    after = 3000 + np.cumsum(move := sign * (rng.random(orders) < change))
    before, waits = after - move, 1 + np.rint(rng.exponential(wait * 1e6, orders))
    time = pd.Timestamp("2024-03-14 10:00") + pd.to_timedelta(np.cumsum(waits), "us")
    cents = {"price": before + (sign > 0), "bid": before, "ask": before + 1}
    table = pd.DataFrame(cents | {"next_bid": after, "next_ask": after + 1}) / 100
    return table.assign(time=time.as_unit("ns"), side=sign, size=rng.integers(1, 50, orders))


def book_after(day):
    return day[["time"]].assign(bid=day["next_bid"], ask=day["next_ask"])


def fills(day, sided=False):
    return day[["time", "price", "size", *["side"] * sided]]


def bars(day, period, sided=False):
    rows = fills(day, sided).assign(bid=day["next_bid"], ask=day["next_ask"])
    return rows.assign(time=rows["time"].dt.ceil(period)).drop_duplicates("time", keep="last")


# Nothing is decided in silence


@pytest.mark.parametrize("title", ["contracts", "No. of contracts", "contract_lots", "contract"])
def test_a_number_of_contracts_splits_nothing(title):
    lots = drawn([1, 2, 3, 5], ROWS)
    M.check(events := il.read(TABLE.drop(columns="size").assign(**{title: lots})))
    assert title != "contracts" or events.size[1] == lots[2]


def test_a_code_on_one_series_splits_nothing():
    M.check(il.read(TABLE.assign(code=drawn(["X", "Y"], ROWS))))
    OTHER.check(events := il.read(side_by_side("code"), symbol="OTHER"))
    assert "'code'" in notes(events)


@pytest.mark.parametrize("title", ["product", "asset"])
def test_a_title_alone_only_draws_a_question(title):
    table = TABLE.assign(**{title: drawn(["AA", "BB"], ROWS)})
    with pytest.warns(il.DataWarning, match=f"`columns='symbol={title}'`"):
        M.check(il.read(table))
    still = TIME[TABLE["bid"].diff().eq(0) & TABLE["ask"].diff().eq(0) & ~TIME.duplicated()].iloc[9]
    M.check(il.read(TABLE.assign(expiry=np.where(still > TIME, 202403, 202406))))


def test_a_split_is_said_and_can_be_undone(tmp_path):
    write({"all.csv": side_by_side("x")}, tmp_path)
    with pytest.warns(il.DataWarning, match="split into instruments by the column 'x'") as caught:
        assert list(measure_all(tmp_path, max_lag=5).moments) == ["OTHER", "TEST"]
    undo = advice(str(caught[0].message), "columns")
    assert undo == advice(complaints(tmp_path), "columns")
    assert "jump back and forth" in complaints(tmp_path, **undo)
    assert "split into instruments" in notes(il.read(tmp_path, symbol="TEST"))


def test_each_of_two_splits_is_said():
    first = side_by_side("x")
    dearer = first.assign(**{name: first[name] + 200 for name in ("price", "bid", "ask")})
    table = mix(first.assign(y="A"), dearer.assign(y="B", time=first["time"] + MS))
    M.check(events := il.read(table, symbol="A.TEST"))
    assert "'y'. `columns='symbol=none'`" in notes(events)
    assert "'x'. `columns='symbol=y'`" in notes(events)


def test_an_inferred_roll_is_said():
    later = TABLE.index > 100
    table = TABLE.assign(leg=later, **{n: TABLE[n] + later / 2 for n in ("price", "bid", "ask")})
    assert advice(notes(il.read(table)), "columns") == {"columns": "contract=none"}


@pytest.mark.parametrize("name", ["spread_merged.csv", "thread_means/a.csv", "license_plates.csv"])
def test_a_name_that_only_resembles_a_readme(name, tmp_path):
    M.check(il.read(write({"a.csv": DAYS[0], name: DAYS[1], "ReadMe.txt": "Hello."}, tmp_path)))


@pytest.mark.parametrize(
    "name", ["b.csv.bak", "b.001", "b.asc", "b", "readme_b.csv", "b_trades.json"]
)
@pytest.mark.parametrize("zipped", [False, True])
def test_a_skipped_file_that_could_hold_data_is_named(name, zipped, tmp_path):
    text = DAYS[1].astype(str).to_json() if "json" in name else DAYS[1].to_csv(index=False)
    files = {"a.csv": DAYS[0].to_csv(index=False), name: text, "notes.log": "Nothing to see."}
    files["fetch.py"] = "time, price, bid, ask = download()\nsave(time, price, bid, ask)\n"
    source = vendors.zipped(tmp_path / "z.zip", files) if zipped else write(files, tmp_path)
    with pytest.warns(il.DataWarning, match=f"skipped (z.zip/)?{name}:") as caught:
        M.days[0].check(il.read(source))
    assert len(caught) == 1


def test_another_order_of_rows_is_said():
    assert not notes(il.read(TABLE))
    assert "newest first" in notes(il.read(TABLE[::-1]))
    M.check(events := il.read(TABLE.sample(frac=1, random_state=0)))
    assert advice(notes(events), "keep_order") == {"keep_order": True}


@pytest.mark.parametrize("wait", [0.2, 20])
def test_fractions_that_lost_their_leading_zeros(wait):
    day = one_tick(1000, wait).drop(columns=["next_bid", "next_ask"])
    stamps = day["time"].dt.strftime("%Y-%m-%d %H:%M:%S.") + day["time"].dt.microsecond.astype(str)
    message = complaints(day.assign(time=stamps))
    assert "begins with a zero" in message
    assert ("backward" in message) == (wait < 1)
    events = il.read(day.assign(time=stamps), **advice(message, "keep_order"))
    assert events.returns.tolist() == il.read(day).returns.tolist()


def test_the_report_gives_the_zone_and_the_hours():
    def said(source, **options):
        report = il.read(source, **options).report
        return report.session, report.timezone

    assert said(TABLE) == ("all", "as stamped")
    assert said(DATABENTO) == ("all", "UTC")
    assert said(TABLE.assign(time=TIME.dt.tz_localize("Asia/Tokyo"))) == ("all", "UTC+09:00")
    assert said(vendors.wrds_tables(M)) == ("09:30-15:30", "America/New_York")


def test_a_session_on_utc_stamps_asks_for_the_zone():
    assert "taken in UTC" in complaints(DATABENTO, session="12:00-16:00")
    M.check(il.read(DATABENTO, session="12:00-16:00", timezone="UTC"))


def test_an_empty_session_is_not_blamed_on_another_file(tmp_path):
    write({"a.csv": OTHER.table, "b.csv": M.table}, tmp_path)
    message = complaints(tmp_path, symbol="TEST", session="01:00-02:00")
    assert message.startswith("TEST: no events are left")


def test_a_symbol_that_contradicts_the_name_of_its_file(tmp_path):
    write({"ES_ticks_v2.csv": TABLE}, tmp_path)
    with pytest.warns(il.DataWarning, match="'ES__v2'.* taken to be 'AAPL'"):
        assert il.read(tmp_path, symbol="AAPL").report.symbol == "AAPL"
    for options in {"symbol": "es"}, {"name": "AAPL"}:
        M.check(il.read(tmp_path, **options))


def test_quick_repeats_are_counted():
    waits = pd.to_timedelta([0, 400, 1000, 1001, 300, 5000, 9000], "us")
    table = pd.DataFrame({"sign": [1, 1, 1, 1, -1, -1, 1], "mid": 10.0})
    table["time"] = pd.Timestamp("2024-03-14 10:00") + waits.to_series().cumsum().to_numpy()
    assert il.read(table).report.quick_repeats == 2


# Unusual losses warn


@pytest.mark.parametrize("layout", ["apart", "together", "binance"])
def test_real_trades_of_size_zero(layout, tmp_path):
    size = TABLE["size"] * drawn([0, 1, 1], ROWS)
    source = (TRADES.assign(size=size), UPDATES) if layout == "apart" else TABLE.assign(size=size)
    if layout == "binance":
        vendors.binance(M, source := tmp_path, header=False)
        for path in tmp_path.glob("*aggTrades*"):
            table = pd.read_csv(path, header=None)
            table[2] *= drawn([0, 1, 1], len(table))
            table.to_csv(path, header=False, index=False)
    M.check(il.read(source, **advice(complaints(source), "columns", "size")))


def test_taq_stamped_in_utc():
    day = vendors.market(300).orders
    spread = pd.Timestamp("2024-03-14 13:31") + (day["time"] - day["time"][0]) * 35
    m = vendors.Market(day.assign(time=spread))
    assert "`timezone`" in complaints(vendors.wrds_tables(m))
    m.check(il.read(vendors.wrds_tables(m), timezone="UTC", session="13:30-20:00"))
    assert not complaints(vendors.wrds_tables(m), session="09:30-15:30")


def test_only_unusual_marks_warn():
    trades, quotes = vendors.wrds_tables(M)
    half = drawn([True, False], ROWS)
    assert not complaints((trades.assign(EX=np.where(half, "D", "N")), quotes))
    assert "'correction'" in complaints((trades.assign(TR_CORR=np.where(half, "08", "00")), quotes))
    assert not complaints(TABLE.assign(keep=half), where="keep=true")


@pytest.mark.parametrize(("kept", "word"), [("buy", "buys"), ("sell", "sells")])
def test_one_side_kept(kept, word):
    assert f"100% of the orders are {word}" in complaints(TABLE, where={"side": kept})
    assert word in complaints(TABLE[TABLE["side"] == kept])


@pytest.mark.parametrize("where", ["flag!=lat", "flag!=x|y,side!=none"])
def test_a_filter_that_matches_nothing(where):
    assert "`where` matches nothing" in complaints(TABLE.assign(flag="late"), where=where)


@pytest.mark.parametrize("value", ["cancel|late", "cancel,late", "cancel=1"])
def test_a_value_with_the_marks_of_where(value):
    table = mix(TABLE.assign(flag="ok"), strays(TABLE, flag=value))
    M.check(il.read(table, **advice(complaints(table), "where")))
    M.check(il.read(table, where={"flag!": [value, "other"]}))
    M.check(il.read(table, where={"flag!": value}))


@pytest.mark.parametrize("apart", [False, True])
def test_a_side_in_a_code_is_not_to_be_filtered(apart):
    table = TABLE.assign(TradeType=TABLE["side"].map({"buy": 2, "sell": 1})).drop(columns="side")
    source = (table.drop(columns=["bid", "ask"]), UPDATES) if apart else table
    M.check(events := il.read(source))
    M.check(
        events := il.read(
            source, **advice(notes(events), "columns"), **advice(notes(events), "buy")
        )
    )
    assert events.report.inferred == 0


# Checks look at the events


@pytest.mark.parametrize("sided", [False, True])
@pytest.mark.parametrize("how", ["exact", "jittered", "drifting", "changes only", "joined"])
@pytest.mark.parametrize("period", [0.5, 3])
def test_quotes_sampled_on_a_clock(period, how, sided):
    day, rng = one_tick(), np.random.default_rng(1)
    noise = rng.uniform(0, period / 12, count := int(1200 / period))
    late = {"jittered": noise, "drifting": noise.cumsum()}.get(how, 0)
    strokes = pd.to_timedelta(0.137 + np.arange(count) * period + late, "s").round("ms")
    quotes = pd.DataFrame({"time": (pd.Timestamp("2024-03-14 10:00") + strokes).as_unit("ns")})
    quotes = pd.merge_asof(quotes, book_after(day)).dropna()
    if how == "changes only":
        quotes = quotes[quotes["bid"].diff() != 0]
    source = fills(day, sided), quotes
    assert "sampled on a clock" in complaints(pd.merge_asof(*source) if how == "joined" else source)


@pytest.mark.parametrize("sided", [False, True])
@pytest.mark.parametrize("period", ["500ms", "3s"])
def test_snapshots_taken_for_trades(period, sided):
    assert "snapshots" in complaints(bars(one_tick(20_000, 0.2, 0.05), period, sided))


def test_bars_that_are_written_only_when_something_trades():
    day = one_tick(6000, 0.4, 0.1)
    day["time"] += day.index // 500 * pd.Timedelta(minutes=1)
    assert "snapshots" in complaints(bars(day, "1s"))


@pytest.mark.parametrize(("period", "seconds"), [("15min", 900), ("1h", 3600)])
def test_a_few_bars_a_day(period, seconds):
    days = [bars(one_tick(1500, 15, seed=n), period, sided=True) for n in range(20)]
    days = [day.assign(time=day["time"] + pd.Timedelta(days=n)) for n, day in enumerate(days)]
    assert f"every {seconds} s" in complaints(pd.concat(days))


def test_a_few_trades_a_day_are_no_bars():
    days = [one_tick(8, 600, seed=n).drop(columns=["next_bid", "next_ask"]) for n in range(60)]
    days = [day.assign(time=day["time"] + pd.Timedelta(days=n)) for n, day in enumerate(days)]
    assert len(il.read(pd.concat(days))) == 60 * 7


@pytest.mark.parametrize("seed", range(5))
def test_bars_that_skip_a_beat_now_and_then(seed):
    assert "snapshots" in complaints(bars(one_tick(3000, 0.3, 0.03, seed), "1s"))


@pytest.mark.parametrize("seed", range(5))
def test_quotes_from_after_the_trade_when_few_orders_move_them(seed):
    day = one_tick(700, change=0.05, seed=seed)
    assert "post-trade" in complaints(fills(day, sided=True).merge(book_after(day)))


@pytest.mark.parametrize("change", [0.05, 0.25, 0.6])
@pytest.mark.parametrize("apart", [False, True])
def test_quotes_from_after_the_trade_with_inferred_signs(change, apart):
    day = one_tick(change=change).assign(time=lambda d: d["time"] + d.index * 2 * MS)
    late = book_after(day)
    source = (
        (fills(day), late.assign(time=late["time"] - MS / 2)) if apart else fills(day).merge(late)
    )
    events = il.read(source, **advice(complaints(source), "quote_lag" if apart else "post_trade"))
    assert events.sign.tolist() == day["side"][1:-1].tolist()


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("mid_alone", [False, True])
def test_quotes_from_after_the_trade_that_put_it_at_the_mid(apart, mid_alone):
    day = one_tick(change=0.15).assign(time=lambda d: d["time"] + d.index * 2 * MS)
    day["price"] += 0.01 * (day["side"] > 0)  # the spread is two ticks
    late = book_after(day).assign(ask=day["next_ask"] + 0.01)
    if mid_alone:
        late = late[["time"]].assign(mid=(late["bid"] + late["ask"]) / 2)
    source = (
        (fills(day), late.assign(time=late["time"] - MS / 2)) if apart else fills(day).merge(late)
    )
    events = il.read(source, **advice(complaints(source), "quote_lag" if apart else "post_trade"))
    assert events.sign.tolist() == day["side"][1:-1].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_sound_days_draw_no_doubt(seed):
    day = one_tick(wait=[0.05, 0.4, 3][seed % 3], seed=seed)
    il.read((fills(day, seed % 2), book_after(day)))
    even = day.assign(time=day["time"][0].ceil("s") + day.index * pd.Timedelta("1s"))
    assert len(il.read(even.drop(columns=["next_bid", "next_ask"]))) == len(day) - 1


def test_a_mistyped_sum_is_an_error():
    for kind in CHECKS:
        with pytest.raises(AttributeError):
            kind().mistyped = 1


# Vendors


def on_the_tape(table, times, delay):
    return table.assign(
        PART_TIME=table["TIME_M"], TIME_M=clock(pd.DataFrame({"time": times + delay}))
    )


@pytest.mark.parametrize("lacking", ["trades", "quotes", "neither"])
def test_taq_is_matched_on_one_clock(lacking):
    tables = dict(zip(("trades", "quotes"), vendors.wrds_tables(M), strict=True))
    for name, table in tables.items():
        table = on_the_tape(table, getattr(M, name)["time"], 5 * MS)
        tables[name] = table.drop(columns="PART_TIME") if name == lacking else table
    M.check(il.read(tuple(tables.values())))


def test_fills_on_the_tapes_clock():
    trades, quotes = vendors.wrds_tables(M)
    trades = on_the_tape(trades, TIME, (300 + TABLE.groupby("time").cumcount() * 170) * US)
    quotes = on_the_tape(quotes, M.quotes["time"], MS).drop(columns="PART_TIME")
    M.check(il.read((trades, quotes)))
    tape = trades.drop(columns="PART_TIME"), quotes
    message = complaints(tape)
    assert "part_time" in message
    M.check(il.read(tape, **advice(message, "merge_window")))


def test_the_participants_nanoseconds_tell_orders_apart():
    trades, quotes = vendors.wrds_tables(M)
    trades = on_the_tape(trades, TIME, US).assign(PART_TIME_NANO=TABLE.index % 1000)
    quotes = on_the_tape(quotes, M.quotes["time"], US).assign(PART_TIME_NANO=999)
    with pytest.warns(il.DataWarning, match="stamped apart"):
        assert not il.read((trades, quotes)).report.merged


@pytest.mark.parametrize("consolidated", [False, True])
@pytest.mark.parametrize("publisher", [17, 56, 70, 82, 84])
def test_databentos_off_exchange_publishers(publisher, consolidated):
    dark = DATABENTO[::2].assign(publisher_id=publisher, side="N")
    dark = dark.assign(ts_event=dark["ts_event"] - 10**6)
    table = pd.concat([dark, DATABENTO]).sort_values("ts_event", kind="stable")
    table = table.assign(rtype=194, side="N") if consolidated else table
    M.check(events := il.read(table))
    assert events.report.dropped["off exchange"] == len(dark)
    assert len(il.read(table, off_exchange=True)) == len(events) + len(dark)


def test_a_book_marked_as_doubtful():
    table = DATABENTO.assign(flags=np.where(TIME.dt.day == 15, 132, 130))
    with pytest.warns(il.DataWarning, match="doubtful book") as caught:
        M.days[0].check(il.read(table))
    M.check(il.read(table, **advice(str(caught[0].message), "columns")))


def test_ice_numbers_its_fills_in_the_stamp():
    stamps = DATABENTO["ts_event"] + TABLE.groupby("time").cumcount()
    M.check(il.read(DATABENTO.assign(publisher_id=57, ts_event=stamps)))


def test_no_advice_to_set_buy_where_the_vendor_defines_the_sides(tmp_path):
    vendors.tardis(M, tmp_path)
    for path in tmp_path.glob("*trades*"):
        pd.read_csv(path).assign(side="long").to_csv(path, index=False)
    message = complaints(tmp_path)
    assert "'long' is no clear side" in message
    assert "`buy`" not in message


def test_other_sides_under_bybits_titles_are_read_with_buy():
    table = M.table.assign(timestamp=vendors.epoch(TIME, "ms"), tickDirection="x", trdMatchID="a")
    table = table[["timestamp", "symbol", "side", "size", "price", "tickDirection", "trdMatchID"]]
    other = table.assign(side=table["side"].map({"buy": "long", "sell": "short"}))
    assert "Set `buy`" in complaints(other, assume_spread=2)
    events = il.read(other, assume_spread=2, buy="long")
    assert events.sign.tolist() == il.read(table, assume_spread=2).sign.tolist()


def test_lean_futures(tmp_path):
    for day in M.days:
        t, q = day.trades, day.quotes
        millis = [vendors.since_midnight(table["time"], "ms").astype(int) for table in (t, q)]
        tables = {
            "trade": vendors.frame(millis[0], t["price"], 1, "cme", "null", 0),
            "quote": vendors.frame(millis[1], q["bid"], 1, q["ask"], 1, "cme", "null", 0),
        }
        for kind, table in tables.items():
            member = {
                f"{day.date:%Y%m%d}_zz_tick_{kind}_202406.csv": table.to_csv(
                    index=False, header=False
                )
            }
            vendors.zipped(tmp_path / f"zz/{day.date:%Y%m%d}_{kind}.zip", member)
    M.check(events := il.read(tmp_path))
    report = events.report
    assert (report.symbol, report.tick_size, report.timezone) == ("ZZ.202406", 0.01, "UTC")
    assert str(il.read(tmp_path, timezone="America/Chicago").time[0])[11:13] == "05"


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_one_title_twice(suffix, tmp_path):
    table = pa.Table.from_pandas(DATABENTO, preserve_index=False)
    table = table.rename_columns(["ts_event", *table.schema.names[1:]])
    if suffix == "csv":
        vendors.save(table.to_pandas(), tmp_path / "a.csv")
    else:
        pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    M.check(events := il.read(tmp_path))
    assert "several columns are called 'ts_event'" in notes(events)


@pytest.mark.parametrize("column", ["price", "bid", "time", "side", "symbol"])
@pytest.mark.parametrize(
    "cell",
    [pa.scalar(b"\x80\x00\xff\x01", pa.binary(4)), pa.scalar([1.5]), pa.scalar({"units": 1})],
)
def test_a_column_that_holds_no_numbers_is_named(column, cell):
    table = pa.Table.from_pandas(TABLE.drop(columns=column, errors="ignore"))
    assert f"column {column!r}" in complaints(table.append_column(column, pa.repeat(cell, ROWS)))
