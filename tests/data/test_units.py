import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal.data.units import common_unit, from_units, in_units, item_units

counts = st.lists(st.integers(1, 5000), min_size=1, max_size=12).map(np.array)
factors = st.sampled_from([1 / 3, 0.01, 0.37, 0.5, 2.20462, np.pi, 12, 100, 1e-3, 1e3])


def unit_of(sizes, common=1.0):
    return item_units(np.array(sizes, dtype=float), np.array([0, len(sizes)]), common)[0]


def counted(sizes, common=1.0):
    return in_units(np.array(sizes, dtype=float), unit_of(sizes, common))


def through_float32(sizes):
    return np.array(sizes, dtype=np.float32).astype(float)


@pytest.mark.parametrize(
    ("sizes", "unit"),
    [
        ([4, 6], 1),
        ([10], 1),
        ([731], 1),
        ([5, 5, 5], 1),
        ([10, 20, 50], 1),
        ([2, 4, 6, 8, 10, 12], 1),
        ([995, 1010], 1),
        ([1e6, 1e6, 7, 5], 1),
        ([100, 200, 300, 100, 200, 100, 7], 1),
        ([12, 24, 36, 60], 12),
        ([250, 500], 250),
        ([250, 500, 750, 251], 250),
        ([4000, 6000], 1000),
        ([0.25, 0.5], 0.25),
        ([0.5, 0.5, 0.5], 0.5),
        ([0.523, 0.871], 0.001),
        ([3.01], 1),
        ([2, 3.1, 4], 1),
        ([2, 3, 4] * 6 + [2.5], 1),
        ([1, 1.5, 2, 0.5], 0.5),
        ([20_000_001, 3], 1),
    ],
)
def test_the_unit_is_one_for_ordinary_counts_and_otherwise_a_divisor(sizes, unit):
    assert unit_of(sizes) == unit


@given(counts)
def test_grams_and_kilograms_give_the_same_counts(grams):
    np.testing.assert_array_equal(counted(through_float32(grams / 1000)), counted(grams))


@given(st.lists(st.integers(1, 30), max_size=30), factors, st.randoms())
def test_an_item_with_varied_sizes_shows_any_factor(more, factor, random):
    sizes = [1, 2, 3, 5, *more]
    random.shuffle(sizes)
    np.testing.assert_array_equal(counted(through_float32(np.array(sizes) * factor)), sizes)


@given(factors)
def test_the_catalogue_settles_items_with_few_demands(factor):
    items = [np.array(each) for each in ([4, 6], [10], [5, 5, 5], [1, 2, 3], [7, 1], [9])]
    scaled = [through_float32(each * factor) for each in items]
    for sizes, expected in zip(scaled, items, strict=True):
        np.testing.assert_array_equal(counted(sizes, common_unit(scaled)), expected)


@given(factors)
def test_one_item_in_other_units_does_not_change_the_catalogues(factor):
    assert (
        common_unit([np.array([4.0, 6]), np.array([1.0, 2, 3]), np.arange(1.0, 40) * factor]) == 1
    )


@given(counts, st.data(), st.floats(-0.015, 0.015))
def test_a_small_change_in_one_whole_size_changes_no_count(sizes, data, change):
    changed = sizes.astype(float)
    changed[data.draw(st.integers(0, len(sizes) - 1))] += change
    np.testing.assert_array_equal(counted(changed), counted(sizes))


@pytest.mark.parametrize("seed", range(20))
def test_the_unit_of_continuous_amounts_moves_with_them(seed):
    sizes = np.random.default_rng(seed).lognormal(seed / 4 - 3, 0.7, 12)
    changed = sizes * np.append(1.01, np.ones(11))
    assert unit_of(changed) == pytest.approx(unit_of(sizes), rel=0.001)
    assert unit_of(sizes * 3.7) == pytest.approx(unit_of(sizes) * 3.7)
    assert from_units(counted(sizes), unit_of(sizes)).sum() == pytest.approx(sizes.sum(), rel=0.005)


@given(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=8))
def test_no_positive_size_becomes_zero_and_the_largest_keeps_its_value(sizes):
    assert (counted(sizes) >= 1).all()
    assert counted(sizes).max() * unit_of(sizes) == pytest.approx(max(sizes), rel=0.15)


def test_counts_come_back_as_short_decimals():
    assert from_units(np.array([3.0, 3.0]), np.array([0.1, 1000])).tolist() == [0.3, 3000]


@pytest.mark.parametrize(
    ("sizes", "unit"),
    [([250, 500], 1), ([0.2, 0.6], 0.2), ([np.pi, np.e], 0.01), ([2, 3.01, 4], 1), ([], 1)],
)
def test_a_model_of_format_1_keeps_the_units_that_it_was_trained_on(sizes, unit):
    assert unit_of(sizes, common=None) == unit
