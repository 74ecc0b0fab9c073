"""Whether the catalogue is a full table or a log of sales, judged from all of its parts.

That decides where a late item's history begins, and one part alone could suggest otherwise.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from gluonts_renewal.distributed.cluster import Cluster
from gluonts_renewal.distributed.parts import Parts
from gluonts_renewal.distributed.shard_files import naming
from gluonts_renewal.distributed.workspace import key_of, recall, remember
from gluonts_renewal.tables.assembly.grid import cell_blocks
from gluonts_renewal.tables.assembly.launches import coverage_of
from gluonts_renewal.tables.assembly.timeline import Coverage
from gluonts_renewal.tables.reading import parse_demand


def needs_coverage(parts: Parts) -> bool:
    options = parts.options
    is_long = bool(parts.groups) or options.layout in ("long", "single")
    return is_long and parts.with_history > 1 and bool(options.covariates or not options.item_start)


def with_coverage(
    parts: Parts, cluster: Cluster, held_out: Iterable[int], regroup: Callable[[], None]
) -> Parts:
    """``parts``, judged now and as it stood each of ``held_out`` periods before the end."""
    timeline = parts.timeline
    offsets = sorted(offset for offset in {0, *held_out} if offset < timeline.length)
    kept = parts.workspace / f"coverage-{key_of(offsets)}.json"
    if (sums := recall(kept)) is None:
        regroup()
        work, numbers = partial(_count, parts, offsets), range(parts.with_history)
        sums = np.sum(list(cluster.map("Counting rows", work, numbers, parts.name)), 0).tolist()
        remember(kept, sums)
    coverage = {timeline.length - n: Coverage(*own) for n, own in zip(offsets, sums, strict=True)}
    return replace(parts, timeline=replace(timeline, coverage=coverage))


def _count(parts: Parts, offsets: list[int], number: int) -> np.ndarray:
    timeline = parts.timeline
    with naming(parts.name(number)):
        table, options = parts.table(number)
        if table is None:
            return np.zeros((len(offsets), len(Coverage._fields)), np.int64)
        _, _, lines = parse_demand(table, options, [])
    has_row = np.zeros((len(lines.items.labels), timeline.length), bool)
    positions = timeline.positions(lines.dates.clock)
    for _, _, cells in cell_blocks(lines.item_codes, lines.date_codes, positions, timeline.length):
        has_row.reshape(-1)[cells] = True
    earlier = (timeline.before(offset, options) for offset in offsets)
    return np.array([coverage_of(has_row[:, : own.length], own) for own in earlier], np.int64)
