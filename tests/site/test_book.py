"""The default book, as a reader meets it. IMPACTLIB_SITE names a built site to test instead."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import browser
import pytest
from PIL import Image

from impactlib import publish
from impactlib.chapter.sample import Sample
from impactlib.publish import notebooks
from impactlib.publish.sources import Sources

SOURCES = Sources.installed()
HTML = {page: re.sub(r"\.\w+$", ".html", SOURCES.staged(page)) for page in SOURCES.pages}
CHAPTER = "notebooks/04-tim1.html"

CURVES = "box => [...box.querySelectorAll('.scatterlayer path')].map(p => p.outerHTML).join()"
CONTRAST = """(element) => {
    const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
    const luminance = (colour) => channels(colour).slice(0, 3)
        .map((c) => (c /= 255) <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
        .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
    let ground = element;
    while (channels(getComputedStyle(ground).backgroundColor)[3] < 1) ground = ground.parentElement;
    const style = getComputedStyle(element);
    const ink = luminance(element instanceof SVGElement ? style.fill : style.color);
    const paper = luminance(getComputedStyle(ground).backgroundColor);
    return Math.max(ink / paper, paper / ink);
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if built := os.environ.get("IMPACTLIB_SITE"):
        return Path(built, "index.html").resolve(strict=True).parent
    return publish.build(Sample.load(), tmp_path_factory.mktemp("book") / "site").parent


@pytest.fixture(scope="module")
def tab(site):
    """Makes a Reader of the site."""
    with browser.chromium() as chromium, browser.serve(site) as address:
        yield lambda **options: browser.Reader(chromium, address, **options)


@pytest.fixture(scope="module")
def phone(tab):
    with tab(viewport=browser.PHONE) as reader:
        yield reader


@contextmanager
def redrawn(box):
    """Fails unless the slider's curves change. Plotly draws a moment after the event."""
    before = box.evaluate(CURVES)
    yield
    changed = f"([box, before]) => ({CURVES})(box) !== before"
    box.page.wait_for_function(changed, arg=[box.element_handle(), before])


def pages_with(site, selector):
    return [page for page in HTML.values() if browser.parse(site / page).select(selector)]


def test_every_page_is_in_the_contents():
    found = [*SOURCES.folder.glob("book/*.*"), *SOURCES.folder.glob("notebooks/*.*")]
    pages = {path for path in found if path.suffix in (".md", ".ipynb")}
    assert pages == {SOURCES.folder / page for page in SOURCES.pages}


@pytest.mark.parametrize("page", SOURCES.notebooks)
def test_a_notebook_stores_text_outputs_only(page):
    cells = [c for c in notebooks.read(SOURCES.folder / page).cells if c.cell_type == "code"]
    # nbval compares nothing in a cell that was never run.
    assert all(cell.execution_count for cell in cells), "run `make notebooks`"
    kinds = {kind for cell in cells for output in cell.outputs for kind in output.get("data", ())}
    assert all(kind.startswith("text/") for kind in kinds), "run `make notebooks`"


def test_no_link_is_broken(site):
    assert browser.broken_links(site) == []


def test_nothing_names_a_path_on_this_machine(site):
    path = re.compile(rf"impactlib-\w{{8}}/|site-packages|{re.escape(str(SOURCES.folder))}/")
    files = (p for p in site.rglob("*") if p.suffix in (".html", ".ipynb", ".csv", ".txt"))
    assert [p for p in files if path.search(p.read_text(encoding="utf-8"))] == []


def test_every_figure_has_a_caption_a_pdf_and_its_numbers(site):
    figures = [
        f for page in HTML.values() for f in browser.parse(site / page).select("figure.plot")
    ]
    assert len(figures) >= 9  # the paper's
    for figure in figures:
        assert figure.figcaption.p.text.strip()
        assert [a["href"][-4:] for a in figure.select(".figure-links a")] == [".pdf", ".csv"]


@pytest.mark.parametrize("page", [*HTML.values(), "search.html"])
def test_a_page_renders_and_fits_a_phone(phone, page):
    assert phone.faults_on(page) == []
    assert phone.tab.evaluate(browser.HIDDEN_COLUMNS) == []


def test_sliders_change_their_curves(site, tab):
    moved = 0
    with tab() as reader:
        for page in pages_with(site, "div.slider"):
            for box in reader.open(page).locator("div.slider").all():
                box.evaluate("box => box.closest('details')?.setAttribute('open', '')")
                rail = box.locator(".slider-rail-touch-rect")
                at_start = box.evaluate("box => !box.lastChild.layout.sliders[0].active")
                far_end = {"x": rail.bounding_box()["width"] - 3 if at_start else 3, "y": 10}
                with redrawn(box):
                    rail.click(position=far_end, force=True)
                with redrawn(box):
                    box.press("ArrowLeft" if at_start else "ArrowRight")
                moved += 1
        assert reader.faults == []
    assert moved >= 3


def test_a_slider_fills_its_box_as_the_sidebar_comes_and_goes(site, tab):
    fits = """box => {
        const plot = box.lastChild, chart = plot.querySelector(".main-svg").getBoundingClientRect();
        return !document.getAnimations().length && Math.abs(chart.width - plot.clientWidth) < 2;
    }"""
    with tab() as reader:
        page = reader.open(pages_with(site, "div.slider")[0])
        box, widths = page.query_selector("div.slider"), []
        for _ in range(2):
            page.locator("button.primary-toggle:visible").first.click()
            page.wait_for_function(fits, arg=box, timeout=10_000)
            widths.append(box.query_selector(".main-svg").bounding_box()["width"])
        assert widths[0] > widths[1] + 100
        assert reader.faults == []


def test_each_exercise_has_a_solution_that_opens(site, tab):
    exercises = 0
    for page in HTML.values():
        for section in browser.parse(site / page).select("section[id^=exercise-]"):
            assert len(section.select("details.solution:not([open])")) == 1, page
            exercises += 1
    assert exercises >= 24
    with tab() as reader:
        for solution in reader.open(CHAPTER).locator("details.solution").all():
            answer = solution.locator("> :not(summary)").first
            assert not answer.is_visible()
            solution.locator("> summary").click()
            assert answer.is_visible()


def test_search_finds_a_chapter(tab):
    with tab() as reader:
        page = reader.open("index.html")
        page.locator(".search-button__button:visible").click()
        page.keyboard.type("signature plot")
        page.keyboard.press("Enter")
        page.wait_for_url("**/search.html*")
        page.locator("ul.search a[href*='06-signature']").first.click()
        page.wait_for_url("**/06-signature.html*")
        assert reader.faults == []


@pytest.mark.parametrize("number", range(1, 10))
def test_search_finds_each_of_the_papers_figures_first(tab, number):
    with tab() as reader:
        first = reader.open(f"search.html?q=Figure+{number}").locator("ul.search > li").first
        assert first.locator("a").get_attribute("href").endswith(f"#paper-figure-{number}")
        assert f"Figure {number}" in first.locator("p").inner_text()
        assert reader.faults == []


def test_the_menu_works_on_a_phone(tab):
    with tab(viewport=browser.PHONE) as reader:
        page = reader.open("index.html")
        link = page.locator(f".bd-docs-nav a[href='{CHAPTER}']")
        assert not link.is_visible()
        page.locator("button.primary-toggle:visible").click()
        link.click()
        page.wait_for_url(f"**/{CHAPTER}")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_figures_and_text_are_legible(site, tab, theme, tmp_path):
    with tab(theme=theme) as reader:
        page = reader.open(CHAPTER)
        assert page.locator("html").get_attribute("data-theme") == theme
        for image in page.locator("figure.plot img").all():
            image.screenshot(path=tmp_path / "figure.png")
            shades = Image.open(tmp_path / "figure.png").convert("L").histogram()
            assert sum(shades[240:]) > sum(shades) / 2 and sum(shades[:90]) > 200  # ink on white
        for selector in ("figcaption p", "details.solution > summary", "article td"):
            text = reader.open(pages_with(site, selector)[0]).locator(selector).first
            assert text.evaluate(CONTRAST) >= 4.5, selector
        label = reader.open(pages_with(site, "div.slider")[0]).locator(".xtitle").first
        assert label.evaluate(CONTRAST) >= 4.5
