import pandas as pd
import pytest

from advice import named_in
from congregate import InputError
from town import quick, trip_table

MOMENTS = pd.to_datetime(["2024-03-14 11:59:05", "2024-03-14 12:00:40", "2024-03-15 00:02:10"])
EPOCH = [int(moment.timestamp()) for moment in MOMENTS]
EXPECTED = [3545, 3640, 46_930]  # from 11:00


@pytest.fixture
def read(town):
    return lambda times, **changes: quick(town, trips=trip_table(times), **changes)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ"),
        *("%Y-%m-%d %H:%M:%S+05:30", "%Y-%m-%d %H:%M:%S UTC", "%m/%d/%Y %I:%M:%S %p"),
        *("%d/%m/%Y %H:%M:%S", "%d.%m.%y %H:%M:%S", "%d-%b-%Y %H:%M:%S"),
        *("%B %d, %Y %I:%M:%S %p", "%Y %b %d %I:%M:%S %p"),
    ],
)
def test_spellings(read, pattern):
    assert read(MOMENTS.strftime(pattern)).requests["time_s"].tolist() == EXPECTED


@pytest.mark.parametrize(
    ("times", "time_format"),
    [
        (EPOCH, None),
        ([str(1000 * each) for each in EPOCH], None),
        (EXPECTED, None),
        (["0:59:05", "01:00:40", "13:02:10"], None),
        (MOMENTS.tz_localize("Asia/Tokyo"), None),
        ([each / 86_400 + 25_569 for each in EPOCH], "excel"),
        (MOMENTS.strftime("%Y%m%d%H%M%S"), "%Y%m%d%H%M%S"),
    ],
)
def test_numbers_and_types(read, times, time_format):
    found = read(times, demand__time_format=time_format).requests["time_s"]
    assert found.tolist() == pytest.approx(EXPECTED, abs=0.01)


def test_a_date_column_joins_a_time_of_day(town):
    trips = trip_table(MOMENTS.strftime("%H:%M:%S")).assign(date=MOMENTS.normalize())
    assert quick(town, trips=trips).requests["time_s"].tolist() == EXPECTED


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024 08:00", "02/02/2024 08:00"], "line 1: time is '01/02/2024 08:00'.*day_first"),
        (["13/02/2024 08:00", "02/13/2024 08:00"], "in one way"),
        (["2024-03-14 08:00", "2024-03-14 08:00+01:00"], r"demand\.timezone"),
        ([45365.33340, 45365.33345], '"seconds" or "excel"'),
        ([20240314080005], "no recent epoch"),
        (["1,250", "30"], "decimals or thousands"),
    ],
)
def test_what_is_ambiguous_is_asked(read, times, message):
    with pytest.raises(InputError, match=message):
        read(times)


def test_the_order_of_day_and_month_is_given_or_found_in_a_later_chunk(
    read, town, tmp_path, monkeypatch
):
    times = ["01/02/2024 00:00", "02/02/2024 00:00"]
    assert read(times, demand__time_format="day_first").requests["time_s"][1] == 86_400
    assert read(times, demand__time_format="month_first").requests["time_s"][1] == 31 * 86_400
    trip_table([*times, "13/02/2024 00:00"]).to_csv(tmp_path / "t.csv")
    monkeypatch.setattr("congregate.files.table._CHUNK_ROWS", 2)
    assert quick(town, demand__path=tmp_path / "t.csv").requests["time_s"][1] == 86_400


def test_daylight_saving(read):
    spring = ["2024-03-10 01:59:00", "2024-03-10 02:30:00", "2024-03-10 03:01:00"]
    requests = read(spring, demand__timezone="America/New_York").requests
    assert requests["time_s"].dropna().tolist() == [3540, 3660]
    assert requests["status"][1] == "clock_change"
    autumn = ["2024-11-03 01:30:00-04:00", "2024-11-03 01:30:00-05:00", "2024-11-03 02:00:00"]
    result = read(autumn, demand__timezone="America/New_York", demand__start="2024-11-03 00:00")
    assert result.requests["time_s"].tolist() == [5400, 9000, 10_800]


@pytest.mark.parametrize(
    ("times", "doubt", "as_seconds"),
    [
        (["0805", "0930", "1259"], "hours and minutes", [805, 930, 1259]),
        ([0.33, 0.34, 0.5], "fractions of a day", [0.33, 0.34, 0.5]),
        ([30_000, 40_000, 35_000], "start again with each date", [1200, 11_200, 92_600]),
    ],
)
def test_numbers_that_are_times_of_day_are_refused(town, times, doubt, as_seconds):
    trips = trip_table(times).assign(date=["2024-03-14", "2024-03-14", "2024-03-15"])
    with pytest.raises(InputError, match=doubt):
        quick(town, trips=trips)
    found = quick(town, trips=trips, demand__time_format="seconds").requests["time_s"]
    assert found.tolist() == as_seconds


