"""Work on every part that a rerun does not repeat: each part leaves a receipt with its result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from gluonts_renewal.distributed.listing import in_threads
from gluonts_renewal.distributed.parts import Part
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import recall, remember
from gluonts_renewal.workflows.notices import shown_by


@dataclass(frozen=True)
class Receipts:
    """``key`` changes with everything but the input that the work depends on."""

    shards: ShardedCatalogue
    key: str

    def finished(self, is_intact: Callable[[int, Any], bool] = lambda *_: True) -> set[int]:
        """The parts that an earlier run finished, and whose results pass ``is_intact``."""

        def is_finished(number: int) -> bool:
            receipt = recall(self._file_of(number))
            return receipt is not None and is_intact(number, receipt["result"])

        numbers = range(len(self.shards.parts))
        return set(compress(numbers, in_threads(is_finished, numbers)))

    def results(
        self, description: str, work: Callable[[Part], Any], finished: set[int] | None = None
    ) -> Iterator[Any]:
        """Each part's result, which must be JSON. ``work`` is done on those not ``finished``."""
        parts = self.shards.parts
        finished = self.finished() if finished is None else finished
        self.shards.skipped = len(finished)
        for number in sorted(finished):
            receipt = recall(self._file_of(number))
            self.shards.notices.add(parts.name(number), receipt["notices"])
            yield receipt["result"]
        remaining = [number for number in range(len(parts)) if number not in finished]
        work = partial(_with_receipt, self._file_of, work)
        yield from self.shards.on_parts(description, work, remaining)

    @property
    def _file_of(self) -> Callable[[int], Path]:
        # Workers are sent this, and not the cluster that `shards` holds.
        return partial(_receipt_file, self.shards.parts.workspace, self.key)


def _receipt_file(workspace: Path, key: str, number: int) -> Path:
    return workspace / f"receipt-{key}-{number}.json"


def _with_receipt(file_of: Callable[[int], Path], work: Callable[[Part], Any], part: Part) -> Any:
    # A worker has no terminal, so what a workflow says there joins the part's notices.
    with shown_by(lambda line: part.catalogue.notices.append(line.removeprefix("Note: "))):
        result = work(part)
    remember(file_of(part.number), {"result": result, "notices": part.catalogue.notices})
    return result
