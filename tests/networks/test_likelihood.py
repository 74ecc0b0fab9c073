"""The likelihood against enumeration, and the Gluon network against its NumPy twin."""

import itertools

import numpy as np
import pytest
from scipy import stats

from gluonts_renewal import RenewalEstimator
from gluonts_renewal.data.panel import panels
from gluonts_renewal.distributions.base import Distribution
from gluonts_renewal.networks.mxnet import mx
from gluonts_renewal.training.pool import Pool
from gluonts_renewal.training.windows import Cutting
from tests.builders import QUICK, dataset, intermittent, paths, trained

TARGET = [0, 2, 0, 0, np.nan, 5, 1, 0, 0, 0, 3, 0, 0]
COMBINATIONS = [
    *itertools.product(
        ["static", "ewma", "stationary", "rnn"],
        ["geometric", "negative_binomial"],
        ["poisson", "negative_binomial"],
    ),
    *itertools.product(["static", "ewma", "stationary", "rnn"], ["hazard"], ["mixture"]),
    ("rnn", "hazard", "poisson"),
    ("rnn", "hazard", "negative_binomial"),
    ("rnn", "poisson", "mixture"),
]


def network_and_batch(modulator, interval, size, **settings):
    """A network moved well away from its start, with one batch that holds one whole item."""
    rng = np.random.default_rng(0)
    fields = {
        "feat_dynamic_real": rng.random((12, 2, 13)),
        "feat_static_cat": np.arange(12)[:, None] % 2,
        "feat_static_real": rng.random((12, 1)),
    }
    data = dataset([TARGET, *intermittent(11, 13)], "D", **fields)
    parts = {"modulator": modulator, "interval": interval, "size": size, "learning_rate": 0.05}
    _, network, predictor = RenewalEstimator(3, **parts, **settings, **QUICK).train_model(data)
    model = predictor._model
    cutting = Cutting(None, 0, model.architecture.censoring, skip_first=False)
    panel = list(panels([(0, data[0])], orders=False, freq=None))
    pool = Pool(panel, cutting, model.prior, model.context, rng)
    if model.scaling:
        pool.scale(model.scaling)
    batch = pool.batch(np.array([0]))
    for name in batch:
        if name.endswith("_weights"):
            batch[name] = (batch[name] > 0).astype(batch[name].dtype)
    inputs = [mx.nd.array(batch[name], dtype=batch[name].dtype) for name in network.input_names]
    return network, inputs, predictor, data[0]


@pytest.mark.parametrize(("modulator", "interval", "size"), COMBINATIONS)
def test_the_gluon_loss_is_the_likelihood_that_forecasts_use(
    modulator, interval, size, monkeypatch
):
    # Forecasts refine two estimates item by item, which training has no use for.
    distribution = type(RenewalEstimator(1, size="negative_binomial")._architecture.size_distribution)
    monkeypatch.setattr(distribution, "own_dispersion", Distribution.own_dispersion)
    monkeypatch.setattr(distribution, "overdue", lambda self, elapsed, *_: elapsed)
    settings = {"rnn": {"num_layers": 2}, "ewma": {"learn_alpha": True}}.get(modulator, {})
    network, inputs, predictor, entry = network_and_batch(modulator, interval, size, **settings)
    if modulator == "ewma" and interval != "hazard":
        # Before its first demand the block has the catalogue's means, and scores nothing.
        assert_equal_after_first_demand(network, inputs, predictor, entry)
    else:
        loss = network(*inputs).asscalar()
        assert -loss == pytest.approx(predictor.log_likelihood(entry), rel=1e-4)


