"""Which files of a folder hold its table, by the conventions of Spark, Hive and the data lakes."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import unquote

from gluonts_renewal.distributed import delta
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.files import UNFINISHED

#: The columns that are kept out of a file, with the value that all of its rows have.
Partition = dict[str, str | None]

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# These keep replaced or uncommitted files beside the live ones: (metadata folder, file in it).
_LOGGED_TABLES = {
    "a Delta table": (delta.LOG, r"\d{20}\..+"),
    "an Iceberg table": ("metadata", r"(v\d+|\d+-[0-9a-f-]+)(\.gz)?\.metadata\.json(\.gz)?"),
    "a Hudi table": (".hoodie", r".+"),
    "the output of a Spark stream": ("_spark_metadata", r"\d+(\.compact)?"),
}


def data_files(folder: Path, names: Collection[str]) -> dict[str, Partition]:
    """Of the ``names`` below ``folder``, those that hold the table's rows."""
    if any(name.startswith(f"{delta.LOG}/") for name in names):
        return delta.live_files(folder, names)
    for kind, root in _logged_tables(folder, names):
        remedy = f"Name {root} itself" if "Delta" in kind else "Export it as plain Parquet files"
        raise RenewalError(
            f"{root} is {kind}, in which not every file is live, so reading the files in "
            f"{folder} could count demand twice. {remedy}."
        )
    data = [name for name in names if _may_hold_data(name)]
    for name in data:
        if name.endswith(UNFINISHED):
            raise RenewalError(
                f"{folder / name.removesuffix(UNFINISHED)} was not written to its end. "
                "Run the command that wrote it again."
            )
    return {name: _hive_partition(name) for name in data}


def _logged_tables(folder: Path, names: Collection[str]) -> Iterator[tuple[str, Path]]:
    """The tables with a log that lie in ``folder``, or that it is a part of."""
    for kind, (log, entry) in _LOGGED_TABLES.items():
        pattern = re.compile(rf"((?:[^._/][^/]*/)*?){re.escape(log)}/{entry}")
        for found in filter(None, map(pattern.fullmatch, names)):
            yield kind, folder / found[1]
        for parent in folder.parents:
            try:
                if any(re.fullmatch(entry, file.name) for file in (parent / log).iterdir()):
                    yield kind, parent
            except OSError:
                continue


def _may_hold_data(name: str) -> bool:
    *folders, file = name.split("/")
    # As in Spark, a partition's column may begin with an underscore.
    hidden = any(part[:1] == "." or (part[:1] == "_" and "=" not in part) for part in folders)
    return not hidden and not file.startswith((".", "_")) and file != "metadata.json"


def _hive_partition(name: str) -> Partition:
    """
    >>> _hive_partition("2024/store=A%2FB/region=__HIVE_DEFAULT_PARTITION__/part-0.parquet")
    {'store': 'A/B', 'region': None}
    """
    pairs = (part.split("=", 1) for part in name.split("/")[:-1] if "=" in part)
    return {unquote(key): None if text == _NULL_PARTITION else unquote(text) for key, text in pairs}
