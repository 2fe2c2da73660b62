from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt

import impactlib as il
from impactlib import claims
from impactlib.chapter import scorecard


@cache
def three():
    return claims.grid(il.datasets.load(symbol, 10) for symbol in ("QQQ", "ZC", "GC"))


@pytest.fixture
def page(monkeypatch):
    def render(grid, tick):
        blocks = []
        monkeypatch.setattr(scorecard, "say", lambda *parts: blocks.extend(parts))
        scorecard.show(grid, tick)
        markdown = "\n\n".join(" ".join(block.split()) for block in blocks)
        return BeautifulSoup(MarkdownIt().render(markdown), "html.parser")

    return render


@pytest.mark.parametrize("tick", ["large", "small"])
def test_a_row_shows_its_verdicts_in_order_with_marks_as_well_as_colours(page, tick):
    soup, grid = page(three(), tick), three().query("tick == @tick")
    assert [i.text for i in soup.select("header .group")] == ["large", "middling", "small"]
    assert [i.text for i in soup.select("header i[title]")] == ["ZC", "GC", "QQQ"]
    marks = grid["verdict"].map({"holds": "✓", "fails": "✗", "inconclusive": "?"})
    expected = marks.where(grid["estimate"].notna(), "–").groupby(grid["claim"], sort=False).sum()
    rows = soup.select("details")
    assert ["".join(b.text for b in row.select("summary b")) for row in rows] == list(expected)
    for row in rows:
        (solid,) = row.select("summary span:not(.hollow) > .verdict")
        assert solid["title"].startswith(
            {"large": "ZC, on its 2 days only:", "small": "QQQ:"}[tick]
        )
        assert ("few-days" in solid["class"]) == (tick == "large")
        assert not row.select("summary a")  # a link in a button cannot be reached by everyone
        assert (Path(__file__).parents[2] / "notebooks" / row.a["href"]).is_file()


def test_an_opened_row_gives_the_range_and_the_intervals(page):
    grid = three().assign(estimate=2.0, verdict="holds", **{"few days": False})
    grid = grid[grid["claim"] == "TIM1's propagator rises at first"]
    row = page(grid.assign(low=[1.05, 1.5, 0], high=[3.0, 3.0, 0.0]), "large").details
    assert "$G(5)/G(1)$. Allowed: above 1." in row.text
    assert [span.text for span in row.select(".numbers > div")] == [
        "✓ZC: 2.00 (1.05 to 3.00), narrowly",
        "✓GC: 2.00 (1.50 to 3.00)",
        "✓QQQ: too few pairs",
    ]


def test_many_instruments_share_columns_and_all_are_listed(page):
    one = three().query("claim == 'TIM2 closes the gap'")
    grid = pd.concat([one.iloc[[0]], one.iloc[[1]], *[one.iloc[[2]]] * 498])
    grid = grid.assign(data=[f"S{i}" for i in range(500)], verdict=["holds"] * 480 + ["fails"] * 20)
    grid = grid.assign(note="", **{"few days": False})
    soup = page(grid, "large")
    cells = soup.select("summary .verdict")
    assert len(cells) <= scorecard.MOST_COLUMNS
    assert [cell["title"] for cell in cells[:2]] == ["S0: holds", "S1: holds"]
    assert (cells[-1].text, cells[-1]["title"]) == ("✗", "fails: 20, holds: 18")
    assert "var(--holds) 0 47%" in cells[-1].b["style"]
    assert [s.text[1:].split(":")[0] for s in soup.select(".numbers > div")] == list(grid["data"])


def test_a_symbol_stays_text(page):
    symbol, moments = '<i a="b">*$x$*[a](b.md)</div>', il.datasets.load("ZC", 5)
    soup = page(
        claims.grid(replace(moments, report=replace(moments.report, symbol=symbol))), "large"
    )
    assert soup.select_one("header i[title]").text == symbol
    assert all(symbol in span.text for span in soup.select(".numbers > div"))
    assert len(soup.select(".scorecard details")) == 17


def test_slips_get_help():
    for grid, tick in (three(), "middling"), (three().drop(columns="group"), "large"):
        with pytest.raises(il.DataError, match=r"claims\.grid"):
            scorecard.show(grid, tick)


def test_a_cell_is_split_where_the_merging_rule_changes_its_verdict(page):
    merged = il.datasets.collection("merged-1ms")["SPY"].truncate(10)
    grid = claims.grid([il.datasets.load(s, 10) for s in ("ZC", "SPY")], [merged])
    soup, spy = page(grid, "small"), grid.query("tick == 'small' and data == 'SPY'")
    cells = [row.select("summary .verdict")[-1] for row in soup.select("details")]
    differs = list(spy["verdict"] != spy["merged verdict"])
    assert [len(cell.select("b")) == 2 for cell in cells] == differs
    constant = cells[list(spy["claim"].str.contains("by a constant")).index(True)]
    assert (constant.text, constant["title"]) == ("✗✓", "SPY: fails, but at 1 ms holds")
    assert "Not tried at 1 ms: ZC." in soup.select_one(".key").text
    assert soup.select_one(".numbers").text.count("at 1 ms") == 1


def test_an_assumed_mid_is_said_and_its_untested_cells_give_the_reason(page):
    corn = il.datasets.load("ZC", 10)
    corn = replace(corn, report=replace(corn.report, assumed_spread=2.5))
    soup = page(claims.grid(corn), "large")
    assert corn.report.caveat in soup.select_one(".key").text
    assert {cell.text for cell in soup.select("summary .verdict")} == {"–"}
    assert "needs quotes" in soup.select(".numbers")[1].text
