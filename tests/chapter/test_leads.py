import warnings

import pytest

from impactlib import chapter
from impactlib.chapter import leads


@pytest.mark.parametrize(("options", "times"), [({}, 0), ({"large": "BAC"}, 1)])
def test_a_reader_is_told_when_the_text_is_about_another_sample(monkeypatch, options, times):
    said = []
    monkeypatch.setattr(leads, "say", said.append)
    sample = chapter.load(**options)
    chapter.remind(sample)
    assert sum("about other markets" in words for words in said) == times
    assert len(chapter.examples(sample, "AAPL")) == 1 - times


def test_loading_silences_no_warning():
    chapter.load()  # the imports of other packages may add filters
    with warnings.catch_warnings():
        warnings.resetwarnings()
        chapter.load()
        assert warnings.filters == []
