"""Work on every part that a rerun does not repeat: each part leaves a receipt with its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gluonts_renewal.distributed.listing import in_threads
from gluonts_renewal.distributed.parts import Part
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import recall, remember
from gluonts_renewal.workflows.notices import inform


@dataclass(frozen=True)
class Receipts:
    """``key`` changes with everything but the input that the work depends on."""

    shards: ShardedCatalogue
    key: str

    def earlier(self) -> dict[int, Any]:
        """The receipts of earlier runs, by part."""
        files = map(self._file_of, range(len(self.shards.parts)))
        return {number: found for number, found in enumerate(in_threads(recall, files)) if found}

    def complete(
        self, description: str, work: Callable[[Part], Any], finished: Mapping[int, Any]
    ) -> list[Any]:
        """Every part's result, which must be JSON. ``work`` is done on those not ``finished``."""
        parts, results = self.shards.parts, {}
        for number, receipt in finished.items():
            self.shards.notices.add(parts.name(number), receipt["notices"])
            results[number] = receipt["result"]
        if finished:
            inform(
                f"Skipped {len(finished):,} of {len(parts):,} parts, finished by an earlier run."
            )
        remaining = [number for number in range(len(parts)) if number not in finished]
        done = self.shards.on_parts(
            description, partial(_with_receipt, self._file_of, work), remaining
        )
        results.update(zip(remaining, done, strict=True))
        return [results[number] for number in range(len(parts))]

    @property
    def _file_of(self) -> Callable[[int], Path]:
        # Workers are sent this, and not the cluster that `shards` holds.
        return partial(_receipt_file, self.shards.parts.workspace, self.key)


def _receipt_file(workspace: Path, key: str, number: int) -> Path:
    return workspace / f"receipt-{key}-{number}.json"


def _with_receipt(file_of: Callable[[int], Path], work: Callable[[Part], Any], part: Part) -> Any:
    result = work(part)
    remember(file_of(part.number), {"result": result, "notices": part.catalogue.notices})
    return result
