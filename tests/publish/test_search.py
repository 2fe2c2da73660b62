"""Search and the API page, in a browser, on a stand-in book."""

import browser
import pytest
import stand_in
from stand_in import code, notebook, text

from impactlib import publish
from impactlib.publish.sources import Sources

FIGURES = r"""
from impactlib import chapter, plots
for name, caption in {
    "six": "**The paper's Figure 6**: a response.",
    "top": r"The propagator $G(\ell)$ (the paper's Figure 7, top).",
    "bottom": "Its kernel (the paper's Figure 7, bottom).",
}.items():
    chapter.show(plots.panels()[0], name, caption, "Empty axes")
"""
LONG = "Filler words. " * 30 + r"An aardvark has $\gamma = \frac{1}{2}$ exactly. " + "More. " * 60
API = """# API

```{eval-rst}
.. py:function:: impactlib.execution.a_function_with_a_name_too_long_for_any_phone(moments)

   :param moments: What to use; see ``--max-lag``.
   :type moments: impactlib.chapter.sample.AClassWithANameTooLongForAnyPhoneToShow

.. py:class:: impactlib.chapter.sample.AClassWithANameTooLongForAnyPhoneToShow

.. autofunction:: impactlib.measure
```
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    pages = {
        "book/intro.md": "# Figures\n\nA figure, Figure 7, and one more figure.",
        "notebooks/one.ipynb": notebook(code(FIGURES, "hide-input"), text(LONG), title="Zoo"),
        "book/api.md": API,
    }
    sources = stand_in.sources(folder / "book", pages)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Sources, "installed", lambda: sources)
        return publish.build(stand_in.sample(), folder / "site").parent


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as chromium:
        yield chromium


@pytest.fixture
def reader(site, chromium):
    with browser.serve(site) as address, browser.Reader(chromium, address, browser.PHONE) as reader:
        yield reader
        assert reader.faults == []


@pytest.mark.parametrize("query", ["Figure 7", "fig. 7"])
def test_a_figure_of_the_paper_comes_first_with_its_caption(reader, query):
    first = reader.open(f"search.html?q={query}").locator("ul.search > li").first
    first.locator("mjx-container").wait_for()
    assert first.locator("p").inner_text().startswith("The propagator")
    first.locator("a").click()
    assert reader.tab.locator(":target + figure img").get_attribute("src").endswith("top.png")


def test_a_figure_is_found_when_the_book_is_opened_from_disk(site, chromium):
    with browser.Reader(chromium, f"{site.as_uri()}/") as reader:
        first = reader.open("search.html?q=Figure+6").locator("ul.search a").first
        assert first.get_attribute("href") == "notebooks/one.html#paper-figure-6"
        assert reader.faults == []


def test_an_excerpt_surrounds_the_match_and_sets_its_formulas(reader):
    excerpt = reader.open("search.html?q=aardvarks").locator("ul.search p")
    excerpt.locator("mjx-container").wait_for()
    words = excerpt.inner_text()
    assert words.startswith("…") and "An aardvark has" in words and len(words) < len(LONG) / 2
    assert "\\" not in words


def test_an_excerpt_is_prose_and_not_the_labels_of_buttons(reader):
    excerpt = reader.open("search.html?q=zoo").locator("ul.search p").first
    assert excerpt.inner_text().endswith("Figure 6: a response.")
    assert "Show the" not in excerpt.inner_text()


def test_the_api_page_fits_a_phone_and_sets_its_dashes(reader):
    page = reader.open("book/api.html")
    assert page.locator("dl.field-list a", has_text="TooLong").count() == 1
    assert page.evaluate(browser.PAGE_FAULTS) == []
    fields = page.locator("dl.field-list").first.inner_text()
    assert "\N{EN DASH} What to use; see --max-lag" in fields
    assert " -- " not in page.locator("article").inner_text()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_first_visit_follows_the_system_and_logs_no_error(site, chromium, theme):
    with browser.Reader(chromium, f"{site.as_uri()}/", theme=theme) as reader:
        assert reader.open("index.html").locator("html").get_attribute("data-theme") == theme
        assert reader.faults == []
