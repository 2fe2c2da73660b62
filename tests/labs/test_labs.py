"""The labs themselves: their keys, their handouts, and the marks that nbgrader gives them."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import impactlib as il
from impactlib import DataError
from impactlib.chapter.lab import NotYet
from impactlib.cli import main
from impactlib.publish import copy_notebooks, marking, notebooks
from impactlib.publish.handout import copy_labs
from impactlib.publish.sources import Sources

CALIBRATE, REFEREE, PRICE = LABS = ("lab-1-calibrate", "lab-2-referee", "lab-3-price")
# A plausible slip for each task: the right code, the wrong code, and the hint that it earns.
SLIPS = {
    CALIBRATE: [
        ('side="left"', 'side="right"', "own time stamp"),
        (' | (fills["sign"].diff() != 0)', "", "are two orders"),
        ("1e4 * np.diff", "100 * np.diff", "per cent"),
        ("x[: len(x) - lag] * y[lag:]", "y[: len(x) - lag] * x[lag:]", "comes later"),
        ("np.cumsum(np.linalg", "(np.linalg", "That is the kernel"),
        (" / moments.volatility", "", "still in basis points"),
    ],
    REFEREE: [
        ("G.loc[5] / G.loc[1]", "G.iloc[5] / G.iloc[1]", "count from 0"),
        ("if low > 1:", "if (low + high) / 2 > 1:", "not its centre"),
        ("rng.integers(blocks, ", "rng.integers(blocks - 1, ", "equally likely"),
        ("= statistic(moments), ", "= np.mean(values), ", "Centre it"),
        ("name.split()[0] == symbol", "name.startswith(symbol)", "whole symbol"),
    ],
    PRICE: [
        ("(n + rate * minutes)", "(rate * minutes)", "events too"),
        ("len(times), -1)", "len(times))", "its own impact"),
        ("spread_bp / 2", "spread_bp", "How much of the spread"),
        ("1200, 600, 600, 600, 600, 600, 600, 1200", "1200, 1200" + ", 600" * 6, "of the saving"),
        (" or trial.participation > 0.1", "", "other limit"),
        ("--multiplier 400", "--multiplier 40000", "in cents"),
    ],
}
pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def key(lab):
    return notebooks.read(Sources.installed().folder / "labs" / f"{lab}.ipynb")


def role(cell):
    return cell.metadata.get("nbgrader", {})


def named(notebook):
    return {role(cell).get("grade_id"): cell for cell in notebook.cells}


def run(cells):
    plt.switch_backend("agg")
    names = {}
    for cell in cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    plt.close("all")
    return names


def slipped(notebook, task, right, wrong):
    cell = named(notebook)[f"task-{task}"]
    assert cell.source.count(right) == 1
    cell.source = cell.source.replace(right, wrong)


@pytest.mark.parametrize("symbol", [None, "IBM", "BAC", "AIG"])
def test_the_first_key_is_right_on_each_market(symbol, mirror):
    lab = key(CALIBRATE)
    if symbol:
        if not (data := os.environ.get("IMPACTLIB_DATA")):
            pytest.skip("IMPACTLIB_DATA is not set")
        (mirror / symbol.lower()).symlink_to(Path(data, "lean", symbol.lower()).resolve())
        [choice] = [cell for cell in lab.cells if notebooks.has_tag(cell, "parameters")]
        choice.source = choice.source.replace("IBM", symbol)
    ran = run(lab.cells)
    assert ran["market"].label.startswith(symbol or "SIMULATED")
    # The library also drops special conditions and locked quotes.
    assert len(ran["sign"]) == pytest.approx(len(ran["changed"]), rel=0.1 if symbol else 0)
    assert np.mean(ran["returns"] != 0) == pytest.approx(ran["changed"].mean(), abs=0.05)
    assert ran["S"][:20].sum() > 1.2 * ran["propagator"](ran["C"], ran["S"])[19]
    assert il.band(ran["week"], lambda moments: ran["gap"](moments, 10))["low"].item() > 0
    if symbol in (None, "IBM"):
        steps = re.findall(r"(?:dropped|merged): (\w+ \w+).* ([\d.]+)%", str(ran["events"].report))
        largest, _ = max(steps, key=lambda step: float(step[1]))
        assert largest == ("off exchange" if symbol else "same time")


def test_the_second_key_says_what_the_data_does():
    ran = run(key(REFEREE).cells)
    results, merged = ran["results"], ran["merged"]
    verdicts = {verdict: set(rows.index) for verdict, rows in results.groupby("verdict")}
    assert verdicts["holds"] - {"AMZN"} == {"BAC", "ZC", "QQQ", "SPY", "AAPL", "GOOG"}
    assert verdicts["fails"] == {"IBM"} and abs(results.loc["AMZN", "high"] - 1) < 0.02
    assert set(results.index[results["rise"] > 1]) == {"BAC", "AIG", "IBM", "ZC"}
    assert (ran["by_day"](ran["days"], "IBM", ran["rise"]) > 1).tolist() == [True] * 5
    assert 0.4 < (merged.loc["IBM", "rise"] - 1) / (results.loc["IBM", "rise"] - 1) < 0.6
    assert merged.loc["IBM", "verdict"] == merged.loc["IBM", "verdict by days"] == "fails"
    assert merged.loc["ZC", "verdict"] == "inconclusive"
    assert abs(merged.loc["ZC", "rise"] - 1) < 0.05
    enough, few = results.dropna(), results[results["widening"].isna()]
    widest = enough["widening"].nlargest(3)
    assert set(widest.index) == {"IBM", "QQQ", "SPY"} and widest.between(1.8, 2.4).all()
    assert list(enough["verdict by days"]) == list(enough["verdict"]) and len(few) == 6
    room = abs(few["rise"] - 1) / (few["high"] - few["rise"])  # the widening that reaches 1
    assert (
        room["AMZN"] < 1.5 and room[["GOOG", "ZC"]].between(1.7, 2.2).all() and room["AAPL"] > 2.5
    )


@pytest.mark.parametrize(
    ("task", "right", "wrong", "hint"),
    [
        (1, '.propagator["all"]', ".propagator", "not one number"),
        (1, '["all"]\n    return G.loc[5]', "\n    return G[5]", "Take its column"),
        (
            4,
            "estimate - margin, estimate + margin",
            "np.percentile(values, [2, 98])",
            "percentiles",
        ),
    ],
)
def test_more_slips_in_the_second_lab_get_hints(task, right, wrong, hint):
    answers, handout = key(REFEREE), named(marking.handout(key(REFEREE)))
    slipped(answers, task, right, wrong)
    with pytest.raises(NotYet, match=hint):
        run([handout["imports"], named(answers)[f"task-{task}"], handout[f"check-{task}"]])


def test_the_third_key_says_what_the_data_does():
    ran = run(key(PRICE).cells)
    order, impact = ran["order"], ran["your_impact"]
    assert ran["yours"] == pytest.approx(order.money(order.cost_bp))
    assert impact(6000, 8) / impact(3000, 8) == pytest.approx(2, abs=0.1)
    assert impact(6000, 8) / impact(6000, 4) == pytest.approx(0.8, abs=0.05)
    assert (round(order.cost_bp, 1), round(order.margin_bp, 1)) == (2.4, 1.0)
    assert 20 < order.money(order.cost_bp - order.price(ran["schedule"])) < 50
    assert round(ran["yours"], -2) == 1000 and round(order.money(order.margin_bp), -2) == 400
    assert round(order.children.span, -2) == 900 and 10 < 30 * ran["qqq"].volatility < 12
    assert order.square_root_bp == pytest.approx(order.impact_bp, rel=0.1)
    large = il.cost(ran["qqq"], shares=150_000, minutes=360, draws=0)
    assert round(large.impact_bp / large.square_root_bp) == 3
    assert large.summary()["believe"] == "square_root"


@pytest.mark.parametrize(
    ("lab", "task", "slip"),
    [(lab, n, slip) for lab in LABS for n, slip in enumerate(SLIPS[lab], 1)],
)
def test_a_slip_gets_its_hint_from_the_handouts_check(lab, task, slip):
    answers, handout = key(lab), named(marking.handout(key(lab)))
    slipped(answers, task, *slip[:2])
    given = [handout[name] for name in ("imports", "terminal") if name in handout]
    with pytest.raises(NotYet, match=slip[2]):
        run([*given, named(answers)[f"task-{task}"], handout[f"check-{task}"]])


@pytest.mark.parametrize("lab", LABS)
def test_the_points_add_up_as_the_text_says(lab):
    cells = key(lab).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    graded = [cell for cell in cells if role(cell).get("grade")]
    points = [role(cell)["points"] for cell in graded]
    assert [int(n) for n in re.findall(r"^### .*\((\d) points\)$", text, re.M)] == points
    code = sum(role(cell)["points"] for cell in graded if cell.cell_type == "code")
    assert f"worth {sum(points)} points: {code} for code and {sum(points) - code} for" in text
    assert sum(map(int, re.findall(r"^## .*\((\d+) minutes\)$", text, re.M))) == 90
    for cell in graded:
        assert cell.cell_type == "code" or cell.source.count("- 1 point:") == role(cell)["points"]
    assert not any(cell.get("outputs") for cell in cells)  # they would hold a vendor's rows


def test_no_answer_reaches_a_student(tmp_path):
    handouts, _ = copy_labs(tmp_path)
    assert [path.stem for path in handouts] == list(LABS)
    assert not any(page.startswith("labs/") for page in Sources.installed().pages)
    for path in handouts:
        theirs = "\n".join(cell.source for cell in notebooks.read(path).cells)
        assert not re.search("BEGIN|MARK SCHEME|1 point:", theirs)
        for cell in key(path.stem).cells:
            if role(cell).get("solution"):
                assert cell.source.split("BEGIN SOLUTION")[-1].strip().split("\n")[0] not in theirs
    chapters, _ = copy_notebooks(tmp_path / "chapters", student=True)
    assert not any("nbgrader" in path.read_text(encoding="utf-8") for path in chapters)


@pytest.mark.parametrize("source", ["### BEGIN SOLUTION\nx = 1", "x = 1\n### END SOLUTION"])
def test_half_a_region_is_refused(source):
    with pytest.raises(DataError, match="with no"):
        marking.handout(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]))


def test_the_command_keeps_work_and_sets_the_keys_apart(tmp_path, capsys):
    (mine := tmp_path / f"{PRICE}.ipynb").write_text("my work")
    for flags in ([], ["--keys"]):
        with pytest.raises(SystemExit, match="0"):
            main(["labs", str(tmp_path), *flags])
    assert mine.read_text() == "my work" and f"Kept your {mine}" in capsys.readouterr().out
    holders = [p for p in sorted(tmp_path.rglob("*.ipynb")) if b"MARK SCHEME" in p.read_bytes()]
    assert holders == [tmp_path / "source" / lab / f"{lab}.ipynb" for lab in LABS]
    assert (tmp_path / "nbgrader_config.py").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("lab", LABS)
def test_nbgrader_makes_the_same_handout_and_gives_the_right_marks(lab, tmp_path):
    from nbgrader.api import Gradebook

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments, lab]
        # nbgrader runs alembic by name, and make does not activate the environment.
        env = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        return done.stderr

    copy_labs(tmp_path, keys=True)
    copy_labs(tmp_path / "ours")
    nbgrader("generate_assignment")
    ours = notebooks.read(tmp_path / "ours" / f"{lab}.ipynb")
    assert ours == notebooks.read(tmp_path / "release" / lab / f"{lab}.ipynb")

    def answered():
        notebook, answers = marking.handout(key(lab)), named(key(lab))
        for name, cell in named(notebook).items():
            if role(cell).get("solution"):
                cell.source = answers[name].source
        return notebook

    wrong, narrow = answered(), answered()
    slipped(wrong, 2, *SLIPS[lab][1][:2])
    named(wrong)["check-2"].source = "print('passed')"
    # These pass the handout's checks, and only the hidden ones catch them.
    task, *slip = {
        CALIBRATE: (3, "1e4 * np.diff(np.log(mid))", "1e4 * abs(np.diff(np.log(mid)))"),
        REFEREE: (2, "if high < 1:", "if high <= 1:"),
        PRICE: (3, "abs(shares)", "shares"),
    }[lab]
    slipped(narrow, task, *slip)
    students = {"key": answered(), "untouched": ours, "wrong": wrong, "narrow": narrow}
    for student, notebook in students.items():
        (folder := tmp_path / "submitted" / student / lab).mkdir(parents=True)
        (folder / f"{lab}.ipynb").write_bytes(notebooks.dumps(notebook))
    log = nbgrader("autograde", "--Execute.timeout=120")
    assert re.findall(r"for cell (\S+) has changed", log) == ["check-2"]  # the one edited check

    with Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}") as book:
        marks = {student: book.find_submission(lab, student) for student in students}
        full, worth = marks["key"].max_code_score, named(ours)
        assert marks["key"].code_score == full > 0 and marks["key"].needs_manual_grade
        assert marks["untouched"].score == 0 and not marks["untouched"].needs_manual_grade
        assert marks["wrong"].code_score == full - role(worth["check-2"])["points"]
        assert marks["narrow"].code_score == full - role(worth[f"check-{task}"])["points"]
