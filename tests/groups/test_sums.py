import json
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal.groups.levels import Group
from gluonts_renewal.groups.sums import GroupSums

TOTAL, BLANK = Group(), Group(("store",), (None,))


def summed(values):
    sums = GroupSums()
    for value in values:
        sums.add(7, [TOTAL, BLANK], np.full((2, 3), value))
    return sums


@given(st.lists(st.floats(0, 1e12), min_size=1, max_size=8), st.randoms(use_true_random=False))
def test_sums_agree_to_the_bit_in_any_order_and_split_and_through_json(values, random):
    shuffled, cut = random.sample(values, len(values)), random.randint(0, len(values))
    parts = [json.dumps(summed(part).to_json()) for part in (shuffled[:cut], shuffled[cut:])]
    merged = sum((GroupSums.from_json(json.loads(part)) for part in parts), GroupSums())
    assert merged == summed(values)
    assert set(merged) == {(7, TOTAL), (7, BLANK)}
    np.testing.assert_allclose(merged[7, BLANK], float(sum(map(Fraction, values))), 1e-14, 1e-8)


def test_decimal_quantities_add_as_they_are_written():
    assert summed([0.1, 0.2])[7, TOTAL][0, 0] == 0.3


def test_adding_changes_neither_side():
    one = summed([1])
    assert (one + one)[7, TOTAL][0, 0] == 2
    assert one == summed([1]) != summed([2])