@pytest.mark.parametrize(
    ("times", "dates", "days"),
    [
        ([28_871, 47_308, 29_745], ["2031-03-17", "2031-03-17", "2031-03-19"], [0, 0, 2]),
        ([28_871, 29_745, 30_619], ["17.03.2031", "18.03.2031", "19.03.2031"], [0, 1, 2]),
        ([28_871, 29_745, 30_619], ["3/17/2031", "3/18/2031", "3/18/2031"], [0, 1, 1]),
        ([47_308, 28_871, 29_745], [0, 1, 3], [0, 1, 3]),
        ([28_871, 116_145, 203_419], ["2031-03-17", "2031-03-18", "2031-03-19"], [0, 1, 2]),
    ],
)
def test_seconds_beside_a_named_date(ridership_from, times, dates, days):
    """They count from its midnight, unless they already run on from day to day."""
    demand = {"time_format": "seconds", "columns": {"date": "RunDate"}}
    ridership, warnings = ridership_from(
        trip_table(times).assign(RunDate=dates), demand, service={"hours": "06:00-20:00"}
    )
    time_s = ridership.requests.table["time_s"]
    assert ((time_s // 86_400).tolist(), warnings) == (days, {})
    assert (time_s % 86_400).tolist() == [time % 86_400 for time in times]


def test_seconds_in_a_file_for_each_date(requests_from, tmp_path):
    for day in 17, 18:
        trips = trip_table([30_005, 40_011]).assign(date=f"2031-03-{day}")
        trips.to_csv(tmp_path / f"{day}.csv", index=False)
    time_s = requests_from(tmp_path / "*.csv").table["time_s"]
    assert time_s.diff().tolist()[1:] == [10_006, 76_394, 10_006]


NIGHT = ["19:20:11", "22:05:47", "00:40:29", "01:15:03"]


@pytest.mark.parametrize("in_seconds", [False, True])
@pytest.mark.parametrize(
    ("header", "days", "roles", "nights", "is_told"),
    [
        ("Service Date", [18] * 4 + [19] * 4, {}, 2, True),
        ("Service Date", [18, 18, 19, 19, 19, 19, 20, 20], {}, 2, False),
        ("Service Date", [18] * 4 + [19] * 4, {"service_date": ""}, 3, False),
        ("Date", [18] * 4 + [19] * 4, {}, 3, True),
        ("Date", [18, 18, 19, 19, 19, 19, 20, 20], {}, 2, False),
        ("c1", [18] * 4 + [21] * 4, {"date": "c1"}, 4, True),
        ("c1", [18] * 4 + [21] * 4, {"service_date": "c1"}, 2, False),
    ],
)
def test_the_date_of_a_ride_after_midnight(
    ridership_from, header, days, roles, nights, is_told, in_seconds
):
    times = [pd.Timedelta(time).total_seconds() if in_seconds else time for time in 2 * NIGHT]
    trips = trip_table(times).assign(**{header: [f"2031-03-{day}" for day in days]})
    demand = {"columns": roles, "time_format": "seconds" if in_seconds else None}
    ridership, warnings = ridership_from(trips, demand, service={"hours": "19:00-02:00"})
    assert len(ridership.calendar.days) == nights
    assert named_in(warnings) == ({"service_date": header} if is_told else {})
    if nights == 2:
        assert ridership.requests.table["time_s"].is_monotonic_increasing


@pytest.mark.parametrize("year", [2031, 2040])
@pytest.mark.parametrize("is_typed", [False, True])
def test_summer_time_comes_from_one_database(ridership_from, year, is_typed):
    """pandas 2 would take a zone by name from pytz, which has no summer time after 2037."""
    times = pd.to_datetime([f"{year}-06-04 11:15", f"{year}-06-05 11:15"], utc=True)
    zone = "America/Chicago"
    times = times.tz_convert(zone) if is_typed else [f"{t:%Y-%m-%d} 06:15" for t in times]
    service = {"hours": "06:00-07:00", "timezone": None if is_typed else zone}
    ridership, _ = ridership_from(trip_table(times), service=service)
    assert ridership.requests.table["time_s"].tolist() == [22_500, 108_900]
    assert (ridership.requests.table["status"] == "served").all()


@pytest.mark.parametrize(
    "date", ["3/14/2024 12:00:00 AM", "3/14/2024 0:00", "2024-03-14T00:00:00.000"]
)
def test_a_date_column_may_carry_midnight(town, date):
    trips = trip_table(["08:05", "08:06"]).assign(date=date)
    assert quick(town, trips=trips).requests["time_s"].tolist() == [300, 360]
    unknown = quick(town, trips=trips.rename(columns={"time": "Req Time"}))
    assert "'date' has no time of day" in unknown.summary["warnings"][0]
