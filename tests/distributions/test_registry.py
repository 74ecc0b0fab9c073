"""Distributions that users add, with the documented example among them."""

import re
from pathlib import Path

import numpy as np
import pytest
from gluonts.model.predictor import Predictor

from gluonts_renewal import (
    ContinuousIntervalDistribution,
    ContinuousRenewalEstimator,
    IntervalDistribution,
    RenewalError,
    RenewalEstimator,
    SizeDistribution,
    register_distribution,
)
from gluonts_renewal.distributions import registry
from gluonts_renewal.training.engines import ENGINES
from tests.builders import dataset, from_pairs, mxnet_or_skip, paths, trained

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"


@pytest.fixture(autouse=True)
def restored_tables():
    tables = (registry.DISCRETE_INTERVALS, registry.CONTINUOUS_INTERVALS, registry.SIZES)
    before = [set(table) for table in tables]
    yield
    for table, names in zip(tables, before, strict=True):
        for name in set(table) - names:
            del table[name]


@pytest.fixture(params=ENGINES)
def engine(request):
    if request.param == "mxnet":
        mxnet_or_skip()
    return request.param


@pytest.fixture
def discrete_weibull():
    names = {}
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    exec(code.partition("\nitem = ")[0], names)
    return registry.DISCRETE_INTERVALS["discrete_weibull"]


class GeometricSizes(SizeDistribution):
    def log_mass(self, F, value, mean, dispersion):
        return (value - 1) * F.log1p(-1 / mean) - F.log(mean)

    def quantile(self, uniforms, mean, dispersion):
        return 1 + np.floor(np.log1p(-uniforms) / np.log1p(-1 / mean))


class Rayleigh(ContinuousIntervalDistribution):
    def log_survival(self, F, elapsed, mean, dispersion):
        return -np.pi / 4 * (elapsed / mean) ** 2

    def log_mass(self, F, value, mean, dispersion):
        return F.log(np.pi / 2 * value / mean**2) + self.log_survival(F, value, mean, dispersion)

    def interval_after(self, uniforms, elapsed, mean, dispersion):
        return np.sqrt(elapsed**2 - 4 / np.pi * mean**2 * np.log1p(-uniforms))


@pytest.mark.parametrize("mean", [1.0, 1.05, 1.5, 4, 30])
@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_the_documented_weibull_sums_to_one_and_has_its_mean(discrete_weibull, mean, shape):
    values = np.arange(1.0, 4000)
    masses = np.exp(discrete_weibull.log_mass(np, values, mean, shape))
    assert masses.sum() == pytest.approx(1, abs=1e-5)
    assert masses @ values == pytest.approx(mean, abs=0.02)


def test_the_documented_weibull_learns_its_shape(discrete_weibull, engine):
    rng = np.random.default_rng(0)
    intervals = 1 + np.floor(8 * rng.weibull(2.5, (30, 40)) + rng.random((30, 40))).astype(int)
    data = dataset([from_pairs(each, 2) for each in intervals], "D")
    parts = {"modulator": "static", "interval": "discrete_weibull", "size": "poisson"}
    schedule = {"epochs": 2, "num_batches_per_epoch": 40, "seed": 0}
    weights = RenewalEstimator(3, **parts, **schedule, engine=engine).train(data)._model.weights
    assert np.exp(weights["interval_dispersion"][0]) == pytest.approx(2.5, rel=0.08)


@pytest.mark.parametrize("interval", ["hazard", "geometric"])
def test_a_size_distribution_with_the_two_methods_serves_with_or_without_a_head(engine, interval):
    register_distribution("geometric_sizes", GeometricSizes())
    data = dataset(np.random.default_rng(0).geometric(0.2, (30, 60)))
    parts = {"interval": interval, "size": "geometric_sizes", "engine": engine}
    drawn = paths(trained(data, 1, **parts, num_batches_per_epoch=30), data)
    assert drawn[drawn > 0].mean() == pytest.approx(5, rel=0.15)
    assert (drawn[drawn > 0] == 1).mean() == pytest.approx(0.2, abs=0.04)


def test_the_continuous_estimator_knows_registered_distributions():
    register_distribution("rayleigh", Rayleigh())
    register_distribution("geometric_sizes", GeometricSizes())
    orders = {"order_times": [np.arange(0.5, 20, 0.5)], "order_sizes": [np.full(39, 3.0)]}
    data = dataset([np.full(20, 6)], "D", **orders)
    parts = {"modulator": "static", "interval": "rayleigh", "size": "geometric_sizes"}
    estimator = ContinuousRenewalEstimator(20, **parts, seed=0)
    assert paths(estimator.train(data), data).mean() == pytest.approx(6, rel=0.05)


def test_a_saved_model_asks_for_its_distribution_to_be_registered(tmp_path):
    register_distribution("own", GeometricSizes())
    data = dataset([[0, 3, 0, 2]])
    trained(data, modulator="static", interval="geometric", size="own").serialize(tmp_path)
    del registry.SIZES["own"]
    with pytest.raises(RenewalError, match=r"'own'.*register_distribution"):
        Predictor.deserialize(tmp_path)


@pytest.mark.parametrize(
    ("base", "missing"),
    [
        (IntervalDistribution, "log_mass.*log_survival"),
        (ContinuousIntervalDistribution, "interval_after.*log_mass.*log_survival"),
        (SizeDistribution, "log_mass.*quantile"),
    ],
)
def test_missing_methods_are_named(base, missing):
    with pytest.raises(TypeError, match=missing):
        type("Incomplete", (base,), {})()


def test_a_class_or_a_built_in_name_is_refused():
    with pytest.raises(RenewalError, match="register an instance"):
        register_distribution("own", GeometricSizes)
    with pytest.raises(RenewalError, match="'poisson' is built in"):
        register_distribution("poisson", GeometricSizes())
