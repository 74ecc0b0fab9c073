import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal import RenewalError
from gluonts_renewal.evaluation.scores import Scores, score_paths


def point(forecast, actual, histories):
    paths = np.array(forecast, dtype=float)[:, None]
    return score_paths(paths, np.array(actual), [np.array(h, dtype=float) for h in histories])


def test_the_metrics_match_a_case_worked_by_hand():
    scores = point([[1, 1, 1], [0, 0, 2]], [[0, 4, 2], [0, 0, 0]], [[0, 2, 0], [0, 3, 3]])
    over, under = 1 + 2, 3 + 1
    expected = {
        "p50_loss": (over + under) / 6,
        "p90_loss": 2 * (0.1 * over + 0.9 * under) / 6,
        "wql": (over + under) / 6,
        "tail": 2 * (0.172 * over + 0.828 * under) / 6,
        "total": 2 * (0.172 * 2 + 0.828 * 3) / 6,
        "rmse": np.sqrt((1 + 9 + 1 + 4) / 6),
        "mape": (3 / 4 + 1 / 2) / 2,
        "smape": (2 + 6 / 5 + 2 / 3 + 2) / 4,
        "rmsse_paper": (np.sqrt(11 / 3 / 2) + np.sqrt(4 / 3 / 1.5)) / 2,
        "rmsse_m5": (np.sqrt(11 / 3 / 4) + np.sqrt(4 / 3 / 4.5)) / 2,
    }
    assert {name: scores.metrics()[name] for name in expected} == pytest.approx(expected)


def test_the_total_score_sees_whole_paths():
    # Both have the same distribution in each period, but only one knows that a single unit comes.
    either, both_or_none = np.array([[[1, 0], [0, 1]] * 5]), np.array([[[1, 1], [0, 0]] * 5])
    right, wrong = (
        score_paths(paths, np.array([[0, 1]]), [np.zeros(2)]).metrics()
        for paths in [either, both_or_none]
    )
    assert right["tail"] == wrong["tail"]
    assert right["total"] == 0 < wrong["total"]


def test_unobserved_periods_are_scored_neither_alone_nor_in_totals():
    history = [0, 2, np.nan, 1, 0]
    with_gaps = point([[1, 50, 2], [9, 9, 9]], [[3, np.nan, 0], [np.nan] * 3], [history] * 2)
    assert with_gaps.sums == point([[1, 2]], [[3, 0]], [history]).sums


def test_a_constant_item_is_left_out_of_scaled_metrics_and_counted():
    alone = point([[1]], [[3]], [[0, 2]])
    together = point([[1], [1], [1]], [[3], [3], [3]], [[0, 2], [5, 5, 5], [4]])
    assert together.unscaled() == 2
    assert together.metrics()["rmsse_m5"] == alone.metrics()["rmsse_m5"] == 1


def test_a_window_without_demand_gives_nan_and_never_infinity():
    metrics = point([[1, 1]], [[0, 0]], [[0, 2]]).metrics()
    assert np.isnan([metrics["tail"], metrics["total"], metrics["mape"]]).all()
    assert metrics["rmse"] == 1


def test_a_forecast_that_is_not_finite_is_refused():
    with pytest.raises(RenewalError, match="NaN or infinity"):
        point([[np.nan]], [[1]], [[0, 2]])


@given(st.lists(st.integers(0, 3), min_size=24, max_size=24))
def test_shards_merge_to_exactly_the_scores_of_the_whole(shard_of):
    random = np.random.default_rng(0)
    scale = 10.0 ** random.integers(-3, 9, (24, 1))
    paths = random.exponential(scale[..., None], (24, 30, 9))
    actual, histories = random.exponential(scale, (2, 24, 9))
    shards = [np.equal(shard_of, shard) for shard in set(shard_of)]
    parts = [score_paths(paths[rows], actual[rows], histories[rows]) for rows in shards]
    assert sum(parts, Scores()) == score_paths(paths, actual, histories)


def test_scores_survive_json_and_pickle():
    scores = point([[0.1, 1e9]], [[0.3, 1]], [[0, 2]])
    assert Scores.from_json(json.loads(json.dumps(scores.to_json()))) == scores
    assert pickle.loads(pickle.dumps(scores)) == scores


def test_zeros_on_the_raf_data_score_as_the_paper_prints(shared_data):
    demand = pd.read_csv(shared_data / "raf.csv", index_col=0).to_numpy(float)
    metrics = score_paths(np.zeros((5000, 1, 6)), demand[:, -6:], demand[:, :-6]).metrics()
    printed = {"mape": 1, "smape": 2, "rmse": 16.786, "rmsse_paper": 1.423, "rmsse_m5": 0.452}
    assert {name: metrics[name] for name in printed} == pytest.approx(printed, abs=1e-3)


@given(st.lists(st.floats(-1e200, 1e200), max_size=30))
def test_a_sum_has_no_rounding(values):
    sums = Scores.summing({"x": np.array(values), "flags": np.array([True, True])}).sums
    assert sums == {"x": sum(map(Fraction, values)), "flags": 2}
