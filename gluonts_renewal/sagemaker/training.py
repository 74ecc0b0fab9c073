"""A training job in SageMaker's layout, with the folders and settings of ``gluonts.shell``."""

import logging
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gluonts.env import env
from gluonts.model import Predictor
from gluonts.shell.sagemaker import TrainPaths

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.files import is_address, read_json_object
from gluonts_renewal.sagemaker import channels, scoring
from gluonts_renewal.sagemaker.hyperparameters import (
    JobSettings,
    job_settings,
    read_hyperparameters,
)
from gluonts_renewal.sagemaker.lifecycle import STOPPED, Sigterm, reporting_failure
from gluonts_renewal.sagemaker.periods import on_calendar
from gluonts_renewal.tables.catalogue import with_remembered_columns
from gluonts_renewal.workflows.caveats import note_unused
from gluonts_renewal.workflows.models import check_calendar, train_on
from gluonts_renewal.workflows.notices import shown_by

logger = logging.getLogger(__name__)


def run_job(data_path: Path) -> None:
    """Train from ``data_path``/input into ``data_path``/model."""
    if is_address(data_path) or not (data_path / "input").is_dir():
        raise RenewalError(f"There is no local folder {data_path / 'input'}. Check --data-path.")
    paths = TrainPaths(data_path)
    with (
        Sigterm() as sigterm,
        reporting_failure(paths.failure),
        shown_by(None),
        env._let(use_tqdm=False),
        # Windows cannot delete a file that a reader still has open.
        TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        _train_and_test(paths, Path(scratch), sigterm)


def _train_and_test(paths: TrainPaths, scratch: Path, sigterm: Sigterm) -> None:
    checkpoints = paths.base / "checkpoints"
    # A resumed job has a model to save from the start, and a new one only once it trains.
    sigterm.deferred = any(checkpoints.glob("*"))
    host, folders = _only_host(paths), channels.find_channels(paths)
    hyperparameters = read_hyperparameters(paths.hyperparameters)
    settings = job_settings(channels.with_channels(hyperparameters, folders))
    logger.info("The model is %r.", settings.model)
    note_unused({"This preset": settings.model}, settings.reading)

    earlier = None
    if "model" in folders:
        if isinstance(settings.model, Predictor):
            raise RenewalError("This preset has nothing to train, so leave the model channel out.")
        earlier = channels.read_model_channel(folders["model"], scratch)
    data = _open_data(folders, settings, getattr(earlier, "columns", {}), scratch)

    options: dict[str, Any] = {"checkpoint_dir": checkpoints}
    options["should_stop"] = lambda: sigterm.received
    if "validation" in data:
        options["validation_data"] = data["validation"]
    sigterm.deferred = True
    predictor = train_on(settings.model, data["train"], earlier, **options)
    if settings.for_serving:
        predictor.columns = predictor.columns | {"reading": settings.for_serving}
    for name in (scoring.TOTALS_FILE, scoring.ITEMS_FILE):
        (paths.model / name).unlink(missing_ok=True)  # They describe an earlier model.
    predictor.serialize(paths.model)
    sigterm.deferred = False
    if sigterm.received:
        logger.warning(
            "Stopped by SIGTERM. The best model so far is in %s. Run the job again to resume.",
            paths.model,
        )
        raise SystemExit(STOPPED)
    logger.info("Saved the model in %s.", paths.model)
    if "test" in data:
        scoring.score(predictor, data["test"], settings.test_quantiles, paths.model, host)


def _open_data(
    folders: dict[str, Path], settings: JobSettings, columns: dict[str, Any], scratch: Path
) -> dict[str, channels.Channel]:
    """The channels of series. ``columns`` is what the model to start from remembers, if any."""
    reading = with_remembered_columns(settings.reading, columns)
    train = channels.open_channel(folders["train"], reading, columns, scratch)
    if isinstance(train, channels.TableChannel):
        check_calendar(settings.model, train.calendar)
    elif settings.for_tables:
        raise RenewalError(
            f"The hyperparameter {settings.for_tables[0]} is for tables, and the train channel "
            "holds GluonTS entries, which are taken as they are. Leave it out."
        )
    # The others share its periods and its category codes, and have their own last date.
    alike = with_remembered_columns(replace(reading, end=None), train.columns)
    alike = on_calendar(alike, train.freq, train.columns)
    horizon = settings.model.lead_time + settings.model.prediction_length
    return {"train": train} | {
        name: channels.open_channel(folders[name], alike, train.columns, scratch, held_out)
        for name, held_out in {"validation": [], "test": [horizon]}.items()
        if name in folders
    }


def _only_host(paths: TrainPaths) -> str:
    resources = read_json_object(paths.resourceconfig) if paths.resourceconfig.exists() else {}
    if len(resources.get("hosts", [])) > 1:
        raise RenewalError("Training uses one instance. Set the job's InstanceCount to 1.")
    return resources.get("current_host", "local")
