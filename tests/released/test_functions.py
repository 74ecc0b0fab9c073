import numpy as np
import pandas as pd
import pytest
from gluonts.dataset.split import split
from gluonts.evaluation import backtest_metrics
from gluonts.model import evaluate_model

from gluonts_renewal import (
    CrostonPredictor,
    FromSizeInterval,
    RenewalEvaluator,
    ResampledPredictor,
    ToSizeInterval,
    ZerosPredictor,
    backtest_frame,
    forecast_frame,
    renewal_metrics,
)

METRICS = "tail wql rmse p50_loss p90_loss mape smape rmsse_paper rmsse_m5"
SCORES = f"{METRICS} total calibration total_calibration service_level fill_rate stock"
# Of a forecast of zeros, over any six months.
RMSE = np.sqrt((16 + 18 + 3) / 3)


@pytest.mark.parametrize(
    ("predictor", "pump"),
    [
        (CrostonPredictor(2), 3),
        (CrostonPredictor(2, variant="sba", alpha=0.2, lead_time=1, freq="M"), 2.7),
        (CrostonPredictor(2, variant="tsb", probability_alpha=1.0), 6),
        (CrostonPredictor(2, variant="sma", window=3), 3),
        (ResampledPredictor(2, seed=1, context_length=1, lead_time=0, freq="M"), 6),
        (ZerosPredictor(2, lead_time=0, freq="M"), 0),
    ],
)
def test_the_baselines(entries, predictor, pump):
    np.testing.assert_allclose(list(predictor.predict(entries))[1].mean, [pump, pump])


def test_forecast_frame(sales):
    table = forecast_frame(
        frame=sales,
        horizon=2,
        model="SBA",
        hyperparameters={"alpha": 0.2},
        quantiles=[0.5, 0.95],
        num_samples=10,
        seed=1,
    )
    assert list(table) == ["item_id", "timestamp", "mean", "0.5", "0.95"]
    assert table["item_id"].tolist() == ["bolt", "bolt", "pump", "pump", "seal", "seal"]
    assert table["timestamp"].tolist() == list(pd.to_datetime(["2024-01-01", "2024-02-01"])) * 3
    np.testing.assert_allclose(table["mean"], [3.6, 3.6, 2.7, 2.7, 0.9, 0.9])


def test_the_reading_keywords(sales, tmp_path):
    sales = sales.assign(price=2.0, brand="own", weight=1.5)
    sales.set_axis(list("abcdef"), axis=1).to_csv(tmp_path / "sales.txt", sep="|", index=False)
    table = forecast_frame(
        tmp_path / "sales.txt",
        1,
        model=CrostonPredictor(1),
        **{"item_column": ["a"], "date_column": "b", "quantity_column": "c", "layout": "long"},
        **{"freq": "M", "start": "2022-01-01", "end": "2023-12-31", "timezone": None},
        **{"gaps": "missing", "blanks": "zero", "returns": "error", "date_format": "%Y-%m-%d"},
        **{"decimal": ".", "separator": "|", "encoding": "utf-8", "sheet": None, "header_row": 1},
        **{"covariates": ["d"], "categories": ["e"], "attributes": ["f"]},
        future=pd.DataFrame({"b": ["2024-01-01"], "d": [2.5]}),
    )
    np.testing.assert_allclose(table["mean"], [4, 3, 1])


@pytest.mark.parametrize("goal", ["service_level", "fill_rate"])
def test_backtest_frame(sales, goal):
    table = backtest_frame(
        frame=sales,
        horizon=6,
        models=["Zeros", "Croston"],
        hyperparameters={"alpha": 0.2},
        windows=2,
        step=3,
        num_samples=10,
        seed=1,
        lead_time=1,
        review_period=2,
        freq="M",
        **{goal: 0.9},
    )
    assert table["model"].tolist() == ["Croston", "Zeros"]
    assert set(SCORES.split()) <= set(table)
    assert table["rmse"].tolist() == pytest.approx([np.sqrt((0 + 9 + 2) / 3), RMSE])
    assert table["fill_rate"][0] > table["fill_rate"][1] == 0


# GluonTS's own metrics divide by the zeros.
@pytest.mark.filterwarnings("ignore")
def test_gluontss_two_ways_of_evaluating(entries):
    totals, items = backtest_metrics(entries, ZerosPredictor(6), RenewalEvaluator(num_workers=0))
    assert set(METRICS.split()) <= set(totals) & set(items)
    assert (totals["rmse"], totals["rmsse_left_out"]) == (pytest.approx(RMSE), 1)
    test_data = split(entries, offset=-6)[1].generate_instances(6)
    metrics = renewal_metrics(test_data=test_data)
    scores = evaluate_model(ZerosPredictor(6), test_data=test_data, metrics=metrics)
    assert set(METRICS.split()) <= set(scores)
    assert scores["rmse"].item() == pytest.approx(RMSE)


def test_size_interval_form():
    entry = ToSizeInterval().transform({"target": [0, 0, 3, 0, 7, 0]})
    assert (list(entry["intervals"]), list(entry["sizes"])) == ([3, 2], [3, 7])
    assert (entry["trailing_zeros"], len(entry["unobserved"])) == (1, 0)
    assert list(FromSizeInterval().transform(entry)["target"]) == [0, 0, 3, 0, 7, 0]
