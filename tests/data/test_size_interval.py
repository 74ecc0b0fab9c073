import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal import FromSizeInterval, ToSizeInterval
from gluonts_renewal.data.units import in_units, resolving_unit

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


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=8), st.sampled_from([10, 100, 1000]))
def test_the_unit_resolves_decimals_that_passed_through_float32(counts, divisor):
    exact = np.array(counts) / divisor
    stored = exact.astype(np.float32).astype(float)
    unit = resolving_unit(stored)
    np.testing.assert_allclose(in_units(stored, unit) * unit, exact, rtol=1e-12)


@given(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=8))
def test_no_positive_size_becomes_zero_and_a_typical_one_keeps_two_digits(values):
    sizes = np.array(values)
    unit = resolving_unit(sizes)
    counts = in_units(sizes, unit)
    assert (counts >= 1).all()
    assert counts.max() * unit == pytest.approx(sizes.max(), rel=0.01)
