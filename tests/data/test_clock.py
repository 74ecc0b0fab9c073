import numpy as np
import pytest

from gluonts_renewal.data.demands import Demands


def demands_of(target):
    return Demands.from_periods(np.atleast_2d(target).astype(float), memory=True)


@pytest.mark.parametrize("period", [2, 4, 12])
@pytest.mark.parametrize("gap", [1, 2, 5, 14])
def test_a_schedule_keeps_its_phase_through_any_gap(period, gap):
    whole = np.array(([0] * (period - 1) + [5]) * 20 + [0], dtype=float)
    for end in range(len(whole) - 2 * period, len(whole) + 1):
        target = whole.copy()
        target[end - gap : end] = np.nan
        demands = demands_of(target)
        assert (set(demands.intervals), demands.elapsed[0]) == ({period}, 1)


@pytest.mark.parametrize("chance", [0.05, 0.3, 0.8])
@pytest.mark.parametrize("missing", [0.1, 0.5, 0.8])
@pytest.mark.parametrize("block", [1, 20])
def test_many_unobserved_periods_do_not_bias_the_rate(chance, missing, block):
    rng = np.random.default_rng(0)
    target = (rng.random((400, 400)) < chance).astype(float)
    target[np.repeat(rng.random((400, 400 // block)) < missing, block, axis=1)] = np.nan
    demands = demands_of(target)
    rate = len(demands.sizes) / (demands.intervals.sum() + demands.elapsed.sum())
    assert rate == pytest.approx(chance, rel=0.04)


def test_every_observed_zero_of_an_obsolete_item_counts():
    assert demands_of([1, 0] * 10 + [0] * 5 + [0, np.nan] * 100).elapsed[0] >= 106


def test_an_early_first_order_does_not_slow_a_fast_item():
    times = np.arange(0.001, 2, 0.01)
    demands = Demands.from_orders(np.ones((1, 2)), [times], [np.ones(200)], memory=False)
    assert demands.intervals.mean() == pytest.approx(0.01, rel=0.01)
