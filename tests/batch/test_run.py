import errno
import os
import shutil
import socket
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import vendors
from vendors import market, save

import impactlib as il
from impactlib.batch import checkpoints, measure_all, results, workers

MARKETS = [market(300, 3, symbol, seed) for seed, symbol in enumerate(("SIMA", "SIMB"))]


@pytest.fixture
def data(tmp_path):
    for m in MARKETS:
        vendors.plain(m, tmp_path / "data")
    return tmp_path / "data"


def assert_identical(first, second):
    assert list(first) == list(second) != []
    for a, b in zip(first.values(), second.values(), strict=True):
        assert a.report == b.report
        for x, y in zip(a.sums, b.sums, strict=True):
            np.testing.assert_array_equal(x, y)


def test_it_equals_reading_and_measuring_each_instrument(data):
    expected = {s: il.measure(il.read(data, symbol=s)) for s in ("SIMA", "SIMB")}
    assert_identical(measure_all(data).moments, expected)
    assert_identical(measure_all(data, jobs=2).moments, expected)


def test_symbols_and_dates_choose_among_raw_and_saved(data, tmp_path):
    first = measure_all(data, symbol="SIMB", dates=":2024-03-15", out=tmp_path / "out")
    assert {s: m.report.days for s, m in first.moments.items()} == {"SIMB": 2}
    whole = measure_all([tmp_path / "out", data], dates="2024-03-18", out=tmp_path / "out")
    assert {s: m.report.days for s, m in whole.moments.items()} == {"SIMA": 1, "SIMB": 3}
    assert list(measure_all(tmp_path / "out", symbol=["SIMA"]).moments) == ["SIMA"]
    for source in data, tmp_path / "out":
        [failure] = measure_all(source, symbol="SIMC").failures
        assert failure == "there are no trades of 'SIMC'. The data has 'SIMA', 'SIMB'."


def test_checkpoints_of_other_code_are_not_resumed(data, tmp_path, monkeypatch):
    def resumed(code):
        package = tmp_path / str(len(list(tmp_path.iterdir())))
        shutil.copytree(checkpoints.PACKAGE, package, ignore=shutil.ignore_patterns("datasets"))
        if code:
            (package / "readers/checks/newer.py").write_text(code)
        with monkeypatch.context() as patch:
            patch.setattr(checkpoints, "PACKAGE", package)
            return measure_all(data, out=tmp_path / "out").resumed

    assert [resumed(""), resumed(""), resumed("# a check")] == [0, 6, 0]


def test_an_interrupted_run_resumes(data, tmp_path, monkeypatch):
    done, measure = [], checkpoints.measure

    def interrupted(job, *rest):
        if len(done) == 4:
            done.append("stopped")
            raise KeyboardInterrupt
        done.append(job)
        measure(job, *rest)

    monkeypatch.setattr(checkpoints, "measure", interrupted)
    with pytest.raises(KeyboardInterrupt):
        measure_all(data, out=tmp_path / "out")
    batch = measure_all(data, out=tmp_path / "out")
    assert (batch.resumed, len(done[5:])) == (4, 2)
    assert_identical(batch.moments, measure_all(data).moments)


def test_changed_files_options_and_checkpoints_are_measured_again(data, tmp_path):
    run = partial(measure_all, data, out=tmp_path / "out", max_lag=5)
    before = run().moments
    path = data / "SIMA_2024-03-15_trades.csv"
    status = path.stat()
    path.write_text(path.read_text().replace(",100\n", ",900\n"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))  # same size, same time
    batch = run()
    assert batch.resumed == 5
    assert batch.moments["SIMA"].report.traded_value > 3 * before["SIMA"].report.traded_value
    next((tmp_path / "out").glob(".checkpoints/*/*.npz")).write_bytes(b"cut")
    assert run().resumed == 5
    assert run(merge_window="none").resumed == run(max_lag=6).resumed == 0
    assert len(list((tmp_path / "out").glob(".checkpoints/*"))) == 6


