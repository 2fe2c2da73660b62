"""The whole book, built by the command on a user's awkward data."""

import re
import subprocess
import sys

import browser
import numpy as np
import pandas as pd
import pytest

import impactlib as il

pytestmark = pytest.mark.slow
LARGE, SMALL = '=<b>SIM$_{$ *a*|"q"', "../sim/é {{x}} `y`"


def table(events, symbol):
    mid = 100 * np.exp(np.r_[0, np.cumsum(events.returns)[:-1]] / 1e4)
    return pd.DataFrame({"symbol": symbol, "sign": events.sign, "mid": mid})


def prose(page):
    """All but the code, which may name a bundled instrument as an example."""
    article = browser.parse(page).article
    for code in article.select("div.cell_input"):
        code.decompose()
    return article.get_text()


def build(folder):
    site = folder.with_name("site")
    command = [sys.executable, "-m", "impactlib", "build", folder, "--out", site]
    result = subprocess.run(command, capture_output=True, text=True)
    chapters = [site / "index.html", *sorted(site.glob("notebooks/[01a]*.html"))]
    assert len(chapters) > 1, result.stderr
    return result, {p.stem: prose(p) for p in chapters}


def test_the_book_is_about_their_instruments_and_survives_a_bad_file(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    parts = [table(il.simulate(6000, tick_size=t), s) for s, t in ((LARGE, 0.2), (SMALL, 0.01))]
    pd.concat(parts).to_csv(folder / "good.csv", index=False)
    (folder / "empty.csv").touch()
    result, pages = build(folder)

    assert result.returncode != 0
    assert "empty.csv" in result.stderr
    assert "Traceback" not in result.stderr
    for name, text in pages.items():
        assert not re.search(r"\b(BAC|ZC|QQQ|[Cc]orn)\b", text), name
    for name in ("index", "04-tim1", "08-tim2", "10-exact", "11-uncertainty", "12-scorecard"):
        assert LARGE in pages[name], name
        assert SMALL in pages[name], name


def test_a_short_sample_in_which_every_event_moves_the_price(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    sign = il.DAR([1], 0.7).simulate(400)
    events = il.Events(sign, sign + np.random.default_rng(0).normal(size=400))
    table(events, "SIM-ONE").to_csv(folder / "one.csv", index=False)
    result, pages = build(folder)

    assert result.returncode == 0, result.stderr
    assert all("SIM-ONE" in pages[name] for name in ("index", "04-tim1", "12-scorecard", "atlas"))
    assert "simulated flow instead" in pages["08-tim2"]
