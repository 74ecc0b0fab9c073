"""What `stock`, `backtest`, `profile` and `demo` share: the stock flags, and printing a table."""

from typing import Annotated, Any

import typer

from gluonts_renewal.errors import RenewalError


def stock_flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Stock")


ReviewPeriod = Annotated[int, stock_flag("N", "Periods from one order to the next.")]
ServiceLevel = Annotated[
    float | None, stock_flag("P", "The chance of no shortage in a cycle. 0.95 if no goal is given.")
]
FillRate = Annotated[
    float | None, stock_flag("P", "Or the share of demand to meet from the shelf.")
]


def parse_lead_time(text: str) -> int | str:
    """
    >>> parse_lead_time("3"), parse_lead_time("Lead time")
    (3, 'Lead time')
    """
    try:
        number = float(text)
    except ValueError:
        return text
    if not number.is_integer():
        raise RenewalError(f"--lead-time takes whole periods or a column's name, not {text}.")
    return int(number)
