"""The flags that several commands share, each declared once."""

from pathlib import Path
from typing import Annotated, Any

import typer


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
    _flag(
        "Model",
        "NAME",
        "default, pretrained, continuous, Croston, SBA, TSB, SMA, ADIDA, IMAPA, Resampled, Zeros, "
        'or a model of the paper, as "RNN NB-NB".',
    ),
]
Config = Annotated[
    Path | None, _flag("Model", "FILE", "A JSON object of hyperparameters. Flags win over it.")
]
Seed = Annotated[int | None, _flag("Model", "N", "The seed of all random draws. 0 if not given.")]
Paths = Annotated[int | None, _flag("Model", "N", "Sample paths per item. 250 if not given.")]
Holidays = Annotated[
    str | None, _flag("Model", "COUNTRY", "Learn the effect of this country's holidays, as DE.")
]
GroupBy = Annotated[
    list[str] | None,
    _flag("Groups", "COLUMN", "Add the groups that this column forms, as store. Repeatable."),
]
Total = Annotated[
    bool, typer.Option("--total", help="Add all items together.", rich_help_panel="Groups")
]
Workers = Annotated[
    int | None, _flag("A folder of shards", "N", "Work on a local Dask cluster of this size.")
]
Scheduler = Annotated[
    str | None, _flag("A folder of shards", "ADDRESS", "Work on this running Dask cluster.")
]


def say(message: str) -> None:
    """Tell the user, on standard error, so that standard output holds results only."""
    typer.echo(message, err=True)
