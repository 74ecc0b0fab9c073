"""The weights that ship with the package. `docs/pretrained.md` says how they were made."""

from functools import cache
from pathlib import Path

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.features.context import Context
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted

PATH = Path(__file__).with_name("pretrained.npz")
ARCHITECTURE = Architecture("rnn", "hazard", "mixture", True, 0.1, 0.1, False, 4, 1, 0.0, None)
PRIOR = CataloguePrior(interval=1.0, size=1.0, unit=1.0)


def fits(architecture: Architecture) -> bool:
    parts = ("modulator", "interval", "size", "num_cells", "num_layers")
    return all(getattr(architecture, name) == getattr(ARCHITECTURE, name) for name in parts)


@cache
def model() -> Fitted:
    with np.load(PATH, allow_pickle=False) as archive:
        weights = dict(archive)
    features = tuple(weights.pop("features").tolist())
    return Fitted(ARCHITECTURE, PRIOR, weights, Context(features))
