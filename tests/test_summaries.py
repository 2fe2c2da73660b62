import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import impactlib as il
from impactlib.cli import main


@pytest.fixture(scope="module")
def moments():
    return il.datasets.load("QQQ", 10)


@pytest.mark.parametrize("smooth", [False, True])
def test_each_row_is_a_fit_with_its_band(moments, smooth):
    table = il.summary(moments, bands=True, smooth=smooth)
    assert list(table.index.unique("model")) == ["tim1", "hdim1", "tim2", "hdim2"]
    for model in ("tim1", "hdim2"):
        direct = il.band(moments, lambda m, name=model: il.fit(m, name, smooth=smooth).gap(10))
        assert_allclose(table.loc[model, "gap(10)"], direct.loc[10])
    plain = il.summary(moments, smooth=smooth)
    assert_allclose(plain, table.xs("estimate", level="value"))
    assert plain.loc["tim2", "G_C(1)"] == il.fit(moments, "tim2", smooth=smooth).kernel["C"][0]
    assert table[["D_LF", "D_HF"]].min(axis=None) >= 0


def test_the_command_prints_the_same_numbers(moments, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "QQQ", "--max-lag", "10", "--bands", "--json"])
    printed = json.loads(capsys.readouterr().out)["instruments"]["QQQ"]["models"]["tim2"]
    for name, rows in il.summary(moments, bands=True).loc["tim2"].dropna(axis=1).items():
        assert {"estimate": printed[name]} | printed["bands"][name] == rows.to_dict()
    assert "G(1)" not in printed


def test_it_exports_cleanly(moments):
    table = il.summary(moments, bands=True)
    again = pd.read_csv(io.StringIO(table.to_csv()), index_col=["model", "value"])
    pd.testing.assert_frame_equal(pd.DataFrame(table), again)
    latex = table.round(2).to_latex()
    assert r"G\_NC(1)" in latex and not re.search(r"(?<!\\)[_%]|nan|multirow", latex, re.I)


def test_caveats_travel_with_the_table():
    corn = il.datasets.load("ZC", 2)
    assert not il.summary(corn).attrs["caveat"]
    assumed = replace(corn, report=replace(corn.report, assumed_spread=1))
    table = il.summary(assumed, bands=True)
    for text in repr(table), table._repr_html_(), table.to_latex():
        assert "mid is assumed" in text and "only for the days measured" in text
    assert (table["assumed_spread"] == 1).all()
    saved = pd.read_csv(io.StringIO(table.round(2).to_csv()))
    assert (saved["caveat"] == table.attrs["caveat"]).all() and "caveat" not in table


def test_a_stack_of_tables_says_which_rest_on_few_days(moments):
    corn = il.datasets.load("ZC", 2)
    stack = pd.concat({each.symbol: il.summary(each, bands=True) for each in (moments, corn)})
    saved = pd.read_csv(io.StringIO(stack.to_csv()), index_col=0)["few_days"]
    assert (saved["ZC"] == len(corn.days)).all() and saved["QQQ"].isna().all()


def test_models_that_cannot_be_fitted_are_named():
    sign = np.random.default_rng(0).choice([-1, 1], 300)
    table = il.summary(il.Events(sign, 0.5 * sign))
    assert_allclose(table["G(1)"], 0.5)
    assert list(table.attrs["unfitted"]) == ["tim2", "hdim2"]
