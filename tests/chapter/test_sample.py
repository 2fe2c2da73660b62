import numpy as np
import pytest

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
    assert Sample.load(tmp_path).studies == {}


def test_a_study_takes_the_first_events_only(monkeypatch):
    monkeypatch.setattr(sample, "STUDY_EVENTS", 5)
    days = iter([il.Events([1, -1, 1], [n, n, n]) for n in range(3)])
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
