"""The first step of every workflow."""

from typing import Any

from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue
from gluonts_renewal.workflows.notices import inform, note


def read(source: Any, reading: ReadOptions) -> Catalogue:
    """Read a file or a frame, and say what was understood."""
    catalogue = read_catalogue(source, reading)
    inform(catalogue.summary)
    note(*catalogue.notices)
    return catalogue
