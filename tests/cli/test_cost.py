import json
from pathlib import Path

import pytest

import impactlib as il
from impactlib.cli import main
from impactlib.simulate import write

STORED = Path(__file__).parents[1] / "stored" / "v1.moments.npz"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *paths):
        with pytest.raises(SystemExit) as stop:
            main(["cost", *line.split(), *map(str, paths)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_holds_what_the_library_finds(run):
    status, out, _ = run(
        "ZC --shares -100 --minutes 4.5 --multiplier 50 --rate 40 --child-size 5 "
        "--daily-volume 2e5 --json"
    )
    corn = il.datasets.load("ZC", None)
    order = il.cost(
        corn, shares=-100, minutes=4.5, multiplier=50, rate=40, child_size=5, daily_volume=2e5
    )
    content = json.loads(out)
    assert (status, list(content)) == (0, ["version", "instruments", "failures"])
    found = content["instruments"]["ZC"]
    assert found.pop("schedule") == {"minute": [1, 2, 3, 4, 5]} | order.schedule.to_dict("list")
    assert found.items() >= (order.summary().to_dict() | {"notes": []}).items()
    assert (found["children"], found["daily_share"]) == (20, 0.0005)
    assert found["square_root_bp"] == order.square_root_bp
    assert found["verdict"] == order.verdict
    assert found["by_child_size"]["impact_bp"] == order.by_child_size["impact_bp"].tolist()
    assert "days measured" in found["band_caveat"]
    assert found["low_bp"] < found["best_bp"] < found["cost_bp"] < found["high_bp"]


def test_raw_files_and_saved_moments_give_one_answer(run):
    write("ticks", 3000)
    il.save(il.measure(il.simulate(3000)), "saved.moments.npz")
    raw, saved = (
        json.loads(run(f"{data} --shares 400 --minutes 5 --jobs 1 --json")[1])["instruments"]
        for data in ("ticks", "saved.moments.npz")
    )
    assert raw["SIMULATED"]["cost_bp"] == pytest.approx(saved["SIMULATED"]["cost_bp"])


def test_warnings_and_failures_go_aside_and_the_rest_is_priced(run):
    status, out, err = run("--shares 3e6 --minutes 390 QQQ", STORED)
    assert status == 1
    assert out.startswith("QQQ: buy 3,000,000 in 390 minutes")
    assert len(out.splitlines()) < 55
    for words in (
        "of the volume while it lasts",
        "version 1, which has no order sizes",
    ):
        assert (err.count(words), out.count(words)) == (1, 0)


def test_a_bad_order_is_refused_before_any_file_is_read(run):
    status, out, err = run("missing.csv --shares 10 --minutes 0")
    assert (status, out, err) == (1, "", "error: minutes is 0.0. Give a number above zero.\n")