def assert_equal_after_first_demand(network, inputs, predictor, entry):
    weights = inputs[network.input_names.index("demand_weights")]
    weights[0] = 0
    model = predictor._model
    demands = next(panels([(0, entry)], orders=False, freq=None)).demands
    history = demands.history(demands.bounds[:1], demands.bounds[1:], demands.elapsed)
    interval, size, *dispersions = model.recurrence.start(history)[0, :4]
    first = model.architecture.interval_distribution.log_mass(np, 2.0, interval, dispersions[0])
    first += model.architecture.size_distribution.log_mass(np, 2.0, size, dispersions[1])
    expected = predictor.log_likelihood(entry) - first
    assert -network(*inputs).asscalar() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "parts",
    [
        ("rnn", "hazard", "mixture"),
        ("rnn", "negative_binomial", "negative_binomial"),
        ("stationary", "negative_binomial", "negative_binomial"),
    ],
)
def test_gradients_under_the_trainers_hybridization_match_finite_differences(parts):
    network, inputs, _, _ = network_and_batch(*parts)
    network.hybridize(static_alloc=True, static_shape=True)
    with mx.autograd.record():
        loss = network(*inputs)
    loss.backward()
    for name, parameter in network.collect_params().items():
        gradient, start = parameter.grad().copy(), parameter.data().copy()
        direction = gradient / (gradient.norm() + 1e-12)
        losses = []
        for step in (1e-3, -1e-3, 0):
            parameter.set_data(start + step * direction)
            losses.append(network(*inputs).asscalar())
        slope = (losses[0] - losses[1]) / 2e-3
        assert slope == pytest.approx(gradient.norm().asscalar(), rel=0.03, abs=3e-3), name


@pytest.mark.parametrize("censoring", [True, False])
def test_static_geometric_poisson_is_bernoulli_trials_with_poisson_sizes(censoring):
    (entry,) = data = dataset([TARGET])
    predictor = trained(
        data, modulator="static", interval="geometric", size="poisson", censoring=censoring
    )
    trials = 12 if censoring else 10
    expected = 4 * np.log(4 / trials) + (trials - 4) * np.log(1 - 4 / trials)
    expected += stats.poisson(11 / 4 - 1, loc=1).logpmf([2, 5, 1, 3]).sum()
    assert predictor.log_likelihood(entry) == pytest.approx(expected)


def test_ewma_follows_crostons_recursion_with_its_own_alphas():
    (entry,) = data = dataset([TARGET])
    parts = {"modulator": "ewma", "interval": "geometric", "size": "poisson", "censoring": False}
    predictor = trained(data, **parts, alpha=0.3, size_alpha=0.6)
    interval = size = 2
    for next_interval, next_size in [(3, 5), (1, 1), (4, 3)]:
        interval += 0.3 * (next_interval - interval)
        size += 0.6 * (next_size - size)
    assert predictor.exact_mean(entry)[0] == pytest.approx(size / interval)


@pytest.mark.parametrize("interval", ["geometric", "poisson", "negative_binomial"])
@pytest.mark.parametrize("modulator", ["static", "ewma", "stationary", "rnn"])
def test_all_continuations_of_a_history_sum_to_its_likelihood(modulator, interval, monkeypatch):
    data = dataset(intermittent(12, 20, chance=0.5, mean_size=1.1))
    predictor = trained(data, modulator=modulator, interval=interval, size="poisson")
    history = [0, 1, 0, 0, 2, 1, 0]
    # What is estimated from the whole item must stay put while the continuation varies.
    recurrence = predictor._model.recurrence
    demands = next(panels(enumerate(dataset([history])), orders=False, freq=None)).demands
    start = recurrence.start(
        demands.history(demands.bounds[:1], demands.bounds[1:], demands.elapsed)
    )
    monkeypatch.setattr(recurrence, "start", lambda _: start.copy())

    endings = list(itertools.product(range(13), repeat=2))
    likelihoods = [
        predictor.log_likelihood(each) for each in dataset([[*history, *e] for e in endings])
    ]
    whole = predictor.log_likelihood(dataset([history])[0])
    assert np.exp(np.array(likelihoods) - whole).sum() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("modulator", ["rnn", "ewma"])
def test_default_paths_occur_as_often_as_the_likelihood_says(modulator):
    data = dataset(intermittent(30, 20, chance=0.5, mean_size=1.5), "Y", "2000")
    predictor = trained(data, horizon=3, modulator=modulator, num_batches_per_epoch=30)
    entry = data[0]
    drawn = paths(predictor, [entry], 40_000)[0]
    before = predictor.log_likelihood(entry)
    for ending in [(0, 0, 0), (1, 0, 0), (0, 2, 0), (1, 1, 1), (2, 0, 1)]:
        longer = {**entry, "target": np.append(entry["target"], ending)}
        chance = np.exp(predictor.log_likelihood(longer) - before)
        assert (drawn == ending).all(axis=1).mean() == pytest.approx(chance, rel=0.04, abs=3e-4)
