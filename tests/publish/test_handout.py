import ast
import re
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
import stand_in
from stand_in import code, notebook, text

from impactlib import DataError
from impactlib.publish import copies, copy_notebooks
from impactlib.publish.sources import Sources

BOOK = Sources.installed()


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    ran = code("print(1)")
    ran.outputs, ran.execution_count = [nbformat.v4.new_output("stream", text="1")], 1
    chapter = notebook(
        text("See [notation](../book/notation.md#lags) and [two](two.ipynb)."),
        ran,
        text("**Solution.** Secret.", "solution"),
        code("secret = 42", "solution"),
        text("The end."),
    )
    pages = {"book/intro.ipynb": notebook(), "notebooks/one.ipynb": chapter}
    pages |= {"book/notation.md": "# Notation\n", "book/formats.md": "# Data formats\n"}
    found = stand_in.sources(tmp_path / "sources", pages | {"notebooks/two.ipynb": notebook()})
    monkeypatch.setattr(Sources, "installed", lambda: found)


def test_students_get_no_solutions_outputs_or_dead_links(tmp_path):
    written, kept = copy_notebooks(tmp_path / "class", student=True)
    assert ([path.name for path in written], kept) == (["one.ipynb", "two.ipynb"], [])
    copy = nbformat.read(written[0], 4)
    nbformat.validate(copy)
    assert [cell.source for cell in copy.cells[2:]] == [
        "See notation (on the book’s site) and [two](two.ipynb).",
        "print(1)",
        "# Your answer",
        "The end.",
    ]
    assert not any(cell.get("outputs") for cell in copy.cells)


def test_teachers_get_the_solutions(tmp_path):
    written, _ = copy_notebooks(tmp_path / "class")
    assert "secret = 42" in written[0].read_text()


def test_chapters_are_set_up_for_a_sample_and_never_mix_two(tmp_path):
    def saving(content):
        def parameters(folder):
            (folder / "sums").write_text(content)
            return stand_in.sample(symbol).parameters(folder)

        return SimpleNamespace(edition="own", parameters=parameters)

    symbol = "a'\"\n{b}"
    written, _ = copy_notebooks(tmp_path / "study", sample=saving("first"))
    copy_notebooks(tmp_path / "study", sample=saving("second"))
    names = {}
    exec(nbformat.read(written[0], 4).cells[1].source, names)
    assert (names["large"], names["max_lag"]) == (symbol, 7)
    [folder] = names["data"]
    assert not Path(folder).is_absolute()
    assert (tmp_path / "study" / folder / "sums").read_text() == "first"


@pytest.mark.parametrize(("parameters", "kept"), [(None, "Ours"), ({"data": ["x"]}, "Theirs")])
def test_a_copy_has_one_edition_and_no_check(parameters, kept):
    cells = text("Ours", "bundled"), code("assert 1", "check"), text("Theirs", "own")
    [cell] = copied(*cells, parameters=parameters)[2:]
    assert (cell.source, cell.metadata) == (kept, {})


def test_work_is_never_overwritten(tmp_path):
    (tmp_path / "one.ipynb").write_text("my work")
    assert copy_notebooks(tmp_path) == ([tmp_path / "two.ipynb"], [tmp_path / "one.ipynb"])
    assert (tmp_path / "one.ipynb").read_text() == "my work"
    with pytest.raises(DataError, match="Choose another folder"):
        copy_notebooks(tmp_path / "one.ipynb")


def copied(*cells, **options):
    return copies.to_run(notebook(*cells), **options).cells


@pytest.mark.parametrize(
    ("link", "result"),
    [
        ("[the manual](../book/formats.md)", "the manual (*Data formats*, on the book’s site)"),
        ("[the paper](../book/references.md)", f"[the paper]({copies.PAPER})"),
        ("[two](two.ipynb#a-heading)", "[two](two.ipynb)"),
        ("[a chapter](elsewhere.ipynb)", "a chapter"),
        ("[{names[0]}](../book/intro.ipynb)", "{names[0]}"),
        ("[far](https://example.org/a.md)", "[far](https://example.org/a.md)"),
    ],
)
def test_links_work_or_say_where_to_look(link, result):
    prose, computed = copied(text(link), code(f"say('{link}')"), beside=["two.ipynb"])[2:]
    assert (prose.source, computed.source) == (result, f"say('{result}')")


def test_plumbing_is_folded_under_a_label():
    cells = copied(code("a", "hide-input"), code("b", "remove-input"), code("c"))
    assert cells[1].source == copies.RUN_FIRST
    folded = [
        cell.source for cell in cells if cell.metadata.get("jupyter", {}).get("source_hidden")
    ]
    assert [re.sub(r"^# .*\n", "", source) for source in folded] == ["a", "b"]
    assert all(source.startswith("# ") for source in folded)


def test_each_exercise_gets_a_fitting_cell():
    words, sums = text("Because.", "solution"), code("1 + 1", "solution")
    exercises = [
        text("Prove", "written"),
        words,
        sums,
        text("Why"),
        words,
        text("Run"),
        words,
        sums,
    ]
    answers = copied(*exercises, student=True)[3::2]
    assert [cell.cell_type for cell in answers] == ["markdown", "markdown", "code"]


def test_the_real_chapters_have_no_dead_link_and_an_answer_cell_for_each_exercise(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(Sources, "installed", lambda: BOOK)
    written, _ = copy_notebooks(tmp_path / "class", student=True)
    for path in written:
        copy = nbformat.read(path, 4)
        nbformat.validate(copy)
        for cell in copy.cells:
            pieces = [cell.source]
            if cell.cell_type == "code":
                nodes = ast.walk(ast.parse(cell.source))
                pieces = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
            for target in re.findall(r"\]\(([^)\s]+)\)", " ".join(pieces)):
                assert target.startswith("https://") or path.with_name(target) in written, path.name
        whole = "\n".join(cell.source for cell in copy.cells)
        assert whole.count("### Exercise") == whole.count("Your answer"), path.name