@pytest.mark.parametrize("pattern", ["*.npz", checkpoints.RECORD])
def test_a_checkpoint_with_any_wrong_bit_is_measured_again(data, tmp_path, pattern):
    run = partial(measure_all, sorted(data.glob("SIMA*-1[45]_*")), out=tmp_path / "m", max_lag=5)
    expected, rng = run().moments, np.random.default_rng(0)
    for _ in range(12):
        path = min((tmp_path / "m").glob(f".checkpoints/*/{pattern}"))
        content = bytearray(path.read_bytes())
        content[rng.integers(len(content))] ^= 1 << rng.integers(8)
        path.write_bytes(content)
        found = run()
        assert (found.resumed, found.failures) == (1, [])
        assert_identical(found.moments, expected)


def test_a_dataframe_is_never_taken_for_an_earlier_one(tmp_path):
    runs = [measure_all(MARKETS[0].table, out=tmp_path) for _ in range(8)]
    assert [found.resumed for found in runs] == [0] * 8
    assert len(list(tmp_path.glob(".checkpoints/*"))) == 1


@pytest.mark.parametrize("other", [{}, {"max_lag": 4}, {"merge_window": "none"}])
def test_a_second_run_leaves_a_running_one_its_checkpoints(data, tmp_path, monkeypatch, other):
    done, measure = [], checkpoints.measure

    def overtaken(job, *rest):
        done.append(job)
        if len(done) == 5:
            assert not measure_all(data, out=tmp_path / "out", **other).failures
        measure(job, *rest)

    expected = measure_all(data).moments
    monkeypatch.setattr(checkpoints, "measure", overtaken)
    found = measure_all(data, out=tmp_path / "out")
    assert found.failures == []
    assert_identical(found.moments, expected)
    assert len(list((tmp_path / "out").glob(".checkpoints/*"))) == 6


def test_other_files_keep_their_checkpoints_until_they_are_gone(data, tmp_path):
    a, b = (partial(measure_all, list(data.glob(f"SIM{x}*")), out=tmp_path / "m") for x in "AB")
    assert [run().resumed for run in (a, b, a, b)] == [0, 0, 3, 3]
    for path in data.glob("SIMB*"):
        path.unlink()
    (tmp_path / "m/.checkpoints/killed.running").touch()
    a()
    assert len(list((tmp_path / "m").glob(".checkpoints/*"))) == 3


def test_two_runs_that_add_to_one_file_at_once_both_count(data, tmp_path, monkeypatch):
    out, save, both = tmp_path / "m", results.save, threading.Barrier(2)
    measure_all(sorted(data.glob("SIMA*-14_*")), out=out)

    def dawdle(*arguments):
        with suppress(threading.BrokenBarrierError):
            both.wait(1)  # with no lock, both would have opened the old file by now
        save(*arguments)

    monkeypatch.setattr(results, "save", dawdle)
    inputs = [[out, *data.glob(f"SIMA*-{day}_*")] for day in (15, 18)]
    with ThreadPoolExecutor(2) as pool:
        assert [run.failures for run in pool.map(partial(measure_all, out=out), inputs)] == [[], []]
    assert len(il.load(out / "SIMA.moments.npz").days) == 3


@pytest.mark.parametrize("error", [NotImplementedError(), OSError(errno.ENOLCK, "No locks")])
def test_a_disk_without_locks_still_works(data, tmp_path, monkeypatch, error):
    def acquire(*_, **__):
        raise error

    monkeypatch.setattr("filelock.FileLock.acquire", acquire)
    assert len(measure_all(data, out=tmp_path / "m").saved) == 2


def test_an_impossible_lag_is_refused_before_any_sum(data, monkeypatch):
    monkeypatch.setattr(checkpoints, "accumulate", None)
    found = measure_all(data, max_lag=50_000)
    assert (
        not found.moments and ["Use max_lag=149 at most" in f for f in found.failures] == [True] * 2
    )


@pytest.mark.filterwarnings("ignore::impactlib.errors.ShortSampleWarning")
def test_short_days_count_in_full_when_one_day_is_long_enough(data):
    vendors.plain(market(2300, 1, "SIMA", start="2024-03-19"), data)
    expected = il.measure(il.read(data, symbol="SIMA"), 1100)
    found = measure_all(sorted(data.glob("SIMA*")), max_lag=1100).moments
    assert_identical(found, {"SIMA": expected})
    assert found["SIMA"].ledger == expected.ledger


