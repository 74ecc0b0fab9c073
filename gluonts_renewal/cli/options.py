"""The flags that several commands share, each declared once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gluonts_renewal.errors import as_flag, spelled
from gluonts_renewal.progress import progress_bars
from gluonts_renewal.tables.options import ReadOptions

if TYPE_CHECKING:
    from gluonts_renewal.tables.catalogue import Catalogue


def _flag(panel: str | None, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


TableFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="Demand history: CSV, TSV, Excel, Parquet or JSON Lines."),
]
Horizon = Annotated[int | None, _flag(None, "N", "How many periods to forecast.")]
Output = Annotated[
    Path | None,
    _flag(None, "FILE", "Write the table to a .csv, .xlsx or .parquet file.", "--output", "-o"),
]
Report = Annotated[Path | None, _flag(None, "FILE", "Also write a report, as one HTML page.")]
Model = Annotated[
    str | None,
    _flag("Model", "NAME", 'default, continuous, Croston, SBA, TSB, or a preset: "RNN NB-NB".'),
]
Config = Annotated[
    Path | None, _flag("Model", "FILE", "A JSON object of hyperparameters. Flags win over it.")
]
Seed = Annotated[int | None, _flag("Model", "N", "The seed of all random draws. 0 if not given.")]
Paths = Annotated[int | None, _flag("Model", "N", "Sample paths an item. 250 if not given.")]
Workers = Annotated[
    int | None, _flag("A folder of shards", "N", "Work on a local Dask cluster of this size.")
]
Scheduler = Annotated[
    str | None, _flag("A folder of shards", "ADDRESS", "Work on this running Dask cluster.")
]


def say(message: str) -> None:
    """Tell the user, on standard error, so that standard output holds results only."""
    typer.echo(message, err=True)


def read_and_tell(file: Path, reading: ReadOptions) -> "Catalogue":
    """Read a table, and say what was understood."""
    from gluonts_renewal.tables.reading import read_catalogue

    with progress_bars():
        catalogue = read_catalogue(file, reading)
    say(catalogue.summary)
    for notice in catalogue.notices:
        say(f"Note: {spelled(notice, as_flag)}")
    return catalogue
