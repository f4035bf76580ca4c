import shutil
from dataclasses import replace

import geopandas as gpd
import networkx as nx
import pytest
import shapely

from congregate.report import write_report
from plain_fleet import carry
from town import lon_lat, quick, town_graph


@pytest.fixture(scope="session")
def markup():
    return '</script><img src=x onerror="window.hit=1"><b>$x$`all`'


@pytest.fixture(scope="session")
def busy(markup):
    """A town whose fleet is too small, whose stops close once, and whose names are markup."""
    graph = town_graph()
    nx.set_edge_attributes(graph, markup, "name")
    return quick(
        graph=graph,
        cover__algorithms=["first_fit", "nearest"],
        cover__reset_s=600,
        demand__duration_s=1200,
        optimum__method="search",
        walking__max_m=120,
        fleet={
            "vehicles": 6,
            "walk_under_m": 200,
            "plans": ["door", "corner", "first_fit", "adaptive", "offline", "all"],
        },
    )


@pytest.fixture(scope="session")
def board(markup, tmp_path_factory):
    """A service with all that a report can show. Its zones lie west and east of x = 450 m."""
    folder = tmp_path_factory.mktemp("a private folder")
    shapes = [shapely.box(*lon_lat(x, -50), *lon_lat(x + 900, 950)) for x in (-450, 450)]
    zones = {"zone_id": [7, 8], "name": [markup, None], "people": [1, 1]}
    gpd.GeoDataFrame(zones, geometry=shapes, crs=4326).to_file(folder / "zones.gpkg")
    (folder / "kept.csv").write_text("stop_id\n304\n")
    graph = town_graph(10)
    for *_, street in graph.edges(data=True):
        street["highway"] = street["highway"].replace("primary", "trunk")
    demand = {"per_day": 90, "trip_length_m": 500, "booked_share": 0.3, "wheelchair_share": 0.1}
    demand |= {"zones": folder / "zones.gpkg", "origin_weight": "people"}
    fleet = {"vehicles": 2, "plans": ["designed", "door", "corner", "all"], "size_for": 0.9}
    fleet |= {"speed_factor": 0.3, "late_s": 120, "schedule_steps": 5, "walk_under_m": 100}
    return carry(
        graph,
        None,
        service={"days": 4, "hours": "08:00-12:00", "cost_per_hour": 60, "currency": "<i>"},
        demand=demand,
        fleet=fleet,
        design={"stops": 25, "keep": folder / "kept.csv"},
    )


@pytest.fixture(scope="session")
def uneven(board):
    """The same, but that half the riders of the zone whose name is markup are refused."""
    zones = board.zones.copy()
    worst = zones["zone"] != "Zone 8 (east)"
    zones.loc[worst, "refused"] = zones["asking"] // 2
    return replace(board, zones=zones)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="session")
def reports(tmp_path_factory):
    """Gives the report of a result, which is written once."""
    written = {}

    def report_of(result):
        if result not in written:
            written[result] = tmp_path_factory.mktemp("report") / "report.html"
            write_report(result, written[result])
        return written[result]

    return report_of


@pytest.fixture
def visit(browser, reports):
    """Opens a result's report with the network off. Any message or request fails the test."""
    context, problems = browser.new_context(offline=True), []

    def open_page(result, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda note: problems.append(note.text))
        page.on("pageerror", problems.append)
        address = reports(result).as_uri()
        page.on("request", lambda r: r.url.startswith((address, "data:")) or problems.append(r.url))
        page.goto(address)
        if page.locator("#map").count():
            page.wait_for_function("() => window.streetMap")
            page.locator("#view").scroll_into_view_if_needed()
        return page

    yield open_page
    context.close()
    assert not problems
