"""How fast trips are read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow.csv

from benchmarks.case import LIGHT, Case, Row, timed
from congregate.simulation.requests import load_requests

_ROWS = 15_000_000
_COLUMNS = ["pickup_datetime", "Start_Lon", "Start_Lat", "End_Lon", "End_Lat"]


def month(case: Case) -> Iterator[Row]:
    """The case's trips, repeated to 15 million rows, with the hours out of order."""
    trips = pd.read_csv(case.trips).drop(
        columns=["Trip_Pickup_DateTime", "time_s"], errors="ignore"
    )
    rng = np.random.default_rng(0)
    clock = [f"{s // 60:02}:{s % 60:02}" for s in rng.integers(3600, size=len(trips))]
    lines = trips.set_axis(clock).to_csv(header=False).splitlines(keepends=True)
    hours = pd.date_range("2009-01-01", periods=_ROWS // len(trips) + 1, freq="h")
    with (path := case.scratch / "month.csv").open("w") as stream:
        stream.write(",".join(["pickup_datetime", *trips.columns]) + "\n")
        for hour in hours[rng.permutation(len(hours))]:
            stream.write(f"{hour:%F %H}:".join(["", *lines]))
    changes = {
        "demand.path": path,
        "demand.start": "2009-01-15 12:00",
        "demand.end": "2009-01-15 13:00",
    }
    scenario, city = case.scenario.replace(changes), case.city
    options = pyarrow.csv.ConvertOptions(include_columns=_COLUMNS)
    baseline_s, _ = timed(lambda: len(pyarrow.csv.read_csv(path, convert_options=options)), 2)
    ours_s, requests = timed(lambda: load_requests(scenario, city, None), 2)
    assert len(requests.table) == len(trips)
    _, gigabytes = case.command("run", LIGHT | changes, "--no-report")
    path.unlink()
    ratio = ours_s / baseline_s
    yield Row(
        "One hour out of a CSV of 15 million rows, against pyarrow reading its five columns",
        f"{ours_s:.3g} s",
        f"{baseline_s:.3g} s",
        f"{ratio:.2f}× the time; the run takes {gigabytes:.2f} GB",
        "≤ 2×, < 1 GB",
        ratio <= 2 and gigabytes < 1,
    )
