"""What a user can say about a table. Light to import: the command line loads it for --help."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from gluonts_renewal.errors import RenewalError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_QUANTILES = (0.5, 0.8, 0.9, 0.95)

Layout = Literal["long", "wide"]
Fill = Literal["zero", "missing"]
Returns = Literal["drop", "net", "error"]

_CHOICES = {
    "layout": (*get_args(Layout), None),
    "gaps": get_args(Fill),
    "blanks": get_args(Fill),
    "returns": get_args(Returns),
    "decimal": (".", ",", None),
}
_COLUMN_LISTS = (
    "item_column",
    "covariates",
    "categories",
    "attributes",
    "item_values",
    "item_labels",
)


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Whatever is left out is recognised from the table itself.

    The fields up to ``future`` are the command line's flags; the rest are set by the commands.
    """

    item_column: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    layout: Layout | None = None
    freq: str | None = None
    start: str | None = None
    end: str | None = None
    gaps: Fill = "zero"
    blanks: Fill = "missing"
    returns: Returns = "drop"
    date_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    covariates: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    future: "Path | pd.DataFrame | None" = None

    #: Columns with one number an item (lead time, stock on hand), for `Catalogue.item_values`.
    item_values: tuple[str, ...] = ()
    #: Columns with one label an item (a group to add up), for `Catalogue.item_labels`.
    item_labels: tuple[str, ...] = ()
    #: Whether entries also carry `order_times` and `order_sizes`, for continuous-time models.
    orders: bool = False
    #: Each category column's labels in the order of their codes. New labels get further codes.
    category_labels: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in _COLUMN_LISTS:
            object.__setattr__(self, name, _as_names(getattr(self, name)))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown_name(f"--{name} value", getattr(self, name), filter(None, choices))
        if self.header_row is not None and self.header_row < 1:
            raise RenewalError("--header-row counts from 1.")


def _as_names(names: Any) -> tuple[str, ...]:
    if names is None:
        return ()
    return (str(names),) if isinstance(names, str | int) else tuple(map(str, names))
