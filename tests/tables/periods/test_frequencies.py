import numpy as np
import pandas as pd
import pytest

from gluonts_renewal.tables.periods import Calendar, Numbered, WorkingDays, parse_freq
from tests.tables.refusals import refused


@pytest.mark.parametrize("freq", ["MS", "QS", "YS", "QS-FEB", "YS-APR"])
def test_periods_start_where_the_pandas_frequency_does(freq):
    starts = pd.date_range("2020-01-01", periods=5, freq=freq)
    for calendar in (parse_freq(freq), parse_freq(starts.freq)):
        assert list(calendar.starts(calendar.ordinals(starts))) == list(starts)


@pytest.mark.parametrize("freq", ["ME", "QE", "YE", "QE-JAN", "YE-JUN"])
def test_periods_end_where_the_pandas_frequency_does(freq):
    ends, calendar = pd.date_range("2020-01-01", periods=5, freq=freq), parse_freq(freq)
    assert list(calendar.starts(calendar.ordinals(ends) + 1)) == list(ends + pd.Timedelta(1, "D"))


@pytest.mark.parametrize(
    ("shut", "weekmask"), [((5, 6), "Mon Tue Wed Thu Fri"), ((4, 5), "Sun Mon Tue Wed Thu")]
)
def test_working_days_agree_with_pandas(shut, weekmask):
    days = pd.bdate_range("1969-12-01", periods=60, freq="C", weekmask=weekmask)
    calendar = WorkingDays(shut=shut)
    assert (np.diff(calendar.ordinals(days)) == 1).all()
    assert list(calendar.starts(calendar.ordinals(days))) == list(days)


def test_lead_times_in_a_unit_become_periods():
    assert 14 * WorkingDays().periods_per("D") == pytest.approx(10)
    assert 10 * WorkingDays().periods_per("B") == pytest.approx(10)
    assert 12 * Calendar("D", shut=(6,)).periods_per("B") == pytest.approx(14)
    assert 14 * Numbered("W-SUN").periods_per("D") == pytest.approx(2)
    with refused("only numbered.*--freq W"):
        Numbered("D", has_length=False).periods_per("D")
