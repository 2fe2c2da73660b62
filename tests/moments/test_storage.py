from pathlib import Path

import numpy as np
import pytest
from known import noisy
from numpy.testing import assert_array_equal

import impactlib as il
from impactlib.datasets import study
from impactlib.files import file_stem
from impactlib.moments import storage


@pytest.fixture
def saved(tmp_path):
    flow = noisy(3000, 2)
    report = il.Report("SIM/é", "table", {"merge": None}, {"a.csv": "00ff"}, events=3000)
    moments = il.measure(il.Events(flow.sign, flow.returns, flow.day, report=report), 5)
    il.save(moments, tmp_path / "saved")
    return moments, tmp_path / "saved"


def test_saved_moments_open_whole(saved):
    moments, path = saved
    opened = il.load(path)
    assert opened.report == moments.report
    for ours, theirs in zip(opened.sums, moments.sums, strict=True):
        assert_array_equal(ours, theirs)


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    moments, path = saved
    before = path.read_bytes()

    def fail(file, **_):
        file.write(b"half")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(OSError, match="disk full"):
        il.save(moments, path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_newer_version_is_refused(saved, monkeypatch):
    moments, path = saved
    with monkeypatch.context() as patch:
        patch.setattr(storage, "VERSION", storage.VERSION + 1)
        il.save(moments, path)
    with pytest.raises(il.DataError, match="Upgrade impactlib"):
        il.load(path)


def test_damaged_foreign_pickled_and_missing_files_are_refused(saved):
    _, path = saved
    path.write_bytes(path.read_bytes()[:500])
    np.savez(path.with_name("foreign.npz"), a=[1])
    np.savez(path.with_name("pickled.npz"), header=np.array([{}]))
    for name in ("saved", "foreign.npz", "pickled.npz", "missing"):
        with pytest.raises(il.DataError, match=name):
            il.load(path.with_name(name))


def test_file_names_are_safe_and_distinct():
    symbols = ["SIM", "sim", "../SIM", "SIM/A", "SIM_A", "CON", "", "é" * 300]
    stems = [file_stem(symbol) for symbol in symbols]
    assert stems[0] == "SIM"
    assert len({stem.lower() for stem in stems}) == len(symbols)
    assert all(s.replace("_", "").isalnum() and len(s) < 60 and s != "CON" for s in stems)


def test_files_of_format_version_1_still_open():
    """These were written from a simulated market by the first release. Never write them again."""
    folder = Path(__file__).parents[1] / "stored"
    moments, result = il.load(folder / "v1.moments.npz"), study.load(folder / "v1.study.npz")
    assert (moments.symbol, len(moments), moments.report.days) == ("SIMULATED", 2000, 2)
    found = [
        *moments.response([-3, 3]),
        *moments.correlation(6, ("NC", "C")),
        *moments.signature(3),
        moments.report.spread_ticks,
        *result.exact.gap(3),
        result.scores.loc[("tim2", 2), "estimate"],
    ]
    expected = [-0.09573, 1.46136, 0.07342, 10.78175, 1.0545, 0.05463, 0.70044]
    assert found == pytest.approx(expected, abs=1e-5)


def test_files_of_format_version_2_still_open():
    """As above, with what version 2 added: days, times, sizes, and the errors behind the scores."""
    folder = Path(__file__).parents[1] / "stored"
    moments, result = il.load(folder / "v2.moments.npz"), study.load(folder / "v2.study.npz")
    assert list(moments.days) == ["2000-01-03", "2000-01-04"]
    found = [
        *moments.response([-3, 3]),
        *moments.correlation(6, ("NC", "C")),
        moments.trading_time,
        moments.mean_size,
        moments.mean_price,
        *result.exact.gap(3),
        result.held_out.scores([("tim2", 2, True)], against="tim1")["estimate"].item(),
    ]
    expected = [-0.14429, 0.56871, 0.13701, 42701.98632, 109.0, 100.00776, 0.05118, 0.0373]
    assert found == pytest.approx(expected, abs=1e-5)


def test_files_of_format_version_3_still_open():
    """As above, from trades alone, with what version 3 added to the report and to the study."""
    folder = Path(__file__).parents[1] / "stored"
    moments, result = il.load(folder / "v3.moments.npz"), study.load(folder / "v3.study.npz")
    report = moments.report
    assert (report.assumed_spread, report.quick_repeats, report.trusts_gap) == (1, 0, True)
    assert (report.session, report.timezone) == ("09:30-15:30", "America/New_York")
    assert result.held_out.by_day
    assert result.exact.moments.report.assumed_spread == 1
    found = [
        *moments.response([-3, 3]),
        *moments.correlation(6, ("NC", "C")),
        report.wide_flip_share,
        *result.exact.gap(3),
        result.scores.loc[("hdim2", 2), "estimate"],
    ]
    expected = [0.54133, 2.25156, 0.06153, 0.00116, 0.00919, 0.9273]
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("version", [1, 2])
def test_older_files_have_a_quoted_mid_and_no_count_of_repeats(version):
    report = il.load(Path(__file__).parents[1] / "stored" / f"v{version}.moments.npz").report
    assert (report.caveat, report.quick_repeats) == ("", None)
    assert "1 ms" not in str(report)


@pytest.mark.parametrize("mask", [0x01, 0xFF])
def test_a_flipped_byte_is_refused_or_harmless(tmp_path, mask):
    path = tmp_path / "m"
    il.save(moments := il.measure(noisy(60), 1), path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 2):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ mask]) + whole[at + 1 :])
        try:
            opened = il.load(path)
        except il.DataError:
            refused += 1
            continue
        assert (opened.report, opened.ledger) == (moments.report, moments.ledger)
        assert all(map(np.array_equal, opened.sums, moments.sums))
    assert refused > len(whole) / 4
