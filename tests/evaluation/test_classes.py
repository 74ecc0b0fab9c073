import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal.evaluation.classes import profile_demand


def profile(*targets):
    return profile_demand([{"target": target} for target in targets])


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ([3, 3, 2], "smooth"),
        ([1, 30, 2], "erratic"),
        ([0, 3, 0, 3], "intermittent"),
        ([0, 1, 0, 30], "lumpy"),
        ([0, 3, 0], "intermittent"),
        ([3, np.nan, np.nan, 3], "smooth"),
        ([0] * 8 + [1] * 25, "smooth"),  # a mean interval of exactly 1.32
        ([0] * 9 + [1] * 25, "intermittent"),
        ([0, 0], "no demand"),
        ([np.nan], "no demand"),
        ([], "no demand"),
    ],
)
def test_an_item_gets_its_class(target, expected):
    assert profile(target).items["demand_class"].tolist() == [expected]


@given(st.lists(st.lists(st.sampled_from([0, 0, 1, 2.5, 1e9]), max_size=9), max_size=5))
def test_the_summary_pools_every_items_demands(targets):
    targets = [[0, 1, 4], *targets]
    sizes = np.concatenate([[value for value in target if value] for target in targets])
    intervals = np.concatenate([np.diff([-1, *np.flatnonzero(target)]) for target in targets])
    summary = profile(*targets).summary
    assert summary["Demands"] == len(sizes)
    for name, values in [("size", sizes), ("interval", intervals)]:
        assert summary[f"Mean {name}"] == pytest.approx(values.mean())
        assert summary[f"CV² of {name}s"] == pytest.approx(values.var(ddof=1) / values.mean() ** 2)


@pytest.mark.parametrize(
    ("name", "printed", "classes"),
    [
        ("raf", [5000, 84, 42_695, 8.54, 14.19, 11.89, 8.75, 0.67], (2597, 2403)),
        ("carparts", [2503, 51, 32_093, 12.82, 2.02, 0.86, 3.41, 1.93], (2087, 412)),
    ],
)
def test_the_papers_data_table_is_reproduced(shared_data, name, printed, classes):
    demand = pd.read_csv(shared_data / f"{name}.csv", index_col=0).dropna().to_numpy()
    result = profile(*demand[demand[:, :-6].any(axis=1)])
    assert list(result.summary.values()) == pytest.approx(printed, abs=0.005)
    assert (result.class_counts["intermittent"], result.class_counts["lumpy"]) == classes


def test_auto_has_941_intermittent_and_286_lumpy_items(shared_data):
    counts = profile(*pd.read_csv(shared_data / "auto.csv", index_col=0).to_numpy()).class_counts
    assert (counts["intermittent"], counts["lumpy"]) == (941, 286)
