import numpy as np
import pandas as pd
import pytest

MONTHS = pd.period_range("2021-01", periods=36, freq="M").astype(str)


def log(**months):
    rows = [(sku, MONTHS[month], 10) for sku, own in months.items() for month in own]
    return pd.DataFrame(rows, columns=["sku", "month", "qty"])


@pytest.mark.parametrize("age", [1, 6])
def test_in_a_table_without_gaps_a_late_first_row_is_a_launch(read, demand, age):
    table = log(old=range(36), new=range(36 - age, 36))
    catalogue = read(table)
    assert demand(catalogue)["new"] == [10] * age
    assert "'new'" in catalogue.notices[0]
    assert "--item-start table" in catalogue.notices[0]
    assert demand(read(table, item_start="table"))["new"] == [0] * (36 - age) + [10] * age


def test_in_a_log_only_a_steady_run_that_chance_cannot_explain_is_a_launch(read, demand):
    table = log(slow=range(0, 36, 2), once=[35], twice=[30, 34], new=range(30, 36))
    lengths = {sku: len(history) for sku, history in demand(read(table)).items()}
    assert lengths == {"slow": 36, "once": 36, "twice": 36, "new": 6}
    assert demand(read(table, item_start="first-row"))["twice"] == [10, 0, 0, 0, 10, 0]


def test_a_few_cancelled_lines_do_not_make_a_log_a_full_table(read, demand):
    table = log(a=range(0, 36, 3), b=range(1, 36, 3), c=range(2, 36, 3), once=[34])
    table["qty"] = np.where(table.index == 3, 0, 10)
    assert demand(read(table))["once"] == [0] * 34 + [10, 0]
