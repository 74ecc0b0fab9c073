"""From a dataset to a fitted model."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior, Demands
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features.context import Context
from gluonts_renewal.networks import pretrained
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.head import HeadShape
from gluonts_renewal.networks.network import Network
from gluonts_renewal.sampling.comovement import estimate_comovement
from gluonts_renewal.training import engines
from gluonts_renewal.training.checkpoints import Checkpoints, State
from gluonts_renewal.training.obsolete import obsolete_items
from gluonts_renewal.training.origin_pool import HELD_OUT, LONGEST, OriginPool
from gluonts_renewal.training.pool import BasePool, JointPool, Pool
from gluonts_renewal.training.run import Run
from gluonts_renewal.training.schedule import SCHEDULE, adapted_recipe, window_length
from gluonts_renewal.training.validation import first_unseen
from gluonts_renewal.training.windows import Cutting

# The periods of a head's windows, in all: to adapt it, to train it afresh, and to validate it.
_TO_ADAPT, _TO_TRAIN, _TO_VALIDATE = 400_000, 1_200_000, 40_000
_EVIDENCE = 5.0  # the gain in held-out log-likelihood for which to leave the starting weights


@dataclass(frozen=True)
class Job:
    architecture: Architecture
    horizon: int
    holidays: str | None
    pretrained: bool
    choices: Mapping[str, Any]  # the fields of the recipe that the user has set
    engine: str | None
    trainer: Any  # a `gluonts.mx.Trainer`, or None
    seed: int
    checkpoint_dir: Path | None
    should_stop: Callable[[], bool] | None
    earlier: Fitted | None


def fit_model(
    job: Job, training: Sequence[Panel], validation: Sequence[Panel]
) -> tuple[Fitted, Run]:
    model, rng = _starting_point(job, training), np.random.default_rng([job.seed, 3])
    adapts = model.architecture.has_hazard and bool(model.weights)
    pool = _pool(job, model, training, _TO_ADAPT if adapts else _TO_TRAIN, rng)
    checking = _validation_pool(job, model, training, validation, rng) if validation else None
    # Unless told how long to train, a head adapts only as far as held-out periods reward.
    holds_out = adapts and not (checking or job.trainer or job.choices.keys() & set(SCHEDULE))
    if holds_out and isinstance(pool, OriginPool):
        pool, checking = pool.split()

    recipe = adapted_recipe(model.architecture, pool, adapts)
    # Counted on the data, since the pool also has made-up obsolete items, which are no evidence.
    observed = sum(np.count_nonzero(~np.isnan(panel.target)) for panel in training)
    if holds_out and not (checking and observed >= 300):
        recipe = replace(recipe, epochs=0)
    recipe = replace(recipe, **job.choices)
    if job.trainer:
        recipe = replace(recipe, **{name: getattr(job.trainer, name) for name in SCHEDULE})
    checkpoints = None
    if job.checkpoint_dir:
        settings = (model.architecture, recipe, job.seed, job.trainer is None, job.holidays)
        data = [*training, *validation]
        checkpoints = Checkpoints(job.checkpoint_dir, (settings, job.horizon), data, model.weights)

    shape = HeadShape.of(model.context) if model.context else None
    network = Network(model.architecture, model.prior, shape)
    state = State(network.initial_weights(np.random.default_rng([job.seed, 1]), model.weights))
    run = Run(network, pool, checking, recipe, job.seed, state, checkpoints, job.should_stop)
    if holds_out and checking and run.steps_left and not run.state.epochs:
        to_beat = run.validation_loss(state.weights) - _EVIDENCE * HELD_OUT / observed
        run.state = replace(state, best_weights=state.weights, best_loss=to_beat)
    model = replace(model, weights=engines.train(run, job.engine, job.trainer))

    if model.architecture.has_hazard:
        model = replace(model, comovement=estimate_comovement(model, training, job.horizon))
    return replace(model, context=model.context and model.context.for_forecasting()), run


def _starting_point(job: Job, training: Sequence[Panel]) -> Fitted:
    """The earlier model, the pretrained one or a blank one, with this job's parts and context."""
    architecture, earlier = job.architecture, job.earlier
    demands = Demands.joined([panel.demands for panel in training])
    units = np.concatenate([panel.units for panel in training])
    prior = earlier.prior if earlier else CataloguePrior.of(demands, units, architecture.censoring)
    if not earlier and job.pretrained and pretrained.fits(architecture):
        earlier = pretrained.model()
    if architecture.modulator == "rnn" and not architecture.context_length:
        before = earlier.architecture if earlier else architecture
        length = before.context_length or (None if before.has_hazard else window_length(prior))
        architecture = replace(
            architecture, context_length=length, strict_context=before.strict_context
        )
    context = None
    if architecture.has_head:
        context = Context.fit(training, job.holidays, earlier.context if earlier else None)
    return Fitted(architecture, prior, earlier.weights if earlier else {}, context)


def _pool(
    job: Job,
    model: Fitted,
    panels: Sequence[Panel],
    most_periods: int,
    rng: np.random.Generator,
    unseen: Sequence[np.ndarray] = (),
) -> BasePool:
    parts = model.architecture
    # An average has nothing to predict an item's first demand from.
    cutting = Cutting(
        parts.context_length, parts.warm_up, parts.censoring, parts.modulator != "rnn"
    )
    if not parts.has_head:
        return Pool(panels, cutting, unseen)
    # A predictor may be asked for more periods than its horizon, as stock levels are.
    length = int(np.clip(job.horizon, 4, LONGEST))
    if parts.has_hazard and parts.censoring and not unseen:
        obsolete, columns = obsolete_items(panels[0], sum(map(len, panels)), rng)
        panels, unseen = [obsolete, *panels], [columns]
    for_head = OriginPool.of(model, panels, length, most_periods, rng, unseen)
    return for_head if parts.has_hazard else JointPool(Pool(panels, cutting, unseen), for_head)


def _validation_pool(
    job: Job,
    model: Fitted,
    training: Sequence[Panel],
    validation: Sequence[Panel],
    rng: np.random.Generator,
) -> BasePool:
    model = replace(model, context=model.context and model.context.for_forecasting())
    pool = _pool(job, model, validation, _TO_VALIDATE, rng, first_unseen(training, validation))
    if not pool:
        warnings.warn(
            "The validation data has no period to score that training has not seen, so it is "
            "not used. Give histories that run past the training data, or other items.",
            stacklevel=5,
        )
    return pool
