import os
from pathlib import Path

import literal
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import impactlib as il
from impactlib import datasets, stocks
from impactlib.datasets import study, tables
from impactlib.datasets.rebuild import rebuild

RAW = os.environ.get("IMPACTLIB_DATA")
needs_raw = pytest.mark.skipif(not RAW, reason="IMPACTLIB_DATA does not name the raw files")

# From an independent script on the same files: events, spread, P(C), sigma, G_C(1), then the gaps.
REFERENCE = {
    "BAC": (143_860, [1.00, 0.009, 0.67, 7.13], [0.16, 1.26, 3.26], [0.00, 0.01, 0.01]),
    "AAPL": (13_660, [11.1, 0.706, 0.72, 0.53], [0.23, 0.62, 0.82], [0.17, 0.44, 0.59]),
}


@pytest.mark.parametrize("symbol", REFERENCE)
def test_reference_values(symbol):
    events, facts, *gaps = REFERENCE[symbol]
    m = datasets.load(symbol)
    jump = il.fit(m, "tim2").kernel.loc[0, "C"]
    assert len(m) == pytest.approx(events, rel=1e-3)
    assert_allclose([m.report.spread_ticks, m.probability("C"), m.volatility, jump], facts, 0.04)
    for model, expected in zip(("tim1", "tim2"), gaps, strict=True):
        assert_allclose(il.fit(m, model).gap([1, 10, 100]), expected, atol=0.006)


# Likewise: events, P(C), G_C(1), and the gaps of TIM1 and TIM2.
SIDED = {
    "QQQ": (156_008, 0.731, 0.186, [0.02, 0.06, 0.39], [-0.03, -0.07, 0.20]),
    "SPY": (178_129, 0.674, 0.119, [0.02, 0.03, 0.24], [-0.03, -0.06, 0.11]),
    "GC": (92_965, 0.492, 0.411, [0.28, 0.52, 1.02], [0.06, 0.13, 0.28]),
    "LE": (45_035, 0.491, 1.028, [0.20, 0.49, 1.03], [0.06, 0.14, 0.44]),
    "HE": (44_086, 0.471, 2.246, [0.21, 0.45, 0.77], [0.06, 0.12, 0.37]),
    "ZM": (15_370, 0.382, 2.087, [0.29, 0.69, 1.13], [0.07, 0.14, 0.26]),
    "ZC": (26_968, 0.062, 4.933, [0.29, 0.95, 1.77], [0.03, 0.06, 0.13]),
}


@pytest.mark.parametrize("symbol", SIDED)
def test_reference_values_of_the_funds_and_futures(symbol):
    events, share, jump, *gaps = SIDED[symbol]
    m = datasets.load(symbol)
    assert len(m) == pytest.approx(events, rel=1e-3)
    assert m.probability("C") == pytest.approx(share, abs=1e-3)
    assert il.fit(m, "tim2").kernel.loc[0, "C"] == pytest.approx(jump, rel=0.01)
    for model, expected in zip(("tim1", "tim2"), gaps, strict=True):
        assert_allclose(il.fit(m, model).gap([1, 10, 100]), expected, atol=0.011)


def test_single_days_add_up_to_their_instrument():
    days = [m for m in datasets.collection("days").values() if m.symbol == "QQQ"]
    whole = datasets.load("QQQ", days[0].max_lag)
    assert sum(days).days == whole.days
    assert_allclose(sum(days).response(), whole.response(), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("2007-unmerged", [0.16, -0.59, -0.92]), ("2007-merged", [-0.29, -0.61, -0.65])],
)
def test_reference_rank_correlations(name, expected):
    gaps = stocks.gaps(datasets.collection(name).values(), "tim1", draws=0)
    assert len(gaps) == 50
    found = [stocks.trend(gaps[lag, "estimate"])["estimate"] for lag in (1, 10, 100)]
    assert_allclose(found, expected, atol=0.02)


def test_the_bundle_is_small_and_names_its_sources():
    assert sum(path.stat().st_size for path in datasets.FOLDER.rglob("*.npz")) < 20_000_000
    known = set(pd.read_csv(datasets.FOLDER / "sources.tsv", sep="\t")["sha256"])
    for name in datasets.COLLECTIONS:
        for moments in datasets.collection(name).values():
            assert moments.report.files
            assert set(moments.report.files.values()) <= known


