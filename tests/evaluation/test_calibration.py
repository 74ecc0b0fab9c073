import numpy as np
import pytest

from gluonts_renewal.evaluation.calibration import EDGES, pit_counts
from gluonts_renewal.evaluation.scores import score_paths
from gluonts_renewal.evaluation.summaries import SortedPaths


def calibration(paths, actual):
    metrics = score_paths(paths, actual, [np.zeros(2)] * len(actual)).metrics()
    return metrics["calibration"], metrics["total_calibration"]


def test_the_histogram_is_the_average_of_randomised_ones():
    random = np.random.default_rng(0)
    paths, actual = np.array([0, 0, 0, 0, 1, 1, 3, 3, 8]), np.array([0, 1, 2, 9])
    ranks = [
        random.uniform((paths < value).sum(), (paths <= value).sum() + 1, 100_000) / 10
        for value in actual
    ]
    expected = np.histogram(ranks, EDGES)[0] / 100_000
    ours = pit_counts(SortedPaths(np.tile(paths[:, None], 4)[None]), actual[None])
    np.testing.assert_allclose(ours[0], expected, atol=0.01)


@pytest.mark.parametrize("num_paths", [3, 100])
def test_the_true_model_is_calibrated_though_most_periods_are_zero(num_paths):
    draws = np.random.default_rng(0).negative_binomial(0.2, 0.2, (3000, num_paths + 1, 4))
    assert max(calibration(draws[:, 1:], draws[:, 0])) < 0.02


def test_paths_that_forget_an_items_level_fail_on_totals_only():
    random = np.random.default_rng(0)
    actual = random.poisson(random.gamma(1, 3, (2000, 1)), (2000, 8))
    paths = random.poisson(random.gamma(1, 3, (2000, 50, 8)))
    periods, totals = calibration(paths, actual)
    assert periods < 0.03
    assert totals > 0.15


def test_a_point_forecast_has_no_calibration():
    assert np.isnan(calibration(np.ones((2, 1, 3)), np.ones((2, 3)))).all()
