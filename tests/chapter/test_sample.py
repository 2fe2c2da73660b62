import numpy as np
import pytest
from bursts import bursts
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import impactlib as il
from impactlib.chapter import sample
from impactlib.chapter.sample import Sample
from impactlib.simulate import write

TICKS = {"SIMULATED-MID": 0.04, "SIMULATED-LARGE": 0.2, "SIMULATED-SMALL": 0.01}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    for symbol, tick in TICKS.items():
        write(folder, 1500, tick_size=tick, days=2, symbol=symbol)
    return folder


def leads(*data, **options):
    return [m.symbol for m in Sample.load(data, jobs=1, **options).leads]


def test_the_extreme_ticks_lead_unless_others_are_chosen(market):
    assert leads() == ["ZC", "QQQ"]
    assert leads(market) == ["SIMULATED-LARGE", "SIMULATED-SMALL"]
    assert leads(market, large="SIMULATED-MID") == ["SIMULATED-MID", "SIMULATED-SMALL"]
    assert leads(*market.glob("*MID*")) == ["SIMULATED-MID"]


def test_a_thin_instrument_leads_only_when_asked_to(market, tmp_path):
    write(tmp_path, 300, tick_size=0.001, symbol="SIMULATED-THIN")
    assert leads(market, tmp_path) == ["SIMULATED-LARGE", "SIMULATED-SMALL"]
    assert leads(market, tmp_path, small="SIMULATED-THIN")[1] == "SIMULATED-THIN"


def test_only_the_default_book_is_the_bundled_edition():
    default = Sample.load()
    assert default.edition == "bundled"
    assert not default.narrated
    assert [m.max_lag for m in default.leads] == [500, 1000]
    assert [m.max_lag for m in default.instruments.values()] == [200] * 13
    assert Sample.load(large="BAC", small="AAPL").edition == "own"
    assert Sample.load(max_lag=300).edition == "own"


def test_notebooks_get_the_same_sample_without_the_raw_files(market, tmp_path):
    first = Sample.load(market, max_lag=10, small="SIMULATED-LARGE", large="SIMULATED-LARGE")
    parameters = first.parameters(tmp_path)
    second = Sample.load(parameters.pop("data"), **parameters.pop("options"), **parameters)
    assert [m.symbol for m in second.leads] == ["SIMULATED-LARGE"]
    assert {s: m.max_lag for s, m in second.instruments.items()} == dict.fromkeys(TICKS, 10)
    assert second.studies["SIMULATED-LARGE"].scores.equals(first.studies["SIMULATED-LARGE"].scores)


def test_saved_moments_alone_have_no_study(market, tmp_path):
    il.save(il.measure(il.read(market, symbol="SIMULATED-MID")), tmp_path / "a.moments.npz")
    found = Sample.load(tmp_path)
    assert found.studies == found.merged == found.tables == {}


def test_the_bundled_instruments_are_merged_to_the_same_lags():
    found = Sample.load(max_lag=300)
    for symbol, moments in found.instruments.items():
        assert found.merged[symbol].max_lag == moments.max_lag
        assert found.merged[symbol].report.options["merge_window"] == 1e-3


@pytest.mark.parametrize("own", [0, None, "10ms"])
def test_raw_files_are_measured_again_at_1_ms(tmp_path, own):
    for symbol, size in ("BUSY", 1500), ("THIN", 550):
        bursts(0, size).assign(symbol=symbol).to_parquet(tmp_path / f"{symbol}.parquet")
    found = Sample.load(tmp_path, merge_window=own)
    assert found.merged.keys() == {"BUSY", "THIN"}
    for symbol, moments in found.instruments.items():
        events = il.read(tmp_path, symbol=symbol, merge_window="1ms")
        expected = il.measure(events, moments.max_lag)
        assert_allclose(found.merged[symbol].response(), expected.response(), atol=1e-12)


def test_notebooks_get_the_merged_moments_and_the_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(Sample, "studies", {})
    bursts(0, 1000).assign(symbol="A/B").to_parquet(tmp_path / "trades.parquet")
    first, folder = Sample.load(tmp_path / "trades.parquet"), tmp_path / "out"
    folder.mkdir()
    second = Sample.load(first.parameters(folder)["data"])
    assert len(second.instruments["A/B"]) == len(first.instruments["A/B"])
    assert second.merged["A/B"].response().equals(first.merged["A/B"].response())
    assert_frame_equal(second.tables["A/B"]["windows"], first.tables["A/B"]["windows"])
    assert Sample.load(folder, max_lag=5).merged["A/B"].max_lag == 5


@pytest.mark.filterwarnings("ignore::impactlib.DataWarning")
@pytest.mark.parametrize("case", ["no times", "coarse stamps", "1 ms already", "partly saved"])
def test_there_is_no_other_rule_to_try(tmp_path, case):
    trades = bursts(0, unit=10**7 if case == "coarse stamps" else 1).assign(symbol="A")
    if case == "no times":
        trades = trades.drop(columns="time")
    if case == "partly saved":
        il.save(il.measure(il.read(trades[:1500])), tmp_path / "A.moments.npz")
        trades = trades[1500:]
    trades.to_parquet(tmp_path / "trades.parquet")
    found = Sample.load(tmp_path, merge_window="1ms" if case == "1 ms already" else 0)
    assert found.instruments["A"].report.rows == 3000
    assert found.merged == {}


def test_a_study_takes_the_first_events_only(monkeypatch):
    monkeypatch.setattr(sample, "STUDY_EVENTS", 5)
    days = iter([il.Events([1, -1, 1], [n, n, n], [n, n, n]) for n in range(3)])
    events = sample._opening(days, il.Report())
    np.testing.assert_array_equal(events.returns, [0, 0, 0, 1, 1])
    assert len(list(events.sessions())) == 2
    assert len(list(days)) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"large": "NOPE"}, "no instrument 'NOPE'"),
        ({"max_lag": 2}, "max_lag=5 or more"),
        ({"max_lag": 900}, "measured to lag 500"),
        ({"merge_window": 1}, "need raw data"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(il.DataError, match=cause):
        Sample.load(**options)
