"""One small made-up market, written in each vendor's format, with the events it must give."""

from __future__ import annotations

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import impactlib as il


@dataclass
class Market:
    """``orders`` has each order's New York time, its sign, and the quote it met, in cents."""

    orders: pd.DataFrame
    symbol: str = "TEST"

    @property
    def days(self) -> list[Market]:
        groups = self.orders.groupby(self.orders["time"].dt.date)
        return [Market(day.reset_index(drop=True), self.symbol) for _, day in groups]

    @property
    def date(self) -> pd.Timestamp:
        return self.orders["time"].iloc[0].normalize()

    @property
    def table(self) -> pd.DataFrame:
        """The fills, each with its order's quote. Every fifth order has two."""
        fills = self.orders.loc[self.orders.index.repeat(1 + (self.orders.index % 5 == 0))]
        return pd.DataFrame(
            {
                "time": fills["time"],
                "symbol": self.symbol,
                "side": np.where(fills["sign"] > 0, "buy", "sell"),
                "price": np.where(fills["sign"] > 0, fills["ask"], fills["bid"]) / 100,
                "size": 100,
                "bid": fills["bid"] / 100,
                "ask": fills["ask"] / 100,
            }
        ).reset_index(drop=True)

    @property
    def trades(self) -> pd.DataFrame:
        return self.table.drop(columns=["bid", "ask"])

    @property
    def quotes(self) -> pd.DataFrame:
        """A quote just before each order, and a false one stamped with the order itself."""
        true = self.table.drop_duplicates("time")[["time", "symbol", "bid", "ask"]]
        false = true.assign(bid=(true["bid"] - 1).round(2))
        true = true.assign(time=true["time"] - pd.Timedelta(milliseconds=2))
        return pd.concat([true, false]).sort_values("time").reset_index(drop=True)

    def check(self, events: il.Events) -> None:
        """Assert that these are our events, worked out in whole cents and with no reader."""
        signs, moves = [], []
        for day in self.days:
            twice = (day.orders["bid"] + day.orders["ask"]).to_numpy()
            signs += day.orders["sign"].tolist()[:-1]
            moves += (1e4 * np.log(twice[1:] / twice[:-1])).tolist()
        assert events.sign.tolist() == signs
        assert events.changed.tolist() == [move != 0 for move in moves]
        np.testing.assert_allclose(events.returns, moves, atol=1e-8)
        assert len(list(events.sessions())) == len(self.days)
        report = events.report
        assert report.rows == len(events) + sum([*report.dropped.values(), *report.merged.values()])


def market(
    orders: int = 60, days: int = 1, symbol: str = "TEST", seed: int = 0, start: str = "2024-03-14"
) -> Market:
    rng, frames = np.random.default_rng(seed), []
    for date in pd.bdate_range(start, periods=days):
        sign = rng.choice([-1, 1], orders)
        centre = 1012 + np.r_[0, np.cumsum(sign * (rng.random(orders) < 0.4))[:-1]]
        wider = rng.integers(0, 2, orders)  # both sides move and the mid stays: a trap for floats
        millis = 36_000_000 + np.cumsum(rng.integers(5, 4000, orders))
        time = (date + pd.to_timedelta(millis, "ms")).as_unit("ns")
        quote = {"bid": centre - wider, "ask": centre + 1 + wider}
        frames.append(pd.DataFrame({"time": time, "sign": sign} | quote))
    return Market(pd.concat(frames, ignore_index=True), symbol)


def save(frame: pd.DataFrame, path: Path, **how) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, **{"index": False} | how)
    return path


def zipped(path: Path, members: dict[str, str | bytes]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def epoch(time: pd.Series, unit: str) -> pd.Series:
    utc = time.dt.tz_localize("America/New_York").dt.as_unit("ns").astype("int64")
    return utc // pd.Timedelta(1, unit).value


def since_midnight(time: pd.Series, unit: str) -> pd.Series:
    return (time - time.dt.normalize()) / pd.Timedelta(1, unit)


def units(prices: pd.Series, scale: int = 10**4) -> pd.Series:
    return (prices * scale).round().astype("int64")


def frame(*columns) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)))


