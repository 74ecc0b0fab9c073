"""Weights saved after each epoch, from which the same job resumes."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.storage import MANIFEST, read_model, write_model
from gluonts_renewal.networks.recurrences import Weights

logger = logging.getLogger(__name__)

_DATA = (
    "target",
    "order_times",
    "order_sizes",
    "feat_dynamic_real",
    "feat_static_cat",
    "feat_static_real",
)


class Checkpoints:
    """A checkpoint counts only for the same ``job``: the same settings, data and start."""

    def __init__(self, folder: Path, job: object, panels: Sequence[Panel], start: Weights) -> None:
        self._folder = Path(folder)
        digest = hashlib.sha256(repr((job, [panel.origins for panel in panels])).encode())
        fields = (entry.get(name) for panel in panels for entry in panel.entries for name in _DATA)
        for values in [*(each for each in fields if each is not None), *start.values()]:
            digest.update(np.asarray(values, dtype=float).tobytes())
        self._job = digest.hexdigest()

    def save(self, epochs_done: int, weights: Weights) -> None:
        write_model(self._folder, "Checkpoint", {"job": self._job, "epochs": epochs_done}, weights)
        logger.info("Saved a checkpoint after epoch %d.", epochs_done)

    def latest(self) -> tuple[int, Weights] | None:
        if not (self._folder / MANIFEST).exists():
            return None
        try:
            settings, weights = read_model(self._folder, "Checkpoint")
        except RenewalError as error:
            raise RenewalError(
                f"{error} To train afresh, use an empty checkpoint folder."
            ) from error
        if settings["job"] != self._job:
            logger.warning("The checkpoint in %s is another job's. Starting afresh.", self._folder)
            return None
        logger.info("Resuming from the checkpoint after epoch %d.", settings["epochs"])
        return settings["epochs"], weights
