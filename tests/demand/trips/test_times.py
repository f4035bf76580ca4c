import pandas as pd
import pytest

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
    ("times", "doubt"),
    [
        (["0805", "0930", "1259"], "hours and minutes"),
        ([0.33, 0.34, 0.5], "fractions of a day"),
        ([30_000, 40_000, 35_000], "start again with each date"),
    ],
)
def test_numbers_that_are_times_of_day_are_refused(town, times, doubt):
    trips = trip_table(times).assign(date=["2024-03-14", "2024-03-14", "2024-03-15"])
    with pytest.raises(InputError, match=doubt):
        quick(town, trips=trips)
    found = quick(town, trips=trips, demand__time_format="seconds").requests["time_s"]
    assert found.tolist() == list(map(float, times))


@pytest.mark.parametrize(
    "date", ["3/14/2024 12:00:00 AM", "3/14/2024 0:00", "2024-03-14T00:00:00.000"]
)
def test_a_date_column_may_carry_midnight(town, date):
    trips = trip_table(["08:05", "08:06"]).assign(date=date)
    assert quick(town, trips=trips).requests["time_s"].tolist() == [300, 360]
    unknown = quick(town, trips=trips.rename(columns={"time": "Req Time"}))
    assert "'date' has no time of day" in unknown.summary["warnings"][0]