def plain(m: Market, folder: Path) -> None:
    for day in m.days:
        for name, table in (("trades", day.trades), ("quotes", day.quotes)):
            stem = f"{m.symbol}_{day.date.date()}_{name}"
            save(table.drop(columns="symbol"), folder / f"{stem}.csv")


def lobster(m: Market, folder: Path, levels: int = 1) -> None:
    for day in m.days:
        t = day.table
        first = ~t["time"].duplicated()
        seconds, direction = since_midnight(t["time"], "s"), np.where(t["side"] == "buy", -1, 1)
        fills = frame(seconds, 4, 7, t["size"], units(t["price"]), direction)
        adds = frame(seconds - 0.002, 1, 8, 100, units(t["bid"]), 1)[first]
        book = frame(*[units(t["ask"]), 100, units(t["bid"]), 100] * levels)
        after = book.copy()
        after[2] -= 10_000
        stem = f"{m.symbol}_{day.date.date()}_34200000_57600000"
        for name, parts in (("message", [adds, fills]), ("orderbook", [book[first], after])):
            rows = pd.concat(parts).sort_index(kind="stable")
            save(rows, folder / f"{stem}_{name}_{levels}.csv", header=False, float_format="%.9f")


def lean(m: Market, folder: Path) -> None:
    for day in m.days:
        t, q = day.trades, day.quotes
        millis = [since_midnight(table["time"], "ms").astype(int) for table in (t, q)]
        trades = frame(millis[0], units(t["price"]), t["size"], "Q", "20000020", 0)
        bids = frame(millis[1], units(q["bid"]), 100, 0, 0, "Q", 1, 0)
        asks = frame(millis[1], 0, 0, units(q["ask"]), 100, "Q", 1, 0)
        quotes = pd.concat([bids, asks]).sort_index(kind="stable")
        date, symbol = f"{day.date:%Y%m%d}", m.symbol.lower()
        for name, rows in (("trade", trades), ("quote", quotes)):
            member = f"{date}_{symbol}_{name.title()}_Tick.csv"
            text = rows.to_csv(index=False, header=False)
            zipped(folder / symbol / f"{date}_{name}.zip", {member: text})


def databento_table(m: Market, pretty: bool = False) -> pd.DataFrame:
    t = m.table
    stamps = epoch(t["time"], "ns")
    if pretty:
        stamps = pd.to_datetime(stamps).dt.strftime("%Y-%m-%dT%H:%M:%S.%f000Z")
    prices = {n: t[n] if pretty else units(t[n], 10**9) for n in ("price", "bid", "ask")}
    trades = pd.DataFrame(
        {"ts_recv": stamps, "ts_event": stamps, "rtype": 1, "publisher_id": 2, "instrument_id": 9}
        | {"action": "T", "side": t["side"].map({"buy": "B", "sell": "A"}), "depth": 0}
        | {"price": prices["price"], "size": t["size"], "bid_px_00": prices["bid"]}
        | {"ask_px_00": prices["ask"], "symbol": m.symbol}
    )
    cancels = trades.assign(action="C", bid_px_00=None if pretty else 2**63 - 1)
    return pd.concat([trades, cancels.astype(object)]).sort_index(kind="stable")


def databento(m: Market, folder: Path, pretty: bool = False) -> None:
    save(databento_table(m, pretty), folder / f"{m.symbol}.mbp-1.csv")


def dbn(m: Market) -> bytes:
    import databento_dbn as db

    rows = databento_table(m).query("action == 'T'")
    span = {"start_date": m.date.date(), "end_date": (m.date + pd.Timedelta(days=9)).date()}
    interval = type("Interval", (), span | {"symbol": "9"})
    mapping = type("Mapping", (), {"raw_symbol": m.symbol, "intervals": [interval]})
    header = db.Metadata(
        dataset="TEST.TEST",
        start=int(rows["ts_event"].min()),
        stype_in=db.SType.RAW_SYMBOL,
        stype_out=db.SType.INSTRUMENT_ID,
        schema=db.Schema.TBBO,
        symbols=[m.symbol],
        mappings=[mapping],
    )
    out = io.BytesIO(bytes(header.encode()))
    out.seek(0, 2)
    for row in rows.itertuples():
        record = db.MBP1Msg(
            publisher_id=2,
            instrument_id=9,
            ts_event=row.ts_event,
            price=row.price,
            size=row.size,
            action=db.Action.TRADE,
            side=db.Side.BID if row.side == "B" else db.Side.ASK,
            depth=0,
            ts_recv=row.ts_recv,
            levels=db.BidAskPair(bid_px=row.bid_px_00, ask_px=row.ask_px_00),
        )
        out.write(bytes(record))
    return out.getvalue()


