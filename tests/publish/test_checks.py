"""A build fails, and names the chapter and the sentence, when the text outlives its results."""

import pytest
from stand_in import code, notebook, text

from impactlib.publish import BuildError, checks
from impactlib.publish.execute import run_all

PROSE = "Look left. An order moves the price by **0.14** bp. The move then *fades*. That is all."
CHECK = 'print(f"by {G[0]:.2f} bp")\nassert G[1] < G[0], "then fades"'


def run(G, folder):
    chapter = notebook(code(f"G = {G}"), text(PROSE), code(CHECK, "check"), title="Impact")
    return list(run_all({"one.ipynb": chapter}, {}, folder))


def test_a_true_text_passes(tmp_path):
    assert len(run([0.141, 0.1], tmp_path)) == 1


@pytest.mark.parametrize(
    ("G", "said", "sentence"),
    [
        ([0.17, 0.1], '"by 0.17 bp"', "An order moves the price by 0.14 bp."),
        ([0.14, 0.2], "a finding that no longer holds", "The move then fades."),
    ],
)
def test_a_stale_number_or_finding_is_named(tmp_path, G, said, sentence):
    with pytest.raises(BuildError) as caught:
        run(G, tmp_path)
    message = str(caught.value)
    assert '"Impact" (one.ipynb)' in message
    assert said in message
    assert message.endswith(f'"{sentence}"')


@pytest.mark.parametrize(
    ("words", "prose", "found"),
    [
        ("0.1", "It is 0.1.", True),
        ("0.1", "It is 0.12.", False),
        ("0.1", "It is −0.1.", False),
        ("-0.1", "It is −0.1.", True),
        ("5%", "It is 15%.", False),
        ("5%", "It is 0.5%.", False),
        ("of 1", "One of 1,000.", False),
        ("10", "At lag-10.", True),
        ("by 3 bp", "It moves by\n**3** bp.", True),
    ],
)
def test_a_number_is_matched_whole(words, prose, found):
    assert checks.holds(checks.sentences_of(prose), words) == found


def test_a_check_guards_only_the_text_since_the_last_one():
    cells = text("One."), code("a", "check"), code("b", "check"), text("Two."), code("c", "check")
    guarded = [sentences for _, sentences in checks.guarded(notebook(*cells))]
    assert guarded == [["# A chapter", "One."], ["# A chapter", "One."], ["Two."]]
