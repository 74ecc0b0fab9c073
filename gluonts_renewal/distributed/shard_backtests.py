"""Backtesting a folder of shards. Each part gives exact sums, which add up in any order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gluonts_renewal.distributed.shard_models import SharedModel, share_model
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of, recall, remember
from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan, score_window
from gluonts_renewal.evaluation.scores import Scores
from gluonts_renewal.planning.lead_times import lead_times_of
from gluonts_renewal.tables.catalogue import Catalogue


@dataclass(frozen=True)
class _Task:
    #: By the model's name and the number of periods held out.
    models: Mapping[tuple[str, int], SharedModel]
    plan: BacktestPlan
    lead_time: int | str
    workspace: Path

    def receipt(self, number: int) -> Path:
        models = [(window, model.key) for window, model in self.models.items()]
        return self.workspace / f"scores-{key_of(models, self.plan, self.lead_time)}-{number}.json"


@dataclass(frozen=True)
class ShardedBacktest:
    result: Backtest
    #: Each lead time that some item has.
    lead_times: np.ndarray
    #: How many parts an earlier run had scored.
    skipped: int


def backtest_shards(
    shards: ShardedCatalogue, models: Mapping[str, Any], plan: BacktestPlan, lead_time: int | str
) -> ShardedBacktest:
    """``lead_time`` is a number of periods, or the column that holds each item's."""
    shared = {
        (name, offset): share_model(shards, model, held_out=offset)
        for offset in plan.offsets
        for name, model in models.items()
    }
    task = _Task(shared, plan, lead_time, shards.parts.workspace)
    numbers = range(len(shards.parts))
    finished = [number for number in numbers if recall(task.receipt(number))]
    remaining = sorted(set(numbers) - set(finished))
    receipts = chain(
        (recall(task.receipt(number)) for number in finished),
        shards.map("Backtesting", partial(_score_part, task), remaining),
    )

    scores, lead_times = dict.fromkeys(models, Scores()), set()
    for number, receipt in zip(finished + remaining, receipts, strict=True):
        shards.notices.add(shards.parts.name(number), receipt["notices"])
        lead_times.update(receipt["lead_times"])
        for name, sums in receipt["scores"].items():
            scores[name] += Scores.from_json(sums)
    shards.tidy()
    return ShardedBacktest(Backtest(plan, scores), np.array(sorted(lead_times)), len(finished))


def _score_part(task: _Task, number: int, catalogue: Catalogue) -> dict[str, Any]:
    lead_times = lead_times_of(catalogue, task.lead_time) if len(catalogue) else np.zeros(0, int)
    scores: dict[str, Scores] = {}
    for (name, offset), model in task.models.items():
        window = score_window(model.load(), catalogue, offset, task.plan, lead_times)
        scores[name] = scores.get(name, Scores()) + window
    receipt = {
        "scores": {name: sums.to_json() for name, sums in scores.items()},
        "lead_times": np.unique(lead_times).tolist(),
        "notices": catalogue.notices,
    }
    remember(task.receipt(number), receipt)
    return receipt
