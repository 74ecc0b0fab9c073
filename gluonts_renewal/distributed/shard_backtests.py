"""Backtesting shards. Each part gives exact sums, which add up in any order."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from gluonts_renewal.distributed.parts import Part
from gluonts_renewal.distributed.receipts import Receipts
from gluonts_renewal.distributed.shard_models import SharedModel, share_model
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of
from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan, score_window
from gluonts_renewal.evaluation.scores import Scores
from gluonts_renewal.planning.lead_times import lead_times_of
from gluonts_renewal.workflows.caveats import note_blank_labels

#: By the model's name and the number of periods held out.
Models = Mapping[tuple[str, int], SharedModel]


def backtest_shards(
    shards: ShardedCatalogue, models: Mapping[str, Any], plan: BacktestPlan, lead_time: int | str
) -> tuple[Backtest, np.ndarray]:
    """The scores, and the lead times that items have. ``lead_time`` may name their column."""
    shared = {
        (name, offset): share_model(shards, model, held_out=offset)
        for offset in plan.offsets
        for name, model in models.items()
    }
    keys = {window: model.key for window, model in shared.items()}
    receipts = Receipts(shards, key_of(keys, plan, lead_time))
    work = partial(_score_part, shared, plan, lead_time)
    scores, lead_times = dict.fromkeys(models, Scores()), set()
    for result in receipts.results("Backtesting", work):
        lead_times.update(result["lead_times"])
        for name, sums in result["scores"].items():
            scores[name] += Scores.from_json(sums)
    return Backtest(plan, scores), np.array(sorted(lead_times))


def _score_part(
    models: Models, plan: BacktestPlan, lead_time: int | str, part: Part
) -> dict[str, Any]:
    catalogue = part.catalogue
    lead_times = lead_times_of(catalogue, lead_time) if len(catalogue) else np.zeros(0, int)
    note_blank_labels(plan.grouping, catalogue)
    scores: dict[str, Scores] = {}
    for (name, offset), model in models.items():
        window = score_window(model.load(), catalogue, offset, plan, lead_times)
        scores[name] = scores.get(name, Scores()) + window
    return {
        "scores": {name: sums.to_json() for name, sums in scores.items()},
        "lead_times": np.unique(lead_times).tolist(),
    }
