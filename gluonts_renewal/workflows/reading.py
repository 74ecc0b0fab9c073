"""The first step of every workflow."""

from typing import Any

import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.files import as_path, is_path
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue
from gluonts_renewal.workflows.notices import inform, note


def read(source: Any, reading: ReadOptions) -> Catalogue:
    """Read a file or a frame, and say what was understood."""
    if not isinstance(source, pd.DataFrame) and not is_path(source):
        raise RenewalError(f"Give a pandas DataFrame or a path, not a {type(source).__name__}.")
    catalogue = read_catalogue(
        source if isinstance(source, pd.DataFrame) else as_path(source), reading
    )
    inform(catalogue.summary)
    note(*catalogue.notices)
    return catalogue
