import numpy as np
import pandas as pd
import pytest

from gluonts_renewal.data.panel import panels
from gluonts_renewal.features.calendar import cycles_of, places
from gluonts_renewal.features.context import Context
from gluonts_renewal.training.subset import bounded_subset
from tests.builders import dataset, intermittent


def fitted(data):
    stacked = list(panels(enumerate(data), orders=False, freq=None))
    return Context.fit(stacked).for_forecasting(), stacked[0]


@pytest.mark.parametrize("freq", ["15min", "h", "6h", "D", "B"])
def test_slots_agree_with_pandas(freq):
    index = pd.period_range("2023-12-25", periods=900, freq=freq)
    names = [cycle.name for cycle in cycles_of(index.freq)]
    positions = dict(zip(names, places(index.freq, index[0].ordinal, 900)[1], strict=True))
    assert positions["week"].tolist() == index.dayofweek.tolist()
    assert positions["month"].tolist() == (index.day - 1).tolist()
    if "day" in positions:
        assert positions["day"].tolist() == index.hour.tolist()


@pytest.mark.parametrize(("freq", "field"), [("M", "month"), ("Q", "quarter")])
def test_months_and_quarters_keep_their_slot_from_year_to_year(freq, field):
    index = pd.period_range("1965-01", periods=300, freq=freq)
    repeats, positions = places(index.freq, index[0].ordinal, 300)
    assert (positions[0] + 1).tolist() == getattr(index, field).tolist()
    assert (repeats[0] + 1970).tolist() == index.year.tolist()


def test_a_repeating_peak_is_recovered():
    chance = np.tile(np.where(np.arange(12) == 11, 0.6, 0.2), 4)
    context, _ = fitted(dataset(intermittent(500, 48, chance)))
    lifts = context.seasons[0, :, 0]
    assert lifts[11] / lifts[:11].mean() == pytest.approx(3, rel=0.1)


def test_shocks_that_do_not_repeat_and_a_trend_make_no_season():
    sizes = []
    for seed in range(10):
        shocks = np.random.default_rng(seed).uniform(0.7, 1.3, 48)
        context, _ = fitted(dataset(intermittent(500, 48, np.linspace(0.1, 0.5, 48) * shocks)))
        sizes.append(context.seasons[0, :, 0].std())
    assert np.mean(sizes) < 0.025  # Plain monthly means would vary by 0.09 from the shocks alone.


def test_one_year_of_history_supports_no_yearly_pattern():
    context, _ = fitted(dataset(intermittent(500, 12, np.linspace(0.1, 0.7, 12))))
    assert (context.seasons == 1).all()


def test_the_response_to_a_price_is_recovered_whatever_each_item_costs():
    rng = np.random.default_rng(0)
    discount = rng.choice([1, 0.8], (200, 100))
    prices = rng.lognormal(2, 2, (200, 1)) * discount
    targets = intermittent(200, 100, 0.2 * discount**-3)
    context, _ = fitted(dataset(targets, feat_dynamic_real=prices[:, None]))
    elasticities = context.covariates.slopes[:, 0] / context.covariates.spread
    np.testing.assert_allclose(elasticities, [-3, 0], atol=0.25)


def test_what_is_known_of_a_period_ignores_its_demand_and_all_later_demand():
    targets = intermittent(20, 900)
    covariates = np.random.default_rng(0).random((20, 2, 900))
    context, panel = fitted(dataset(targets, "D", feat_dynamic_real=covariates))
    targets[:, 800:] = 50
    _, changed = fitted(dataset(targets, "D", feat_dynamic_real=covariates))
    before, after = (context.known(each, 0, first=0).features for each in (panel, changed))
    np.testing.assert_array_equal(before[:, :801], after[:, :801])
    assert (before[:, 810:] != after[:, 810:]).any()


def test_a_large_dataset_is_sampled_evenly_and_in_order():
    data = [{"target": np.zeros(9_920)}] * 4000
    positions = [position for position, _ in bounded_subset(data, np.random.default_rng(0))]
    assert len(positions) == 800
    assert positions == sorted(positions)
    assert np.mean(positions) == pytest.approx(2000, abs=120)
