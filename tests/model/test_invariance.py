"""Forecasts follow the data's unit, are continuous in it, and keep time in unobserved periods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gluonts_renewal import ContinuousRenewalEstimator
from tests.builders import MODELS, QUICK, dataset, intermittent, paths, trained

TARGETS = intermittent(12, 40)
NAMES = ["default", "Static G-Po", "EWMA NB-NB", "RNN NB-NB"]
FACTORS = [1000, 0.001, 12, 0.37, 1 / 3, 2.20462]


@pytest.fixture(scope="module", params=NAMES)
def predictor(request):
    return trained(dataset(TARGETS), **MODELS[request.param])


@pytest.mark.parametrize("name", NAMES)
def test_a_change_of_unit_only_rescales_the_catalogues_paths(name):
    targets = np.vstack([TARGETS, [0] * 39 + [10], [0] * 40])

    def drawn(factors):
        data = dataset(targets * factors)
        return paths(trained(data, **MODELS[name]), data) / np.reshape(factors, (-1, 1, 1))

    expected = drawn(1.0)
    one_item = np.append(1000.0, np.ones(13))[:, None]
    for factors in (1000.0, 0.37, 1 / 3, one_item):
        np.testing.assert_allclose(drawn(factors), expected, rtol=1e-6)


@pytest.mark.parametrize("factor", FACTORS)
def test_a_change_of_unit_only_rescales_one_items_paths(predictor, factor):
    expected = paths(predictor, dataset(TARGETS[:1]))
    scaled = paths(predictor, dataset(TARGETS[:1] * factor))
    np.testing.assert_allclose(scaled / factor, expected, rtol=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 11), st.integers(0, 3), st.floats(-0.1, 0.1))
def test_a_small_change_in_a_whole_size_changes_no_path(predictor, item, demand, change):
    changed = TARGETS[item].copy()
    changed[np.flatnonzero(changed)[demand]] += change
    expected = paths(predictor, dataset([TARGETS[item]]))
    np.testing.assert_array_equal(paths(predictor, dataset([changed])), expected)


@pytest.mark.parametrize("item", range(3))
def test_a_small_change_in_a_continuous_amount_barely_moves_the_forecast(predictor, item):
    amounts = TARGETS[item] * np.random.default_rng(item).lognormal(0, 0.2, 40)
    changed = amounts.copy()
    changed[np.flatnonzero(changed)[-1]] *= 1.002
    before, after = (paths(predictor, dataset([each]), 2000).mean() for each in (amounts, changed))
    assert after == pytest.approx(before, rel=0.02)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("residue", [1e-308, 1e-200, 5e-17])
def test_a_rounding_residue_leaves_the_forecast_on_the_items_scale(predictor, residue):
    mixed, alone = paths(predictor, dataset([[residue, *[3, 0, 4, 0] * 6], [residue, 0]]))
    assert mixed.mean() == pytest.approx(1.75, rel=0.5)
    assert alone.max() < 1e-12


def test_a_change_of_unit_only_rescales_sampled_orders():
    def drawn(factor):
        times = [np.flatnonzero(each) + 0.5 for each in TARGETS]
        sizes = [factor * each[each > 0] for each in TARGETS]
        data = dataset(TARGETS * factor, order_times=times, order_sizes=sizes)
        return paths(ContinuousRenewalEstimator(3, **QUICK).train(data), data) / factor

    np.testing.assert_allclose(drawn(0.37), drawn(1))


@pytest.mark.parametrize("name", ["default", "Static NB-Po", "RNN NB-NB"])
def test_an_unobserved_period_is_time_that_has_passed(name):
    whole = np.array([0, 0, 0, 5.0] * 20 + [0, 0])
    predictor = trained(dataset([whole]), **MODELS[name])
    expected = predictor.time_to_next_demand(dataset([whole])[0], 6)
    for position in range(-7, 0):
        target = whole.copy()
        target[position] = np.nan
        chances = predictor.time_to_next_demand(dataset([target])[0], 6)
        np.testing.assert_allclose(chances, expected, atol=0.03)
    if name == "default":
        assert expected.argmax() == 1


def test_half_of_the_periods_missing_leaves_the_mean_alone(predictor):
    targets = intermittent(150, 120, seed=1)
    gaps = np.where(np.random.default_rng(2).random(targets.shape) < 0.5, np.nan, targets)
    whole, halved = (paths(predictor, dataset(each), 50).mean() for each in (targets, gaps))
    assert halved == pytest.approx(whole, rel=0.07)


@pytest.mark.parametrize("modulator", ["static", "ewma", "stationary", "rnn"])
def test_the_modulator_reads_only_the_demands_within_context_length(modulator):
    parts = {"modulator": modulator, "interval": "geometric", "size": "poisson"}
    predictor = trained(dataset(TARGETS), context_length=6, **parts)

    def drawn(earlier, oldest_inside=3):
        return paths(predictor, dataset([[*earlier, 1, oldest_inside, 0, 0, 3, 0, 3]]))

    np.testing.assert_array_equal(drawn([0, 9, 0, 40]), drawn([2, 2, 2, 0]))
    assert not np.array_equal(drawn([0, 9, 0, 40]), drawn([0, 9, 0, 40], oldest_inside=8))


def test_a_context_with_no_demand_falls_back_on_the_last_one():
    predictor = trained(dataset(TARGETS), context_length=3, **MODELS["Static G-Po"])
    (entry,) = dataset([[2, 0, 0, 0, 31, 0, 0, 0, 0]])
    assert predictor.exact_mean(entry)[0] == pytest.approx(31 / 4)
