"""Arguments that are unused, contradictory or too large."""

import warnings

import pandas as pd
import pytest

from gluonts_renewal import (
    CrostonPredictor,
    RenewalError,
    RenewalEstimator,
    ResampledPredictor,
    ZerosPredictor,
)
from tests.builders import MODELS, dataset, paths, trained

DATA, STATIC = dataset([[0, 2, 0, 3]]), MODELS["Static G-Po"]


@pytest.mark.parametrize(
    ("modulator", "name", "value"),
    [
        ("rnn", "alpha", 0.3),
        ("static", "size_alpha", 0.3),
        ("stationary", "learn_alpha", True),
        ("ewma", "num_cells", 8),
        ("static", "num_layers", 2),
        ("static", "dropout_rate", 0.1),
    ],
)
def test_an_argument_that_the_modulator_does_not_use_is_warned_of(modulator, name, value):
    with pytest.warns(UserWarning, match=f"{name} has no effect on .*{modulator}") as caught:
        RenewalEstimator(3, modulator=modulator, **{name: value})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "use",
    [
        lambda: trained(DATA, freq="D", **STATIC),
        lambda: paths(trained(dataset([[1, 0]], "D"), **STATIC), DATA),
        lambda: paths(CrostonPredictor(3, freq="D"), DATA),
    ],
    ids=["training", "forecasting", "baseline"],
)
def test_a_frequency_that_contradicts_the_entries_is_warned_of(use):
    with pytest.warns(UserWarning, match="freq is 'D', but the data has periods of 'M'"):
        use()


def test_arguments_in_use_raise_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        RenewalEstimator(3, modulator="ewma", alpha=0.3, size_alpha=0.2, learn_alpha=True)
        RenewalEstimator(3, num_cells=3, num_layers=2, dropout_rate=0.1)
        trained(dataset([[0, 1]], "W-TUE"), freq="W", **STATIC)
        trained(DATA, freq="MS", **STATIC)


def test_a_model_that_never_saw_demand_says_so_when_it_meets_some():
    predictor = trained(dataset([[0, 0, 0]]), **STATIC)
    with pytest.warns(UserWarning, match="no demand at all.*Train it again"):
        paths(predictor, DATA)


@pytest.mark.parametrize(
    ("freq", "first"),
    [
        ("MS", pd.Period("2020-05", "M")),
        ("ME", pd.Period("2020-05", "M")),
        ("2MS", pd.Period("2020-09", "2M")),
        ("QS", pd.Period("2021Q1")),
        ("QE", pd.Period("2021Q1")),
        ("YS", pd.Period("2024", "Y")),
        ("YE", pd.Period("2024", "Y")),
    ],
)
def test_the_frequencies_of_timestamps_name_their_periods(freq, first):
    data = [{"start": "2020-01-01", "target": [0, 2, 0, 3]}]
    for predictor in (trained(data, freq=freq, **STATIC), ZerosPredictor(3, freq=freq)):
        assert next(predictor.predict(data)).start_date == first


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: RenewalEstimator(10**9), "prediction_length must be at most 100,000"),
        (lambda: RenewalEstimator(3, lead_time=10**12), "lead_time must be at most 100,000"),
        (lambda: RenewalEstimator(3, num_cells=10**6), "num_cells must be at most 1,024"),
        (lambda: RenewalEstimator(3, num_layers=10**4), "num_layers must be at most 16"),
        (lambda: RenewalEstimator(3, batch_size=10**9), "batch_size must be at most 10,000"),
        (lambda: RenewalEstimator(3, epochs=10**9), "epochs must be at most"),
        (lambda: RenewalEstimator(3, num_batches_per_epoch=10**9), "per_epoch must be at most"),
        (lambda: RenewalEstimator(3, context_length=10**30), "context_length must be at most"),
        (lambda: RenewalEstimator(4, num_parallel_samples=10**9), "at most 50,000,000 for 4"),
        (lambda: RenewalEstimator(3, weight_decay=float("inf")), "weight_decay .* finite"),
        (lambda: CrostonPredictor(3, lead_time=10**12), "lead_time must be at most"),
        (lambda: ZerosPredictor(10**12), "prediction_length must be at most"),
        (lambda: paths(ResampledPredictor(3), DATA, 10**12), "num_samples must be at most"),
        (lambda: trained(DATA, **STATIC).hazard_curve(DATA[0], 10**12), "periods must be at most"),
    ],
)
def test_a_size_past_its_limit_is_refused_at_once(use, message):
    with pytest.raises(RenewalError, match=message):
        use()
