from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gluonts_renewal import RenewalError, ResampledPredictor, stock_frame
from gluonts_renewal.planning.budget import funded

RATES, PRICES = np.array([0.5, 2, 4]), np.array([5, 1, 3])


def orders(budget, **options):
    """For three items whose histories have Poisson distributions."""
    history = stats.poisson(RATES[:, None]).ppf((np.arange(200) + 0.5) / 200)
    days = pd.date_range("2024-01-01", periods=200).strftime("%Y-%m-%d")
    table = pd.DataFrame(history, columns=days).assign(item_id=list("abc"), price=PRICES)
    model = ResampledPredictor(8, context_length=200)
    fixed = {"on_hand": 0, "unit_cost": "price", "model": model, "num_samples": 20_000}
    return stock_frame(table, 1, budget=budget, **fixed, **options)


@pytest.mark.parametrize("budget", [20, 35, 56])
def test_no_other_purchase_of_the_same_price_leaves_less_shortage(budget):
    levels = np.arange(18)
    waiting = [stats.poisson(2 * rate).sf(np.arange(60))[::-1].cumsum()[::-1] for rate in RATES]

    def shortage(quantities):
        return sum(own[int(q)] for own, q in zip(waiting, quantities, strict=True))

    table = orders(budget)
    assert budget - PRICES.min() < table["order_value"].sum() <= budget
    best = min(shortage(q) for q in product(levels, repeat=3) if PRICES @ q <= budget)
    assert best <= shortage(table["order_quantity"]) < 1.05 * best


@pytest.mark.parametrize("goal", [{"fill_rate": 0.9}, {"holding_cost": 1, "shortage_cost": 9}])
def test_a_budget_cuts_a_goals_orders_and_never_adds_to_them(goal):
    free, ample, tight = (
        orders(each, pack_size=2, min_order=3, **goal) for each in (None, 1e6, 30)
    )
    pd.testing.assert_frame_equal(ample, free)
    assert 24 < tight["order_value"].sum() <= 30
    assert (tight["order_quantity"] <= free["order_quantity"]).all()
    assert set(tight["order_quantity"]) <= {0, 4, 6, 8, 10}
    assert tight["expected_fill_rate"].sum() < free["expected_fill_rate"].sum()


def test_a_budget_below_the_minimum_orders_is_refused_with_one_that_works():
    with pytest.raises(RenewalError, match=r"below the minimum order.*at least 10,"):
        orders(9, min_order=10)
    assert orders(10, min_order=10)["order_quantity"].tolist() == [0, 10, 0]


def test_a_step_that_is_too_dear_stops_its_item_but_not_the_others():
    steps = pd.DataFrame({"key": [1, 1, 2, 2], "spend": [8.0, 1, 3, 3], "gain": [9.0, 8, 2, 1]})
    assert funded(steps, 5).tolist() == [False, False, True, False]


def test_ties_do_not_depend_on_the_order_of_the_items():
    steps = pd.DataFrame({"key": [7, 7, 3, 3, 5], "spend": 1.0, "gain": 1.0})
    other = steps.iloc[[4, 2, 3, 0, 1]]
    assert set(steps.index[funded(steps, 4)]) == set(other.index[funded(other, 4)]) == {0, 2, 3, 4}
