import textwrap
from dataclasses import replace

import numpy as np
import pytest

from gluonts_renewal.errors import as_flag, spelled
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file's content, or a path or a DataFrame as it is."""

    def read(source, **options):
        if isinstance(source, str):
            source = textwrap.dedent(source).lstrip("\n").encode()
        if isinstance(source, bytes):
            (tmp_path / "table.csv").write_bytes(source)
            source = tmp_path / "table.csv"
        catalogue = read_catalogue(source, ReadOptions(**options))
        return replace(catalogue, notices=[spelled(text, as_flag) for text in catalogue.notices])

    return read


@pytest.fixture(scope="session")
def demand():
    """Each item's history as a list, with None where it is unobserved."""
    return lambda catalogue: {
        entry["item_id"]: [None if np.isnan(value) else value for value in entry["target"]]
        for entry in catalogue
    }
