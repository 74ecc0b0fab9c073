import logging

import numpy as np
import pandas as pd
import pytest

from gluonts_renewal import (
    CrostonPredictor,
    RenewalError,
    RenewalEstimator,
    backtest_frame,
    forecast_frame,
)


@pytest.fixture
def sales():
    months = pd.date_range("2022-01-01", periods=24, freq="MS")
    return pd.DataFrame(
        {
            "unique_id": np.repeat([30, 10, 20], 24),
            "ds": np.tile(months, 3),
            "y": np.random.default_rng(0).poisson(0.8, 72),
            "lead": np.repeat([0, 1, 2], 24),
        }
    )


def test_a_forecast_has_a_row_for_each_item_and_period_and_keeps_the_type_of_ids(sales):
    before = sales.copy(deep=True)
    table = forecast_frame(sales, 2, model="Resampled", quantiles=[0.9])
    assert list(table) == ["item_id", "timestamp", "mean", "0.9"]
    assert table["item_id"].tolist() == [30, 30, 10, 10, 20, 20]
    assert table["timestamp"].astype(str).tolist() == ["2024-01-01", "2024-02-01"] * 3
    pd.testing.assert_frame_equal(sales, before)


def test_a_frame_and_its_file_give_one_forecast_which_only_the_seed_changes(sales, tmp_path):
    sales.to_csv(tmp_path / "sales.csv", index=False)
    means = [
        forecast_frame(source, 2, model="Static G-Po", seed=seed)["mean"].tolist()
        for source, seed in [(sales, None), (tmp_path / "sales.csv", 0), (sales, 1)]
    ]
    assert means[0] == means[1] != means[2]


def test_a_model_may_be_a_name_with_hyperparameters_an_estimator_or_a_predictor(sales):
    by_name = forecast_frame(sales, 2, model="sba", hyperparameters={"alpha": 0.5})
    predictor = CrostonPredictor(6, variant="sba", alpha=0.5)
    pd.testing.assert_frame_equal(forecast_frame(sales, 2, model=predictor), by_name)
    assert (predictor.prediction_length, predictor.freq) == (6, None)
    estimator = RenewalEstimator.from_paper("Static G-Po", prediction_length=2, seed=0)
    pd.testing.assert_frame_equal(
        forecast_frame(sales, 2, model=estimator), forecast_frame(sales, 2, model="Static G-Po")
    )


def test_notices_are_logged_in_terms_of_keywords(sales, caplog):
    with caplog.at_level(logging.WARNING, "gluonts_renewal"):
        forecast_frame(sales.assign(y=sales["y"].mask(sales.index == 5)), 1, model="Zeros")
    assert caplog.messages == [
        "Read 1 empty cell as unobserved. blanks='zero' reads them as zeros."
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "`horizon` must be a whole number"),
        ({"horizon": 2.5}, "`horizon` must be a whole number"),
        ({"num_samples": 10**9}, "`num_samples` must be a whole number"),
        ({"horizon": 10_000, "num_samples": 100_000}, "Lower one of them"),
        ({"frequency": "M"}, "Did you mean 'freq'"),
        ({"model": "Crostom"}, "Did you mean 'Croston'"),
        ({"model": 3}, "takes a name, an estimator or a predictor"),
        ({"frame": [1, 2]}, "not a list"),
        ({"covariates": ["lead"]}, "Item '30' has covariates for 0 of the 2 months ahead.*2024-02"),
    ],
)
def test_a_bad_argument_is_refused_by_name(sales, arguments, message):
    with pytest.raises(RenewalError, match=message):
        forecast_frame(**{"frame": sales, "horizon": 2, "model": "Zeros", **arguments})


@pytest.mark.parametrize(
    ("arguments", "notice"),
    [
        ({"model": "sba", "categories": "lead"}, "SBA cannot use `categories`."),
        ({"model": "Static G-Po", "attributes": "lead"}, "Static G-Po cannot use `attributes`."),
        ({"model": "ADIDA", "holidays": "DE"}, "ADIDA cannot use `holidays`."),
        ({"model": "TSB", "num_samples": 9}, "it has no use for `num_samples`."),
    ],
)
def test_an_argument_that_the_model_cannot_use_gets_a_notice(sales, caplog, arguments, notice):
    forecast_frame(sales, 1, **arguments)
    assert notice in caplog.text


def test_a_backtest_says_what_has_no_effect(sales, caplog):
    backtest_frame(sales, 2, models=["IMAPA", "Zeros"], step=1, categories="lead")
    assert "`step` has no effect on one origin" in caplog.text
    assert "IMAPA cannot use `categories`" in caplog.text


def test_a_backtest_scores_the_held_out_periods_and_leaves_the_frame_unchanged(sales):
    before = sales.copy(deep=True)
    table = backtest_frame(sales, 4, models=["Zeros", "SBA"], lead_time="lead").set_index("model")
    held_out = sales.groupby("unique_id").tail(4)["y"]
    assert sorted(table.index) == ["SBA", "Zeros"]
    assert table.loc["Zeros", "rmse"] == pytest.approx(np.sqrt((held_out**2).mean()))
    pd.testing.assert_frame_equal(sales, before)
