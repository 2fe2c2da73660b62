"""The build, from sources to site, on a stand-in book."""

import json
import re

import browser
import nbformat
import pytest
import stand_in
from pypdf import PdfReader
from stand_in import code, notebook, text

from impactlib import DataError, publish
from impactlib.publish import copies
from impactlib.publish.sources import Sources

SYMBOL = '<b id="x">*A_$1$ {x} "`\\ é</script>'
REPOSITORY = "https://example.org/owner/name"

SETUP = r"""
import re, warnings
import matplotlib.pyplot as plt
import pandas as pd
from impactlib.chapter import say, show
from impactlib.plots.sliders import slider
escaped = re.sub(r"([^\w ]|_)", r"\\\1", large)
print("lag", max_lag, "from", data)
warnings.warn("few events")
"""
FIGURE = """
fig, ax = plt.subplots()
ax.plot([1, 2, 3], [1, 4, 9], label="squares")
show(fig, "squares", f"Squares $n^2$ of {escaped}.", f"A parabola for {large}")
print("after the figure")
"""
SLIDER = """
frames = {
    f"{large} {p}": pd.DataFrame({"data": [1, 2**p], "TIM1": [1, 3**p]}, index=[1, 10])
    for p in (1, 2)
}
slider(frames, label="power", xlabel="lag", ylabel="value", alt=f"Powers of {large}")
"""


def book():
    return {
        "book/intro.ipynb": notebook(
            text("See [one](../notebooks/one.ipynb#exercises) and [the end](colophon.md)."),
            title="Welcome",
        ),
        "notebooks/one.ipynb": notebook(
            code(SETUP),
            text("[Home](../book/intro.ipynb)\n\n$$\na = b \\\\ c = d \\tag{1}\n$$"),
            code(r'say(f"Lead: {escaped}, with $\\gamma = 0.5$.")', "remove-input"),
            code(FIGURE, "hide-input"),
            code(SLIDER, "hide-input"),
            code("pd.DataFrame([range(123450, 123470)], index=[large])"),
            text("About corn.", "bundled"),
            text("How to read it.", "own"),
            code("assert max_lag == 7, 'How to read it'", "check"),
            text("## Exercises\n\n### Exercise 1\n\nMultiply."),
            text("**Solution.** It is $6 \\times 7$.", "solution"),
            code("print('product', 6 * 7)", "solution"),
            text("### Exercise 2\n\nAdd."),
            text("**Solution.** Thirteen.", "solution"),
            title="First",
        ),
        "book/colophon.md": "# Colophon\n\n[Home](intro.ipynb)",
    }


