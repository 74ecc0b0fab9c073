import inspect
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gluonts.model import Estimator, Predictor, SampleForecast

import gluonts_renewal
from gluonts_renewal import (
    PAPER_MODELS,
    ContinuousRenewalEstimator,
    RenewalError,
    RenewalEstimator,
    RenewalForecast,
    RenewalPredictor,
    orders_to_dataset,
)

QUICK = {"epochs": 1, "num_batches_per_epoch": 2, "seed": 0}
SAVED = Path(__file__).parents[1] / "model" / "saved" / "v1"
POSITIONAL = {
    "RenewalEstimator": """prediction_length context_length num_cells num_layers dropout_rate
        interval_distr_output size_distr_output train_sampler validation_sampler trainer batch_size
        num_parallel_samples freq lead_time modulator interval size censoring alpha size_alpha
        learn_alpha epochs num_batches_per_epoch learning_rate weight_decay seed dtype""",
    "CrostonPredictor": "prediction_length variant alpha probability_alpha window lead_time freq",
    "ResampledPredictor": "prediction_length seed context_length lead_time freq",
    "ZerosPredictor": "prediction_length lead_time freq",
}


@pytest.mark.parametrize("name", POSITIONAL)
def test_arguments_keep_their_order(name):
    released = ["self", *POSITIONAL[name].split()]
    parameters = inspect.signature(getattr(gluonts_renewal, name).__init__).parameters
    assert list(parameters)[: len(released)] == released


def test_the_default_model(entries, tmp_path):
    estimator = RenewalEstimator(3, num_parallel_samples=40, lead_time=1, **QUICK)
    predictor = estimator.train(entries, validation_data=entries, checkpoint_dir=tmp_path / "kept")
    assert isinstance(estimator, Estimator) and isinstance(predictor, RenewalPredictor)
    assert (predictor.settings["modulator"], predictor.settings["lead_time"]) == ("rnn", 1)
    predictor.num_threads = 1
    bolt, _, seal = predictor.predict(entries)
    assert isinstance(bolt, RenewalForecast) and isinstance(bolt, SampleForecast)
    assert (bolt.item_id, str(bolt.start_date), bolt.samples.shape) == ("bolt", "2024-02", (40, 3))
    assert bolt.mean.sum() > seal.mean.sum() > 0
    assert (bolt.quantile(0.9) >= bolt.quantile(0.5)).all()
    total = bolt.lead_time_demand(2)
    np.testing.assert_array_equal(total.samples, bolt.samples[:, :2].sum(axis=1))
    assert (total.mean, total.quantile(1.0)) == (total.samples.mean(), total.samples.max())

    predictor.serialize(tmp_path)
    for kind in (Predictor, RenewalPredictor):
        again = next(kind.deserialize(tmp_path).predict(entries))
        np.testing.assert_array_equal(again.samples, bolt.samples)
    further = estimator.train_from(predictor, entries, validation_data=None, checkpoint_dir=None)
    assert next(further.predict(entries, num_samples=7, seed=1)).samples.shape == (7, 3)


def test_the_parts_and_the_schedule():
    item = {"start": "2022-01", "target": [0, 0, 3, 0, 1, np.nan, 0, 2]}
    parts = {"modulator": "ewma", "interval": "negative_binomial", "size": "poisson"}
    parts |= {"censoring": False, "alpha": 0.2, "size_alpha": 0.3, "learn_alpha": True}
    schedule = {"batch_size": 4, "learning_rate": 0.01, "weight_decay": 0.0, **QUICK}
    predictor = RenewalEstimator(2, freq="M", **parts, **schedule).train([item], cache_data=True)
    assert {name: predictor.settings[name] for name in parts} == parts


def test_the_papers_models_and_their_diagnostics(entries):
    assert {"Static G-Po", "EWMA NB-NB", "RNN NB-NB", "Static E-NB"} <= set(PAPER_MODELS)
    for name in PAPER_MODELS:
        assert RenewalEstimator.from_paper(name=name, prediction_length=2).prediction_length == 2
    strings = {"preset": "Static G-Po", "prediction_length": "2", "epochs": "1"}
    predictor, pump = RenewalEstimator.from_hyperparameters(**strings).train(entries), entries[1]
    close = np.testing.assert_allclose
    close(predictor.hazard_curve(entry=pump, periods=2), [0.5, 0.5], rtol=1e-3)
    close(predictor.time_to_next_demand(entry=pump, periods=2), [0.5, 0.25], rtol=1e-3)
    close(predictor.exact_mean(entry=pump, periods=2), [3, 3], rtol=1e-3)
    one_demand = np.log(0.25) + np.log(np.exp(-5) * 5**5 / 120)
    close(predictor.log_likelihood(entry=pump), 12 * one_demand, rtol=1e-3)


