"""Open a built site in Chromium, and check what a reader would see."""

import os
import threading
from contextlib import ExitStack, contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from impactlib import DataError
from impactlib.publish import printing

DESKTOP = {"width": 1400, "height": 900}
PHONE = {"width": 375, "height": 740}

PAGE_FAULTS = r"""() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const faults = [];
    for (const math of all("article .math")) {
        const bad = math.querySelector("mjx-merror, mjx-mtext[style*='red']");
        if (bad || math.querySelectorAll("mjx-container").length !== 1)
            faults.push("maths: " + math.textContent.slice(0, 100));
    }
    const prose = document.querySelector("main").cloneNode(true);
    prose.querySelectorAll("pre, code, script, style, .math").forEach((e) => e.remove());
    const raw = prose.textContent.match(/\$\$|\$[^$\s]*[\\_^][^$]*\$|\\[a-z]+\{/);
    if (raw) faults.push("raw TeX: " + raw[0].slice(0, 100));
    for (const image of all("article img")) {
        if (!image.naturalWidth) faults.push("image did not load: " + image.src);
        if (!image.alt.trim() || /\.(png|svg)$/.test(image.alt))
            faults.push("no alt text: " + image.src);
    }
    if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
    // What is too wide must scroll in a box of its own.
    const scrolls = (e) => e.tagName !== "ARTICLE"
        && (getComputedStyle(e).overflowX === "auto" || scrolls(e.parentElement));
    for (const e of all("article :is(table, dl, dd, pre, img, code, mjx-container, .main-svg)"))
        if (e.checkVisibility() && e.getBoundingClientRect().right > innerWidth + 1)
            if (!scrolls(e.parentElement)) faults.push("too wide: " + e.textContent.slice(0, 60));
    return faults;
}"""
HIDDEN_COLUMNS = """() => [...document.querySelectorAll("article table")]
    .filter((table) => table.checkVisibility() && table.getBoundingClientRect().right > innerWidth)
    .map((table) => table.textContent.slice(0, 80))"""


@contextmanager
def chromium():
    """Skip without a browser, unless IMPACTLIB_REQUIRE_BROWSER is set."""
    with ExitStack() as stack:
        try:
            browser = stack.enter_context(printing.chromium())
        except DataError as error:
            if os.environ.get("IMPACTLIB_REQUIRE_BROWSER"):
                raise
            pytest.skip(f"no browser: {error}")
        yield browser


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serve(site):
    """The site's address. It is below the server's root, as on GitHub Pages."""
    handler = partial(QuietHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{site.name}/"
        finally:
            server.shutdown()


class Reader:
    """A browser tab that notes whatever goes wrong, and lets no request leave the site."""

    def __init__(self, browser, address, viewport=DESKTOP, theme="light"):
        self.address, self.faults = address, []
        # Smooth scrolling would move things from under the mouse.
        self.tab = browser.new_page(viewport=viewport, color_scheme=theme, reduced_motion="reduce")
        self.tab.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        self.tab.on("console", lambda m: m.type != "error" or self.faults.append(f"log: {m.text}"))
        self.tab.on("response", lambda r: r.status < 400 or self.faults.append(f"missing: {r.url}"))
        self.tab.route(lambda url: not url.startswith(address), self._refuse)

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.tab.close()

    def open(self, page):
        self.tab.goto(self.address + page)
        self.tab.evaluate(printing.DRAWN)
        return self.tab

    def faults_on(self, page):
        self.faults.clear()
        found = self.open(page).evaluate(PAGE_FAULTS)
        return self.faults + found


def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def broken_links(site):
    """Links, from any page, to a file or an anchor that the site does not have."""
    site = site.resolve()
    pages = {path: parse(path) for path in site.rglob("*.html") if "_static" not in path.parts}
    ids = {path: {tag["id"] for tag in soup.select("[id]")} for path, soup in pages.items()}
    broken = []
    for path, soup in pages.items():
        for tag in soup.select("a[href], link[href], form[action]"):
            link = urlsplit(tag.get("href", tag.get("action")))
            if link.scheme in ("http", "https", "mailto"):
                continue
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            anchored = not link.fragment or unquote(link.fragment) in ids.get(target, ())
            if not (target.is_file() and target.is_relative_to(site) and anchored):
                broken.append(f"{path.relative_to(site)}: {link.geturl()}")
    return broken
