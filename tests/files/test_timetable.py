"""Reading one stop's calls from a GTFS feed."""

import csv
import random
import shutil
from datetime import date, timedelta

import pytest

from congregate.errors import InputError
from congregate.files.timetable import read_timetable
from congregate.warning import collecting

DAY_S = 86_400
WEDNESDAY = date(2025, 1, 15)
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
CALENDAR = f"service_id,{','.join(WEEKDAYS)},start_date,end_date\n"
EXCEPTIONS = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
STOPS = "stop_id,stop_name,stop_lon,stop_lat,location_type,parent_station,stop_code\n"
TIMES = (
    "trip_id,stop_sequence,stop_id,arrival_time,departure_time,"
    "pickup_type,drop_off_type,shape_dist_traveled,start_pickup_drop_off_window\n"
)
FEED = {
    "stops": STOPS + "A,Airport,10,50\n007,Hub,10.1,50.1\n7,Zoo,10.2,50.2\n",
    "trips": "trip_id,service_id\nt,wed\n",
    "calendar": CALENDAR + "wed,0,0,1,0,0,0,0,20250101,20250131\n",
    "stop_times": TIMES + "t,1,A,0:00:00,0:01:00\nt,2,007,0:10:00,0:11:00\nt,3,7,0:21:00,0:22:00\n",
}


