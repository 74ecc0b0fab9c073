import numpy as np
import pandas as pd
import pytest

from gluonts_renewal import forecast_frame
from gluonts_renewal.tables.catalogue import with_remembered_columns
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue
from tests.tables.refusals import refused


def trading(shut, weeks=30):
    """4 and 0 in turn, with rows on the open days only."""
    days = pd.date_range("2024-01-01", periods=7 * weeks)
    days = days[~days.weekday.isin(shut)]
    quantities = np.resize([4, 0], len(days))
    return pd.DataFrame({"sku": "A", "date": days, "qty": quantities})


@pytest.mark.parametrize("shut", [(5, 6), (6,), (4, 5)])
@pytest.mark.parametrize(
    ("model", "settings"), [("SBA", {"alpha": 0.02}), ("Resampled", {}), ("Static G-Po", {})]
)
def test_every_model_forecasts_the_open_days_rate_and_zero_when_shut(shut, model, settings):
    table = forecast_frame(trading(shut, 100), 14, model=model, hyperparameters=settings)
    is_shut = table["timestamp"].dt.weekday.isin(shut)
    assert (table.loc[is_shut, ["mean", "0.95"]] == 0).all(axis=None)
    assert table.loc[~is_shut, "mean"].mean() == pytest.approx(2, rel=0.1)


def test_shut_days_are_found_alike_from_absent_rows_from_zeros_and_in_a_log(read, demand):
    listed = trading((5, 6))[:-1]
    zeros = listed.set_index("date")["qty"].asfreq("D", fill_value=0).reset_index().assign(sku="A")
    expected = demand(read(listed))
    assert expected["A"][4:8].count(None) == 2
    assert demand(read(zeros)) == demand(read(listed[listed["qty"] > 0])) == expected


def test_a_weekday_that_a_few_sales_miss_by_chance_is_not_shut(read):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 9, 17, 25, 28, 45, 50], "D")
    assert read(pd.DataFrame({"date": days, "qty": 1})).calendar.shut == ()


def test_the_guess_is_announced_and_can_be_overridden(read, demand):
    (notice,) = read(trading((5, 6))).notices
    assert "Saturdays or Sundays" in notice
    assert "--shut-days none" in notice
    assert demand(read(trading((5, 6)), shut_days="none"))["A"][5:7] == [0, 0]
    assert demand(read(trading((5, 6)), shut_days=["Sun"]))["A"][5:7] == [0, None]
    with refused("--shut-days takes"):
        read(trading((5, 6)), shut_days="s")


def test_hours_of_a_shut_day_are_unobserved(read):
    hours = pd.date_range("2024-01-01", periods=24 * 22, freq="h")
    (entry,) = read(pd.DataFrame({"date": hours[hours.weekday < 6], "qty": 1}))
    assert np.isnan(entry["target"]).tolist() == list(hours.weekday == 6)


@pytest.mark.parametrize("shut", [(5, 6), (4, 5)])
def test_working_days_are_counted_and_dated(shut):
    days = trading(shut, 5).assign(qty=3)
    table = forecast_frame(days[:-8], 8, freq="B", model="Croston")
    assert list(table["timestamp"]) == list(days["date"][-8:])
    assert list(table["mean"]) == [3] * 8


def test_a_six_day_week_is_not_counted_in_working_days_unless_asked(read):
    days = trading((6,)).assign(qty=1)
    with refused("much demand on Saturdays.*--freq D.*--shut-days sat,sun"):
        read(days, freq="B")
    assert read(days, freq="D").calendar.shut == (6,)
    assert list(read(days, freq="B", shut_days="sat,sun").entries[0]["target"][:5]) == [1] * 4 + [2]


def test_a_saved_model_knows_the_shut_days_of_a_table_too_short_to_show_them(read):
    remembered = with_remembered_columns(ReadOptions(), read(trading((5, 6))).columns)
    assert read_catalogue(trading((5, 6), 1), remembered).calendar.shut == (5, 6)
    assert read_catalogue(trading((), 2), remembered).calendar.shut == ()
