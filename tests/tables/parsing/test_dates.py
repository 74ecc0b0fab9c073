from datetime import date, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gluonts_renewal import RenewalError
from gluonts_renewal.tables.cells import Column, encode
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import read_dates
from tests.tables.refusals import refused


def dates(cells, name="date", **options):
    column = Column(name, *encode(pd.Series(cells, dtype=object)), lambda row: f"Row {row}")
    return list(read_dates(column, ReadOptions(**options), []).clock[column.codes])


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("Wednesday, 31st of January 2024", "2024-01-31"),
        ("31-JAN-24", "2024-01-31"),
        ("31. März 2024", "2024-03-31"),
        ("1 févr. 2024", "2024-02-01"),
        ("2024年1月31日", "2024-01-31"),
        ("03.04.2024", "2024-04-03"),
        ("20240131", "2024-01-31"),
        (20240131, "2024-01-31"),
        (45322.5, "2024-01-31 12:00"),
        ("1/31/2024 12:05 AM", "2024-01-31 00:05"),
        ("1/31/2024 1:05:09 pm", "2024-01-31 13:05:09"),
        ("2024-01-31T23:30:00.250-05:00", "2024-01-31 23:30:00.25"),
        ("Sept 2024", "2024-09-01"),
        ("Okt-24", "2024-10-01"),
        ("09/2024", "2024-09-01"),
        ("2024M09", "2024-09-01"),
        ("Sales Jan 2024", "2024-01-01"),
        ("Q3 2024", "2024-07-01"),
        ("KW 5 2024", "2024-01-29"),
        ("2024-01-29/2024-02-04", "2024-01-29"),
    ],
)
def test_a_date_is_read_however_it_is_spelled(cell, expected):
    assert dates([cell]) == [pd.Timestamp(expected)]


@given(
    st.lists(st.dates(date(2015, 1, 1), date(2030, 1, 1)), min_size=1, max_size=8),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%b %d, %Y", "%d-%b-%y"]),
)
def test_dates_are_read_rightly_or_asked_about(days, spelling):
    cells = [day.strftime(spelling) for day in days]
    try:
        read = dates(cells)
    except RenewalError:
        assert max(day.day for day in days) <= 12
        read = dates(cells, date_format=spelling)
    assert [stamp.date() for stamp in read] == days


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d"])
@pytest.mark.parametrize("freq", ["MS", "W", "D"])
def test_evenly_spaced_dates_settle_their_own_order(spelling, freq):
    days = pd.date_range("2023-06-01", periods=40, freq=freq)
    assert dates(days.strftime(spelling)) == list(days)


def test_twelve_firsts_of_the_month_could_be_twelve_days():
    with refused("--date-format"):
        dates([f"01/{month:02}/2024" for month in range(1, 13)])


def test_numbers_under_the_name_week_are_weeks():
    assert dates([202401, 202402], name="Week") == list(
        pd.to_datetime(["2024-01-01", "2024-01-08"])
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2024-01-31", "2024-02-30"], "Row 1: '2024-02-30' is not a date"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "Row 2: '01/15/2024' is not a date"),
        (["2024-01", "2024"], "Row 1: '2024' is not the kind of period"),
        (["2024-01-01 25:00"], "impossible time"),
        (["Jan 01", "Jan 02", "Jan 03", "Jan 04"], "a day with no year"),
        ([2024.09, 2024.1], "Row 1: '2024.1' is not a date"),
        ([date(2024, 11, 1), date(2024, 12, 1), "13/01/2024"], "swapped their day and month"),
        ([2351, 2352, 2401], "Row 0: '2351' is not a date"),
        ([datetime(2024, 1, 1), None], "Row 1: an empty cell is not a date"),
    ],
)
def test_what_cannot_be_trusted_as_a_date_is_refused(cells, message):
    with refused(message):
        dates(cells)


def test_a_format_reads_text_and_leaves_real_date_cells_alone():
    read = dates(["03/04/2024", date(2024, 5, 6)], date_format="%d/%m/%Y")
    assert read == list(pd.to_datetime(["2024-04-03", "2024-05-06"]))
    assert dates(["2024.05"], date_format="%G.%V") == [pd.Timestamp("2024-01-29")]
    with refused("does not match --date-format %Q"):
        dates(["2024"], date_format="%Q")


def test_a_time_zone_moves_stamps_to_its_own_clock():
    stamps = ["2024-01-31T23:30:00Z", "2024-07-31T18:30:00-04:00"]
    expected = pd.to_datetime(["2024-02-01 00:30", "2024-08-01 00:30"])
    assert dates(stamps, timezone="Europe/Paris") == list(expected)
    with refused("--timezone takes"):
        dates(stamps, timezone="Paris")


@pytest.mark.parametrize("day", ["01", "end"])
def test_sparse_dates_with_a_short_year_first_are_never_read_day_first(day):
    months = pd.PeriodIndex(["2021-03", "2021-04", "2022-01", "2023-07", "2023-08"], freq="M")
    days = months.to_timestamp(how="start" if day == "01" else "end").normalize()
    with refused("--date-format %y/%m/%d"):
        dates(days.strftime("%y/%m/%d"))
    assert dates(days.strftime("%y/%m/%d"), date_format="%y/%m/%d") == list(days)


def test_sparse_dates_with_a_short_year_last_are_read_day_first():
    days = pd.to_datetime(["2023-01-05", "2023-01-17", "2023-03-22", "2023-09-14"])
    assert dates(days.strftime("%d/%m/%y")) == list(days)
