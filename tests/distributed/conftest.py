import pandas as pd
import pytest


@pytest.fixture(scope="session")
def in_order():
    """Read a file or a folder of results, sorted, since parts have an order of their own."""

    def read(path):
        table = pd.read_parquet(path)
        return table.sort_values(list(table.columns), ignore_index=True)

    return read


@pytest.fixture
def same_as_one_file(run, in_order, tmp_path):
    """Check that a command gives on ``folder`` what it gives on ``table``, as one file."""

    def check(folder, table, *flags, command="forecast"):
        table.to_parquet(tmp_path / "whole.parquet")
        run(command, tmp_path / "whole.parquet", "-o", tmp_path / "one.parquet", *flags)
        said = run(command, folder, "-o", tmp_path / "out", *flags)
        expected = in_order(tmp_path / "one.parquet")
        assert expected.select_dtypes("number").nunique().max() > 5
        pd.testing.assert_frame_equal(in_order(tmp_path / "out"), expected)
        return said

    return check
