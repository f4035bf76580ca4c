import re

import networkx as nx
import pytest
from typer.testing import CliRunner

from congregate import InputError
from congregate.cli import app
from congregate.report import write_report
from service import write_area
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


def test_a_services_area_zones_and_depot_are_drawn(town, tmp_path):
    area = write_area(tmp_path / "area.geojson", -9, -9, 450, 650)
    check(town, tmp_path, f"service.area={area}", f"demand.zones={area}", "demand.model=gravity")
    drawn = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {text} -->" in drawn for text in ("service area", "1 zone", "depot"))


def test_a_hub_is_drawn_with_its_name(town, tmp_path):
    check(town, tmp_path, f"hubs.$Central$.at={list(lon_lat(600, 350))}")
    drawn = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {text} -->" in drawn for text in ("hub", "$Central$"))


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


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["service.hours=8-12", "service.shifts=[{hours='7:00-8:01'}]"], "before a vehicle can"),
        (["service.days=1100", "fleet.vehicles=1000"], "vehicle days"),
        (["fleet.plans=['dor']"], "no plan 'dor'"),
        (["cover.algorithms=['nowhere:Mine']"], "cannot load"),
        (["cover.d=2"], "cover.d is 2"),
        (["cover.history={stops}"], "no column for time"),
        (["fleet.signed={stops}"], "stops need columns"),
        (["design.start={stops}"], "among the candidates"),
        (["design.history={stops}"], "no column for time"),
        (["demand.path={trips}", "fleet.parties=true"], "passenger counts"),
    ],
)
def test_check_refuses_what_a_run_would(town, tmp_path, changes, message):
    stops = write(tmp_path / "stops.csv", "stop_id,name\nnone,None\n")
    trips = write(tmp_path / "trips.csv", trip_table().to_csv())
    changes = [c.replace("{stops}", str(stops)).replace("{trips}", str(trips)) for c in changes]
    refusal = check(town, tmp_path, *changes).exception
    assert isinstance(refusal, InputError) and message in str(refusal)
