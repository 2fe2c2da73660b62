"""The page of recipes runs as it is printed, and does what it says."""

import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from numpy.testing import assert_allclose

import impactlib as il

PAGE = Path(__file__).parents[1] / "book" / "recipes.md"


def test_the_recipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", il.DataWarning)
        for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S):
            exec(block, scope)
    plt.close("all")

    events, morning = scope["events"], scope["morning"]
    assert 0 < len(morning) == len(events) - len(scope["afternoon"]) < len(events)
    assert abs(len(scope["before_noon"]) - len(morning)) <= 5  # a day's last order has no return
    assert scope["two_days"].labels == events.labels[:2]
    assert list(scope["daily"]) == events.labels

    change = il.fit(scope["pm"], "tim1").gap(10) - il.fit(scope["am"], "tim1").gap(10)
    assert scope["by_hour"].loc[10, "estimate"] == change.item()
    assert len(scope["merged"]) < len(events)
    for name in ("by_hour", "by_cleaning"):
        assert (scope[name]["low"] < scope[name]["high"]).all()
        assert not scope[name].attrs["caveat"]

    assert_allclose(pd.read_csv("models.csv", index_col=[0, 1]), scope["table"])
    assert r"D\_LF" in Path("models.tex").read_text()
    assert "afternoon" in Path("halves.tex").read_text()
