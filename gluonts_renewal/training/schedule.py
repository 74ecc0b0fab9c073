"""Training settings that follow from the data, where the user gives none."""

import math
from dataclasses import dataclass

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.training.origin_pool import OriginPool
from gluonts_renewal.training.pool import BasePool
from gluonts_renewal.training.windows import LONGEST_WINDOW

# The settings that a recipe and a `Trainer` share.
SCHEDULE = ("epochs", "num_batches_per_epoch", "learning_rate", "weight_decay")

GRADIENT_CLIP = 10.0

_WARM_UP_STEPS = 20
_PERIODS_IN_BATCH = 2048
_PRIOR_PRECISION = 40.0


@dataclass(frozen=True)
class Recipe:
    epochs: int
    num_batches_per_epoch: int
    batch_size: int  # in windows
    learning_rate: float
    weight_decay: float

    @property
    def total_steps(self) -> int:
        return self.epochs * self.num_batches_per_epoch

    def rate_factor(self, steps: int) -> float:
        """On the learning rate after so many steps: a linear warm-up, and a cosine decay."""
        warm_up = min((steps + 1) / min(_WARM_UP_STEPS, self.total_steps / 10), 1)
        return warm_up * (1 + math.cos(math.pi * steps / self.total_steps)) / 2


def window_length(prior: CataloguePrior) -> int:
    """Periods enough for a dozen demands."""
    return int(min(max(12 * prior.interval, 48), LONGEST_WINDOW))


def adapted_recipe(architecture: Architecture, pool: BasePool, adapts: bool = False) -> Recipe:
    """``adapts`` says that a head starts from weights that already forecast well."""
    periods = max(pool.num_periods, 1)
    batch_size = round(_PERIODS_IN_BATCH * len(pool) / periods)
    if isinstance(pool, OriginPool):
        batch_size = min(_PERIODS_IN_BATCH, 4 * periods) // pool.length
    if adapts:
        steps = int(np.clip(periods**0.5 / 6, 10, 60))
        return Recipe(4, steps, max(batch_size, 1), 0.002 * min(periods / 20_000, 1) ** 0.5, 0.0)
    if architecture.has_head:
        epochs = min(max(round(periods**0.5 / 20), 4), 24)
        # The head starts at the smoothed history, and a few periods should not move it far.
        learning_rate = 0.006 * min(periods / 1000, 1)
    elif architecture.modulator == "rnn":
        epochs, learning_rate = min(max(round(periods**0.5 / 40), 4), 20), 0.03
    else:  # There are only a few coefficients.
        epochs, learning_rate = 3, 0.1
    return Recipe(
        epochs,
        num_batches_per_epoch=50,
        batch_size=max(min(max(batch_size, 16), len(pool), 512), 1),
        learning_rate=learning_rate,
        # A Gaussian prior on the weights, which a larger catalogue outweighs.
        weight_decay=_PRIOR_PRECISION / periods,
    )
