"""Sizes that are money, or that count twice, would misprice every order."""

import pandas as pd
import pytest
from vendors import market

import impactlib as il

pytestmark = pytest.mark.filterwarnings("error::impactlib.DataWarning")

M = market(2000)
TABLE = M.table.assign(size=lambda t: 10 * (1 + t.index % 7))
SIZES = TABLE.groupby("time")["size"].sum().tolist()[:-1]


@pytest.mark.parametrize(
    ("quantity", "money"),
    [("shares", "volume"), ("fill_qty", "amount"), ("amount", "volume"), ("volume", "amount")],
)
@pytest.mark.parametrize("multiplier", [1, 50])
def test_money_is_not_taken_for_the_size(quantity, money, multiplier):
    table = TABLE.assign(**{money: multiplier * TABLE["price"] * TABLE["size"]})
    assert il.read(table.rename(columns={"size": quantity})).size.tolist() == SIZES


def test_a_running_total_is_not_taken_for_the_size():
    table = TABLE.assign(volume=TABLE["size"].cumsum()).rename(columns={"size": "last_qty"})
    assert il.read(table).size.tolist() == SIZES


@pytest.mark.parametrize("repeated", [slice(None), slice(900, 1300), slice(-500, None)])
def test_overlapping_exports_in_one_table_are_noticed(repeated):
    with pytest.warns(il.DataWarning, match="each stand twice"):
        M.check(il.read(pd.concat([TABLE, TABLE[repeated]])))


def test_orders_of_two_unequal_fills_are_no_repeats():
    table = pd.concat([TABLE, TABLE.assign(size=1)])
    assert il.read(table).size.sum() > sum(SIZES)
