"""Training settings that follow from the data, where the user gives none."""

import math
from dataclasses import dataclass

from gluonts_renewal.data.demands import Typical
from gluonts_renewal.data.windows import LONGEST_WINDOW, Pool
from gluonts_renewal.networks.architecture import Architecture

import os


def T(name, default):
    return float(os.environ.get(name, default))


_BATCHES_IN_EPOCH = 50


@dataclass(frozen=True)
class Recipe:
    epochs: int
    num_batches_per_epoch: int
    batch_size: int  # in windows
    learning_rate: float
    weight_decay: float


def window_length(typical: Typical) -> int:
    """Periods enough for a dozen demands."""
    return int(min(max(12 * typical.interval, T("WIN", 48)), LONGEST_WINDOW))


def adapted_recipe(architecture: Architecture, pool: Pool) -> Recipe:
    periods = max(pool.num_periods, 1)
    learns_much = architecture.has_head or architecture.modulator == "rnn"
    steps = T("STEPS", 600) if learns_much else 150
    return Recipe(
        epochs=math.ceil(steps / _BATCHES_IN_EPOCH),
        num_batches_per_epoch=_BATCHES_IN_EPOCH,
        batch_size=max(min(round(T("ROWS", 4096) * len(pool) / periods), len(pool), 512), 1),
        learning_rate=T("LR", 0.01) if architecture.has_head else 0.03 if learns_much else 0.1,
        # A Gaussian prior on the weights, which a larger catalogue outweighs.
        weight_decay=T("WD", 30) / periods,
    )
