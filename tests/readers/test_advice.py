"""Where a message spells out an option, setting it so gives the right events and no warning."""

import numpy as np
import pandas as pd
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
    by_venue,
    clock,
    complaints,
    drawn,
    mix,
    side_by_side,
    strays,
    write,
)

import impactlib as il

pytestmark = pytest.mark.filterwarnings("error::impactlib.DataWarning")

TIME = TABLE["time"]
UNDATED = TABLE.assign(time=clock(TABLE))
FILLS = TABLE.loc[TABLE.index.repeat(2)].reset_index(drop=True)
FILLS["size"] += FILLS.index % 2  # or they would be repeats
NTH = FILLS.groupby("time").cumcount()
APART = FILLS.assign(time=FILLS["time"] + pd.to_timedelta(NTH * 6, "us"))
WRDS_TRADES, WRDS_QUOTES = vendors.wrds_tables(M)
DEAR = ("PRICE", "BEST_BID", "BEST_ASK")
DATABENTO, DATABENTO_OTHER = (vendors.databento_table(m).assign(symbol="TEST") for m in (M, OTHER))
LAST = pd.merge_asof(UPDATES, TRADES[["time", "price", "size"]], on="time").bfill()
NEXT_DAY = OTHER.days[1].table.assign(time=lambda t: t["time"] + pd.Timedelta(days=3))


def flagged(title, usual, odd):
    return mix(TABLE.assign(**{title: usual}), strays(TABLE, **{title: odd}))


def dear(table):
    return table.assign(**{c: (table[c] * 600).round() for c in DEAR if c in table})


