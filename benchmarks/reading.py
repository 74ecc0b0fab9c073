"""Time and peak memory to read a table of M5's size, in each layout and format."""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue

WRITERS = {"csv": pyarrow.csv.write_csv, "parquet": pyarrow.parquet.write_table}


def write_files(folder: Path, items: int, days: int) -> float:
    """Write the same demand four ways, and return its total."""
    random = np.random.default_rng(0)
    demand = random.poisson(random.lognormal(-1, 1.3, (items, 1)), (items, days)).astype(np.int32)
    names = pa.array([f"FOODS_{item:05}_CA_1" for item in range(items)])
    dates = pa.array(pd.date_range("2011-01-29", periods=days).date)
    rows, columns = np.indices(demand.shape, np.int32).reshape(2, -1)
    tables = {
        "wide": pa.table([names, *demand.T], ["item_id", *map(str, dates)]),
        "long": pa.table(
            [pa.DictionaryArray.from_arrays(rows, names), dates.take(columns), demand.ravel()],
            ["item_id", "timestamp", "target"],
        ),
    }
    for layout, table in tables.items():
        for ending, write in WRITERS.items():
            write(table, folder / f"{layout}.{ending}")
    return float(demand.sum())


def measure(path: Path) -> tuple[float, float, float]:
    began = time.perf_counter()
    catalogue = read_catalogue(path, ReadOptions())
    seconds = time.perf_counter() - began
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return seconds, gigabytes, sum(entry["target"].sum() for entry in catalogue)


def in_new_process(function, *arguments):
    """So that each peak of memory is that of one reading alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=30_490)
    parser.add_argument("--days", type=int, default=1_913)
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        written = in_new_process(write_files, Path(folder), size.items, size.days)
        print("| File | Size, MB | Seconds | Peak memory, GB |\n| --- | --- | --- | --- |")
        for path in sorted(Path(folder).iterdir()):
            seconds, gigabytes, read = in_new_process(measure, path)
            if read != written:
                raise SystemExit(f"{path.name} was misread: a total of {read}, not {written}.")
            megabytes = path.stat().st_size / 1e6
            print(f"| {path.name} | {megabytes:,.0f} | {seconds:.1f} | {gigabytes:.2f} |")


if __name__ == "__main__":
    main()
