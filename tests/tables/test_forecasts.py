import weakref

import numpy as np
import pandas as pd
import pytest
from gluonts.model.forecast import SampleForecast

from gluonts_renewal.tables import forecasts
from gluonts_renewal.tables.forecasts import forecast_table, quantile_levels
from tests.tables.refusals import refused


@pytest.fixture
def catalogue(read, monkeypatch):
    monkeypatch.setattr(forecasts, "_DRAWS_PER_BATCH", 1000)
    return read(pd.DataFrame({"sku": range(25), "2024-01": 1, "2024-02": 0}))


def random_forecasts():
    random = np.random.default_rng(0)
    for item in range(25):
        yield SampleForecast(random.random((250, 2)), pd.Period("2024-03") + item % 2)


def test_the_table_holds_what_each_gluonts_forecast_says(catalogue):
    table = forecast_table(catalogue, random_forecasts(), [0.99, 0.5])
    assert list(table) == ["item_id", "timestamp", "mean", "0.5", "0.99"]
    for (_, rows), forecast in zip(table.groupby("item_id"), random_forecasts(), strict=True):
        assert list(rows["timestamp"]) == list(forecast.index.to_timestamp())
        np.testing.assert_allclose(rows["mean"], forecast.mean)
        for level in ("0.5", "0.99"):
            np.testing.assert_array_equal(rows[level], forecast.quantile(level))


def test_paths_are_let_go_as_the_table_is_built(catalogue):
    alive, most = weakref.WeakSet(), []

    def watched():
        for forecast in random_forecasts():
            alive.add(forecast)
            most.append(len(alive))
            yield forecast

    forecast_table(catalogue, watched())
    assert max(most) <= 5


@pytest.mark.parametrize("levels", ["95", "0.5,high", [0], [float("nan")], None, [[0.1], [0.2]]])
def test_levels_that_are_not_probabilities_are_refused(levels):
    with refused("--quantiles"):
        quantile_levels(levels)