# The source, the option to follow, what its value must hold, and options that are given anyway.
CASES = {
    "corrections": (flagged("corr", 0, 12), "where"),
    "cancellations": (flagged("is_cancelled", False, True), "where"),
    "telling values": (flagged("remark", "", "Busted"), "where"),
    "off-exchange": (flagged("exchange", "N", "D"), "where"),
    "a flag that is mostly empty": (flagged("flag", "", "C"), "where"),
    "off the book": (flagged("off_book", False, True), "where"),
    "prints inside the spread": (
        (mix(TRADES.assign(k=1), strays(TRADES, k=4, price=TRADES["price"][::7] + 0.001)), UPDATES),
        "where",
    ),
    "prints on the wrong side": (
        mix(TABLE.assign(k="N"), strays(TABLE, k="Y", price=TABLE["bid"][::7])),
        "where",
    ),
    "milliseconds of the day": (
        TABLE.drop(columns="time").assign(
            date=TIME.dt.date, ms_of_day=(TIME - TIME.dt.normalize()) // MS
        ),
        "columns",
    ),
    "kinds in a code": (flagged("trade_type", 3, 9), "where"),
    "prints far from the market": (mix(TABLE.assign(k=1), strays(TABLE, k=2, price=11.5)), "where"),
    "quotes in a code": (mix(TABLE.assign(k=2), LAST.assign(k=1)), "where"),
    "quote conditions": (
        (TRADES, mix(UPDATES.assign(cond="R"), strays(UPDATES, cond="X", bid=9.0))),
        "where",
    ),
    "two books, under one table's trades": (
        mix(TABLE.assign(src="a"), strays(TABLE, src="b", bid=TABLE["bid"][::7] - 0.06)),
        "where",
    ),
    "instruments in the quotes alone": (
        (
            TRADES,
            side_by_side("x", "AB", "quotes"),
        ),
        "where",
    ),
    "instruments on other days": (
        pd.concat([TABLE.assign(x="TEST"), NEXT_DAY.drop(columns="symbol").assign(x="OTHER")]),
        "columns",
        "symbol",
        {"symbol": "TEST"},
    ),
    "days under a label": (UNDATED.assign(run=TIME.dt.day - 13), "columns", "date"),
    "days under a label, with no times": (
        TABLE.drop_duplicates("time").assign(run=TIME.dt.day - 13).drop(columns="time"),
        "columns",
        "date",
    ),
    "two dates": (UNDATED.assign(booked=TIME.dt.date, due="2024-04-19"), "columns"),
    "two clocks": (
        APART.rename(columns={"time": "seen_time"}).assign(match_time=FILLS["time"]).iloc[:, ::-1],
        "columns",
    ),
    "a time under a strange name": (
        TABLE.drop(columns="time").assign(when=TIME.astype("int64")),
        "columns",
    ),
    "two columns of one name": (pd.concat([TABLE, TABLE[["price"]] * 2], axis=1), "columns"),
    "fills stamped apart": (APART, "merge_window"),
    "fills further apart": (
        FILLS.assign(time=FILLS["time"] + pd.to_timedelta(NTH * 300, "us")),
        "merge_window",
    ),
    "fills apart on one clock": (APART.assign(match_time=FILLS["time"]), "columns"),
    "a late clock on the trades": (
        (
            TRADES.assign(time=TIME + MS / 2),
            mix(
                UPDATES,
                UPDATES.assign(time=UPDATES["time"].shift() + 2 * MS)
                .groupby(UPDATES["time"].dt.day)
                .tail(-1),
            ),
        ),
        "quote_lag",
    ),
    "outside the session": (
        [
            vendors.wrds_tables(
                vendors.Market(M.orders.assign(time=M.orders["time"] + pd.Timedelta(hours=7)))
            )
        ][0],
        "session",
        "all",
    ),
    "only off-exchange trades": ((WRDS_TRADES.assign(EX="D"), WRDS_QUOTES), "off_exchange"),
    "a dear stock": ((dear(WRDS_TRADES), dear(WRDS_QUOTES)), "max_spread"),
    "TAQ quotes with no venue": (
        (WRDS_TRADES, WRDS_QUOTES.rename(columns={"BEST_BID": "BID", "BEST_ASK": "ASK"})),
        "columns",
    ),
    "two publishers": (pd.concat([DATABENTO, DATABENTO_OTHER.assign(publisher_id=3)]), "where"),
    "two publishers as instruments": (
        pd.concat([DATABENTO, DATABENTO_OTHER.assign(publisher_id=3)]),
        "columns",
        "",
        {"symbol": "TEST.2"},
    ),
    "contracts side by side": (
        pd.concat(
            [DATABENTO, DATABENTO.assign(instrument_id=8, ts_event=DATABENTO["ts_event"] + 10**6)]
        ),
        "columns",
        "",
        {"symbol": "9"},
    ),
    "inverted sides at a vendor": (
        DATABENTO.assign(side=DATABENTO["side"].map({"A": "B", "B": "A"})),
        "signing",
    ),
    "a side that is not the aggressor's": (
        TABLE.assign(side=drawn([1, -1], len(TABLE))),
        "signing",
    ),
    "an offset that is none": (
        TABLE.assign(time=TIME.astype("int64"), utc_offset="EST"),
        "columns",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice(name):
    source, option, holding, also = (*CASES[name], *("", {})[len(CASES[name]) - 2 :])
    settings = advice(complaints(source), option, holding)
    M.check(il.read(source, **settings, **also))


def test_files_for_the_same_hours(tmp_path):
    both = side_by_side("x").groupby("x")
    write({f"all/part-{n}.csv": table for n, (_, table) in enumerate(both)}, tmp_path)
    M.check(il.read(tmp_path, symbol="TEST", **advice(complaints(tmp_path), "columns")))


def test_a_file_with_no_header(tmp_path):
    vendors.save(TABLE[["time", "price", "bid", "ask"]], tmp_path / "a.csv", header=False)
    M.check(il.read(tmp_path, **advice(complaints(tmp_path), "columns")))


@pytest.mark.parametrize("dated", ["column", "name"])
def test_a_night_session_under_the_next_days_date(dated, tmp_path):
    night = TABLE.assign(time=clock(TABLE.assign(time=TIME + pd.Timedelta(minutes=835))))
    files = {f"TEST_{day}.csv": table for day, table in night.groupby(TIME.dt.date)}
    write(files if dated == "name" else {"TEST.csv": night.assign(date=TIME.dt.date)}, tmp_path)
    M.check(events := il.read(tmp_path, **advice(complaints(tmp_path), "session")))
    assert (events.labels[0], str(events.time[0])[:13]) == ("2024-03-14", "2024-03-13T23")


def test_days_cut_in_the_middle():
    m = vendors.market(300, days=3, start="2024-03-12")
    table = m.table.assign(time=(m.table["time"] - pd.Timedelta(minutes=605)).astype("int64"))
    assert "`timezone`" in complaints(table)
    m.check(il.read(table, timezone="Australia/Brisbane"))


def test_a_venue_that_is_only_a_tag():
    trades = TRADES.drop(columns="price")  # so that prices cannot show it
    source = trades, UPDATES.assign(venue=drawn(list("ABCEFGHIJKLMN"), len(UPDATES)))
    M.check(il.read(source, **advice(complaints(source), "columns")))


def test_trades_at_the_mid():
    table = TABLE.drop(columns="side").assign(price=(TABLE["bid"] + TABLE["ask"]) / 2)
    with pytest.warns(il.QuoteTimingWarning):  # the tick test signs each by the move before it
        assert len(il.read(table, **advice(complaints(table), "signing"))) > 580


RETURNS = il.read(TABLE).to_frame()[["day", "sign", "returns"]]
DOUBTFUL = {
    "basis points": RETURNS.assign(returns=RETURNS["returns"] / 1e4),
    "of the variance": TABLE.assign(ask=TABLE["ask"] + 0.9 * (TABLE.index == 101)),
    "jumping and returning": (TRADES, by_venue("x").drop(columns="x")),
    "jumping and returning:": RETURNS.assign(returns=np.diff(drawn([0.0, 40], len(RETURNS) + 1))),
    "carry the last trade's price": mix(TABLE, LAST).drop(columns="side"),
    "add a column 'sign'": TABLE[["time", "bid", "ask"]].assign(flow=drawn([-5, 5], len(TABLE))),
    "running total": mix(TABLE, LAST.assign(size=0)).assign(size=lambda t: t["size"].cumsum()),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_the_last_net(message):
    assert message in complaints(DOUBTFUL[message])
