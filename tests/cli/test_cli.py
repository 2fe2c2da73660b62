import errno
import json
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
import vendors
from vendors import market, save

import impactlib as il
from impactlib import publish
from impactlib.cli import app
from impactlib.cli.options import READING
from impactlib.readers.options import Options

A, B = market(400, 2, "SIMA"), market(400, 2, "SIMB", seed=1)


@pytest.fixture(autouse=True)
def data(tmp_path):
    for m in (A, B):
        vendors.plain(m, tmp_path / "data")


def test_every_option_is_on_the_command_line_and_in_the_manual():
    assert set(READING) == {field.name for field in fields(Options)}
    manual = (Path(__file__).parents[2] / "book/formats.md").read_text(encoding="utf-8")
    assert [name for name in READING if f"`{name}`" not in manual] == []


def test_fit_prints_the_report_the_lag_and_the_models(run):
    status, out, _ = run("fit data")
    first = il.fit(il.read("data", symbol="SIMA"), "tim1").kernel["all"][0]
    words = " ".join(out.split())
    assert status == 0
    assert "SIMA (plain, 2 days" in words and "merged: same time stamp 160" in words
    assert "max_lag 10," in words and f"tim1 {first:.3f}" in words
    assert words.count(" hdim2 ") == 2


def test_fit_json_takes_the_same_options_as_python(run):
    status, out, _ = run("fit data --json --max-lag 4 --merge-window 900ms --signing quote")
    events = il.read("data", symbol="SIMB", merge_window="900ms", signing="quote")
    result = json.loads(out)["instruments"]["SIMB"]
    assert (status, result["events"], result["max_lag"]) == (0, len(events), 4)
    assert result["report"]["options"] == events.report.options
    expected = il.fit(events, "tim2", 4).kernel["C"][0]
    assert result["models"]["tim2"]["G_C(1)"] == pytest.approx(expected)


def test_every_where_reaches_the_readers(run):
    save(A.table.assign(a=A.table.index % 2, b=A.table.index % 3), Path("w.csv"))
    both, last = run("fit w.csv --json --where a=0,b!=0"), run("fit w.csv --json --where b!=0")
    assert both[0] == 0 and run("fit w.csv --json --where a=0 --where b!=0") == both != last


def test_one_event_models_are_fitted_when_every_event_changes_the_price(run):
    sign = A.orders["sign"]
    save(pd.DataFrame({"s": sign, "m": 100 + (sign.cumsum() - sign) / 100}), Path("all.csv"))
    status, out, _ = run("fit all.csv --json --columns sign=s,mid=m")
    result = json.loads(out)["instruments"]["all"]
    assert (status, list(result["unfitted"])) == (0, ["tim2", "hdim2"])
    assert result["models"]["tim1"]["G(1)"] == pytest.approx(1, rel=0.01)
    assert "tim2 was not fitted" in run("fit all.csv --columns sign=s --columns mid=m")[1]


@pytest.mark.parametrize("name", ["events.csv", "data/events.parquet"])
def test_events_can_be_read_back_exactly(run, name):
    expected = il.read("data", symbol="SIMB")
    assert run(f"events data --out {name}")[0] == run(f"events data --out {name}")[0] == 0
    events = il.read(name, symbol="SIMB")
    pd.testing.assert_frame_equal(events.to_frame(), expected.to_frame(), check_exact=True)


@pytest.mark.parametrize("name", ["events.csv", "events.parquet"])
def test_events_have_sizes_and_whole_times_or_blanks(run, name):
    table = A.table.assign(time=A.table["time"] + pd.Timedelta(7, "ns"))
    save(table, Path("full.csv"))
    save(B.table.drop(columns=["time", "size"]), Path("bare.csv"))
    assert run(f"events full.csv bare.csv --out {name}")[0] == 0
    rows = pd.read_csv(name) if name.endswith("csv") else pd.read_parquet(name)
    assert list(rows) == ["day", "sign", "returns", "type", "symbol", "size", "time"]
    full, bare = (rows[rows["symbol"] == symbol] for symbol in ("SIMA", "SIMB"))
    assert list(pd.to_datetime(full["time"])[:399]) == list(table["time"].unique()[:399])
    assert list(full["size"][:6]) == [200, 100, 100, 100, 100, 200]
    assert len(bare) and bare[["size", "time"]].isna().all(axis=None)


def test_events_never_replaces_other_data(run):
    path = Path("data/SIMA_2024-03-14_trades.csv")
    before = path.read_bytes()
    status, _, err = run(f"events data --out {path}")
    assert (status, path.read_bytes()) == (1, before)
    assert "holds something else" in err


