"""The map of a service and of a designed list, and vetting on it."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate.report.map.frame import Frame
from congregate.report.map.reach import out_of_reach
from congregate.report.map.vetting import vetting
from plain_fleet import carry
from service import serve, write_area
from town import town_graph

SHIFTS = [{"hours": "07:45-12:30"}, {"hours": "09:00-11:00"}]


@pytest.fixture(scope="module")
def run(markup):
    """Runs a service with a designed list, in a town whose names are markup and formulas."""
    graph = town_graph()
    for *_, street in graph.edges(data=True):
        street["name"] = f"={markup[:40]}, {street['name']}"
        street["highway"] = street["highway"].replace("primary", "trunk")
    settings = {
        "service": {"days": 3, "hours": "08:00-12:00", "shifts": SHIFTS},
        "demand": {"per_day": 60, "trip_length_m": 500, "booked_share": 0.3},
        "fleet": {"plans": ["designed", "corner"], "walk_under_m": 100, "schedule_steps": 5},
    }
    return lambda **changes: carry(graph, None, **settings, design={"stops": 12}, **changes)


@pytest.fixture(scope="module")
def first(run):
    return run()


def spot(page, result, stop_id):
    """Where a stop of this result is, on the page's map."""
    xy = Frame(result).points(result.stops[result.stops["stop_id"] == stop_id])[0].tolist()
    page.check("input[name=plan][value='0']")
    page.wait_for_function("() => document.getElementById('vetting').hidden === false")
    return page.evaluate("([x, y]) => ({x: streetMap.view.left(x), y: streetMap.view.top(y)})", xy)


def save(page, folder):
    for button in "#save-kept", "#save-vetoed":
        with page.expect_download() as download:
            page.click(button)
        download.value.save_as(folder / download.value.suggested_filename)
    return {"design__keep": folder / "kept.csv", "stops__exclude": folder / "vetoed.geojson"}


def test_marks_come_back_in_the_next_runs(visit, run, first, tmp_path):
    def click(page, result, clicks):
        for stop_id, count in clicks.items():
            page.click("#marks", position=spot(page, result, stop_id), click_count=count)

    kept, vetoed, cleared = first.design["stop_id"][:3]
    page = visit(first)
    assert page.is_disabled("#save-kept") and page.is_disabled("#save-vetoed")
    click(page, first, {kept: 1, vetoed: 2, cleared: 3})
    assert page.inner_text("#tally") == "1 kept, 1 vetoed."
    files = save(page, tmp_path)
    assert pd.read_csv(files["design__keep"])["name"][0] == "'" + first.design["name"][0]
    second = run(**files)
    assert second.design.query("kept")["stop_id"].tolist() == [kept]
    assert set(first.stops["stop_id"]) - set(second.stops["stop_id"]) == {vetoed}

    page = visit(second)
    also_kept, also_vetoed = second.design.query("not kept")["stop_id"][:2]
    click(page, second, {also_kept: 1, also_vetoed: 2})
    third = run(**save(page, tmp_path))
    assert set(third.design.query("kept")["stop_id"]) == {kept, also_kept}
    assert set(first.stops["stop_id"]) - set(third.stops["stop_id"]) == {vetoed, also_vetoed}
    assert third.summary["warnings"] == first.summary["warnings"]

    click(page, first, {vetoed: 1, also_vetoed: 1})
    assert "0 vetoed. Take stops.exclude out" in page.inner_text("#tally")


def test_polygons_stay_vetoed_and_a_lost_file_is_named(first, tmp_path):
    def data(path):
        result = replace(first, scenario=first.scenario.replace({"stops.exclude": path}))
        return vetting(result, Frame(result))

    found = data(write_area(tmp_path / "no.gpkg", 0, 0, 50, 50))
    assert [each["geometry"]["type"] for each in found["vetoedAreas"]["features"]] == ["Polygon"]
    assert not found["vetoedPoints"] and not found["unread"]
    assert data(tmp_path / "gone.geojson")["unread"] == "gone.geojson"


def test_a_tap_marks_and_tells_but_a_drag_does_not(browser, reports, first):
    context = browser.new_context(
        offline=True, has_touch=True, is_mobile=True, viewport={"width": 360, "height": 740}
    )
    page = context.new_page()
    page.goto(reports(first).as_uri())
    page.wait_for_function("() => window.streetMap")
    stop = first.design[first.design["hazard"] == "trunk"].iloc[0]
    page.tap("#marks", position=(at := spot(page, first, stop["stop_id"])))
    assert page.text_content("#tip").split("\n") == [
        f"{stop['name']} ({stop['stop_id']})",
        f"{round(stop['riders_per_day'], 1):g} riders a day",
        f"Substitute: {stop['substitute_name']}",
        "Flagged: on a trunk road",
        "Kept",
    ]
    box = page.locator("#marks").bounding_box()
    page.mouse.move(box["x"] + at["x"], box["y"] + at["y"])
    page.mouse.down()
    page.mouse.move(box["x"] + at["x"] + 30, box["y"] + at["y"])
    page.mouse.up()
    assert page.inner_text("#tally") == "1 kept, 0 vetoed."
    assert page.evaluate("window.hit") is None
    context.close()


def test_the_replay_is_a_day_with_its_shifts(visit, first):
    page, day = visit(first), first.requests["day"].mode()[0]
    for minutes, clock, vans in (
        (0, "07:45", "1 van"),
        (90, "09:15", "2 vans"),
        (200, "11:05", "1 van"),
    ):
        page.fill("#slider", str(60 * minutes))
        page.wait_for_function(
            f"() => document.getElementById('clock').innerText.includes('{clock}')"
        )
        assert page.inner_text("#clock") == f"Day {day + 1}, {clock}:00"
        assert f"{vans} on shift" in page.inner_text("#status")
    walks = page.evaluate("""() => {
        const { start, gone } = streetMap.data.plans[0].replay.walks;
        return [...start].map((tick, i) => (gone[i] - tick) / streetMap.data.period.ticks);
    }""")
    assert 0 < max(walks) <= first.scenario.fleet.max_wait_s  # so not since a booking was planned


def test_streets_out_of_reach_are_those_of_a_plain_search(tmp_path):
    result = serve(service__area=write_area(tmp_path / "a.geojson", -9, -9, 650, 950))
    streets = result.streets[~result.streets["u"].isin([203, 204, 205])]  # so that walks go round
    result, frame = replace(result, streets=streets), Frame(result)
    stops = result.stops[result.stops["stop_id"].isin([204, 506, 708])]
    walk_m = nx.multi_source_dijkstra_path_length(
        nx.from_pandas_edgelist(streets, "u", "v", "length_m"), {204, 506, 708}, weight="length_m"
    )
    gaps = shapely.multilinestrings(out_of_reach(result, stops, frame))
    for street, share in ((s, share) for s in streets.itertuples() for share in (0.2, 0.6, 0.8)):
        point = street.geometry.interpolate(share, normalized=True)
        least_m = min(
            walk_m.get(street.u, np.inf) + 100 * share,
            walk_m.get(street.v, np.inf) + 100 * (1 - share),
        )
        drawn = gaps.distance(shapely.transform(point, frame.xy)) < 1
        assert drawn == (least_m > 170 and result.area.contains(point).all())
