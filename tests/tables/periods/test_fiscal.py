import json
from itertools import accumulate, cycle, islice

import numpy as np
import pandas as pd
import pytest

from gluonts_renewal.tables.periods import Fiscal, calendar_as_json, calendar_from, infer_calendar

DAY, WEEK = pd.Timedelta(1, "D"), pd.Timedelta(7, "D")


def period_ends(weeks, variation, month, years):
    """From pandas' 52-53-week years, with the extra week in the last period."""
    offset = pd.offsets.FY5253(weekday=5, startingMonth=month, variation=variation)
    year_ends = pd.date_range("2012-06-01", periods=years + 1, freq=offset)
    within = list(accumulate(islice(cycle(weeks), 52 * len(weeks) // sum(weeks) - 1)))
    ends = [end + count * WEEK for end in year_ends[:-1] for count in (0, *within)]
    return pd.DatetimeIndex(ends)


def ahead(calendar, dates, horizon):
    return calendar.timestamps_ahead(calendar.ordinals(dates[-1:]) + calendar.step, horizon)


@pytest.mark.parametrize("weeks", [(4, 4, 5), (4, 5, 4), (5, 4, 4), (4,)])
@pytest.mark.parametrize(("variation", "month"), [("nearest", 1), ("last", 9), ("nearest", 12)])
@pytest.mark.parametrize("shift", [0, 1], ids=["ends", "starts"])
def test_later_periods_and_long_years_agree_with_pandas(weeks, variation, month, shift):
    dates = period_ends(weeks, variation, month, years=19) + shift * DAY
    history = dates[4:100]
    calendar = infer_calendar(history)
    assert (np.diff(calendar.ordinals(history)) == calendar.step).all()
    assert list(calendar.timestamps(calendar.ordinals(history))) == list(history)
    assert list(ahead(calendar, history, len(dates) - 100)) == list(dates[100:])


def test_a_period_without_rows_keeps_its_place():
    dates = period_ends((4, 5, 4), "nearest", 1, years=2)
    calendar = infer_calendar(dates.delete([3, 7, 8])[:-3])
    assert list(calendar.timestamps(calendar.ordinals(dates))) == list(dates)


@pytest.mark.parametrize("rule", ["WOM-1MON", pd.offsets.LastWeekOfMonth(weekday=6)])
def test_one_weekday_of_each_month_goes_on_so(rule):
    dates = pd.date_range("2020-01-01", periods=60, freq=rule)
    assert list(ahead(infer_calendar(dates[:30]), dates[:30], 30)) == list(dates[30:])


@pytest.mark.parametrize("weeks", [[0, 4, 8, 12, 16], [0, 4, 9, 10, 14], [0, 9, 13, 30, 35]])
def test_other_weekly_dates_are_not_fiscal(weeks):
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(weeks, "W")
    assert not isinstance(infer_calendar(dates), Fiscal)


def test_a_saved_calendar_comes_back():
    calendar = infer_calendar(period_ends((4, 4, 5), "last", 9, years=8))
    assert calendar_from(json.loads(json.dumps(calendar_as_json(calendar)))) == calendar


def test_fiscal_periods_sum_to_quarters_three_at_a_time(read, demand):
    starts = period_ends((4, 4, 5), "nearest", 12, years=3) + DAY
    catalogue = read(pd.DataFrame({"date": starts, "qty": 30}), freq="Q")
    assert demand(catalogue) == {"qty": [90] * 12}
