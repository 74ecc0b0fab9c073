"""The default model with one part taken out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.results import kept
from benchmarks.scoring import Metrics, metrics_of, our_paths
from benchmarks.tasks import Task
from gluonts_renewal import RenewalEstimator
from gluonts_renewal.networks import sampler
from gluonts_renewal.networks.process import Process

default_paths = partial(our_paths, "default", seed=0)

_trained = {}


def whole_model_paths(task: Task) -> np.ndarray:
    """Trains once a task, since some ablations change only the sampling."""
    if task.name not in _trained:
        _trained[task.name] = RenewalEstimator(task.horizon, seed=0).train(task.inputs)
    return np.stack([each.samples for each in _trained[task.name].predict(task.inputs)])


def without_calendar(task: Task) -> np.ndarray:
    start = pd.Period("1970", "Y")  # No cycle is four years long.
    return default_paths(replace(task, entries=[{**each, "start": start} for each in task.entries]))


def without_covariates(task: Task) -> np.ndarray:
    entries = [{key: each[key] for key in ("item_id", "start", "target")} for each in task.entries]
    return default_paths(replace(task, entries=entries))


def without_learning_along_paths(task: Task) -> np.ndarray:
    with patch.object(Process, "advance", lambda process, *_: process.skip()):
        return whole_model_paths(task)


def without_lattice(task: Task) -> np.ndarray:
    rng = np.random.default_rng(0)

    def deal_independently(ranking, points, shifts, hazard, rows):
        within = rng.random(len(rows)) / hazard[rows]
        return np.flatnonzero(within < 1), within[within < 1]

    with patch.object(sampler, "_deal", deal_independently):
        return whole_model_paths(task)


ABLATIONS: dict[str, Callable[[Task], np.ndarray]] = {
    "Trained weights": partial(default_paths, epochs=0),
    "`hazard` (geometric instead)": partial(default_paths, interval="geometric"),
    "`mixture` (negative binomial instead)": partial(default_paths, size="negative_binomial"),
    "The LSTM": partial(default_paths, modulator="static"),
    "The calendar": without_calendar,
    "Covariates": without_covariates,
    "Updating the state along paths": without_learning_along_paths,
    "Lattice draws": without_lattice,
}


def ablated_metrics(name: str | None, task: Task) -> Metrics:
    if name == "Covariates" and "feat_dynamic_real" not in task.entries[0]:
        name = None
    paths = ABLATIONS[name] if name else whole_model_paths
    return kept("ablations", f"{task.name} {name}", lambda: metrics_of(paths(task), task))
