"""Forecasting a folder of shards into a folder of Parquet files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gluonts_renewal.distributed.shard_models import SharedModel
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of, recall, remember, stamp_of
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.forecasts import forecast_table
from gluonts_renewal.tables.formats.writing import write_table
from gluonts_renewal.workflows.models import check_fit

# Readers of Parquet folders pass over names that begin with an underscore.
WORK_FOLDER, SUCCESS_MARK = "_work", "_SUCCESS"
_PART_PATTERN = "part-[0-9][0-9][0-9][0-9][0-9]*.parquet"


@dataclass(frozen=True)
class _Task:
    model: SharedModel
    quantiles: Sequence[float]
    paths: int | None
    seed: int | None
    output: Path
    workspace: Path

    @property
    def key(self) -> str:
        return key_of(self.model.key, list(self.quantiles), self.paths, self.seed)

    def file(self, number: int) -> Path:
        return self.output / f"part-{number:05d}.parquet"

    def receipt(self, number: int) -> Path:
        return self.workspace / f"forecast-{number}.json"

    def state(self, number: int) -> list[object]:
        file = self.file(number)
        return [self.key, stamp_of(file) if file.exists() else None]


def check_output_folder(output: Path | None) -> Path:
    """The folder must be new, empty, or the output of an earlier run."""
    if output is None or output.is_file() or output.suffix in (".csv", ".xlsx", ".gz", ".tsv"):
        raise RenewalError(
            "A folder of shards gives a folder of Parquet files. Name it with --output."
        )
    if output.exists() and any(output.iterdir()) and not (output / WORK_FOLDER).is_dir():
        raise RenewalError(f"{output} holds other files. Name a new or empty folder as --output.")
    return output


def forecast_shards(
    shards: ShardedCatalogue,
    model: SharedModel,
    output: Path,
    quantiles: Sequence[float],
    paths: int | None = None,
    seed: int | None = None,
) -> int:
    """Write one file for each part. Returns how many an earlier run had finished."""
    output = output.resolve()
    task = _Task(model, quantiles, paths, seed, output, shards.parts.workspace)
    numbers = range(len(shards.parts))
    receipts = {number: recall(task.receipt(number)) for number in numbers}
    finished = {n: r["notices"] for n, r in receipts.items() if r and r["state"] == task.state(n)}
    remaining = [number for number in numbers if number not in finished]

    # The folder never holds the files of two runs at once, and is marked only while it is whole.
    (output / SUCCESS_MARK).unlink(missing_ok=True)
    for stale in set(output.glob(_PART_PATTERN)) - set(map(task.file, finished)):
        stale.unlink()
    results = shards.map("Forecasting", partial(_forecast_part, task), remaining)
    for number, notices in sorted((finished | dict(zip(remaining, results, strict=True))).items()):
        shards.notices.add(shards.parts.name(number), notices)
    for left_by_killed_worker in output.glob(f".*.{_PART_PATTERN}"):
        left_by_killed_worker.unlink(missing_ok=True)
    shards.tidy()
    (output / SUCCESS_MARK).touch()
    return len(finished)


def _forecast_part(task: _Task, number: int, catalogue: Catalogue) -> list[str]:
    if len(catalogue):
        predictor = task.model.load()
        check_fit(predictor, catalogue, task.paths)
        forecasts = predictor.predict(catalogue, num_samples=task.paths, seed=task.seed)
        write_table(forecast_table(catalogue, forecasts, task.quantiles), task.file(number))
    remember(task.receipt(number), {"state": task.state(number), "notices": catalogue.notices})
    return catalogue.notices