def build(folder, pages, out, **options):
    with pytest.MonkeyPatch.context() as patch:
        sources = stand_in.sources(folder / "sources", pages)
        patch.setattr(Sources, "installed", lambda: sources)
        return publish.build(stand_in.sample(SYMBOL), out, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-in")
    return build(folder, book(), folder / "site").parent


@pytest.fixture(scope="module")
def chapter(site):
    return browser.parse(site / "notebooks/one.html").article


def test_the_front_page_is_the_index_and_links_follow_it(site, chapter):
    assert browser.parse(site / "index.html").article.h1.text.startswith("Welcome")
    assert chapter.find("a", string="Home")["href"] == "../index.html"
    assert browser.broken_links(site) == []


def test_parameters_reach_the_notebook_and_no_temporary_path_reaches_the_site(site, chapter):
    assert "lag 7 from ['.../data']" in chapter.text
    leak = re.compile(rb"impactlib-\w{8}/|ipykernel_\d|injected-parameters")
    assert [path for path, content in contents(site).items() if leak.search(content)] == []


def test_a_symbol_stays_text(site, chapter):
    assert not chapter.select("#x")
    assert chapter.select_one("figure img")["alt"] == f"A parabola for {SYMBOL}"
    lead = next(p for p in chapter.select("p") if p.text.startswith("Lead"))
    assert lead.text == rf"Lead: {SYMBOL}, with \(\gamma = 0.5\)."
    assert [tag["class"][0] for tag in lead.find_all()] == ["math"]


def test_a_figure_has_its_caption_and_files(site, chapter):
    caption = chapter.select_one("figure figcaption")
    assert "Squares" in caption.text
    links = [a["href"] for a in caption.select("a")]
    assert links == ["../figures/squares.pdf", "../figures/squares.csv"]
    assert (site / "figures/squares.pdf").read_bytes().startswith(b"%PDF")
    assert "after the figure" in caption.find_next(class_="cell_output").text


def test_each_solution_is_a_closed_drop_down_whose_code_ran(chapter):
    first, second = chapter.select("details.solution")
    assert not first.has_attr("open")
    assert "product 42" in first.text
    assert "Exercise 2" not in first.text
    assert list(second.stripped_strings) == ["Solution", "Thirteen."]


def test_a_page_and_its_download_have_one_edition_and_no_check(site, chapter):
    for shown in chapter.text, (site / "notebooks/one.ipynb").read_text(encoding="utf-8"):
        assert "How to read it" in shown
        assert "About corn" not in shown
        assert "assert" not in shown


def test_the_download_is_the_executed_notebook(site, chapter):
    link = chapter.select_one(".chapter-links a[download]")["href"]
    download = nbformat.read(site / "notebooks" / link, 4)
    nbformat.validate(download)
    outputs = [output for cell in download.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "product 42\n" in [output.get("text") for output in outputs]
    assert download.cells[1].source == copies.OTHER_SAMPLE
    assert not any("papermill" in cell.metadata for cell in download.cells)


def test_the_download_saves_as_a_file_from_disk_and_from_a_server(site):
    with browser.chromium() as chromium, browser.serve(site) as served:
        for address in site.as_uri() + "/", served:
            tab = chromium.new_page()
            tab.goto(address + "notebooks/one.html")
            with tab.expect_download() as saved:
                tab.get_by_text("Download the notebook").click()
            assert saved.value.suggested_filename == "one.ipynb"
            assert saved.value.path().read_bytes() == (site / "notebooks/one.ipynb").read_bytes()


def test_the_colophon_records_the_build(site, chapter):
    colophon = browser.parse(site / "book/colophon.html").article
    cells = [td.text for td in colophon.select("td")]
    assert {SYMBOL, "1,234", f"{SYMBOL}2.csv is empty", "UserWarning: few events"} <= set(cells)
    assert float(cells[cells.index("First") + 1]) > 0
    assert colophon.pre.text == f"{'ab' * 32}  {SYMBOL}.csv\n"
    assert not chapter.select(".stderr")


def test_no_page_points_to_a_repository_unless_there_is_one(site):
    for page in ("index.html", "notebooks/one.html"):
        assert not browser.parse(site / page).select("a[href^=http]")


def test_only_pages_with_a_slider_load_plotly(site):
    assert browser.parse(site / "notebooks/one.html").select("script[src*=plotly]")
    assert not browser.parse(site / "index.html").select("script[src*=plotly]")


def test_the_site_works_straight_from_disk(site):
    with browser.chromium() as chromium, browser.Reader(chromium, site.as_uri() + "/") as reader:
        assert reader.faults_on("notebooks/one.html") == []
        assert reader.tab.locator(".slider-label").first.text_content() == f"power: {SYMBOL} 1"
        reader.open("search.html?q=multiply").get_by_role("link", name="First").last.wait_for()
        assert reader.faults == []


def test_the_browser_checks_can_fail(site):
    page = site / "notebooks/one.html"
    spoilt = page.read_text(encoding="utf-8").replace(r"\gamma", r"\gama").replace("alt=", "title=")
    extra = '<script>nothing()</script><img src="../../outside.png"><a href="#nowhere">$x_1$</a>'
    extra += '<table style="min-width: 3000px"></table>'
    copy = page.with_stem("spoilt")
    copy.write_text(spoilt.replace("</article>", extra + "</article>"), encoding="utf-8")
    try:
        assert browser.broken_links(site) == ["notebooks/spoilt.html: #nowhere"]
        with browser.chromium() as chromium, browser.serve(site) as address:
            faults = browser.Reader(chromium, address).faults_on("notebooks/spoilt.html")
    finally:
        copy.unlink()
    kinds = {fault.split(":")[0] for fault in faults}
    assert "too wide" in kinds
    assert kinds >= {"maths", "raw TeX", "no alt text", "script error", "outside request"}


def test_a_failing_cell_names_the_chapter_and_leaves_the_site(site, tmp_path):
    before = contents(site)
    pages = book() | {"book/intro.ipynb": notebook(code("1 / 0"), title="Division")}
    with pytest.raises(publish.BuildError, match=r"Division.*book/intro.ipynb.*ZeroDivisionError"):
        build(tmp_path, pages, site)
    assert contents(site) == before
    assert sorted(path.name for path in site.parent.iterdir()) == ["site", "sources"]


def test_a_broken_link_fails_the_build(tmp_path):
    pages = {"book/intro.md": "# Welcome", "book/two.md": "# Two\n\n[Gone](gone.md)"}
    with pytest.raises(publish.BuildError, match=r"\nbook/two.md:3: WARNING.*gone"):
        build(tmp_path, pages, tmp_path / "site")
    assert not (tmp_path / "site").exists()


def test_the_pdf_and_the_binder_links(tmp_path):
    with browser.chromium():
        pass
    site = build(
        tmp_path, book(), tmp_path / "site", pdf=True, repository=REPOSITORY + ".git"
    ).parent
    front = browser.parse(site / "index.html")
    assert front.find("a", string="Launch on Binder")["href"] == (
        "https://mybinder.org/v2/git/https%3A%2F%2Fexample.org%2Fowner%2Fname/HEAD"
        "?urlpath=lab/tree/chapters"
    )
    assert not front.find("a", string="Open in Colab")  # it opens only what is on GitHub
    assert f"git+{REPOSITORY}" in nbformat.read(site / "notebooks/one.ipynb", 4).cells[0].source
    assert "pip install" not in front.article.text
    assert front.select("a[href='book.pdf']")
    assert browser.broken_links(site) == []

    pdf = PdfReader(site / "book.pdf")
    words = " ".join(" ".join(page.extract_text().split()) for page in pdf.pages)
    assert "product 42" in words and "Thirteen" in words
    assert "γ" in words and "\\gamma" not in words
    last = next(n for n, p in enumerate(pdf.pages, 1) if p.extract_text().startswith("Colophon"))
    assert re.search(rf"Welcome\s*2\s*First\s*3\s*Colophon\s*{last}\b", words)
    assert "123469" in words  # the last column of a table wider than the page
    assert "power:" in words  # the slider
    assert any(page.images for page in pdf.pages)
    assert [e.title for e in pdf.outline if not isinstance(e, list)] == [
        "Welcome",
        "First",
        "Colophon",
    ]
    assert b"file://" not in (site / "book.pdf").read_bytes()
    assert "book.pdf" in json.loads((site / ".impactlib-site.json").read_text())["files"]


def test_a_missing_browser_is_reported_before_any_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("IMPACTLIB_CHROMIUM", str(tmp_path / "absent"))
    with pytest.raises(DataError, match="playwright install chromium"):
        build(
            tmp_path,
            book() | {"book/intro.ipynb": notebook(code("1 / 0"))},
            tmp_path / "site",
            pdf=True,
        )


@pytest.mark.parametrize(
    "address",
    [
        "owner/name",
        "https://example.org",
        'https://example.org/a/b"',
        "https://u:p@example.org/a/b",
    ],
)
def test_a_malformed_repository_is_refused(tmp_path, address):
    with pytest.raises(DataError, match="https://HOST/OWNER/NAME"):
        publish.check(tmp_path, repository=address)