def test_the_result_keeps_its_released_name(data):
    assert isinstance(measure_all(data), il.batch.Batch)


def test_bad_files_and_instruments_cost_only_themselves(data):
    (data / "SIMB_2024-03-15_quotes.csv").write_text("time,bid,ask\n2024-03-15 10:00:00,1,x\n")
    table = MARKETS[0].table
    save(table.assign(symbol="FLAT", bid=9, ask=12), data / "flat.csv")
    save(table.assign(symbol="BUYS", side="buy").drop(columns="price"), data / "buys.csv")
    save(table[:9].assign(symbol="FEW"), data / "few.csv")
    (data / "empty.csv").touch()
    batch = measure_all(data)
    assert {s: m.report.days for s, m in batch.moments.items()} == {"SIMA": 3, "SIMB": 2}
    expected = ["empty.csv", "SIMB_2024-03-15_quotes", "one sign only", "too few", "never moves"]
    assert [text in f for text, f in zip(expected, batch.failures, strict=True)] == [True] * 5
    assert [day.report.first_day for day in batch.days("SIMB")] == ["2024-03-14", "2024-03-18"]


def test_saved_moments_are_data(data, tmp_path):
    first = measure_all(data, out=data / "moments", max_lag=20).moments
    assert not measure_all(data, out=data / "moments", max_lag=20).failures
    assert_identical(measure_all(data / "moments").moments, first)
    assert measure_all(data / "moments", max_lag=7).moments["SIMB"].max_lag == 7
    assert "measured to lag 20" in measure_all(data / "moments", max_lag=21).failures[0]
    assert "given twice" in measure_all(data).failures[0]
    with pytest.raises(il.DataError, match="need raw data"):
        measure_all(data / "moments", hidden=True)


def test_saved_moments_of_different_days_add(data, tmp_path):
    for day in ("14", "15", "18"):
        measure_all(sorted(data.glob(f"SIMA*-{day}_*")), out=tmp_path / "m" / day, max_lag=5)
    whole = il.measure(il.read(data, symbol="SIMA"), 5)
    parts = measure_all(tmp_path / "m").moments["SIMA"]
    np.testing.assert_allclose(parts.response(), whole.response())


def test_a_dead_process_is_reported():
    with pytest.raises(il.DataError, match="worker process died"):
        list(workers.locally([partial(os._exit, 1)] * 2, 2))


def test_a_cluster_gives_the_serial_result_even_when_a_worker_is_killed(data, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "killed"

    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "memory" and not marker.exists():  # its result dies with it
                marker.write_text(key)
                os.kill(os.getpid(), 9)

    serial = measure_all(data, jobs=1).moments
    how = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, silence_logs=50, **how) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        run = partial(measure_all, data, scheduler=cluster.scheduler_address)
        assert_identical(thread.submit(run).result(120).moments, serial)
        client.register_plugin(DieOnce())
        assert_identical(thread.submit(run).result(120).moments, serial)
    assert marker.exists()


def test_a_cluster_says_that_it_has_no_workers_and_then_that_their_disk_is_full(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 0.1)
    said = []

    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    def start_one(message, *_, **__):
        said.append(str(message))
        cluster.scale(1)

    how = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, silence_logs=50, **how) as cluster,
        warnings.catch_warnings(action="ignore"),
    ):
        warnings.simplefilter("always", il.DataWarning)
        warnings.showwarning = start_one
        with pytest.raises(il.DataError, match="a worker's disk is full"):
            list(workers.on_cluster([full], cluster.scheduler_address))
    assert [text.startswith("waiting for workers") for text in said] == [True]


def test_a_missing_scheduler(data, closed_port, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with pytest.raises(il.DataError, match="no Dask scheduler answers"):
        measure_all(data, scheduler=f"tcp://127.0.0.1:{closed_port}")


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # bound, so nobody else has it, but not listening
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