@pytest.mark.parametrize("symbol", datasets.INSTRUMENTS)
def test_a_bundled_report_counts_the_quick_repeats_of_its_histogram(symbol):
    report, found = datasets.load(symbol).report, datasets.load_tables(symbol)
    assert report.quick_repeats == found["waits"].loc[:1e-3, "same sign"].sum()
    assert report.session and report.timezone
    assert ("no quotes" in found) == (symbol not in ("BAC", "AIG", "IBM"))


def test_unknown_names_and_lags_are_refused():
    with pytest.raises(il.DataError, match="Choose from BAC"):
        datasets.load("../BAC")
    with pytest.raises(il.DataError, match="measured to lag 200"):
        datasets.load("AAPL", 500)


def test_rebuilding_checks_its_files_first(tmp_path):
    with pytest.raises(il.DataError, match="is missing"):
        rebuild(tmp_path, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@needs_raw
def test_the_bundle_matches_the_raw_files(tmp_path):
    rebuild(Path(RAW), tmp_path)
    names = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.npz"))
    assert names == sorted(p.relative_to(datasets.FOLDER) for p in datasets.FOLDER.rglob("*.npz"))
    for name in names:
        if name.name.endswith(study.SUFFIX):
            new, old = study.load(tmp_path / name), study.load(datasets.FOLDER / name)
            settled = new.scores["converged"] & old.scores["converged"]
            assert_frame_equal(new.scores[settled], old.scores[settled], atol=1e-4)
            assert_frame_equal(new.kernel_band, old.kernel_band, atol=1e-2, rtol=0.05)
            assert_allclose(new.exact.gap(), old.exact.gap(), atol=1e-5)
        elif name.name.endswith(tables.SUFFIX):
            new, old = tables.load(tmp_path / name), tables.load(datasets.FOLDER / name)
            assert new.keys() == old.keys()
            for title, table in new.items():
                assert_frame_equal(table, old[title], atol=1e-6)
        else:
            new, old = il.load(tmp_path / name), il.load(datasets.FOLDER / name)
            for field in ("files", "options", "dropped", "merged", "events", "quick_repeats"):
                assert getattr(new.report, field) == getattr(old.report, field)
            assert new.report.spread_ticks == pytest.approx(old.report.spread_ticks)
            for ours, theirs in zip(new.sums, old.sums, strict=True):
                assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


@needs_raw
def test_qqqs_trades_with_no_side_mostly_print_inside_the_spread():
    paths = (Path(RAW) / "nasdaq2026").glob("QQQ_*")
    rows = pd.concat(pd.read_csv(pa.input_stream(path)).query("side == 'N'") for path in paths)
    inside = rows["price"].between(rows["bid_px_00"], rows["ask_px_00"], inclusive="neither")
    assert inside.mean() > 0.8


@needs_raw
def test_corns_trades_with_no_side_print_at_the_quotes():
    decoder = pytest.importorskip("databento_dbn").DBNDecoder()
    decoder.write(pa.input_stream(Path(RAW) / "cme2024/corn-hogs-20240102.tbbo.dbn.zst").read())
    metadata, *rows = decoder.decode()
    corn = int(metadata.mappings["ZC.n.0"][0]["symbol"])
    rows = [row for row in rows if row.instrument_id == corn and str(row.side) == "N"]
    assert len(rows) == datasets.load("ZC").report.dropped["hidden"]
    assert np.mean([r.price in (r.levels[0].bid_px, r.levels[0].ask_px) for r in rows]) > 0.99


@needs_raw
def test_the_exact_fit_on_bac_is_a_least_squares_solution():
    events = il.read(Path(RAW) / "lean" / "bac")
    with pytest.warns(il.FitWarning, match="singular"):
        fit = il.fit(events, "hdim2-exact", 30)
    rows = literal.design(events, 30)[events.changed]
    dense = np.linalg.lstsq(rows, events.returns[events.changed])[0]
    assert_allclose(fit.kernel.T.to_numpy().ravel(), dense, atol=1e-5)


@needs_raw
def test_merging_within_1_ms_more_than_halves_the_exact_fits_gain_on_corn():
    """The chapter on exact fits says so, and cannot check it, since that takes the raw events."""
    session = {"symbol": "ZC.n.0", "session": "17:00-16:00", "timezone": "America/Chicago"}
    gains = []
    for window in 0, "1ms":
        events = il.read(Path(RAW) / "cme2024", merge_window=window, **session)
        scores = il.cross_validate(events, 1000, "hdim2-exact", smooth=True, against="hdim2")
        gains.append(scores["estimate"].item())
    assert 0 < gains[1] < gains[0] / 2
