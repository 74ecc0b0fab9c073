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
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.head import HeadInputs
from gluonts_renewal.networks.network import Network
from gluonts_renewal.training import engines
from gluonts_renewal.training.checkpoints import Checkpoints, State
from gluonts_renewal.training.pool import Pool
from gluonts_renewal.training.run import Run
from gluonts_renewal.training.schedule import SCHEDULE, adapted_recipe, window_length
from gluonts_renewal.training.validation import first_unseen
from gluonts_renewal.training.windows import LONGEST_WINDOW, Cutting


@dataclass(frozen=True)
class Job:
    architecture: Architecture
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
    start, rng = _starting_point(job, training), np.random.default_rng([job.seed, 3])
    architecture, prior = start.architecture, start.prior
    cutting = _cutting(architecture, prior)

    context = Context.fit(training, start.context) if architecture.has_head else None
    pool, checking = Pool(training, cutting, prior, context, rng), None
    context = context.for_forecasting() if context else None
    if validation:
        unseen = first_unseen(training, validation)
        checking = Pool(validation, cutting, prior, context, rng, unseen)
        if not checking:
            warnings.warn(
                "The validation data has no period to score that training has not seen, so it is "
                "not used. Give histories that run past the training data, or other items.",
                stacklevel=4,
            )

    scaling = head_inputs = checkpoints = None
    if context:
        scaling = Scaling.fit(pool.features, start.scaling)
        head_inputs = HeadInputs(len(scaling.mean), len(context.attributes.vocabulary))
        for each in filter(None, (pool, checking)):
            each.scale(scaling)

    recipe = replace(adapted_recipe(architecture, pool), **job.choices)
    if job.trainer:
        recipe = replace(recipe, **{name: getattr(job.trainer, name) for name in SCHEDULE})
    if job.checkpoint_dir:
        settings = (architecture, recipe, job.seed, job.trainer is None)
        data = [*training, *validation]
        checkpoints = Checkpoints(job.checkpoint_dir, settings, data, start.weights)
    network = Network(architecture, prior, head_inputs)
    state = State(network.initial_weights(np.random.default_rng([job.seed, 1]), start.weights))
    run = Run(network, pool, checking, recipe, job.seed, state, checkpoints, job.should_stop)
    weights = engines.train(run, job.engine, job.trainer)
    return Fitted(architecture, prior, weights, context, scaling), run


def _starting_point(job: Job, training: Sequence[Panel]) -> Fitted:
    """The earlier model, or one that knows nothing yet, with this job's architecture."""
    demands = Demands.joined([panel.demands for panel in training])
    units = np.concatenate([panel.units for panel in training])
    prior = CataloguePrior.of(demands, units, job.architecture.censoring)
    start = job.earlier or Fitted(job.architecture, prior, {}, None, None)
    architecture, earlier = job.architecture, start.architecture
    if architecture.modulator == "rnn" and not architecture.context_length:
        length = earlier.context_length or window_length(prior)
        architecture = replace(
            architecture, context_length=length, strict_context=earlier.strict_context
        )
    return replace(start, architecture=architecture)


def _cutting(architecture: Architecture, prior: CataloguePrior) -> Cutting:
    periods = architecture.context_length
    if architecture.has_head:
        periods = min(periods or window_length(prior), LONGEST_WINDOW)
    return Cutting(
        periods,
        architecture.warm_up,
        architecture.censoring,
        # An average has nothing to predict an item's first demand from.
        skip_first=architecture.modulator != "rnn" and not architecture.has_head,
    )
