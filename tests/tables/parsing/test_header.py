import pandas as pd
import pytest

from tests.tables.refusals import refused

EXPECTED = {"17": [1, None, 3], "18": [4, 4, 0]}
ROWS = [("17", 1, 1), ("17", 2, ""), ("17", 3, 3), ("18", 1, 4), ("18", 2, 4), ("18", 3, 0)]


@pytest.mark.parametrize("row", ["{0},2024-0{1}-01,{2}", "01.0{1}.2024;{2};{0}"])
@pytest.mark.parametrize("title", ["", "Sales report\n\n"])
def test_a_table_without_a_header_is_read_by_what_its_columns_hold(read, demand, row, title):
    catalogue = read(title + "\n".join(row.format(*cells) for cells in ROWS))
    assert demand(catalogue) == EXPECTED
    assert "No row names the columns" in catalogue.notices[0]


def test_one_series_needs_no_header(read, demand):
    assert list(demand(read("2024-01,5\n2024-02,0\n")).values()) == [[5, 0]]


def test_a_frame_read_without_a_header_is_read_alike(read, demand):
    frame = pd.DataFrame([["A", "2024-01-01", 1], ["A", "2024-02-01", 2]])
    assert demand(read(frame)) == {"A": [1, 2]}


def test_columns_that_their_contents_do_not_settle_are_asked_for_by_number(read, demand):
    table = "A,2024-01,1,9.5\nA,2024-02,2,9.5\n"
    with refused("'column 3', 'column 4' holds the demand.*--quantity-column"):
        read(table)
    assert demand(read(table, quantity_column="column 3")) == {"A": [1, 2]}


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#VALUE!", "#NAME?", "#NV", "#¡REF!"])
def test_an_error_cell_is_a_blank(read, demand, cell):
    assert demand(read(f"sku,2024-01,2024-02\n#10,{cell},2\n")) == {"#10": [None, 2]}


def test_six_digits_are_weeks_where_some_cannot_be_months(read):
    weeks = [f"2024{week:02}" for week in range(1, 21)]
    wide = pd.DataFrame({"sku": ["A"], **dict.fromkeys(weeks, 1)})
    for table in (wide.to_csv(index=False), pd.DataFrame({"period": weeks, "qty": 1})):
        assert "20 weeks, 2024-01-01 to 2024-05-13" in read(table).summary
