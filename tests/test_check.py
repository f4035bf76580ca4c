import re

import networkx as nx
import pytest
from typer.testing import CliRunner

from congregate import InputError
from congregate.cli import app
from congregate.report import write_report
from street_files import write
from town import lon_lat, quick, town_graph, trip_table


def check(town, tmp_path, *changes, out="map.svg"):
    changes = [f"--set={change}" for change in (f"streets.path={town}", *changes)]
    return CliRunner().invoke(app, ["check", "--out", str(tmp_path / out), *changes])


def test_the_account_is_printed_and_drawn(town, tmp_path):
    trips = trip_table()
    trips.loc[2, ["origin_lon", "origin_lat"]] = lon_lat(900, 0)
    trips.to_csv(tmp_path / "trips.csv", index=False)
    vetoed = write(tmp_path / "vetoed.csv", "stop_id\n203\n")
    changes = f"demand.path={tmp_path / 'trips.csv'}", f"stops.exclude={vetoed}"
    done = check(town, tmp_path, *changes, "stops.avoid=['primary']")
    rows = dict(re.findall(r"^  (\S+(?: \S+)*) {2,}(.*)", done.stdout, re.MULTILINE))
    assert (rows["Driven"], rows["One-way"], rows["Served"]) == ("8.4 km", "none", "2 of 3")
    assert rows["Removed"] == "7 by avoiding primary and 1 by stops.exclude"
    assert rows["Speed"] == "not given: at the speed of the class"
    drawn = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert all(text in drawn for text in ("two-way: 8.4 km", "1 rejected trip", "37 candidate"))


def test_the_streets_show_though_the_demand_is_refused(town, tmp_path):
    done = check(town, tmp_path, f"demand.path={write(tmp_path / 'trips.csv', 'a,b')}")
    assert isinstance(done.exception, InputError) and "8.4 km" in done.stdout


@pytest.mark.parametrize("name", ["map", "scenario.toml"])
def test_the_map_must_be_a_picture(town, tmp_path, name):
    assert ".png, .svg or .pdf" in str(check(town, tmp_path, out=name).exception)


def test_the_report_has_the_account_as_text(tmp_path):
    graph = town_graph()
    nx.set_edge_attributes(graph, 1, "<b>lit")
    write_report(quick(graph=graph), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="read"')[2]
    assert "45 at intersections" in page and "&lt;b&gt;lit" in page
