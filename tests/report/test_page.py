"""The page of a run, in Chromium."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import congregate
from congregate.report.map import layers as map_data
from congregate.report.map.frame import Frame
from congregate.report.words import title
from town import quick, trip_table

expect = pytest.importorskip("playwright.sync_api").expect
FIXTURES = Path(__file__).parents[1] / "fixtures"


def choose(page, plan):
    names = page.evaluate("streetMap.data.plans.map(plan => plan.name)")
    page.check(f"input[name=plan][value='{names.index(plan)}']")


def picture(page):
    """Both canvases, once the next frame is drawn."""
    return page.evaluate("""async () => {
        await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
        return [...document.querySelectorAll("canvas")].map(canvas => canvas.toDataURL()).join();
    }""")


def point_at(page, result, lon_lat):
    x, y = Frame(result).xy(np.array(lon_lat, float))
    at = "([x, y]) => ({x: streetMap.view.left(x), y: streetMap.view.top(y)})"
    page.locator("#marks").hover(position=page.evaluate(at, [x, y]))


def test_the_plans_and_the_slider_work_together(visit, busy):
    page = visit(busy)
    for plan, time_s, condition in [
        ("first_fit", 130, "opened_s <= 130"),
        ("nearest", 130, "opened_s <= 130"),
        ("first_fit", 800, "period == 1 and opened_s <= 800"),
        ("adaptive", 800, "opened_s <= 800"),
    ]:
        choose(page, plan)
        page.locator("#slider").fill(str(time_s))
        rows = busy.solutions[busy.solutions["algorithm"] == plan].query(condition)
        expect(page.locator("#status")).to_contain_text(f"{title(plan)}: {len(rows)} stops open")
    expect(page.locator("#clock")).to_have_text("0:13:20")
    choose(page, "offline")
    page.get_by_role("button", name="Whole run").click()
    refused = busy.summary["fleet"]["plans"]["offline"]["refused"]
    stops = busy.offline["stop_id"].nunique()
    expect(page.locator("#status")).to_contain_text(f"Hindsight cover: {stops} stops, ")
    expect(page.locator("#status")).to_contain_text(f", {refused} refused")


def test_play_and_pause(visit, busy):
    page = visit(busy)
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => streetMap.state.time > 5")
    expect(page.locator("#loads")).to_be_visible()
    page.get_by_role("button", name="Pause").click()
    paused = picture(page)
    assert picture(page) == paused
    page.locator("#slider").press("ArrowRight")
    page.locator("#slider").fill("300")
    assert picture(page) != paused
    page.locator("#slider").fill(str(int(page.locator("#slider").get_attribute("max")) - 2))
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => !streetMap.state.playing")
    assert page.evaluate("streetMap.state.time === streetMap.data.period.length")


def test_the_replay_shows_what_the_rides_say(visit, busy):
    page, frame = visit(busy), Frame(busy)
    rides = busy.rides.query("plan == 'door' and status == 'carried'")
    streets = shapely.transform(busy.streets.union_all(), frame.xy)
    at = """time => {
        const { replay } = streetMap.data.plans[0], tick = time * streetMap.data.period.ticks;
        return [vehiclesAt(replay, tick), walkersAt(replay.walks, tick)];
    }"""
    for ride in rides.iloc[::5].itertuples():
        time_s = ride.pickup_s + 1
        vehicles, walkers = map(pd.DataFrame, page.evaluate(at, time_s))
        points = shapely.points(vehicles[["x", "y"]])
        assert len(points) == 6
        assert shapely.distance(points, streets).max() < 3
        kerb = shapely.points(frame.points(busy.places.iloc[[ride.pickup_place]]))
        assert shapely.distance(points, kerb).min() < 1.5
        on_foot = rides["decided_s"].le(time_s) & rides["pickup_s"].gt(time_s)
        left_s = rides["arrival_s"] - rides["walk_from_m"] / busy.scenario.walking.speed_mps
        on_foot |= left_s.le(time_s) & rides["arrival_s"].gt(time_s)
        assert len(walkers) == on_foot.sum()
    # A halt counts with the seats taken at its end, so look while nobody boards or alights.
    legs = busy.legs.query("plan == 'door' and kind == 'drive' and end_s > start_s + 2")
    for leg in legs.iloc[::10].itertuples():
        time_s = (leg.start_s + leg.end_s) / 2
        aboard = (rides["pickup_s"].le(time_s) & rides["dropoff_s"].gt(time_s))[
            rides["vehicle"] == leg.vehicle
        ]
        assert 1 + aboard.sum() in [vehicle["load"] for vehicle in page.evaluate(at, time_s)[0]]


def test_each_layer_changes_the_picture(visit, busy):
    page = visit(busy)
    before = picture(page)
    for layer in ("stops", "names", "busy", "refused", "ends"):
        page.locator(f"#show-{layer}").click()
        assert picture(page) != before, layer
        page.locator(f"#show-{layer}").click()
        assert picture(page) == before, layer


def test_pan_and_zoom(visit, busy):
    page, view = visit(busy), "[streetMap.view.x, streetMap.view.scale]"
    x, scale = page.evaluate(view)
    page.locator("#marks").drag_to(
        page.locator("#marks"),
        source_position={"x": 300, "y": 300},
        target_position={"x": 200, "y": 300},
    )
    assert page.evaluate(view) == pytest.approx([x + 100 / scale, scale])
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"() => streetMap.view.scale > {scale}")
    page.get_by_label("Back to the first view").click()
    page.get_by_label("Zoom in").click()
    assert page.evaluate(view) == pytest.approx([x, 1.6 * scale])
    page.locator("#marks").press("ArrowLeft")
    assert page.evaluate(view)[0] < x


def test_names_stay_text(visit, busy, markup):
    page = visit(busy)
    choose(page, "corner")
    page.locator("#show-refused").uncheck()
    picture(page)
    rides = busy.rides[busy.rides["plan"] == "corner"]
    stop = busy.stops.set_index("stop_id").loc[rides["pickup_stop"].mode()[0]]
    point_at(page, busy, [stop.geometry.x, stop.geometry.y])
    expect(page.locator("#tip")).to_contain_text(markup)
    expect(page.locator("#tip")).to_contain_text(f"{(rides['pickup_stop'] == stop.name).sum()} pi")
    expect(page.locator("td", has_text=markup).first).to_be_visible()
    assert page.evaluate("window.hit") is None
    assert page.locator("img[src=x]").count() == 0


def test_a_place_an_algorithm_and_a_warning_stay_text(visit, town, markup):
    result = quick(
        town,
        algorithms={markup: lambda costs: congregate.cover.FirstFit(costs)},
        fleet={},
        demand__duration_s=300,
    )
    result = replace(
        result,
        scenario=result.scenario.replace({"streets.path": None, "streets.place": markup}),
        summary=result.summary | {"warnings": [markup]},
    )
    page = visit(result)
    for part in ("h1", ".warnings", "#panel"):
        expect(page.locator(part)).to_contain_text(markup)
    choose(page, markup)
    expect(page.locator("#status")).to_contain_text(markup)
    assert page.locator("img[src=x]").count() == 0
    assert "<img" not in result._repr_html_()


def test_a_rejected_request_is_marked_at_the_end_at_fault(visit, town):
    trips = trip_table()
    trips.loc[1, "destination_lon"] += 0.0029  # 130 m beyond the town's edge
    result = quick(town, trips=trips)
    page = visit(result)
    page.get_by_label("Zoom out").click()
    picture(page)
    point_at(page, result, trips.loc[1, ["destination_lon", "destination_lat"]])
    expect(page.locator("#tip")).to_contain_text("too far from any walkable street")
    expect(page.locator("#tip")).to_contain_text("Requested for 2024-03-14 08:00:40")
    page.locator("#slider").fill("70")
    expect(page.locator("#clock")).to_have_text("08:01:10")


def test_a_refusal_has_its_time_on_the_local_clock(visit, town):
    times = "2024-03-30 08:00:05", "2024-04-01 09:30:40"  # the clocks go forward between them
    trips = trip_table(times)
    fleet = {"max_delay_s": 0, "walk_under_m": 0, "plans": ["door"]}
    result = quick(town, trips=trips, demand__timezone="Europe/Berlin", fleet=fleet)
    page = visit(result)
    for at, time in enumerate(times):
        point_at(page, result, trips.loc[at, ["origin_lon", "origin_lat"]])
        expect(page.locator("#tip")).to_contain_text(
            re.compile(rf"Refused.*\sRequested for {time}")
        )
    page.locator("#slider").fill(page.get_attribute("#slider", "max"))
    picture(page)
    point_at(page, result, trips.loc[0, ["origin_lon", "origin_lat"]])
    expect(page.locator("#tip")).to_contain_text(times[0])


def test_a_phone_needs_no_sideways_scrolling(visit, busy):
    page = visit(busy, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for part in ("#view", "#play", "#slider", "#whole"):
        box = page.locator(part).bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 360


def test_print_has_the_map_and_whole_tables_but_no_controls(visit, busy):
    page = visit(busy, width=688)  # A4 within its margins
    page.emulate_media(media="print")
    expect(page.locator("#marks")).to_be_visible()
    expect(page.locator("#play")).to_be_hidden()
    expect(page.locator("#panel .plan:visible")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9


def test_a_large_run_is_sampled_and_says_so(visit, town, monkeypatch):
    rates = [30, 30, 30, 300, 30]
    demand = {"duration_s": 5 * 3600, "rate_per_hour": rates}
    result = quick(town, demand=demand, fleet={"vehicles": 12, "plans": ["corner"]})
    monkeypatch.setattr(map_data, "MAX_TRACK_POINTS", 1000)
    monkeypatch.setattr(map_data, "MAX_STOPS", 20)
    page = visit(result)
    page.locator("#slider").fill("1800")
    expect(page.locator("#clock")).to_have_text("3:30:00")
    expect(page.locator("#status")).to_contain_text(re.compile(r"a sample of \d of 12 vehicles"))
    for words in ("the busiest hour", "random sample", "only the busiest stops"):
        expect(page.locator(".map-notes")).to_contain_text(words)
    assert page.evaluate("streetMap.data.plans[0].replay.t.length") <= 1000


def test_a_map_that_is_too_heavy_is_thinned(busy, monkeypatch):
    monkeypatch.setattr(map_data, "MAX_TRACK_POINTS_EACH", 500)
    _, whole = map_data.packed_map(busy, "all")
    monkeypatch.setattr(map_data, "MAX_BYTES", len(whole) - 1)
    data, thinned = map_data.packed_map(busy, "all")
    assert len(thinned) < len(whole)
    assert 0 < data["plans"][0]["replay"]["vehicles"] < 6


ODD_RUNS = {
    "one request": ({"trips": trip_table()[:1], "fleet": {}}, "The only batch has VC-dimension"),
    "no algorithm": ({"cover__algorithms": []}, "No stops were opened"),
    "nobody served": ({"demand__rate_per_hour": 1e-6, "fleet": {}}, "Nobody needed a vehicle"),
    "all walk": ({"fleet": {"walk_under_m": 2000}}, "Nobody needed a vehicle"),
    "all refused": ({"fleet": {"max_delay_s": 0}}, "No plan carried anybody"),
    "all at the door": (
        {"walking__shares": {"0": 1}, "fleet": {"size_for": 0.9}, "demand__duration_s": 300},
        "riders with door service",
    ),
    "before time zero": (
        {"trips": trip_table(), "demand__jitter_around_s": 3000, "fleet": {}},
        "3 of 3 requests",
    ),
}


@pytest.mark.parametrize(("changes", "words"), ODD_RUNS.values(), ids=ODD_RUNS)
def test_odd_runs(visit, town, changes, words):
    page = visit(quick(town, **changes))
    expect(page.locator("body")).to_contain_text(words)
    if page.locator("#slider").count():
        page.locator("#slider").fill("1")
        picture(page)
    assert not re.search(r"\b(nan|NaN|inf|None|undefined)\b|`", page.inner_text("body"))


def test_folders_of_the_first_release(visit):
    result = congregate.load(FIXTURES / "results_format_1")
    page = visit(result)
    expect(page.locator("header")).to_contain_text("3 of 3 requests")
    expect(page.locator("#status")).to_contain_text(re.compile(r": \d+ stops?$"))
    page = visit(congregate.load_sweep(FIXTURES / "sweep_format_1"), width=360)
    expect(page.locator("header")).to_contain_text("4 of 4 runs")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