def write(folder, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (FEED | changes).items():
        if content is not None:
            (folder / f"{name}.txt").write_text(content, encoding="utf-8", newline="")
    return folder


def times(feed, stop="007", day=WEDNESDAY):
    timetable = read_timetable(feed, stop, day)
    return timetable.arrivals_s.tolist(), timetable.departures_s.tolist()


def refusal(feed, stop="007", day=WEDNESDAY):
    with pytest.raises(InputError) as caught:
        read_timetable(feed, stop, day)
    assert str(caught.value).startswith(str(feed))
    return str(caught.value)


def edited(name, old, new):
    assert old in FEED[name]
    return {name: FEED[name].replace(old, new)}


@pytest.mark.parametrize("inside", ["", "gtfs"])
def test_folders_and_archives(tmp_path, inside):
    write(tmp_path / "feed" / inside)
    shutil.make_archive(tmp_path / "feed", "zip", tmp_path / "feed")
    for feed in tmp_path / "feed", tmp_path / "feed.zip":
        assert read_timetable(feed, "007", WEDNESDAY)[:2] == ("Hub", (10.1, 50.1))
        assert times(feed) == ([600], [660])
        assert times(feed, "A") == ([], [60])
        assert times(feed, "7") == ([1260], [])


@pytest.mark.parametrize("optional", ["", "\ufeff\r\n", None])
def test_untidy_files(tmp_path, optional):
    files = FEED | {"frequencies": FREQUENCIES, "calendar_dates": EXCEPTIONS}
    for name, content in files.items():
        files[name] = "\ufeff" + content.replace(",", " , ").replace("\n", " \r\n")
    if optional is not None:
        files |= {"frequencies": optional, "calendar_dates": optional}
    assert times(write(tmp_path, **files)) == ([600], [660])


def test_three_days_on_one_time_line(tmp_path):
    dates = EXCEPTIONS + "".join(f"wed,202501{day},1\n" for day in range(13, 18))
    rows = "trip_id,stop_sequence,stop_id,departure_time\nt,1,007,24:30:00\nt,2,A,25:00:00\n"
    feed = write(tmp_path, calendar=None, calendar_dates=dates, stop_times=rows)
    assert times(feed) == ([], [1800, 1800 + DAY_S, 1800 + 2 * DAY_S])


@pytest.mark.parametrize(
    ("rows", "arrivals_s", "departures_s"),
    [
        ("1,A,,0:00:00 2,A 9,007 10,7,0:03:00", [120], [120]),
        ("1,A,,0:00:00,,,0 2,007,,,,,1 3,7,0:04:00,,,,4", [60], [60]),
        ("1,A,,0:00:00,,,0 2,007,,,,,0 3,7,0:04:00,,,,0", [120], [120]),
        ("1,A,,23:59:00 2,007,0:01:00 3,7,0:03:00", [DAY_S + 60], [DAY_S + 60]),
        ("1,A,,23:59:00 2,007 3,7,0:03:00", [DAY_S + 60], [DAY_S + 60]),
        ("1,007,0:01:00 2,A,0:02:00 3,007,0:03:00", [180], [60]),
        ("1,A,0:00:00 2,007,0:01:00,,1,3 3,007,0:02:00,,2,1 4,7,0:03:00", [60], [120]),
        ("1,007,,,2,1,,0:00:00 2,007,0:05:00", [300], []),
        ("1,A,soon 2,007,0:05 3,7,later", [300], [300]),
    ],
)
def test_the_rules_of_a_trip(tmp_path, rows, arrivals_s, departures_s):
    rows = TIMES + "".join(f"t,{row}\n" for row in rows.split())
    assert times(write(tmp_path, stop_times=rows)) == (arrivals_s, departures_s)


def test_frequencies(tmp_path):
    periods = "t,1:00:00,1:20:00,600,1\nt,1:20:00,1:20:01,900,0\nother,?,?,?\n"
    feed = write(tmp_path, frequencies=FREQUENCIES + periods)
    assert times(feed) == ([4140, 4740, 5340], [4200, 4800, 5400])


STATION = """P1,Central,10.001,50,0,S,c1
P2,Track 2,10.002,50,0,S
S,Central,10,50,1
E,Élan Road,,,2,S
B,,,,4,P1
N,Élan Road,11,50
M,Élan Road,11.001,50
F1,Church,12,50
F2,Church,12.1,50
G,Gate,,,2,S
"""


@pytest.fixture
def station(tmp_path):
    stops = enumerate(["P1", "P2", "N", "M", "F1"], start=1)
    rows = "".join(f"t,{at},{stop},0:00:0{at}\n" for at, stop in stops)
    return write(tmp_path, stops=STOPS + STATION, stop_times=TIMES + rows)


@pytest.mark.parametrize(
    ("stops", "name", "lon", "departures_s"),
    [
        (["S", " CENTRAL ", "E", "B", "gate"], "Central", 10, [1, 2]),
        (["P1", "C1"], "Central", 10.001, [1]),
        (["track 2"], "Track 2", 10.002, [2]),
        (["élan road", "E\u0301LAN ROAD"], "Élan Road", 11.0005, [3, 4]),
    ],
)
def test_which_stop_is_meant(station, stops, name, lon, departures_s):
    for stop in stops:
        timetable = read_timetable(station, stop, WEDNESDAY)
        assert timetable.name == name
        assert timetable.lon_lat == pytest.approx((lon, 50))
        assert timetable.departures_s.tolist() == departures_s


def test_stops_that_cannot_be_used(station):
    assert "far apart. Give one of their ids: F1, F2." in refusal(station, "church")
    assert "Nearest names: 'Central' (id S)." in refusal(station, "Centrl")
    assert "no stop has" in refusal(station, "")
    assert "no scheduled service on any date" in refusal(station, "F2")


def test_dates_without_service(tmp_path):
    feed = write(
        tmp_path,
        trips=FEED["trips"] + "u,sun\n",
        calendar=FEED["calendar"] + "sun,0,0,0,0,0,0,1,20250101,99991231\n",
        calendar_dates=EXCEPTIONS + "wed,20250115,2\n",
    )
    assert refusal(feed, day=date.min).endswith("from 2025-01-01 to 9999-12-26.")
    assert refusal(feed).endswith(
        "nothing runs on 2025-01-15. The feed has service from 2025-01-01 to 9999-12-26, "
        "and the nearest date with any is 2025-01-12."
    )
    assert refusal(feed, day=date(2025, 1, 19)).endswith(
        "nothing calls at 'Hub' on 2025-01-19. The stop has service from 2025-01-01 to "
        "2025-01-29, and the nearest date with any is 2025-01-22."
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stops": None}, "no GTFS feed"),
        ({"stops": STOPS}, "no stop has"),
        ({"trips": ""}, "trips.txt is missing or empty"),
        ({"trips": "trip_id,service_id\n"}, "nothing runs"),
        ({"calendar": None}, "calendar.txt or calendar_dates.txt is missing"),
        ({"stop_times": TIMES}, "nothing calls"),
        (edited("trips", "service_id", "route"), "trips.txt: no column 'service_id'"),
        (edited("trips", "t,wed", "t,wed,x"), "trips.txt, line 2: the row has more cells"),
        (edited("stops", "10.1,50.1", ","), "line 3: stop_id is '007', a stop with no coord"),
        (edited("stops", "50.1", "north"), "stops.txt, line 3: stop_lat is 'north'"),
        (edited("calendar", "20250131", "20250231"), "line 2: end_date is '20250231'"),
        (edited("calendar", "0,1,0", "0,x,0"), "line 2: wednesday is 'x'"),
        ({"calendar_dates": EXCEPTIONS + "wed,20250115,3\n"}, "line 2: exception_type is '3'"),
        (edited("stop_times", "0:11:00", "0:61:00"), "line 3: departure_time is '0:61:00'"),
        (edited("stop_times", "t,3", "t,x"), "line 4: stop_sequence is 'x'"),
        (edited("stop_times", "t,3", "t,2"), "line 4: stop_sequence is '2'"),
        ({"stop_times": TIMES + "t,1,A,0:00:00\nt,2,007\n"}, "line 3: arrival_time is ''"),
        ({"frequencies": FREQUENCIES + "t,1:00:00,2:00:00,0\n"}, "line 2: headway_secs is '0'"),
        (edited("stop_times", "0:10:00,0:11:00", ",,,,far"), "shape_dist_traveled is 'far'"),
        ({"frequencies": FREQUENCIES + "t,1:00:00,2:00:00,1.800\n"}, "headway_secs is '1.800'"),
        ({"frequencies": FREQUENCIES + "t,9:00:00,2:00:00,60\n"}, "line 2: end_time is '2:00"),
    ],
)
def test_bad_feeds(tmp_path, changes, cause):
    assert cause in refusal(write(tmp_path, **changes))


