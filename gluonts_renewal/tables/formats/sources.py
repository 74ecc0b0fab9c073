"""Opening a table. A file's first bytes tell its format, since names often lie."""

import gzip
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gluonts_renewal.errors import EmptyTable, RenewalError
from gluonts_renewal.files import readable
from gluonts_renewal.tables.cells import Encoded, Table, column_names, concatenate, encode
from gluonts_renewal.tables.formats.delimited import read_delimited
from gluonts_renewal.tables.formats.encoding import open_bytes
from gluonts_renewal.tables.formats.json_lines import read_json_lines
from gluonts_renewal.tables.formats.workbook import read_workbook
from gluonts_renewal.tables.options import ReadOptions

_BATCH_ROWS = 1 << 22
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(
    source: Path | pd.DataFrame,
    options: ReadOptions,
    notices: list[str],
    rows: range | None = None,
) -> Table | list[dict[str, Any]]:
    """A table, or the records of a file that holds GluonTS entries already.

    Of a Parquet file, ``rows`` alone are read.
    """
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if source.is_dir():
        raise RenewalError(f"{source} is a folder. Name one file.")
    if source.exists() and not source.is_file():
        raise RenewalError(f"{source} is not a regular file. Save the table to a file first.")
    try:
        with open_bytes(source) as file:
            head = file.read(256)
        if head.startswith(b"PAR1"):
            return _from_parquet(source, rows)
        if head.startswith(_WORKBOOK_MARKS):
            return read_workbook(source, options, notices)
        if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n").startswith(b"{"):
            records = read_json_lines(source, options, notices)
            is_entry = isinstance(records[0].get("target"), list)
            return (
                records
                if is_entry
                else _from_frame(pd.DataFrame(records, range(1, len(records) + 1)))
            )
        return read_delimited(source, options, notices)
    except (EOFError, zlib.error, gzip.BadGzipFile, pa.ArrowException) as error:
        raise _damaged(source, error) from error


def _damaged(path: Path, error: Exception) -> RenewalError:
    return RenewalError(f"{path} is damaged or cut short ({error}). Export it again.")


def _from_frame(frame: pd.DataFrame) -> Table:
    """Index levels that mean something count as columns. The frame is only ever read."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [
        level
        for level in levels
        if level.name not in frame.columns and (level.name or level.dtype.kind not in "iu")
    ]
    header = [*(level.name for level in levels), *frame.columns.get_level_values(-1)]

    def load(index: int) -> Encoded:
        cells = levels[index] if index < len(levels) else frame.iloc[:, index - len(levels)]
        try:
            return encode(cells)
        except TypeError as error:
            raise RenewalError(f"Column {header[index]!r} must hold single values.") from error

    return Table(column_names(header), load, lambda row: frame.index[row], typed=True)


def _from_parquet(path: Path, rows: range | None) -> Table | list[dict[str, Any]]:
    schema = pq.read_schema(readable(path))
    if {"start", "target"} <= set(schema.names) and pa.types.is_nested(schema.field("target").type):
        batches = _batches(pq.ParquetFile(readable(path)), None, rows)
        return [record for batch in batches for record in batch.to_pylist()]
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    file = pq.ParquetFile(readable(path), read_dictionary=flat)
    if not file.metadata.num_rows:
        raise EmptyTable("The table has a header and no rows.")

    def load(index: int) -> Encoded:
        try:
            return concatenate(
                [
                    encode(batch[0].to_pandas(date_as_object=False, integer_object_nulls=True))
                    for batch in _batches(file, [flat[index]], rows)
                ]
            )
        except (pa.ArrowException, OSError) as error:
            raise _damaged(path, error) from error

    first = 1 + (rows.start if rows else 0)
    return Table(column_names(flat), load, lambda row: first + row, typed=True)


def _batches(
    file: pq.ParquetFile, columns: list[str] | None, rows: range | None
) -> Iterator[pa.RecordBatch]:
    """Only the row groups that hold ``rows`` are read."""
    rows = rows or range(file.metadata.num_rows)
    sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
    starts = list(accumulate(sizes, initial=0))
    groups = range(bisect_right(starts, rows.start) - 1, bisect_left(starts, rows.stop))
    position = starts[groups.start]
    for batch in file.iter_batches(min(_BATCH_ROWS, len(rows) or 1), list(groups), columns):
        if position + len(batch) > rows.start:
            yield batch[max(rows.start - position, 0) : rows.stop - position]
        position += len(batch)
        if position >= rows.stop:
            return
