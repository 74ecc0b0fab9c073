"""What `forecast` and `backtest` do when they are given a folder of shards."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from gluonts_renewal.cli.options import say
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.progress import progress_bars
from gluonts_renewal.tables.options import ReadOptions

if TYPE_CHECKING:
    import numpy as np

    from gluonts_renewal.distributed.shards import ShardedCatalogue
    from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan
    from gluonts_renewal.tables.periods import Calendar


def shard_folder(
    source: Path, workers: int | None, scheduler: str | None, report: Path | None
) -> "ShardFolder | None":
    """None if ``source`` is one file."""
    if not source.is_dir():
        if workers is not None or scheduler is not None:
            raise RenewalError(f"--workers and --scheduler take a folder of shards, not {source}.")
        return None
    if report:
        raise RenewalError("--report takes one file. Run it on one of the shards.")
    return ShardFolder(source, workers, scheduler)


@dataclass(frozen=True)
class ShardFolder:
    path: Path
    workers: int | None
    scheduler: str | None

    def forecast(
        self,
        reading: ReadOptions,
        model: Any,
        output: Path | None,
        quantiles: Sequence[float],
        paths: int | None,
        seed: int | None,
        save: Path | None,
    ) -> None:
        from gluonts_renewal.distributed import shard_forecasts
        from gluonts_renewal.distributed.shard_models import share_model

        self._refuse_inside(output)
        self._refuse_inside(save)
        output = shard_forecasts.check_output_folder(output)
        with self._open(reading, output / shard_forecasts.WORK_FOLDER) as shards:
            shared = share_model(shards, model)
            if save:
                shared.load().serialize(save)
            skipped = shard_forecasts.forecast_shards(
                shards, shared, output, quantiles, paths, seed
            )
        _tell_skipped(skipped, shards)
        if save:
            say(f"Saved the model in {save}.")
        ahead = shards.parts.timeline.calendar.count(model.prediction_length)
        say(f"Wrote the forecast of the next {ahead} to Parquet files in {output}.")

    def backtest(
        self,
        reading: ReadOptions,
        models: Mapping[str, Any],
        plan: "BacktestPlan",
        lead_time: int | str,
        output: Path | None,
    ) -> tuple["Backtest", "np.ndarray", "Calendar"]:
        from gluonts_renewal.distributed.shard_backtests import backtest_shards

        if self.scheduler and not output:
            raise RenewalError("With --scheduler, name an --output that the workers can reach too.")
        self._refuse_inside(output)
        with ExitStack() as stack:
            if output:
                work_folder = output.with_name(f"{output.name}.work")
            else:
                work_folder = Path(stack.enter_context(TemporaryDirectory()))
            with self._open(reading, work_folder) as shards:
                done = backtest_shards(shards, models, plan, lead_time)
        _tell_skipped(done.skipped, shards)
        return done.result, done.lead_times, shards.parts.timeline.calendar

    @contextmanager
    def _open(self, reading: ReadOptions, work_folder: Path) -> Iterator["ShardedCatalogue"]:
        from gluonts_renewal.distributed.cluster import open_cluster
        from gluonts_renewal.distributed.shards import ShardedCatalogue

        with open_cluster(self.workers, self.scheduler) as cluster:
            with progress_bars():
                shards = ShardedCatalogue(self.path, reading, work_folder, cluster)
            say(shards.summary)
            _tell_notices(shards)
            with progress_bars():
                yield shards
            _tell_notices(shards)

    def _refuse_inside(self, destination: Path | None) -> None:
        if destination and destination.resolve().is_relative_to(self.path.resolve()):
            raise RenewalError(f"{destination} is in the input. Put it outside {self.path}.")


def _tell_notices(shards: "ShardedCatalogue") -> None:
    for notice in shards.notices.untold():
        say(f"Note: {notice}")


def _tell_skipped(skipped: int, shards: "ShardedCatalogue") -> None:
    if skipped:
        say(f"Skipped {skipped:,} of {len(shards.parts):,} parts, finished by an earlier run.")