def binance(m: Market, folder: Path, kind: str = "aggTrades", header=True, spot=False) -> None:
    unit = "us" if spot else "ms"
    for day in m.days:
        t, q = day.trades, day.quotes
        time, maker = epoch(t["time"], unit), t["side"] == "sell"
        if kind == "trades":
            titles = "id,price,qty,quote_qty,time,is_buyer_maker"
            trades = frame(t.index, t["price"], 1.5, 15.0, time, maker)
        else:
            titles = "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time"
            titles += ",is_buyer_maker"
            trades = frame(t.index, t["price"], 1.5, t.index, t.index, time, maker)
        time = epoch(q["time"], unit)
        quotes = frame(q.index, q["bid"], 1.0, q["ask"], 2.0, time, time + 3)
        names = "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty"
        names += ",transaction_time,event_time"
        trades = trades.assign(best_match=True) if spot else trades
        for name, rows, columns in ((kind, trades, titles), ("bookTicker", quotes, names)):
            stem = f"{m.symbol}-{name}-{day.date.date()}"
            text = rows.to_csv(index=False, header=header and not spot and columns.split(","))
            zipped(folder / f"{stem}.zip", {f"{stem}.csv": text})


def tardis(m: Market, folder: Path) -> None:
    for day in m.days:
        t, q = day.trades, day.quotes
        trades = {"id": t.index, "side": t["side"], "price": t["price"], "amount": 0.5}
        quotes = {"ask_amount": 1, "ask_price": q["ask"], "bid_price": q["bid"], "bid_amount": 2}
        for name, table, own in (("trades", t, trades), ("quotes", q, quotes)):
            time = epoch(table["time"], "us")
            shared = {"exchange": "venue", "symbol": m.symbol, "timestamp": time}
            rows = pd.DataFrame(shared | {"local_timestamp": time + 4321} | own)
            save(rows, folder / f"venue_{name}_{day.date.date()}_{m.symbol}.csv.gz")


def wrds_tables(m: Market) -> tuple[pd.DataFrame, pd.DataFrame]:
    def start(table: pd.DataFrame) -> dict:
        clock = table["time"].dt.strftime("%H:%M:%S.%f000").str.lstrip("0")
        date = table["time"].dt.strftime("%Y%m%d")
        return {"DATE": date, "TIME_M": clock, "SYM_ROOT": m.symbol, "SYM_SUFFIX": ""}

    t, q = m.trades, m.quotes
    trades = {"EX": "N", "TR_SCOND": "@F I", "SIZE": 100, "PRICE": t["price"], "TR_CORR": "00"}
    quotes = {"BEST_BID": q["bid"], "BEST_ASK": q["ask"]}
    return pd.DataFrame(start(t) | trades), pd.DataFrame(start(q) | quotes)


def wrds(m: Market, folder: Path) -> None:
    for name, table in zip(("ab12cd", "ef34gh"), wrds_tables(m), strict=True):
        save(table, folder / f"{name}{m.symbol}.csv")  # WRDS gives its exports random names


def daily_taq(m: Market, folder: Path) -> None:
    for day in m.days:
        t, q, date = day.trades, day.quotes, f"{day.date:%Y%m%d}"
        trades = {"Sale Condition": "@ E ", "Trade Volume": 100, "Trade Price": t["price"]}
        trades["Trade Correction Indicator"] = "00"
        quotes = {"Quote_Condition": "R", "Best_Bid_Price": q["bid"], "Best_Offer_Price": q["ask"]}
        for name, table, own in (("TRADE", t, trades), ("NBBO", q, quotes)):
            time = table["time"].dt.strftime("%H%M%S%f000")
            rows = pd.DataFrame({"Time": time, "Exchange": "N", "Symbol": m.symbol} | own)
            path = save(rows, folder / f"EQY_US_ALL_{name}_{date}", sep="|")
            path.write_text(f"{path.read_text()}END|{date}|{len(rows)}|||\n")
