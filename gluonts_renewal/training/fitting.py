"""From a dataset to a fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gluonts_renewal.data.demands import Demands, Typical
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.mxnet import Trainer
from gluonts_renewal.networks.network import HeadInputs, RenewalNetwork
from gluonts_renewal.training.checkpoints import Checkpoints
from gluonts_renewal.training.gluon_engine import train_network
from gluonts_renewal.training.pool import Pool
from gluonts_renewal.training.schedule import SCHEDULE, adapted_recipe, window_length
from gluonts_renewal.training.windows import LONGEST_WINDOW, Cutting


@dataclass(frozen=True)
class Job:
    architecture: Architecture
    choices: Mapping[str, Any]  # the fields of the recipe that the user has set
    trainer: Trainer | None
    seed: int
    checkpoint_dir: Path | None
    earlier: Fitted | None


def fit_model(
    job: Job, training: Sequence[Panel], validation: Sequence[Panel]
) -> tuple[Fitted, RenewalNetwork]:
    start, rng = _starting_point(job, training), np.random.default_rng([job.seed, 3])
    architecture, typical = start.architecture, start.typical
    cutting = _cutting(architecture, typical)

    context = Context.fit(training, start.context) if architecture.has_head else None
    pool, checking = Pool(training, cutting, typical, context, rng), None
    context = context.for_forecasting() if context else None
    if validation:
        checking = Pool(validation, replace(cutting, latest_only=True), typical, context, rng)

    scaling = head_inputs = checkpoints = None
    if context:
        scaling = Scaling.fit(pool.features, start.scaling)
        head_inputs = HeadInputs(len(scaling.mean), len(context.attributes.vocabulary))
        for each in filter(None, (pool, checking)):
            each.scale(scaling)

    recipe = replace(adapted_recipe(architecture, pool), **job.choices)
    if job.checkpoint_dir:
        schedule = [getattr(job.trainer or recipe, name) for name in SCHEDULE]
        settings = (architecture, schedule, recipe.batch_size, job.seed)
        data = [*training, *validation]
        checkpoints = Checkpoints(job.checkpoint_dir, settings, data, start.weights)
    network = RenewalNetwork(architecture, typical, head_inputs)
    weights = train_network(
        network, pool, checking, recipe, job.trainer, job.seed, start.weights, checkpoints
    )
    return Fitted(architecture, typical, weights, context, scaling), network


def _starting_point(job: Job, training: Sequence[Panel]) -> Fitted:
    """The earlier model, or one that knows nothing yet, with this job's architecture."""
    demands = Demands.joined([panel.demands for panel in training])
    units = np.concatenate([panel.units for panel in training])
    typical = Typical.of(demands, units, job.architecture.censoring)
    start = job.earlier or Fitted(job.architecture, typical, {}, None, None)
    length = job.architecture.context_length
    if job.architecture.modulator == "rnn":
        length = length or start.architecture.context_length or window_length(typical)
    return replace(start, architecture=replace(job.architecture, context_length=length))


def _cutting(architecture: Architecture, typical: Typical) -> Cutting:
    periods = architecture.context_length
    if architecture.has_head:
        periods = min(periods or window_length(typical), LONGEST_WINDOW)
    return Cutting(
        periods,
        architecture.warm_up,
        architecture.censoring,
        # An average has nothing to predict an item's first demand from.
        skip_first=architecture.modulator != "rnn" and not architecture.has_head,
    )
