import nbformat
import pytest
import stand_in
from stand_in import code, notebook, text

from impactlib import DataError
from impactlib.publish import copy_notebooks
from impactlib.publish.sources import Sources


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
    found = stand_in.sources(tmp_path / "sources", pages | {"notebooks/two.ipynb": notebook()})
    monkeypatch.setattr(Sources, "installed", lambda: found)


def test_students_get_no_solutions_outputs_or_dead_links(tmp_path):
    written, kept = copy_notebooks(tmp_path / "class", student=True)
    assert ([path.name for path in written], kept) == (["one.ipynb", "two.ipynb"], [])
    copy = nbformat.read(written[0], 4)
    nbformat.validate(copy)
    assert [cell.source for cell in copy.cells[2:]] == [
        "See notation and [two](two.ipynb).",
        "print(1)",
        "# Your answer",
        "The end.",
    ]
    assert not any(cell.get("outputs") for cell in copy.cells)


def test_teachers_get_the_solutions(tmp_path):
    written, _ = copy_notebooks(tmp_path / "class")
    assert "secret = 42" in written[0].read_text()


def test_work_is_never_overwritten(tmp_path):
    (tmp_path / "one.ipynb").write_text("my work")
    assert copy_notebooks(tmp_path) == ([tmp_path / "two.ipynb"], [tmp_path / "one.ipynb"])
    assert (tmp_path / "one.ipynb").read_text() == "my work"
    with pytest.raises(DataError, match="Choose another folder"):
        copy_notebooks(tmp_path / "one.ipynb")