@pytest.mark.parametrize("given", ["saved", "saved/SIMA.moments.npz"])
def test_events_says_that_saved_moments_hold_none(run, given):
    assert run("measure data --out saved")[0] == 0
    status, _, err = run(f"events {given} --out e.csv")
    assert status == 1
    assert "hold sums, not events" in err


def test_odd_symbols_stay_text(run):
    symbol = "=[red]../\x1b[2J"
    save(A.table.assign(symbol=symbol), Path("odd.csv"))
    _, out, _ = run("events odd.csv --out events.csv")
    assert "=[red]../\\x1b[2J" in out
    assert set(pd.read_csv("events.csv")["symbol"]) == {f"'{symbol}"}
    assert run("measure events.csv --out saved")[0] == 0
    assert [il.load(path).symbol for path in Path("saved").glob("*.npz")] == [symbol]


def test_measure_names_a_bad_file_keeps_the_rest_and_resumes(run):
    Path("data/broken.csv").write_text("time,price,bid,ask\n1,2,1,3\n2,2")
    status, _, err = run("measure data --out saved")
    assert status == 1 and err.startswith("error: broken.csv") and err.count("\n") == 1
    Path("data/broken.csv").unlink()
    status, out, _ = run("measure data --out saved")
    assert status == 0 and "Resumed: 4 " in out
    assert run("fit saved --json")[1] == run("fit data --json")[1]


def test_build_hands_over_the_sample_and_reports_failures(run, monkeypatch):
    calls = []

    def build(sample, out, **how):
        calls.append(([lead.symbol for lead in sample.leads], out, how))
        return out / "index.html"

    monkeypatch.setattr(publish, "build", build)
    Path("data/empty.csv").touch()
    status, out, err = run("build data --out site --large SIMB --max-lag 8")
    assert calls == [(["SIMB", "SIMA"], Path("site"), {"pdf": False, "repository": None})]
    assert status == 1 and "index.html" in out
    assert "max_lag 8" in err and "error: empty.csv: the file is empty." in err


def test_simulate_writes_what_read_reads(run):
    assert run("simulate --out sim --orders 500 --days 2 --seed 3 --tick-size 0.1")[0] == 0
    expected = il.simulate(500, days=2, seed=3, tick_size=0.1)
    np.testing.assert_allclose(il.read("sim").returns, expected.returns, atol=1e-8)


def test_notebooks_keeps_a_students_work(run):
    assert run("notebooks mine --student")[0] == 0
    path = Path("mine/04-tim1.ipynb")
    assert "**Solution.**" not in path.read_text(encoding="utf-8")
    path.write_text("my work")
    assert f"Kept your {path}" in run("notebooks mine")[1]
    assert path.read_text() == "my work"


def test_warnings_are_short_lines_that_name_flags(run):
    status, _, err = run("fit data --buy sell")
    assert status == 0
    assert err.startswith("warning: SIMA: signs look inverted") and "--signing quote" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nowhere", "nowhere: no such file"),
        ("fit ZZ", "no such bundled symbol. Those are BAC"),
        ("fit ZC --hidden", "--hidden: such options need raw data"),
        ("fit AAPL --max-lag 900", "measured to lag 200"),
        ("fit data --plot data/SIMA_2024-03-14_trades.csv", "cannot write"),
        ("fit data --max-lag 0", "from 1 to 50,000"),
        ("fit data --max-lag 999999999", "from 1 to 50,000"),
        ("fit data --jobs 0", "--jobs must be"),
        ("fit data --merge-window soon", "--merge-window is 'soon'"),
        ("fit data --columns price", "price=px"),
        ("events data --out events.pdf", ".csv or .parquet"),
        ("measure data --out data/SIMA_2024-03-14_trades.csv", "cannot write"),
        ("build --hidden", "need raw data"),
        ("build data --large NONE", "no instrument 'NONE'"),
        ("simulate --orders -5", "orders"),
    ],
)
def test_a_mistake_is_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_smooth_fits_and_their_bands_are_those_of_the_library(run):
    plain = json.loads(run("fit AAPL --max-lag 30 --json")[1])["instruments"]["AAPL"]
    status, out, err = run("fit AAPL --max-lag 30 --json --smooth --bands")
    result, moments = json.loads(out)["instruments"]["AAPL"], il.datasets.load("AAPL", 30)
    assert status == 0 and "AAPL is the bundled" in err
    assert set(result) - set(plain) == {"smooth"}
    assert set(result["models"]["tim2"]) - set(plain["models"]["tim2"]) == {"bands"}
    expected = il.band(moments, lambda m: il.fit(m, "tim2", smooth=True).gap([10])).iloc[0]
    tim2 = result["models"]["tim2"]
    assert {"estimate": tim2["gap(10)"]} | tim2["bands"]["gap(10)"] == pytest.approx(dict(expected))
    assert tim2["gap(10)"] != plain["models"]["tim2"]["gap(10)"]
    assert min(m["bands"]["D_HF"]["low"] for m in result["models"].values()) >= 0
    rows = [line.split() for line in run("fit AAPL --max-lag 30 --smooth --bands")[1].splitlines()]
    at = [row[:1] for row in rows].index(["tim2"])
    assert [(row[0], row[-1]) for row in rows[at + 1 : at + 3]] == [
        (end, f"{expected[end]:.3f}") for end in ("low", "high")
    ]


