from datetime import UTC, datetime

import pytest

DAYS = [datetime(2024, 1, day, tzinfo=UTC) for day in (3, 9, 17, 30)]


def column(contents, cells, **settings):
    text = "date;v\n" + "".join(f"{cell};{k % 3}\n" for k, cell in enumerate(cells))
    return contents(text, **settings).columns[0]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%y", "%d %b %Y",
     "%B %d, %Y", "%d-%b-%y", "%Y%m%d", "%Y/%m/%d 00:00 CET", "%m/%d/%Y 12:00 AM"],
)  # fmt: skip
def test_dates_mean_the_same_however_they_are_written(contents, form):
    dates = column(contents, [day.strftime(form) for day in DAYS])
    assert (dates.kind, dates.fault) == ("date", None)
    assert dates.values.tolist() == [1000 * day.timestamp() for day in DAYS]
    assert dates.label(2) == "2024-01-17"


def test_a_spreadsheets_serial_numbers_are_dates(contents):
    assert column(contents, [45294, 45300, 45308]).label(2) == "2024-01-17"


def test_dates_in_doubt_name_the_option(contents):
    cells = ["01/02/2024", "03/02/2024", "04/05/2024"]
    assert "--dates day-first or --dates month-first" in column(contents, cells).fault
    assert column(contents, cells, dates="day-first").label(2) == "2024-05-04"
    assert column(contents, cells, dates="month-first").label(2) == "2024-04-05"


def test_monthly_dates_are_settled_by_their_even_spacing(contents):
    cells = [f"01/{month:02}/{year}" for year in (2020, 2021) for month in range(1, 13)]
    assert column(contents, cells).label(13) == "2021-02-01"


@pytest.mark.parametrize(
    ("cells", "settings"),
    [
        (["13/01/2024", "01/14/2024", "15/01/2024"], {"dates": "day-first"}),
        (["2024-01-13", "2024-14-01", "2024-01-15"], {}),
        (["2023-02-28", "2023-02-30", "2023-03-01"], {}),
    ],
)
def test_an_impossible_date_is_reported_and_not_swapped(contents, cells, settings):
    assert column(contents, cells, **settings).fault.startswith("Line 3")


def test_two_digit_years_stay_in_order_over_a_century(contents):
    dates = column(contents, [f"31.12.{year % 100:02}" for year in range(1950, 2020, 10)])
    assert (dates.label(0), dates.label(6)) == ("1950-12-31", "2010-12-31")


def test_offsets_from_utc_are_applied(contents):
    dates = column(
        contents, ["2024-10-27T02:30+02:00", "2024-10-27T02:30+01:00", "2024-10-27T02:30Z"]
    )
    assert (dates.values - dates.values[0]).tolist() == [0, 3_600_000, 7_200_000]


def test_dates_before_the_range_of_nanoseconds_are_read(contents):
    assert (
        column(contents, ["1659-01-01", "1659-01-02"]).values[1]
        == 1000 * datetime(1659, 1, 2, tzinfo=UTC).timestamp()
    )


def test_clock_times_run_on_over_midnight(contents):
    times = column(contents, ["23:59:58", "23:59:59", "00:00:00", "00:00:01"])
    assert (times.values.tolist(), times.label(2)) == ([86398, 86399, 86400, 86401], "00:00:00")


@pytest.mark.parametrize("header", ["date time v", "when v"])
def test_a_date_and_the_time_beside_it_are_one_axis(built, header):
    text = header + "\n" + "".join(f"2024-01-03 1{k}:00 {k % 2}\n" for k in range(4))
    case = built(text, y="v").case
    assert case.dated
    assert case.labels[3] == "2024-01-03 13:00"
