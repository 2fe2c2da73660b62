import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import vendors
from brought import MS, UPDATES, M, by_venue, clock, mix, updates
from vendors import market, save

import impactlib as il
from impactlib.readers import spool
from impactlib.readers.tables import text

pytestmark = pytest.mark.filterwarnings("error::impactlib.DataWarning")

WRITERS = {
    "plain": vendors.plain,
    "lobster": vendors.lobster,
    "lobster 10 levels": partial(vendors.lobster, levels=10),
    "lean": vendors.lean,
    "databento raw": vendors.databento,
    "databento pretty": partial(vendors.databento, pretty=True),
    "binance aggTrades": vendors.binance,
    "binance trades": partial(vendors.binance, kind="trades"),
    "binance no header": partial(vendors.binance, header=False),
    "binance spot trades": partial(vendors.binance, kind="trades", spot=True),
    "binance spot aggTrades": partial(vendors.binance, spot=True),
    "tardis": vendors.tardis,
    "taq wrds": vendors.wrds,
    "taq daily": vendors.daily_taq,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("small_pieces", [False, True])
def test_each_format_gives_the_same_events(name, small_pieces, tmp_path, monkeypatch):
    if small_pieces:
        monkeypatch.setattr(text, "BLOCK", 997)
        monkeypatch.setattr(spool, "MEMORY", 2000)
    m = market(days=2)
    WRITERS[name](m, tmp_path)
    events = il.read(tmp_path, format=name.split()[0] if small_pieces else None)
    m.check(events)
    report = events.report
    assert (report.symbol, report.format) == ("TEST", name.split()[0])
    assert (report.first_day, report.last_day) == ("2024-03-14", "2024-03-15")
    assert (report.tick_size, report.resolution) == (0.01, 0.001)
    assert report.merged == {"same time stamp": 24}


def edit(path, change):
    rows = pd.read_csv(path, header=None, dtype=str)
    save(change(rows), path, header=False)


def test_lobster_drops_hidden_auction_halted_and_unquoted_trades(tmp_path):
    rows = [  # the message, then the ask and bid after it
        ("34200.1,4,1,5,100200,-1", 100200, 100000),  # no earlier row
        ("34201,4,1,5,100200,-1", 100300, 100000),
        ("34202,5,0,5,100100,-1", 100300, 100000),  # below the mid, whatever the direction says
        ("34203,6,0,5,100100,-1", 100300, 100000),
        ("34204,7,0,0,-1,-1", 100300, 100000),
        ("34205,7,0,0,0,-1", 100300, 100000),
        ("34206,4,1,5,100300,-1", 100300, 100000),
        ("34207,7,0,0,1,-1", 9999999999, 100000),
        ("34208,4,1,5,100000,1", 100300, 100100),  # met an empty side
        ("34209,4,1,5,100100,1", 100300, 100000),
        ("34210,4,1,5,100300,-1", 100400, 100000),
        ("55800,4,1,5,100400,-1", 100400, 100000),
    ]
    stem = "TEST_2024-03-14_34200000_57600000"
    members = {
        f"{stem}_message_1.csv": "".join(f"{row[0]},null\n" for row in rows),
        f"{stem}_orderbook_1.csv": "".join(f"{row[1]},1,{row[2]},1\n" for row in rows),
        "LOBSTER_ReadMe.txt": "Thank you.",
    }
    path = vendors.zipped(tmp_path / "sample.zip", members)
    events = il.read(path)
    assert events.sign.tolist() == [1, -1]
    assert events.returns == pytest.approx(1e4 * np.diff(np.log([10.01, 10.02, 10.015])))
    assert events.report.dropped == {
        "outside the session": 1,
        "auction": 1,
        "halt": 1,
        "hidden": 1,
        "quote missing or not positive": 2,
        "last order of the day": 1,
    }
    assert il.read(path, hidden=True).sign.tolist() == [1, -1, -1]
    assert len(il.read(path, session="all")) == 3


def test_lobster_files_must_be_a_pair_of_equal_length(tmp_path):
    vendors.lobster(market(), tmp_path)
    [book] = tmp_path.glob("*orderbook*")
    edit(book, lambda rows: rows[:-1])
    with pytest.raises(il.DataError, match=r"message_1.csv has 132 rows and .* has 131"):
        il.read(tmp_path)
    book.unlink()
    with pytest.raises(il.DataError, match="orderbook file is missing"):
        il.read(tmp_path)


def test_lobster_prices_that_were_rescaled_are_refused(tmp_path):
    vendors.lobster(market(), tmp_path)
    edit(next(tmp_path.glob("*orderbook*")), lambda rows: rows.astype(int) / 1e4)
    with pytest.raises(il.DataError, match="not a whole number"):
        il.read(tmp_path)


def test_lean_keeps_ordinary_exchange_trades(tmp_path):
    flags = ["Q,1,0", "D,1,0", "Q,1,1", "Q,2000,0", "Q,80000000,0", "Q,30000021,0", "Q,1,0"]
    trades = "".join(f"{36000001.5 + n},100200,5,{flag}\n" for n, flag in enumerate(flags))
    quotes = ["36000000,100000,1,0,0,Q,1,0", "36000000,0,0,100200,1,Q,1,0"]
    quotes += ["36000002,50000,1,0,0,Q,1,1", "36000006,100100,1,0,0,Q,1,0"]
    quotes += ["36000099,100100,1,0,0,Q,1,0"]
    vendors.zipped(tmp_path / "test/20240314_trade.zip", {"20240314_test_Trade_Tick.csv": trades})
    (tmp_path / "test/20240314_quote.csv").write_text("\n".join(quotes))
    events = il.read(tmp_path)
    assert events.changed.tolist() == [False, True, False]
    assert events.report.dropped == {
        "off exchange": 1,
        "suspicious": 1,
        "special condition": 1,
        "last order of the day": 1,
    }


def test_lean_bars_are_refused(tmp_path):
    bars = {"20240314_test_minute_trade.csv": "34200000,100,101,99,100,500\n"}
    with pytest.raises(il.DataError, match="Bars have no single trades"):
        il.read(vendors.zipped(tmp_path / "20240314_trade.zip", bars))


def test_dbn(tmp_path):
    pytest.importorskip("databento_dbn")
    m = market(days=2)
    path = tmp_path / "tbbo.dbn.zst"
    path.write_bytes(pa.compress(vendors.dbn(m), "zstd", asbytes=True))
    m.check(events := il.read(path))
    assert events.report.symbol == "TEST"
    (cut := tmp_path / "cut.dbn").write_bytes(vendors.dbn(m)[:-7])
    with pytest.raises(il.DataError, match=r"cut\.dbn: the file is truncated"):
        il.read(cut)


def test_databento_ids_are_not_trusted_across_days(tmp_path):
    m = market(days=2)
    path = save(vendors.databento_table(m).drop(columns="symbol"), tmp_path / "a.csv")
    with pytest.raises(il.DataError, match="'id 9 on 2024-03-14', 'id 9 on 2024-03-15'"):
        il.read(path)
    m.check(il.read(path, name="TEST"))


def test_databento_unknown_sides_null_prices_and_venues():
    m = market()
    table = vendors.databento_table(m).infer_objects().reset_index(drop=True)
    m.check(il.read(table.assign(side="N")))
    table.loc[20, "ask_px_00"] = 2**63 - 1
    assert il.read(table).report.dropped["quote missing or not positive"] == 1
    table.loc[20, "publisher_id"] = 3
    with pytest.raises(il.DataError, match="second venue"):
        il.read(table)
    with pytest.raises(il.DataError, match="TBBO"):
        il.read(table.drop(columns=["bid_px_00", "ask_px_00"]))


def test_binance_rows_of_one_millisecond_are_ordered_by_id(tmp_path):
    start = 1710410400000
    trades = [(3, start + 2, "true"), (2, start + 2, "false"), (4, start + 3, "true")]
    trades.append((1, start + 1, "true"))
    rows = "".join(f"{n},10.0,1,1,1,{time},{maker}\n" for n, time, maker in trades)
    (tmp_path / "TEST-aggTrades-2024-03-14.csv").write_text(rows)
    with pytest.raises(il.DataError, match=r"no quotes.*bookTicker"):
        il.read(tmp_path)
    rows = f"1,9.9,1,10.1,1,{start},{start}\n2,9.9,1,10.1,1,{start + 9},{start + 9}\n"
    (tmp_path / "TEST-bookTicker-2024-03-14.csv").write_text(rows)
    assert il.read(tmp_path).sign.tolist() == [-1, 1, -1]
    name = "TEST-aggTrades-2024-03-14.zip"
    (tmp_path / f"{name}.CHECKSUM").write_text(f"{'ab' * 32}  {name}\n")
    with warnings.catch_warnings(action="error"):
        assert len(il.read(tmp_path)) == 3


def test_tardis_trades_do_not_inherit_the_last_quote(tmp_path):
    vendors.tardis(market(), tmp_path)
    [quotes] = tmp_path.glob("*quotes*")
    save(pd.read_csv(quotes)[:40], quotes)
    with pytest.warns(il.DataWarning, match="after the last quote"):
        events = il.read(tmp_path)
    vendors.Market(market().orders[:20]).check(events)
    assert events.report.dropped["after the last quote"] == 48


def test_taq_conditions_corrections_and_share_classes():
    m = market()
    trades, quotes = vendors.wrds_tables(m)
    extra = [trades[3:4].assign(TR_SCOND="@ T"), trades[7:9].assign(TR_CORR="08")]
    extra.append(trades.assign(SYM_SUFFIX="B"))
    events = il.read((pd.concat([trades, *extra]), quotes), symbol="TEST")
    m.check(events)
    assert (events.report.dropped["special condition"], events.report.dropped["correction"]) == (
        1,
        2,
    )


def test_taq_quotes_must_be_the_national_best_or_say_their_venue():
    trades, quotes = vendors.wrds_tables(market())
    with pytest.raises(il.DataError, match="each venue's quotes"):
        il.read((trades, quotes.rename(columns={"BEST_BID": "BID", "BEST_ASK": "ASK"})))
    with pytest.warns(il.DataWarning, match="complete_nbbo"):
        il.read((trades, quotes.assign(BID=1, ASK=2)))


def test_daily_taq_times_without_their_leading_zero(tmp_path):
    m = market()
    m.orders["time"] -= pd.Timedelta(minutes=31)  # now from 09:29, so the session cuts in
    vendors.daily_taq(m, tmp_path)
    for path in tmp_path.iterdir():
        path.write_text(re.sub("(?m)^0", "", path.read_text()))
    vendors.Market(m.orders[m.orders["time"] >= "2024-03-14 09:30"]).check(il.read(tmp_path))


MANUAL = Path(__file__).parents[3] / "book" / "formats.md"


@pytest.mark.parametrize(
    "title", ["Plain tables", "LOBSTER", "Lean", "Databento", "Binance", "Tardis", "TAQ"]
)
def test_the_examples_in_the_manual(title, tmp_path):
    section = MANUAL.read_text(encoding="utf-8").split(f"\n### {title}\n")[1].split("\n##")[0]
    for name, content in re.findall(r"`([^`\n]+)`:\n\n```text\n(.*?)```", section, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    events = il.read(tmp_path)
    assert (events.report.symbol, events.report.format) == ("TEST", title.split()[0].lower())
    assert events.sign.tolist() == [1, -1]
    assert events.returns == pytest.approx([1e4 * np.log(10.02 / 10.01), 0])


def untidy_tape(m):
    """The market's fills, and prints inside the spread that no visible order made."""
    extra = m.table[::9].assign(time=lambda t: t["time"] + pd.Timedelta(milliseconds=1))
    extra = extra.assign(price=extra["bid"] + 0.001, side="sell", odd=True)
    tape = pd.concat([m.table.assign(odd=False), extra]).sort_values("time", kind="stable")
    return tape.reset_index(drop=True)


class Tape(vendors.Market):
    """Writes the extra prints as if they were orders, for each test to mark as its vendor does."""

    table = property(lambda self: untidy_tape(vendors.Market(self.orders)).drop(columns="odd"))
    quotes = property(lambda self: updates(vendors.Market(self.orders)))
    days = property(lambda self: [self])


def test_one_tape_gives_the_same_events_in_every_format(tmp_path):
    m = market(200)
    tape, odd = Tape(m.orders), untidy_tape(m)["odd"].to_numpy()

    vendors.lobster(tape, tmp_path / "lobster")

    def hide(rows):
        rows.loc[rows.index[rows[1] == "4"][odd], 1] = "5"
        return rows

    edit(next(tmp_path.glob("lobster/*message*")), hide)
    databento = vendors.databento_table(tape).query("action == 'T'").infer_objects()
    trades, quotes = vendors.wrds_tables(tape)
    lean = pd.DataFrame({0: vendors.since_midnight(tape.table["time"], "ms").round()})
    lean[1], lean[2], lean[3] = vendors.units(tape.table["price"]), 100, np.where(odd, "D", "Q")
    vendors.lean(tape, tmp_path / "lean")
    (tmp_path / "lean/test/20240314_trade.zip").unlink()
    save(lean.assign(c=1, s=0), tmp_path / "lean/test/20240314_trade.csv", header=False)
    sources = {
        "lobster": (tmp_path / "lobster", "hidden"),
        "databento": (databento.assign(side=databento["side"].mask(odd, "N")), "hidden"),
        "lean": (tmp_path / "lean", "off_exchange"),
        "taq": ((trades.assign(EX=np.where(odd, "D", "N")), quotes), "off_exchange"),
    }
    plain, everything = il.read(m.table), il.read(tape.table)
    for name, (source, option) in sources.items():
        events = il.read(source, timezone="America/New_York")
        m.check(events)
        pd.testing.assert_frame_equal(events.to_frame(), plain.to_frame(), obj=name)
        assert events.report.dropped[option.replace("_", " ")] == odd.sum()
        kept = il.read(source, timezone="America/New_York", **{option: True})
        pd.testing.assert_frame_equal(kept.to_frame(), everything.to_frame(), obj=name)
        assert kept.report.inferred == (odd.sum() if option == "hidden" else len(kept))


def test_databento_rolls_and_consolidated_quotes():
    m = market()
    table = vendors.databento_table(m).infer_objects().reset_index(drop=True)
    m.check(il.read(table.assign(rtype=177, publisher_id=71 + table.index % 3)))
    events = il.read(table.assign(instrument_id=9 + (table.index >= 72)))
    assert events.returns.tolist() == np.delete(il.read(table).returns, 29).tolist()


def test_a_whole_databento_download(tmp_path):
    m = market()
    table = vendors.databento_table(m)
    trades = table.query("action == 'T'")
    save(table, tmp_path / "x-20240314.mbp-1.csv")
    save(trades, tmp_path / "x-20240314.tbbo.csv")
    save(trades.drop(columns=["bid_px_00", "ask_px_00"]), tmp_path / "x-20240314.trades.csv")
    save(trades.drop(columns="action").assign(rtype=195), tmp_path / "x-20240314.bbo-1s.csv")
    (tmp_path / "symbology.csv").write_text("raw_symbol,instrument_id,date\nTEST,9,2024-03-14\n")
    (tmp_path / "manifest.json").write_text('{"job_id": "x"}')
    with pytest.warns(il.DataWarning) as caught:
        m.check(il.read(tmp_path))
    side_files, repeats = (str(warning.message) for warning in caught)
    assert all(name in side_files for name in ("manifest", "symbology", "bbo-1s", "trades.csv"))
    assert "mbp-1 files were skipped on days that tbbo files cover" in repeats


def test_a_whole_tardis_download(tmp_path):
    m, other = market(), market(seed=1)
    vendors.tardis(m, tmp_path)
    trades, quotes = (pd.read_csv(next(tmp_path.glob(f"*{n}*"))) for n in ("trades", "quotes"))
    book = quotes.iloc[:, :4]
    for depth in range(3):
        book[f"asks[{depth}].price"], book[f"asks[{depth}].amount"] = quotes["ask_price"] + depth, 1
        book[f"bids[{depth}].price"], book[f"bids[{depth}].amount"] = quotes["bid_price"] - depth, 1
    save(book, tmp_path / "venue_book_snapshot_5_2024-03-14_TEST.csv")
    save(trades[::9], tmp_path / "venue_liquidations_2024-03-14_TEST.csv")
    save(trades.assign(is_snapshot=False), tmp_path / "venue_incremental_book_L2_TEST.csv")
    with pytest.warns(il.DataWarning, match="skipped"):
        m.check(il.read(tmp_path))
    for name in ("quotes", "liquidations", "incremental"):
        next(tmp_path.glob(f"*{name}*")).unlink()
    m.check(il.read(tmp_path))
    vendors.tardis(other, tmp_path / "more")
    for path in (tmp_path / "more").iterdir():
        save(pd.read_csv(path).assign(exchange="second"), path)
    other.check(il.read(tmp_path, symbol="TEST.second"))
    m.check(il.read(tmp_path, symbol="TEST.venue"))


TAQ_LAYOUTS = {  # titles for the time, symbol, venue, bid, ask and condition; then its two values
    "WRDS": ("TIME_M SYM_ROOT EX BID ASK QU_COND", "R", "N"),
    "Daily": ("Time Symbol Exchange Bid_Price Offer_Price Quote_Condition", "R", "L"),
    "Monthly": ("TIME SYMBOL EX BID OFR MODE", 12, 4),
}


@pytest.mark.parametrize("layout", TAQ_LAYOUTS)
def test_taq_quotes_of_each_venue_and_their_filters(layout):
    titles, normal, abnormal = TAQ_LAYOUTS[layout]
    good = by_venue("ex").assign(cond=normal, size=1, cancel="")
    third = UPDATES.assign(ex="X", cond=normal, size=1, cancel="")
    better = {"bid": third["bid"] + 0.005}  # it would be the best bid, if it counted
    bad = {
        "special condition": third.assign(**better, cond=abnormal),
        "cancelled": third.assign(**better, cancel="B"),
        "spread too wide": third.assign(**better, ask=20.0),
        "crossed on its own venue": third.assign(**better, ask=9.0),
        "one side or both withdrawn": third.assign(**better, size=0),
    }
    rows = mix(good, *(table[n::5] for n, table in enumerate(bad.values())))
    values = (clock(rows), "TEST", *(rows[name] for name in ("ex", "bid", "ask", "cond")))
    quotes = pd.DataFrame(dict(zip(titles.split(), values, strict=True)))
    quotes = quotes.assign(DATE=rows["time"].dt.date, BIDSIZ=rows["size"], QU_CANCEL=rows["cancel"])
    M.check(events := il.read((vendors.wrds_tables(M)[0], quotes)))
    assert events.report.quotes == len(rows)
    assert events.report.quotes_dropped == {why: len(third[n::5]) for n, why in enumerate(bad)}


def test_taq_fills_are_joined_by_the_participants_clock():
    m = market()
    trades, quotes = vendors.wrds_tables(m)
    reported = m.trades["time"] + pd.to_timedelta(300 + m.trades.index * 7, "us")
    trades = trades.assign(PART_TIME=trades["TIME_M"], TIME_M=reported.dt.strftime("%H:%M:%S.%f"))
    quotes["TIME_M"] = clock(m.quotes.assign(time=m.quotes["time"] + MS))  # the tape's too
    m.check(events := il.read((trades.assign(TIME_M_NANO=17), quotes)))
    assert events.report.merged == {"same time stamp": 12}


def test_a_table_that_was_made_from_taq_keeps_its_hours():
    m = vendors.Market(market().orders.assign(time=lambda o: o["time"] + pd.Timedelta(hours=7)))
    m.check(il.read(m.table.rename(columns={"ask": "ofr"}).assign(ex="N")))
    m.check(il.read((m.trades.assign(ex="N", corr=0, cond="regular"), m.quotes)))
    trades, quotes = vendors.wrds_tables(m)
    m.check(il.read((trades, quotes), columns={"time": "TIME_M"}))
    mid = (m.table["bid"] + m.table["ask"]).to_numpy() / 2
    m.check(il.read(trades.assign(m=mid), columns={"mid": "m"}))
    with pytest.raises(il.DataError, match="outside the session"):
        il.read((trades, quotes), columns={"time": "TIME_M"}, format="taq")


def test_columns_that_were_added_to_a_databento_table():
    m = market()
    table = vendors.databento_table(m).query("action == 'T'").infer_objects()
    own = table.assign(eps=table["side"].map({"B": 1, "A": -1}), side="N")
    m.check(events := il.read(own, columns={"sign": "eps", "time": "ts_event"}))
    assert events.report.inferred == 0
    shared = table.assign(publisher_id=np.arange(len(table)) % 2)
    m.check(il.read(shared, columns={"bid": "bid_px_00", "ask": "ask_px_00"}))


def test_bars_and_lists_beside_the_data_are_skipped(tmp_path):
    vendors.binance(m := market(), tmp_path)
    (tmp_path / "TEST-1m-2024-03-14.csv").write_text("open_time,open,close\n1710424800000,10,11\n")
    (tmp_path / "instruments.csv").write_text("symbol,tick\nTEST,0.01\n")
    with pytest.warns(il.DataWarning, match="skipped TEST-1m.*instruments.csv"):
        m.check(il.read(tmp_path))


def test_a_folder_that_is_named_after_its_liquidations(tmp_path):
    vendors.tardis(m := market(), folder := tmp_path / "with liquidations")
    save(pd.read_csv(next(folder.glob("*trades*")))[::9], folder / "venue_liquidations.csv")
    with pytest.warns(il.DataWarning, match="skipped venue_liquidations.csv:"):
        m.check(il.read(folder))
