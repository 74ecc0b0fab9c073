"""From a user's file or DataFrame to a catalogue."""

from pathlib import Path

import pandas as pd

from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.options import ReadOptions


def read_catalogue(source: Path | pd.DataFrame, options: ReadOptions) -> Catalogue:
    raise NotImplementedError
