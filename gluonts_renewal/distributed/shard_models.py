"""A model for all shards: trained on their sample, saved, and loaded once by each worker."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from gluonts.model import Predictor

from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.storage import MANIFEST, load_predictor
from gluonts_renewal.workflows.models import check_fit, train_on, with_horizon


@dataclass(frozen=True)
class SharedModel:
    """Where a saved model is. A worker that joins late, or is restarted, finds it there too."""

    folder: Path
    #: Changes with the model's content.
    key: str
    horizon: int
    single_threaded: bool

    def load(self) -> Any:
        return _load(self)


def share_model(
    shards: ShardedCatalogue, model: Any, held_out: int = 0, reach: int | None = None
) -> SharedModel:
    """Train on all but the last ``held_out`` periods, unless an earlier run has done so.

    Covariates must be known ``reach`` periods ahead, by default the whole horizon.
    """
    folder = shards.parts.workspace / f"model-{key_of(_identity(model), held_out)}"
    if isinstance(model, Predictor):
        check_fit(model, empty := shards.parts.holding([]), None)
        train_on(model, empty).serialize(folder)
    elif not _is_usable(folder):
        sample = shards.sample_before(held_out and held_out + model.lead_time)
        if not held_out:
            check_fit(with_horizon(model, reach), sample, None)
        elif not len(sample):
            raise RenewalError(
                f"No item has a history before the {held_out} periods that are held out. "
                "Shorten the horizon, or use fewer windows."
            )
        train_on(model, sample).serialize(folder)
    key = key_of((folder / MANIFEST).read_text(), model.prediction_length)
    return SharedModel(folder, key, model.prediction_length, shards.cluster.client is not None)


def _identity(model: Any) -> str:
    # A validated constructor gives a repr of its arguments. A trained predictor has none.
    return repr(model) if hasattr(model, "__init_args__") else type(model).__name__


def _is_usable(folder: Path) -> bool:
    try:
        load_predictor(folder)
    except RenewalError:
        return False
    return True


@lru_cache(maxsize=256)
def _load(shared: SharedModel) -> Any:
    predictor = with_horizon(load_predictor(shared.folder), shared.horizon)
    if shared.single_threaded:
        predictor.num_threads = 1
    return predictor
