"""From a dataset to a fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gluonts_renewal.data.context import Context
from gluonts_renewal.data.demands import Typical
from gluonts_renewal.data.inputs import Scaling
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.data.pool import Pool
from gluonts_renewal.data.windows import LONGEST_WINDOW, Cutting
from gluonts_renewal.model.checkpoints import Checkpoints
from gluonts_renewal.model.recipe import adapted_recipe, window_length
from gluonts_renewal.model.training import train_network
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.mxnet import Trainer
from gluonts_renewal.networks.network import HeadInputs, RenewalNetwork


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
    earlier, rng = job.earlier, np.random.default_rng([job.seed, 3])
    typical = earlier.typical if earlier else Typical.of([panel.demands for panel in training])
    architecture = job.architecture
    if architecture.modulator == "rnn" and not architecture.context_length:
        window = earlier.architecture.context_length if earlier else window_length(typical)
        architecture = replace(architecture, context_length=window)

    context = Context.fit(training, earlier and earlier.context) if architecture.has_head else None
    cutting = _cutting(architecture, typical)
    pool = Pool(training, cutting, typical, context, rng)
    # Held-out factors exist for the training dates only, and a forecast does not use them.
    context = context and context.for_forecasting()
    checking = (
        Pool(validation, replace(cutting, latest_only=True), typical, context, rng)
        if validation
        else None
    )
    scaling = head_inputs = None
    if context:
        scaling = Scaling.fit(pool.features, earlier and earlier.scaling)
        head_inputs = HeadInputs(len(scaling.mean), len(context.attributes.vocabulary))
        for each in filter(None, (pool, checking)):
            each.scale(scaling)

    recipe = replace(adapted_recipe(architecture, pool), **job.choices)
    start = earlier.weights if earlier else {}
    checkpoints = job.checkpoint_dir and Checkpoints(
        job.checkpoint_dir, (architecture, recipe, head_inputs, job.seed), training, start
    )
    network = RenewalNetwork(architecture, typical, head_inputs)
    weights = train_network(
        network, pool, checking, recipe, job.trainer, job.seed, start, checkpoints
    )
    return Fitted(architecture, typical, weights, context, scaling), network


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
