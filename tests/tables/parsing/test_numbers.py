from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal.tables.cells import Column, encode
from gluonts_renewal.tables.parsing.numbers import read_numbers
from tests.tables.refusals import refused


def numbers(cells, decimal=None, dtype=object):
    column = Column("qty", *encode(pd.Series(cells, dtype=dtype)), lambda row: f"Row {row}")
    return read_numbers(column, decimal)[column.codes].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0.5"], [1234, 0.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,125", "1,125"], [0.125, 1.125]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["(3)", "3-", "\u22123", "+3"], [-3, -3, -3, 3]),
        (["1E3", "\uff11\uff12", "£6.75", " 4 ", "'5"], [1000, 12, 6.75, 4, 5]),
        (["20000001", "20,000,001", "9007199254740991"], [20_000_001, 20_000_001, 2**53 - 1]),
        ([1.234, "2,5", Decimal("1.125")], [1.234, 2.5, 1.125]),
    ],
)
def test_the_column_as_a_whole_settles_its_marks(cells, expected):
    assert numbers(cells) == expected


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_any_amount_survives_any_country_s_marks(cents, marks):
    swap = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [f"{Decimal(amount) / 100:,.2f}".translate(swap) for amount in cents]
    assert numbers(cells) == [amount / 100 for amount in cents]


def test_a_mark_that_could_be_either_is_asked_about():
    with refused(r"Row 1: '1.234'.*--decimal"):
        numbers(["7", "1.234"])
    assert numbers(["1.234"], decimal=",") + numbers(["1.234"], decimal=".") == [1234, 1.234]


@pytest.mark.parametrize("cell", ["about 3", "####", "inf", "1e999", "1,2,3", "1 2", "1_0", "5%"])
def test_what_is_not_a_number_is_refused_by_its_row(cell):
    with refused("Row 1"):
        numbers(["1", cell])


def test_a_column_that_mixes_decimal_marks_is_refused():
    with refused("Row 2: '2,5'"):
        numbers(["1.5", "3.5", "2,5"])


def test_the_usual_spellings_of_nothing_are_blank():
    assert np.isnan(numbers(["", "n/a", "#N/A", "NULL", "-", None, pd.NA])).all()


@pytest.mark.parametrize("dtype", ["float32", "Float64", "double[pyarrow]", "category", "string"])
def test_fractions_and_blanks_survive_every_column_type(dtype):
    np.testing.assert_array_equal(numbers([0.1, None, 3], dtype=dtype), [0.1, np.nan, 3])


@pytest.mark.parametrize("dtype", ["int32", "int64", "Int64", "uint32", "float64"])
def test_large_whole_numbers_survive_every_column_type(dtype):
    assert numbers([20_000_001, 0], dtype=dtype) == [20_000_001, 0]
