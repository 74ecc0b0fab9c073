import sys
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from gluonts_renewal.cli.app import app
from gluonts_renewal.data.synthetic import spare_parts

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def command():
    """``gluonts-renewal``, for the tests that need it as a process of its own."""
    return [sys.executable, "-c", "from gluonts_renewal.cli.app import main; main()"]


@pytest.fixture(scope="session")
def run():
    """Run a command in this process, check its exit code, and return what it said."""

    def run(*arguments, exit_code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result.stderr

    return run


@pytest.fixture
def sales():
    """Two years of 24 items, as a long table that lists its zeros."""
    return spare_parts(24, 24)


@pytest.fixture
def shard(tmp_path):
    """Write a file for each group of a table's rows, and return the folder."""

    def shard(table, by, folder="shards", ending="parquet"):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for number, (_, rows) in enumerate(table.groupby(by)):
            write = rows.to_parquet if ending == "parquet" else rows.to_csv
            write(tmp_path / folder / f"{number:02d}.{ending}", index=False)
        return tmp_path / folder

    return shard
