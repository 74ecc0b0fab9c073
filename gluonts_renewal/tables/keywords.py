"""Reading from Python, where options are keywords and notices go to a logger."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from os import PathLike
from typing import Any

import pandas as pd

from gluonts_renewal.errors import RenewalError, spelled, unknown_name
from gluonts_renewal.files import as_path, is_path
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue

_logger = logging.getLogger("gluonts_renewal")
_SET_BY_COMMANDS = ("item_values", "item_labels", "orders", "category_labels")
_KEYWORDS = {
    "covariate": "covariates",
    "category": "categories",
    "attribute": "attributes",
    "paths": "num_samples",
}


def reading_keywords(keywords: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions) if field.name not in _SET_BY_COMMANDS]
    for name in keywords:
        if name not in known:
            raise unknown_name("reading option", name, known)
    if is_path(keywords.get("future")):
        keywords = keywords | {"future": as_path(keywords["future"])}
    return ReadOptions(**keywords)


def read_frame(frame: pd.DataFrame | str | PathLike, options: ReadOptions) -> Catalogue:
    if not isinstance(frame, pd.DataFrame) and not is_path(frame):
        raise RenewalError(f"Give a pandas DataFrame or a path, not a {type(frame).__name__}.")
    source = frame if isinstance(frame, pd.DataFrame) else as_path(frame)
    catalogue = read_catalogue(source, options)
    _logger.info(catalogue.summary)
    log_notices(catalogue.notices)
    return catalogue


def log_notices(notices: list[str]) -> None:
    for notice in notices:
        _logger.warning(spelled(notice))


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Have errors name keywords, and not the command line's flags."""
    try:
        yield
    except RenewalError as error:
        error.args = (as_keywords(str(error)),)
        raise


def as_keywords(message: str) -> str:
    """
    >>> as_keywords("--blanks zero reads them as zeros. Name it with --date-column.")
    "blanks='zero' reads them as zeros. Name it with `date_column`."
    """

    def keyword(flag: re.Match[str]) -> str:
        name, value = _KEYWORDS.get(flag[1], flag[1].replace("-", "_")), flag[2]
        return f"{name}={value!r}" if value else f"`{name}`"

    value = r"zero|missing|drop|net|[.,]|%\S*\w|\d{4}-\d\d-\d\d"
    return re.sub(
        rf"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?: ({value})(?!\w))?", keyword, spelled(message)
    )
