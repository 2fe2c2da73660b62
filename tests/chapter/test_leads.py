import warnings
from dataclasses import replace

import pytest

import impactlib as il
from impactlib import chapter
from impactlib.chapter import leads


@pytest.mark.parametrize(("options", "times"), [({}, 0), ({"large": "BAC"}, 1)])
def test_a_reader_is_told_when_the_text_is_about_another_sample(monkeypatch, options, times):
    said = []
    monkeypatch.setattr(leads, "say", lambda *paragraphs: said.extend(paragraphs))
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


def test_a_chapter_on_an_assumed_mid_says_so_once(monkeypatch, tmp_path):
    said = []
    monkeypatch.setattr(leads, "say", lambda *paragraphs: said.extend(paragraphs))
    moments = il.measure(il.simulate(3000), 10)
    report = replace(moments.report, assumed_spread=1)
    il.save(replace(moments, report=report), tmp_path / "one.moments.npz")
    chapter.load()
    assert said == []
    chapter.load(tmp_path)
    [paragraph] = said
    assert paragraph.endswith(report.caveat)
