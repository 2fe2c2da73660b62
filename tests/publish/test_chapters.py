"""The form of the real chapters, as "Writing a chapter" describes it."""

import ast
import re
import subprocess
import sys

import pytest

from impactlib.publish import checks, copies, editions, notebooks
from impactlib.publish.notebooks import has_tag
from impactlib.publish.sources import Sources

BOOK = Sources.installed()
FILES = [*sorted(BOOK.folder.glob("notebooks/*.ipynb")), *BOOK.folder.glob("book/*.ipynb")]
MEASURED = re.compile(r"(?<![\w.])\d+(?:\.\d+%?|%)")  # 0.14 or 60%, but not a lag or a year
NOT_MEASURED = re.compile(r"\]\([^)]*\)|\b95%")  # a link's address, or the level of a band


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def chapter(request):
    return notebooks.read(request.param)


def assertions(cell):
    return [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Assert)]


def test_only_checks_assert_or_ask_for_the_edition(chapter):
    for cell in chapter.cells:
        if cell.cell_type == "code" and not has_tag(cell, checks.CHECK):
            assert not assertions(cell), cell.source
            assert not re.search(r"sample\.(edition|narrated|bundled)", cell.source), cell.source


def test_the_text_for_a_users_data_names_no_bundled_market(chapter):
    for cell in editions.select(chapter, editions.OWN).cells:
        if cell.cell_type == "markdown":
            assert not re.search(r"\b(BAC|ZC|QQQ|[Cc]orn)\b", cell.source), cell.source


def test_each_assertion_quotes_its_sentence(chapter):
    strays = [
        ast.unparse(node)
        for cell, sentences in checks.guarded(chapter)
        for node in assertions(cell)
        if not (isinstance(node.msg, ast.Constant) and checks.holds(sentences, node.msg.value))
    ]
    assert strays == []


def test_each_number_about_the_bundled_data_is_checked_or_the_papers(chapter):
    unchecked = []
    for cell in chapter.cells:
        if cell.cell_type == "markdown" and has_tag(cell, editions.BUNDLED):
            for sentence in checks.sentences_of(cell.source):
                if "paper" not in sentence:
                    numbers = MEASURED.findall(NOT_MEASURED.sub("", sentence))
                    unchecked += [(number, sentence) for number in numbers]
    for cell, sentences in checks.guarded(chapter):
        quotes = [node.msg.value for node in assertions(cell) if isinstance(node.msg, ast.Constant)]
        quotes += "".join(out.get("text", "") for out in cell.outputs).splitlines()
        covered = MEASURED.findall(" ".join(quotes))
        unchecked = [(n, s) for n, s in unchecked if not (n in covered and s in sentences)]
    assert unchecked == []


def test_the_stored_results_agree_with_the_text(chapter):
    assert checks.misquoted(chapter) == []


@pytest.mark.parametrize("parameters", [None, {"data": ["mine"]}], ids=editions.NAMES)
def test_a_copy_needs_no_name_from_the_cells_that_it_lacks(chapter, parameters):
    if parameters:
        parameters = parameters | dict.fromkeys(["max_lag", "large", "small", "options"])
    copy = copies.to_run(chapter, student=True, parameters=parameters)
    code = "\n".join(cell.source for cell in copy.cells if cell.cell_type == "code")
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", "-"]
    result = subprocess.run(command, input=code, capture_output=True, encoding="utf-8", timeout=60)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("edition", editions.NAMES)
def test_the_prose_is_in_markdown_cells(edition):
    written = said = 0
    for path in FILES:
        for cell in editions.select(notebooks.read(path), edition).cells:
            if cell.cell_type == "markdown":
                written += len(cell.source.split())
                continue
            for call in ast.walk(ast.parse(cell.source)):
                if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("say"):
                    strings = [n.value for n in ast.walk(call) if isinstance(n, ast.Constant)]
                    said += len(" ".join(map(str, strings)).split())
    assert said < 0.05 * (written + said)
