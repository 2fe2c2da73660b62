"""Hold a chapter's sentences to its results.

A cell tagged ``check`` guards the Markdown between the check before it and itself. Each of its
assertions carries a few words of the sentence that depends on it, and each line that it prints
must be found in that Markdown.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

from nbformat import NotebookNode

from impactlib.publish.notebooks import has_tag

CHECK = "check"
SENTENCE_END = re.compile(r"(?<=[.?!]) +(?=[^a-z])|(?<=[.?!]\)) +|\n")
NUMBER = re.compile(r"-?\d+(?:[.,]\d+)*")


def guarded(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, list[str]]]:
    """Each check, with the sentences that it guards."""
    sentences: list[str] = []
    checked = False
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            if checked:
                sentences, checked = [], False
            sentences = sentences + sentences_of(cell.source)
        elif has_tag(cell, CHECK):
            yield cell, sentences
            checked = True


def misquoted(notebook: NotebookNode) -> list[str]:
    """A message for each line that a check has printed and its sentences do not hold."""
    messages = []
    for cell, sentences in guarded(notebook):
        printed = "".join(out.text for out in cell.outputs if out.get("name") == "stdout")
        for words in filter(str.strip, printed.splitlines()):
            if not holds(sentences, words):
                messages.append(
                    f'The data gives "{words}", but the text says:\n'
                    f'    "{nearest(sentences, words)}"'
                )
    return messages


def refuted(notebook: NotebookNode, source: str, words: str) -> str | None:
    """The sentence that a failed assertion guards, or None if its cell is not a check."""
    for cell, sentences in guarded(notebook):
        if cell.source == source:
            return nearest(sentences, words)
    return None


def holds(sentences: list[str], words: str) -> bool:
    """Whether the words are there. A number must be whole: 0.1 is not in 0.12, or in −0.1."""
    phrase = re.escape(plain(words))
    pattern = rf"(?<!\d)(?<!\d[.,])(?<!(?<!\w)-){phrase}(?![.,]?\d)"
    return bool(re.search(pattern, " ".join(sentences)))


def nearest(sentences: list[str], words: str) -> str:
    """The sentence that has most of the words, whatever its numbers. In a tie, the last."""
    wanted = NUMBER.sub("#", plain(words))

    def shared(sentence: str) -> int:
        matcher = SequenceMatcher(None, wanted, NUMBER.sub("#", sentence), autojunk=False)
        return matcher.find_longest_match().size

    return max(reversed(sentences), key=shared, default="")


def plain(markdown: str) -> str:
    """On one line, with no emphasis, and with one kind of minus sign."""
    return " ".join(markdown.replace("*", "").replace("−", "-").split())


def sentences_of(markdown: str) -> list[str]:
    paragraphs = "\n".join(plain(paragraph) for paragraph in markdown.split("\n\n"))
    return SENTENCE_END.split(paragraphs)