def test_files_that_are_no_feed(tmp_path):
    assert "no such file" in refusal(tmp_path / "feed.zip")
    assert "no GTFS feed" in refusal(write(tmp_path / "both/bus") / "stops.txt")
    write(tmp_path / "both/rail")
    shutil.make_archive(tmp_path / "feed", "zip", tmp_path / "both")
    feed = tmp_path / "feed.zip"
    assert "several feeds (bus, rail)" in refusal(feed)
    feed.write_bytes(feed.read_bytes()[:300])
    assert "truncated or damaged" in refusal(feed)


def test_trips_without_dates_get_a_warning(tmp_path):
    rows = FEED["stop_times"] + "lost,1,007,1:00:00\nodd,1,007,1:00:00\n"
    trips = FEED["trips"] + "odd,never\n"
    removal = EXCEPTIONS + "never,20250101,2\n"
    feed = write(tmp_path, stop_times=rows, trips=trips, calendar_dates=removal)
    with collecting() as notices:
        assert times(feed) == ([600], [660])
    assert [notice.text.endswith(": lost, odd.") for notice in notices] == [True]


def clock(time_s):
    return f"{time_s // 3600}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def random_trip(rng, trip):
    size = rng.randint(2, 6)
    time_s = rng.randrange(26 * 3600)
    distance = 0
    for at, sequence in enumerate(sorted(rng.sample(range(30), size))):
        time_s += rng.randrange(60, 900)
        distance += rng.randint(1, 9)
        arrival, departure = clock(time_s), clock(time_s + 30)
        forms = [f"{arrival},{departure}", f"{arrival},", f",{departure}"]
        written = rng.choice(forms + [","] * 3 * (0 < at < size - 1))
        types = ",".join(rng.choices(["", "0", "1", "2"], k=2))
        given = rng.choice([distance, distance, distance, ""])
        yield f"{trip},{sequence},{rng.choice(['A', '007', '7'])},{written},{types},{given},\n"


def random_feed(rng):
    feed = {"calendar": CALENDAR, "calendar_dates": EXCEPTIONS, "frequencies": FREQUENCIES}
    for service in "abc":
        period = f"202501{rng.randint(10, 15)},202501{rng.randint(15, 20)}"
        feed["calendar"] += f"{service},{','.join(rng.choices('011', k=7))},{period}\n"
        feed["calendar_dates"] += f"{service},202501{rng.randint(13, 17)},{rng.choice('12')}\n"
    feed["trips"] = "trip_id,service_id\n"
    rows = []
    for trip in range(10):
        feed["trips"] += f"{trip},{rng.choice('abc')}\n"
        rows += random_trip(rng, trip)
        for hour in rng.sample(range(26), rng.choice([0, 0, 1, 2])):
            feed["frequencies"] += f"{trip},{hour}:00:00,{hour + 1}:00:00,{rng.choice([7, 9])}00,\n"
    rng.shuffle(rows)
    return feed | {"stop_times": TIMES + "".join(rows)}


