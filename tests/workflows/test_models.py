"""The pretrained model and holidays, as the frame functions reach them."""

import holidays
import numpy as np
import pandas as pd
import pytest

from gluonts_renewal import (
    RenewalError,
    RenewalPredictor,
    backtest_frame,
    forecast_frame,
    stock_frame,
)


@pytest.fixture(scope="module")
def shop():
    """Five items that sell little on German holidays, up to two days before Ascension Day 2024."""
    days = pd.date_range("2022-01-01", "2024-05-07")
    closed = holidays.country_holidays("DE")
    rates = np.where([day in closed for day in days], 0.2, 6)
    demand = np.random.default_rng(0).poisson(rates, (5, len(days)))
    table = pd.DataFrame(demand, columns=days.astype(str)).rename_axis("item_id").reset_index()
    return table.assign(brand="own")


def test_the_name_pretrained_is_the_pretrained_predictor(shop, caplog):
    by_name = forecast_frame(shop, 2, model="pretrained", total=True)
    predictor = RenewalPredictor.pretrained(prediction_length=2)
    pd.testing.assert_frame_equal(by_name, forecast_frame(shop, 2, model=predictor, total=True))
    assert by_name["mean"][0] == pytest.approx(30, rel=0.2)
    assert "cannot use" not in caplog.text


def test_the_pretrained_model_says_what_needs_training(shop, caplog):
    with pytest.warns(UserWarning, match="passes over"):
        forecast_frame(shop, 1, model="pretrained", holidays="DE", categories="brand")
    assert "pretrained cannot use `holidays`" in caplog.text
    assert "pretrained cannot use `categories`" in caplog.text


def test_holidays_reach_a_forecast_a_backtest_and_an_order(shop, caplog):
    total = forecast_frame(shop, 2, holidays="DE", total=True)["mean"]
    assert total[1] < 0.4 * total[0]
    assert "samples each item by itself" not in caplog.text
    over_may_day = [
        backtest_frame(shop, 7, models="default", holidays=country)["rmse"][0]
        for country in ("DE", None)
    ]
    assert over_may_day[0] < over_may_day[1]
    assert stock_frame(shop, 1, holidays="DE")["expected_demand"].mean() < 9


def test_holidays_need_dates_and_a_known_country(shop):
    numbered = pd.DataFrame({"id": ["a"], **{f"d_{day}": 1 for day in range(1, 9)}})
    for function in (forecast_frame, backtest_frame):
        with pytest.raises(RenewalError, match="only numbered"):
            function(numbered, 1, holidays="DE")
    with pytest.raises(RenewalError, match="Atlantis"):
        forecast_frame(shop, 1, holidays="Atlantis")
