import pytest

from tests.tables.refusals import refused

LONG = "sku,month,qty\nA,2024-01,1\nA,2024-02,2\nB,2024-01,0\nB,2024-02,4\n"
WIDE = "sku,2024-01,2024-02\nA,1,2\nB,0,4\n"


@pytest.mark.parametrize(
    "table",
    [
        LONG + "Total,,7",
        LONG + ",Grand total,7",
        LONG + ",,7",
        LONG + "TOTAL,2024-01,1\nTOTAL,2024-02,6",
        LONG.replace("B,2024-01", "A Total,,3\nB,2024-01"),
        WIDE + "Summe,1,6",
        WIDE + ",1,6",
        WIDE.replace("A,", "Total,1,6\nA,"),
        WIDE.replace("B,", "Subtotal x,1,2\nB,") + "Subtotal y,0,4\nGrand Total,1,6",
    ],
)
def test_totals_are_left_out_with_a_notice(read, demand, table):
    catalogue = read(table)
    assert demand(catalogue) == {"A": [1, 2], "B": [0, 4]}
    assert "totals" in catalogue.notices[0]


def test_an_item_called_total_that_adds_up_to_nothing_else_is_kept(read, demand):
    catalogue = read(WIDE + "Total 5W-30,3,0\n")
    assert demand(catalogue)["Total 5W-30"] == [3, 0]
    assert "Kept as items" in catalogue.notices[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG + "C,,5", "Row 6, column 'month': an empty cell is not a date"),
        (LONG.replace("A,2024-02", ",2024-02"), "Row 3, column 'sku': the item has no name"),
        ("store,sku,2024-01,2024-02\nS,A,1,2\n,B,3,4\n", "Row 3, column 'store'"),
    ],
)
def test_demand_without_a_date_or_an_item_is_refused(read, table, message):
    with refused(message):
        read(table)


def test_the_odd_line_without_an_item_is_left_out_of_a_long_log(read, demand):
    catalogue = read("sku,month,qty\n" + "A,2024-01,1\n" * 99 + ",2024-01,5\n")
    assert demand(catalogue) == {"A": [99]}
    assert "1 row without an item" in catalogue.notices[0]
