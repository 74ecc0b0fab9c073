import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal import FromSizeInterval, ToSizeInterval

periods = st.one_of(st.just(0.0), st.just(np.nan), st.floats(1e-3, 1e12))


def round_trip(target):
    (entry,) = (ToSizeInterval() + FromSizeInterval())([{"target": target, "item_id": "a"}], True)
    assert set(entry) == {"target", "item_id"}
    return entry["target"]


@given(st.lists(periods, max_size=40))
def test_any_series_survives_the_round_trip(values):
    np.testing.assert_array_equal(round_trip(np.array(values)), values)


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
def test_a_demand_too_large_for_float32_survives_exactly(dtype):
    restored = round_trip(np.array([0, 20_000_001, 0], dtype=dtype))
    assert restored.tolist() == [0, 20_000_001, 0]
    assert restored.dtype == dtype


def test_an_unobserved_period_is_no_part_of_an_interval():
    entry = ToSizeInterval().transform({"target": [1, np.nan, 0, 2, 0, np.nan]})
    assert entry["intervals"].tolist() == [1, 2]
    assert entry["trailing_zeros"] == 1
    assert entry["unobserved"].tolist() == [1, 5]


def test_a_series_without_zeros_has_intervals_of_one():
    assert ToSizeInterval().transform({"target": [3, 3, 2]})["intervals"].tolist() == [1, 1, 1]
