"""Where the work on shards runs: in this process, or on Dask workers."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from gluonts_renewal import progress
from gluonts_renewal.errors import RenewalError, import_extra

Result = TypeVar("Result")

_PACKAGE = "gluonts-renewal"
_WAIT_FOR_WORKERS_SECONDS = 300


@dataclass(frozen=True)
class Cluster:
    """Without a Dask client, the work is done here, one piece after another."""

    client: Any = None

    def map(
        self, description: str, work: Callable[[Any], Result], pieces: Sequence[Any]
    ) -> Iterator[Result]:
        """Results in order. Dask repeats what a lost worker held, so ``work`` must allow that."""
        results = self._on_workers(work, pieces) if self.client else map(work, pieces)
        with progress.task(description, len(pieces)) as advance:
            for result in results:
                advance(1)
                yield result

    def require_shared(self, *folders: Path) -> None:
        for folder in folders if self.client else ():
            sees = self.client.run(os.path.isdir, folder, on_error="ignore")
            if blind := [worker for worker in sees if not sees[worker]]:
                raise RenewalError(
                    f"The worker {blind[0]} cannot see {folder}. Put the shards and the output "
                    "on a file system that every worker mounts at the same path."
                )

    def _on_workers(self, work: Callable[[Any], Result], pieces: Sequence[Any]) -> Iterator[Result]:
        distributed = import_extra("distributed", "dask")
        # As a task of its own, what all pieces share travels to each worker once.
        shared = self.client.submit(_same, work, pure=False)
        waiting = [self.client.submit(_call, shared, piece, pure=False) for piece in pieces][::-1]
        try:
            while waiting:
                result = waiting.pop().result()
                if isinstance(result, Exception):
                    raise result
                yield result
        except distributed.KilledWorker as error:
            raise RenewalError(
                "One shard has stopped several workers, most likely by filling their memory. Use "
                "smaller shards or larger workers, and run again: finished shards are kept."
            ) from error
        except distributed.client.FutureCancelledError as error:
            raise RenewalError(
                f"The cluster gave up ({error.reason}). Run again: finished shards are kept."
            ) from error
        finally:
            for future in waiting:
                future.release()


@contextmanager
def open_cluster(workers: int | None = None, scheduler: str | None = None) -> Iterator[Cluster]:
    """A local Dask cluster of ``workers`` processes, the one at ``scheduler``, or neither."""
    if workers is not None and scheduler is not None:
        raise RenewalError("Give --workers for a local cluster or --scheduler, not both.")
    if workers is None and scheduler is None:
        yield Cluster()
        return
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            _check_workers(client)
        else:
            local = stack.enter_context(local_cluster(workers or 0))
            client = stack.enter_context(_connect(local))
        yield Cluster(client)


def local_cluster(workers: int) -> Any:
    most = 4 * (os.cpu_count() or 1)
    if not 1 <= workers <= most:
        raise RenewalError(f"--workers must be from 1 to {most} here. One for each core is best.")
    return import_extra("distributed", "dask").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard, the scheduler would take port 8787 for its health routes.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )


def _connect(address: Any) -> Any:
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RenewalError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check --scheduler."
        ) from error


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
    except TimeoutError:
        raise RenewalError("The scheduler has no workers. Start some, and run again.") from None
    for worker, found in client.run(version, _PACKAGE, on_error="return").items():
        # An OSError means that the worker has just left, which the scheduler takes care of.
        if found != version(_PACKAGE) and not isinstance(found, OSError):
            raise RenewalError(
                f"The worker {worker} lacks {_PACKAGE} {version(_PACKAGE)} (it says: {found}). "
                "Install the same release on every worker."
            )


def _same(work: Any) -> Any:
    return work


def _call(work: Callable[[Any], Result], piece: Any) -> Result | Exception:
    try:
        return work(piece)
    except (RenewalError, OSError) as error:
        return error  # Raised here, it would be logged with a traceback.
