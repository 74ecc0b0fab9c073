"""The files in a folder of shards, and opening one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.lines import Lines, read_lines
from gluonts_renewal.tables.assembly.rows import keep_demand_rows
from gluonts_renewal.tables.cells import Encoded, Table
from gluonts_renewal.tables.formats.sources import open_table
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.layout import Roles, find_roles


@dataclass(frozen=True)
class Shard:
    number: int
    path: Path
    #: The path from the folder of shards.
    name: str

    def open(self, options: ReadOptions, notices: list[str]) -> Table | list[dict[str, Any]]:
        """A table, or GluonTS entries, which get an id here if they have none."""
        contents = open_table(self.path, options, notices)
        if isinstance(contents, Table):
            return self._with_folder_columns(contents)
        for position, record in enumerate(contents):
            if record.get("item_id") is None:
                record["item_id"] = f"{self.name}#{position}"
        return contents

    def _with_folder_columns(self, table: Table) -> Table:
        """Spark and Hive move a column out of the files into folder names, as in store=12/."""
        pairs = (part.split("=", 1) for part in Path(self.name).parent.parts if "=" in part)
        added = [(name, unquote(value)) for name, value in pairs if name not in table.names]
        own = len(table.names)

        def load(index: int) -> Encoded:
            if index < own:
                return table.load(index)
            rows = len(table.column(0).codes)
            return np.zeros(rows, np.int8), pd.Index([added[index - own][1]], dtype=object)

        return replace(table, names=[*table.names, *(name for name, _ in added)], load=load)


def find_shards(folder: Path, besides: object = None) -> list[Shard]:
    """Every file with rows, in the order of their names, but for bookkeeping and ``besides``."""
    paths = []
    for parent, subfolders, files in os.walk(folder.resolve(), onerror=_fail, followlinks=True):
        subfolders[:] = filter(_may_hold_data, subfolders)
        paths += [Path(parent, name) for name in filter(_may_hold_data, files)]
    other = besides.resolve() if isinstance(besides, Path) else None
    paths = sorted(path for path in paths if path.resolve() != other and not _is_empty(path))
    if not paths:
        raise RenewalError(f"There is no data in {folder}. Put the files to read in it.")
    return [
        Shard(number, path, path.relative_to(folder.resolve()).as_posix())
        for number, path in enumerate(paths)
    ]


def demand_lines(
    table: Table, options: ReadOptions, notices: list[str]
) -> tuple[Table, Roles, Lines]:
    roles = find_roles(table, options, notices)
    table = keep_demand_rows(table, roles, options, notices)
    return table, roles, read_lines(table, roles, options, notices)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except RenewalError as error:
        within = error.message.removeprefix("In ")
        mark = ":" if within == error.message else ","
        raise RenewalError(f"In {name}{mark} {within}") from error


def _may_hold_data(name: str) -> bool:
    return not name.startswith((".", "_")) and name != "metadata.json"


def _is_empty(path: Path) -> bool:
    if not path.stat().st_size:
        return True
    try:
        return path.suffix == ".parquet" and pq.read_metadata(path).num_rows == 0
    except pa.ArrowException:
        return False  # Reading it will say what is wrong.


def _fail(error: OSError) -> None:
    raise error
