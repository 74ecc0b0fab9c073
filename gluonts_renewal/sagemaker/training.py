"""A training job in SageMaker's layout, as ``gluonts.shell`` runs one, with its gaps closed."""

import json
import logging
import math
import os
import signal
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gluonts.dataset import DataEntry
from gluonts.env import env
from gluonts.evaluation.backtest import make_evaluation_predictions
from gluonts.model import Predictor
from gluonts.shell.sagemaker import TrainPaths

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.evaluation.evaluators import RenewalEvaluator
from gluonts_renewal.files import atomic_path, read_json_object
from gluonts_renewal.sagemaker import channels
from gluonts_renewal.sagemaker.hyperparameters import (
    job_settings,
    read_hyperparameters,
)
from gluonts_renewal.tables.catalogue import with_remembered_columns
from gluonts_renewal.tables.formats.writing import write_table
from gluonts_renewal.tables.keywords import keyword_errors
from gluonts_renewal.workflows.models import reading_for

logger = logging.getLogger(__name__)

_ROOM_FOR_FAILURE = 16_384
_TEST_PATHS = 100  # As in the stock shell, so that scores compare.


def run_job(data_path: Path) -> None:
    """Train from ``data_path``/input into ``data_path``/model."""
    if not (data_path / "input").is_dir():
        raise RenewalError(f"There is no folder {data_path / 'input'}. Check --data-path.")
    paths = TrainPaths(data_path)
    with (
        _stopping_on_sigterm(),
        _reporting_failure(paths.failure),
        keyword_errors(),
        env._let(use_tqdm=False),
        TemporaryDirectory() as scratch,
    ):
        _train_and_test(paths, Path(scratch))


def _train_and_test(paths: TrainPaths, scratch: Path) -> None:
    host, folders = _only_host(paths), channels.find_channels(paths)
    hyperparameters = read_hyperparameters(paths.hyperparameters)
    if "metadata" in folders:
        hyperparameters = channels.with_metadata(hyperparameters, folders["metadata"])
    settings = job_settings(hyperparameters)
    model, reading = settings.model, reading_for(settings.model, settings.reading)
    logger.info("The model is %r.", model)

    earlier = None
    if "model" in folders:
        if isinstance(model, Predictor):
            raise RenewalError("This preset has nothing to train, so leave the model channel out.")
        earlier = channels.read_model_channel(folders["model"], scratch)
        reading = with_remembered_columns(reading, earlier.columns)

    train = channels.open_channel(folders["train"], reading, scratch)
    if isinstance(train, channels.EntryChannel) and settings.for_tables:
        raise RenewalError(
            f"The hyperparameter {settings.for_tables[0]} is for tables, and the train channel "
            "holds GluonTS entries, which are taken as they are. Leave it out."
        )
    # The other channels share its frequency and its category codes, and have their own last date.
    alike = replace(
        reading, freq=train.options.freq, category_labels=train.options.category_labels, end=None
    )
    validation, test = (
        channels.open_channel(folders[name], alike, scratch) if name in folders else None
        for name in ("validation", "test")
    )

    if isinstance(model, Predictor):
        predictor: Any = model
        predictor.freq = train.options.freq
    else:
        datasets = train.for_training(), validation and validation.for_training()
        checkpoints = paths.base / "checkpoints"
        if earlier is None:
            predictor = model.train(*datasets, checkpoint_dir=checkpoints)
        else:
            predictor = model.train_from(earlier, *datasets, checkpoint_dir=checkpoints)
    predictor.columns = train.columns or getattr(earlier, "columns", {})
    predictor.serialize(paths.model)
    logger.info("Saved the model in %s.", paths.model)
    if test:
        _test(predictor, test, settings.test_quantiles, paths.model, host)


def _test(
    predictor: Predictor, test: Iterable[DataEntry], quantiles: list[float], folder: Path, host: str
) -> None:
    """The stock shell's files and log lines, written atomically and with our metrics added."""
    held_out = predictor.lead_time + predictor.prediction_length
    entries = list(test)
    scored = [entry for entry in entries if len(entry["target"]) > held_out]
    if not scored:
        raise RenewalError(f"No item of the test channel is longer than the {held_out} held out.")
    if short := len(entries) - len(scored):
        logger.warning("%d of %d test items are too short to score.", short, len(entries))
    forecasts, actuals = make_evaluation_predictions(scored, predictor, _TEST_PATHS)
    with warnings.catch_warnings():
        # GluonTS's percentage errors divide by the zeros of intermittent demand.
        warnings.simplefilter("ignore")
        totals, items = RenewalEvaluator(quantiles, num_workers=0)(actuals, forecasts)
    for name, score in totals.items():
        logger.info("#test_score (%s, %s): %s", host, name, score)
    finite = {name: float(x) if math.isfinite(x) else None for name, x in totals.items()}
    with atomic_path(folder / "agg_metrics.json") as file:
        file.write_text(json.dumps(finite, indent=2))
    write_table(items, folder / "item_metrics.csv")


def _only_host(paths: TrainPaths) -> str:
    resources = read_json_object(paths.resourceconfig) if paths.resourceconfig.exists() else {}
    if len(resources.get("hosts", [])) > 1:
        raise RenewalError("Training uses one instance. Set the job's InstanceCount to 1.")
    return resources.get("current_host", "local")


@contextmanager
def _reporting_failure(failure: Path) -> Iterator[None]:
    """SageMaker shows the first 1,024 characters of ``failure``, so the cause comes first."""
    # Room is taken now and given back, so that the cause can be written on a full disk too.
    room = failure.with_name(".room-for-failure")
    try:
        failure.unlink(missing_ok=True)
        room.write_bytes(bytes(_ROOM_FOR_FAILURE))
        yield
    except Exception as error:
        cause = str(error)
        if not isinstance(error, RenewalError):
            cause = f"{type(error).__name__}: {cause}"
        details = "" if isinstance(error, RenewalError) else f"\n{traceback.format_exc()}"
        with suppress(OSError):
            room.unlink(missing_ok=True)
            failure.write_text(f"{cause}\n{details}", encoding="utf-8", errors="replace")
        if not isinstance(error, RenewalError | OSError):
            logger.exception("The job failed.")
        raise RenewalError(cause) from error
    finally:
        with suppress(OSError):
            room.unlink()


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(number: int, _: object) -> None:
        # Every file is written atomically, so there is nothing to finish. An exception would be
        # lost whenever it arose in one of MXNet's many finalisers.
        os.write(2, b"Stopped by SIGTERM. Run the job again to resume from its last checkpoint.\n")
        os._exit(128 + number)

    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