def test_too_short_a_sample_has_null_bands_and_one_warning(run):
    status, out, err = run("fit data --bands --json")
    bands = json.loads(out)["instruments"]["SIMA"]["models"]["tim1"]["bands"]
    assert (status, bands["G(1)"]) == (0, {"low": None, "high": None})
    assert err.count("SIMA has 2 block(s)") == 1


def test_a_path_comes_before_a_bundled_symbol(run):
    assert list(json.loads(run("fit data GOOG --json")[1])["instruments"]) == [
        "SIMA",
        "SIMB",
        "GOOG",
    ]
    Path("data").rename("GOOG")
    assert list(json.loads(run("fit GOOG --json")[1])["instruments"]) == ["SIMA", "SIMB"]


def test_plot_replaces_its_own_sheets_only(run):
    save(A.table.assign(symbol="../$x^$"), Path("data/odd.csv"))
    Path("sheets").mkdir()
    Path("sheets/SIMB.png").write_text("mine")
    status, out, err = run("fit data --plot sheets --json")
    drawn = {s: result.get("plot") for s, result in json.loads(out)["instruments"].items()}
    assert (status, drawn.pop("SIMB"), Path("sheets/SIMB.png").read_text()) == (1, None, "mine")
    assert "not one of our sheets" in err
    assert {Path(path) for path in drawn.values()} < set(Path("sheets").iterdir())
    first = Path("sheets/SIMA.png").read_bytes()
    assert (
        run("fit data/SIMA_2024-03-14_trades.csv data/SIMA_2024-03-14_quotes.csv --plot sheets")[0]
        == 0
    )
    assert first.startswith(b"\x89PNG") and Path("sheets/SIMA.png").read_bytes() != first


@pytest.mark.parametrize("line", ["measure data --out m", "events data --out e.csv", "fit data"])
def test_a_full_disk_is_named(run, monkeypatch, line):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez_compressed", full)
    monkeypatch.setattr("pyarrow.csv.CSVWriter", full)
    status, _, err = run(line)
    assert status == 1 and line.split()[-1].replace("data", "") in err
    assert ": the disk is full." in err


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_help_has_whole_summaries_groups_and_examples_that_parse(run, command):
    own = typer.main.get_command(app).commands[command]
    assert own.help.splitlines()[0] in " ".join(run("--help")[1].split())
    status, out, _ = run(f"{command} --help")
    examples = [line.split()[2:] for line in out.splitlines() if line.startswith("  impactlib ")]
    assert status == 0 and examples
    for example in examples:
        own.make_context(command, example)
    sections = {text.split(":")[0]: text for text in out.split("\n\n")}
    if "--session" in out:
        assert "--session" in sections["Cleaning"]
        assert "--decimal" in sections["How the files are written"]
    manual = (Path(__file__).parents[2] / "book/commands.md").read_text(encoding="utf-8")
    flags = [p.opts[0] for p in own.params if p.name not in READING and p.opts[0][0] == "-"]
    assert [name for name in (f"## {command}", *flags) if name not in manual] == []


@pytest.mark.parametrize("line", ["--version", "--help", "fit --help"])
def test_help_and_version_import_nothing_slow(line):
    command = [sys.executable, "-X", "importtime", "-m", "impactlib", *line.split()]
    done = subprocess.run(command, text=True, capture_output=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert done.stdout.startswith(("impactlib 0.", "Usage: impactlib"))
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pyarrow", "rich", "filelock", "scipy"}
