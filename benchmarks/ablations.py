"""The default model with one part taken out."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.results import kept
from benchmarks.scoring import Metrics, mean_of, metrics_of, paths_of
from benchmarks.tasks import Task
from gluonts_renewal import RenewalEstimator
from gluonts_renewal.sampling import sampler
from gluonts_renewal.sampling.process import Process


@dataclass(frozen=True)
class Ablation:
    settings: dict[str, Any] = field(default_factory=dict)
    data: Callable[[Task], Task] = lambda task: task
    sampling: Callable[[], AbstractContextManager] = nullcontext


def without_calendar(task: Task) -> Task:
    start = pd.Period("1970", "Y")  # No cycle is four years long.
    return replace(task, entries=[{**each, "start": start} for each in task.entries])


def without_covariates(task: Task) -> Task:
    entries = [{key: each[key] for key in ("item_id", "start", "target")} for each in task.entries]
    return replace(task, entries=entries)


def without_learning_along_paths() -> AbstractContextManager:
    return patch.object(Process, "advance", lambda process, *_: process.skip(0))


def without_lattice() -> AbstractContextManager:
    rng = np.random.default_rng(0)

    def deal_independently(ranking, points, shifts, hazard, rows):
        within = rng.random(len(rows)) / hazard[rows]
        return np.flatnonzero(within < 1), within[within < 1]

    return patch.object(sampler, "_deal", deal_independently)


ABLATIONS = {
    "Trained weights": Ablation({"epochs": 0}),
    "`hazard` (geometric instead)": Ablation({"interval": "geometric"}),
    "`mixture` (negative binomial instead)": Ablation({"size": "negative_binomial"}),
    "The LSTM": Ablation({"modulator": "static"}),
    "The calendar": Ablation(data=without_calendar),
    "Covariates": Ablation(data=without_covariates),
    "Updating the state along paths": Ablation(sampling=without_learning_along_paths),
    "Lattice draws": Ablation(sampling=without_lattice),
}


def ablated_metrics(name: str | None, origins: list[Task]) -> Metrics:
    """The mean over ``origins`` for a model trained at the first. None takes nothing out."""
    if name == "Covariates" and "feat_dynamic_real" not in origins[0].entries[0]:
        name = None
    ablation = ABLATIONS[name] if name else Ablation()

    def compute() -> Metrics:
        tasks = [ablation.data(task) for task in origins]
        estimator = RenewalEstimator(tasks[0].horizon, seed=0, **ablation.settings)
        predictor = estimator.train(tasks[0].inputs)
        with ablation.sampling():
            return mean_of([metrics_of(paths_of(predictor, task), task) for task in tasks])

    return kept("ablations", f"{origins[0].name} {name}", compute)