def test_continuous_time(order_lines):
    columns = {"item_column": "item_id", "date_column": "timestamp", "quantity_column": "quantity"}
    data = orders_to_dataset(order_lines, freq="D", timezone=None, returns="drop", **columns)
    assert (data[0]["target"] == 4).all() and (data[0]["order_sizes"] == 2).all()
    assert data[0]["order_times"][:3].tolist() == [0.25, 0.75, 1.25]
    assert pd.Timestamp(data[0]["order_start"]) == pd.Timestamp("2024-03-01")
    parts = {"modulator": "static", "interval": "exponential", "size": "poisson"}
    forecast = next(ContinuousRenewalEstimator(2, **parts, **QUICK).train(data).predict(data))
    assert list(forecast.orders) == ["path", "timestamp", "quantity"]
    assert forecast.orders["quantity"].sum() == forecast.samples.sum()
    assert forecast.mean.mean() == pytest.approx(4, rel=0.2)


@pytest.mark.skipif(not find_spec("mxnet"), reason="MXNet is not installed")
def test_in_place_of_gluontss_own_estimator(entries):
    from gluonts.mx import Trainer
    from gluonts.mx.distribution import NegativeBinomialOutput, PoissonOutput

    estimator = RenewalEstimator(
        *(2, 12, 3, 1, 0.1, NegativeBinomialOutput(), PoissonOutput(), None, None),
        trainer=Trainer(epochs=1, num_batches_per_epoch=2),
        dtype=np.float32,
    )
    trained = estimator.train_model(entries, validation_data=None)
    assert len(trained.trained_net.collect_params().keys()) > 0
    settings = trained.predictor.settings
    assert [settings[n] for n in ("interval", "size")] == ["negative_binomial", "poisson"]


def test_a_distribution_of_ones_own(entries, monkeypatch):
    from gluonts_renewal.networks.architecture import DISCRETE_INTERVALS
    from gluonts_renewal.networks.laws import IntervalLaw

    class DiscreteWeibull(IntervalLaw):
        has_dispersion = True

        def log_survival(self, F, elapsed, mean, dispersion):
            return -((F.maximum(elapsed, 1e-9) / mean) ** dispersion)

        def log_mass(self, F, value, mean, dispersion):
            before, after = (self.log_survival(F, k, mean, dispersion) for k in (value - 1, value))
            return before + F.log(-F.expm1(after - before))

    monkeypatch.setitem(DISCRETE_INTERVALS, "own_weibull", DiscreteWeibull())
    parts = {"modulator": "static", "interval": "own_weibull", "size": "poisson"}
    predictor = RenewalEstimator(2, **parts, **QUICK).train(entries)
    # Whatever its shape, this distribution survives its scale, here 2, with a chance of 1 / e.
    survival = np.prod(1 - predictor.hazard_curve(entries[1], 2))
    assert survival == pytest.approx(np.exp(-1), rel=1e-3)


def test_bad_input_is_a_value_error():
    assert issubclass(RenewalError, ValueError)
    with pytest.raises(RenewalError):
        RenewalEstimator(2, modulator="none such")


@pytest.mark.parametrize(
    "kind",
    [
        "default",
        "static",
        "ewma",
        "stationary",
        "rnn",
        "continuous",
        "croston",
        "resampled",
        "zeros",
    ],
)
def test_a_model_saved_in_format_1(kind):
    days, entries = np.arange(804), []
    for item in range(3):
        promoted = (days // 5 + item) % 4 == 0
        sold = ((days**2 + 3 * item) % 11 < 4 + 3 * promoted) & (days % 7 != 3)
        target = (sold * (1.0 + days * (item + 1) % 5) * (1 + item))[:800]
        entries.append(
            {
                "item_id": f"item {item}",
                "start": pd.Period("2020-01-01", "D"),
                "target": target,
                "feat_dynamic_real": promoted[None],
                "feat_static_cat": [item % 2],
                "feat_static_real": [item],
                "order_times": np.flatnonzero(target) + 0.5,
                "order_sizes": target[target > 0],
            }
        )
    forecasts = Predictor.deserialize(SAVED / kind).predict(entries, num_samples=20_000)
    paths = np.stack([forecast.samples for forecast in forecasts])
    found = np.concatenate([paths.mean(axis=1), (paths > 0).mean(axis=1)])
    expected = np.loadtxt(SAVED / kind / "expected.txt")
    np.testing.assert_allclose(found, expected, rtol=0.05, atol=0.02)