def plain_rows(feed, name, **wanted):
    with (feed / f"{name}.txt").open(newline="") as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]


def plain_seconds(written):
    hours, minutes, seconds = map(int, written.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def plain_runs_on(feed, service, day):
    written = f"{day:%Y%m%d}"
    for row in plain_rows(feed, "calendar_dates", service_id=service, date=written):
        return row["exception_type"] == "1"
    (row,) = plain_rows(feed, "calendar", service_id=service)
    return row[WEEKDAYS[day.weekday()]] == "1" and row["start_date"] <= written <= row["end_date"]


def plain_times(rows, at):
    given = [[row[key] for key in ("arrival_time", "departure_time") if row[key]] for row in rows]
    if given[at]:
        return plain_seconds(given[at][0]), plain_seconds(given[at][-1])
    before = max(other for other in range(at) if given[other])
    after = min(other for other in range(at, len(rows)) if given[other])
    distances = [rows[other]["shape_dist_traveled"] for other in (before, at, after)]
    start, here, end = map(int, distances) if all(distances) else (before, at, after)
    left_s, reached_s = plain_seconds(given[before][-1]), plain_seconds(given[after][0])
    return (left_s + (reached_s - left_s) * (here - start) / (end - start),) * 2


def plain_day(feed, stop, day):
    """The arrivals and the departures of one service day."""
    arrivals_s, departures_s = [], []
    for trip in plain_rows(feed, "trips"):
        if not plain_runs_on(feed, trip["service_id"], day):
            continue
        rows = plain_rows(feed, "stop_times", trip_id=trip["trip_id"])
        rows.sort(key=lambda row: int(row["stop_sequence"]))
        shifts_s = []
        for period in plain_rows(feed, "frequencies", trip_id=trip["trip_id"]):
            start_s, end_s = plain_seconds(period["start_time"]), plain_seconds(period["end_time"])
            for run_s in range(start_s, end_s, int(period["headway_secs"])):
                shifts_s.append(run_s - plain_times(rows, 0)[1])
        for shift_s in shifts_s or [0]:
            for at, row in enumerate(rows):
                arrival_s, departure_s = plain_times(rows, at)
                if row["stop_id"] == stop and at > 0 and row["drop_off_type"] != "1":
                    arrivals_s.append(arrival_s + shift_s)
                if row["stop_id"] == stop and at < len(rows) - 1 and row["pickup_type"] != "1":
                    departures_s.append(departure_s + shift_s)
    return arrivals_s, departures_s


@pytest.mark.parametrize("seed", range(20))
def test_against_a_plain_version(tmp_path, seed):
    feed = write(tmp_path, **random_feed(random.Random(seed)))
    days = {shift: plain_day(feed, "007", WEDNESDAY + timedelta(shift)) for shift in (-1, 0, 1)}
    if not any(days[0]):
        assert ": nothing " in refusal(feed)
        return
    for kind, found_s in enumerate(times(feed)):
        expected_s = [time_s + shift * DAY_S for shift in days for time_s in days[shift][kind]]
        assert found_s == pytest.approx(sorted(expected_s), abs=1e-6)


@pytest.mark.parametrize(
    ("day", "trains", "starting_here"), [(date(2019, 5, 15), 287, 12), (date(2019, 5, 18), 202, 1)]
)
def test_a_station_in_porto_alegre(data, day, trains, starting_here):
    timetable = read_timetable(data / "transit/poa_trensurb.zip", "FR", day)
    assert timetable.name == "ESTACAO FARRAPOS"
    assert timetable.lon_lat == pytest.approx((-51.1976, -29.9974), abs=1e-4)
    assert sum(0 <= time_s < DAY_S for time_s in timetable.departures_s) == trains
    assert sum(0 <= time_s < DAY_S for time_s in timetable.arrivals_s) == trains - starting_here
