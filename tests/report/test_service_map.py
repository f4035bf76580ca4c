"""The map of a service and of a designed list, and vetting on it."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

from congregate.report.charts.maps import plot_local_vc, plot_plan, plot_streets, plot_walk_set
from congregate.report.map.frame import Frame
from congregate.report.map.layers import map_data
from congregate.report.map.vetting import out_of_reach, vetting
from congregate.results.plan_stops import opened_stops
from congregate.settings.hours import hours_of
from plain_fleet import carry
from service import log, serve, write_area
from town import lon_lat, quick, town_graph

DESIGNED = "input[name=plan][value='0']"
SHIFTS = [{"hours": "07:45-12:30"}, {"hours": "09:00-11:00"}]
STATION, MALL = '<b>St. "Ö" & Co</b>', "=Mall"
HUBS = {
    STATION: {"at": lon_lat(600, 350), "share": 0.5, "times": ["09:00", "10:00", "11:00"]},
    MALL: {"at": lon_lat(100, 100)},
}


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


@pytest.fixture(scope="module")
def feeder(run):
    """One hub lies between two corners. The other is a corner, and has no trips."""
    return run(hubs=HUBS, fleet__plans=["designed", "door", "corner"])


def hub_stop(result, name):
    return result.summary["read"]["hubs"][name]["stop_id"]


def spot(page, result, stop_id):
    """Where a stop of this result is, on the page's map."""
    xy = Frame(result).points(result.stops[result.stops["stop_id"] == stop_id])[0].tolist()
    page.check(DESIGNED)
    page.wait_for_function("() => document.getElementById('vetting').hidden === false")
    return page.evaluate("([x, y]) => ({x: streetMap.view.left(x), y: streetMap.view.top(y)})", xy)


def save(page, folder):
    if page.is_hidden("#save-kept"):
        page.click("#vetting summary")
    for button in "#save-kept", "#save-vetoed", "#save-list":
        with page.expect_download() as download:
            page.click(button)
        download.value.save_as(folder / download.value.suggested_filename)
    return {"design__keep": folder / "kept.csv", "stops__exclude": folder / "vetoed.geojson"}


@pytest.mark.slow
def test_marks_come_back_in_the_next_runs(visit, run, first, tmp_path):
    def click(page, result, clicks):
        for stop_id, buttons in clicks.items():
            page.click("#marks", position=spot(page, result, stop_id))
            for button in buttons.split():
                page.click(f"#{button}")
            page.click("#close-card")

    kept, vetoed, cleared = first.design["stop_id"][:3]
    page = visit(first)
    click(page, first, {kept: "keep", vetoed: "keep veto", cleared: "veto veto"})
    assert page.inner_text("#tally") == "1 kept, 1 vetoed."
    files = save(page, tmp_path)
    assert pd.read_csv(files["design__keep"])["name"][0] == "'" + first.design["name"][0]
    second = run(**files)
    assert second.design.query("kept")["stop_id"].tolist() == [kept]
    assert set(first.stops["stop_id"]) - set(second.stops["stop_id"]) == {vetoed}

    page = visit(second)
    also_kept, also_vetoed = second.design.query("not kept")["stop_id"][:2]
    click(page, second, {also_kept: "keep", also_vetoed: "veto"})
    third = run(**save(page, tmp_path))
    assert set(third.design.query("kept")["stop_id"]) == {kept, also_kept}
    assert set(first.stops["stop_id"]) - set(third.stops["stop_id"]) == {vetoed, also_vetoed}
    assert third.summary["warnings"] == first.summary["warnings"]

    click(page, first, {vetoed: "veto", also_vetoed: "veto"})
    assert page.inner_text("#tally").endswith(" 0 vetoed.")
    assert run(**save(page, tmp_path)).stops["stop_id"].equals(first.stops["stop_id"])


def test_the_keys_mark_stops_and_the_marks_are_listed_and_survive_a_reload(visit, first):
    page = visit(first)
    page.check(DESIGNED)
    page.focus("#marks")
    names = []
    for mark in "kv":
        page.keyboard.press("n")
        page.keyboard.press(mark)
        names.append(page.text_content("#card-text").split("\n")[0].rsplit(" (", 1)[0])
    page.keyboard.press("Escape")
    assert page.is_hidden("#card")
    page.reload()
    page.wait_for_function("() => window.streetMap")
    page.check(DESIGNED)
    assert page.locator("#marked li").all_text_contents() == [
        f"{names[1]} vetoed",
        f"{names[0]} kept",
    ]
    page.locator("#marked button").first.click()
    assert page.get_attribute("#veto", "aria-pressed") == "true"
    page.click("#keep-all")
    assert page.inner_text("#tally") == "11 kept, 1 vetoed."


def mark(page, *keys):
    """Steps through the stops, and presses one key on each."""
    page.check(DESIGNED)
    page.focus("#marks")
    for key in keys:
        page.keyboard.press("n")
        page.keyboard.press(key)


def wait_for_tally(page, text):
    page.wait_for_function("text => part('tally').textContent === text", arg=text, timeout=5000)


def test_undo_takes_back_one_step_at_a_time_even_after_a_reload(visit, first):
    page = visit(first)
    mark(page, "k", "v")
    page.keyboard.press("k")
    page.click("#keep-all")
    assert page.is_disabled("#keep-all")
    assert page.inner_text("#last-step") == "Last step: kept 10 stops"
    page = visit(first)
    page.check(DESIGNED)
    for kept, vetoed in (2, 0), (1, 1), (1, 0), (0, 0):
        page.click("#undo")
        assert page.inner_text("#tally") == f"{kept} kept, {vetoed} vetoed."
    assert page.is_disabled("#undo")


@pytest.mark.parametrize("is_told", [True, False])
def test_two_tabs_add_to_each_others_marks(visit, first, is_told):
    one = visit(first)
    if not is_told:  # as when the browser has put the other tab to sleep
        one.context.add_init_script("onstorage = event => event.stopImmediatePropagation()")
    other = visit(first)
    mark(one, "v")
    other.wait_for_function("() => localStorage.length")
    wait_for_tally(other, f"0 kept, {int(is_told)} vetoed.")
    mark(other, "Shift", "k")
    for page in one, other, visit(first):
        wait_for_tally(page, "1 kept, 1 vetoed.")


def test_marks_that_an_earlier_report_stored_are_kept(visit, first):
    page, stop_id = visit(first), str(first.design["stop_id"][0])
    store = "marks => localStorage[`congregate marks ${streetMap.data.design.signature}`] = marks"
    page.evaluate(store, json.dumps([[stop_id, "vetoed"]]))
    wait_for_tally(visit(first), "0 kept, 1 vetoed.")


def test_marks_last_for_the_visit_if_they_cannot_be_stored(visit, first):
    page = visit(first)
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    mark(page, "k", "v", "v")
    page.click("#undo")
    assert page.inner_text("#tally") == "1 kept, 1 vetoed." and page.is_visible("#not-stored")


@pytest.mark.parametrize("key", ["v", "k", "Shift"])
def test_the_guides_command_takes_the_saved_files_whatever_was_marked(
    visit, run, first, tmp_path, key
):
    page = visit(first)
    mark(page, key)
    second = run(**save(page, tmp_path), design__start=tmp_path / "signs.csv")
    assert second.design["kept"].sum() == (key == "k")
    assert len(first.stops) - len(second.stops) == second.design["new"].sum() == (key == "v")
    assert not vetting(second, Frame(second))["unread"]


@pytest.mark.parametrize("then", [None, "#keep", "#close-card", "#zoom-in"])
def test_typing_names_marks_nothing(visit, first, then):
    page = visit(first)
    page.check(DESIGNED)
    page.click("#find")
    page.keyboard.type("avenue\n")
    if then:
        page.click(then)
    tally = page.inner_text("#tally")
    page.keyboard.type("Vicuna Mackenna\n")
    assert (page.input_value("#find"), page.inner_text("#tally")) == ("Vicuna Mackenna", tally)
    page.click("#marks")
    page.keyboard.type("\nAvenida Videla")
    assert (page.input_value("#find"), page.inner_text("#tally")) == ("Avenida Videla", tally)


def test_the_same_search_again_shows_the_stop_again_or_the_next(visit, first):
    page = visit(first)
    page.check(DESIGNED)
    page.fill("#find", first.design["name"][0])
    for _ in range(2):
        page.press("#find", "Enter")
        assert page.inner_text("#card-text").startswith(first.design["name"][0])
        page.click("#close-card")
    page.fill("#find", "street")
    cards = set()
    for _ in range(12):
        page.press("#find", "Enter")
        cards.add(page.inner_text("#card-text"))
    assert len(cards) == 12 and page.inner_text("#found").startswith("12 of 12 matches")


def test_a_name_is_found_however_it_is_typed(visit, first):
    names = [
        "O'Higgins & Pedro Montt",
        "Avenue 1 & Street 3",
        "Avenue 3 & Street 1",
        "Avenida Suecia, 40 m north of Díaz",
        "St. John’s Road & Große Straße",
        "Andes & Łódzka",
        "中山路 & 人民路",
    ]
    typed = {
        "o’higgins and pedro montt": [0],
        "Pedro Montt, OHiggins": [0],
        "O Higgins y Montt": [0],
        "o\N{ACUTE ACCENT}higgins": [0],
        "street 1 and avenue 3": [2],
        "Avenue 1/Street 3": [1],
        "avenue and": [1, 2],
        "suecia at diaz": [3],
        "st john's road": [4],
        "GROSSE STRASSE": [4],
        "andes": [5],
        "lodz": [5],
        "人民路": [6],
        " id4 ": [4],
        "suecia and montt": [],
        "& , (": [],
    }
    stops = [{"key": f"id{at}", "name": name, "at": at} for at, name in enumerate(names)]
    find = "([stops, text]) => matchingStops(stops, text).map(stop => stop.at)"
    page = visit(first)
    assert {text: page.evaluate(find, [stops, text]) for text in typed} == typed


def test_a_printout_has_the_current_marks_and_their_legend(visit, first):
    page = visit(first)
    mark(page, "k", "v")
    vetoed = page.text_content("#marked li button")
    page.check("input[name=plan][value='1']")
    assert page.is_hidden("#printed-marks")
    page.emulate_media(media="print")
    legend = page.locator("#printed-marks p:visible").all_inner_texts()
    assert legend[0] == f"✕ Vetoed (1): {vetoed}"
    assert len(legend) == 2 and legend[1].startswith("○ Kept (1): ")
    assert page.locator(".list .vetted:not([hidden])").all_text_contents() == ["kept", "vetoed"]
    assert vetoed in page.locator(".list td:has(.vetoed)").text_content()


def test_a_name_and_a_row_of_the_table_lead_to_their_stop(visit, first):
    page, (one, other) = visit(first), first.design[:2].itertuples()
    page.check(DESIGNED)
    for text in "no such street", one.name.upper():
        page.fill("#find", text)
        page.press("#find", "Enter")
        assert ("no such stop" in page.inner_text("#found")) == (text == "no such street")
    assert page.text_content("#card-text").startswith(f"{one.name} ({one.stop_id})")
    page.check("input[name=plan][value='1']")
    page.get_by_text("Show the table").click()
    page.click(f".list [data-stop='{other.stop_id}']")
    assert page.text_content("#card-text").startswith(f"{other.name} ({other.stop_id})")
    xy = Frame(first).points(first.stops[first.stops["stop_id"] == other.stop_id])[0]
    assert page.evaluate("[streetMap.view.x, streetMap.view.y]") == pytest.approx(xy, abs=1)
    assert 0 <= page.locator("#card").bounding_box()["y"] < 900


def test_the_map_shows_which_stops_are_new(visit, run, first, tmp_path):
    page, vetoed = visit(first), first.design.nlargest(1, "riders_per_day")["stop_id"].item()
    page.check(DESIGNED)
    page.click("#vetting summary")
    with page.expect_download() as download:
        page.click("#save-list")
    download.value.save_as(tmp_path / "signs.csv")
    (tmp_path / "no.csv").write_text(f"stop_id\n{vetoed}\n")
    second = run(design__start=tmp_path / "signs.csv", stops__exclude=tmp_path / "no.csv")
    (new,) = second.design.query("new")["stop_id"]
    page = visit(second)
    page.click("#marks", position=spot(page, second, new))
    assert "New since the earlier list" in page.text_content("#card-text")
    assert page.is_checked("#show-new") and "11 stops stay and 1 goes" in page.inner_text("main")


def test_the_map_shows_the_recommended_shifts_and_refusals_as_they_happen(visit, board):
    page, choice = visit(board), board.summary["recommendation"]
    assert (choice["plan"], choice["undecided"]) == ("door", "designed")  # so it opens on the list
    choice = board.summary["fleet"]["plans"]["designed"]["sized"]
    rides = board.sized_rides.query("plan == 'designed'")
    refused = rides.query("status == 'refused'").merge(board.requests[["request_id", "time_s"]])
    assert (
        f"{len(refused)} refused" in page.inner_text("#status")
        and len(refused) == choice["refused"]
    )
    period = page.evaluate("streetMap.data.period")
    at_s = refused[["time_s", "decided_s"]].max(axis=1) - period["start"]
    spans = [hours_of(each["hours"]) for each in choice["shifts"] for _ in range(each["vehicles"])]
    for time_s in range(0, int(period["length"]), 3000):
        page.fill("#slider", str(time_s))
        clock_s, so_far = (
            (period["start"] + time_s) % 86_400,
            ((at_s >= 0) & (at_s < time_s + 1)).sum(),
        )
        vans = sum(span.start_s <= clock_s < span.end_s for span in spans)
        words = f"{vans} van{'' if vans == 1 else 's'} on shift, {so_far} refused so far"
        page.wait_for_function("words => part('status').innerText.includes(words)", arg=words)
    assert so_far


def test_the_zones_of_the_table_are_on_the_map(visit, uneven, markup):
    page = visit(uneven)
    assert page.evaluate("streetMap.data.zones.map(zone => zone.name)") == [markup]
    page.get_by_role("button", name=markup).click()
    assert page.evaluate("streetMap.view.x") < -100 and page.locator("header code").count() == 0


def test_polygons_stay_vetoed_and_a_lost_file_is_named(first, tmp_path):
    def data(path):
        result = replace(first, scenario=first.scenario.replace({"stops.exclude": path}))
        return vetting(result, Frame(result))

    found = data(write_area(tmp_path / "no.gpkg", 0, 0, 50, 50))
    assert [each["geometry"]["type"] for each in found["vetoedAreas"]["features"]] == ["Polygon"]
    assert not found["vetoedPoints"] and not found["unread"]
    assert data(tmp_path / "gone.geojson")["unread"] == "gone.geojson"


def test_a_tap_tells_and_only_a_button_marks(browser, reports, first):
    context = browser.new_context(
        offline=True, has_touch=True, is_mobile=True, viewport={"width": 360, "height": 740}
    )
    page = context.new_page()
    page.goto(reports(first).as_uri())
    page.wait_for_function("() => window.streetMap")
    stop = first.design[first.design["hazard"] == "trunk"].iloc[0]
    page.tap("#marks", position=(at := spot(page, first, stop["stop_id"])))
    assert page.inner_text("#tally") == "0 kept, 0 vetoed."
    page.tap("#keep")
    assert page.text_content("#card-text").split("\n") == [
        f"{stop['name']} ({stop['stop_id']})",
        f"{round(stop['riders_per_day'], 1):g} riders a day",
        f"Substitute: {stop['substitute_name']}",
        "Flagged: on a trunk road",
        "Kept",
    ]
    page.tap("#close-card")
    box = page.locator("#marks").bounding_box()
    page.mouse.move(box["x"] + at["x"], box["y"] + at["y"])
    page.mouse.down()
    page.mouse.move(box["x"] + at["x"] + 30, box["y"] + at["y"])
    page.mouse.up()
    scale = page.evaluate("streetMap.view.scale")
    page.dblclick("#marks", position=spot(page, first, stop["stop_id"]))
    assert page.evaluate("streetMap.view.scale") == 2 * scale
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


def test_every_plan_has_the_hubs_apart_from_its_stops(visit, feeder):
    page, stop_id = visit(feeder), hub_stop(feeder, STATION)
    at = spot(page, feeder, stop_id)
    assert str(stop_id) not in page.evaluate("streetMap.data.stops.ids")
    assert page.is_checked("#show-hubs") and "only the busiest" not in page.inner_text("main")
    for number, plan in enumerate(["door", "corner"], 1):
        page.check(f"input[name=plan][value='{number}']")
        page.evaluate("new Promise(requestAnimationFrame)")
        rides = feeder.rides[feeder.rides["plan"] == plan]
        pickups, dropoffs = (rides[["pickup_stop", "dropoff_stop"]] == stop_id).sum()
        text = f"{STATION} ({stop_id})\nHub: every plan serves it\n"
        text += f"{pickups} pickups, {dropoffs} drop-offs"
        page.hover("#marks", position=at)
        assert page.text_content("#tip") == text
        page.click("#marks", position=at)
        assert page.text_content("#card-text") == text
    page.fill("#find", "=mall")
    page.press("#find", "Enter")
    assert page.text_content("#card-text").startswith(f"{MALL} (102)\nHub")
    assert "12 stops, 2 of them hubs, was designed" in page.text_content("main")


def test_hubs_that_share_a_stop_share_a_marker(visit):
    page = visit(serve(hubs=HUBS | {"Cinema": HUBS[MALL]}))
    page.fill("#find", "cinema")
    page.press("#find", "Enter")
    assert page.text_content("#card-text").startswith(f"{MALL} / Cinema (102)\nHub")
    assert page.evaluate("streetMap.data.hubs.length") == 2


def test_a_hub_takes_no_mark_and_stays_one_stop_in_the_next_run(visit, run, feeder, tmp_path):
    page = visit(feeder)
    mark(page, "v", "k")
    assert "cannot be vetoed" in page.text_content("#card-text")
    assert page.is_hidden("#keep") and page.is_hidden("#veto") and page.is_disabled("#undo")
    mark(page, "v")
    page.click("#keep-all")
    assert page.inner_text("#tally") == "9 kept, 1 vetoed." and page.is_disabled("#keep-all")
    row = page.locator(f".list td:has([data-stop='{hub_stop(feeder, STATION)}'])")
    assert row.locator("mark").all_text_contents() == ["hub"]
    assert row.locator("button").text_content() == STATION

    second = run(hubs=HUBS, **save(page, tmp_path), design__start=tmp_path / "signs.csv")
    hubs = second.stops[second.stops["is_hub"]].merge(second.design[["stop_id", "new"]])
    assert hubs["name"].tolist() == [MALL, STATION] and not hubs["new"].any()
    assert len(second.stops) == len(feeder.stops) - 1 and second.design["new"].sum() == 1
    assert second.summary["warning_codes"] == feeder.summary["warning_codes"]


def test_an_earlier_veto_of_a_hub_is_dropped(visit, feeder, tmp_path):
    feeder.stops[feeder.stops["is_hub"]].to_file(tmp_path / "no.geojson")
    scenario = feeder.scenario.replace({"stops.exclude": tmp_path / "no.geojson"})
    page = visit(replace(feeder, scenario=scenario))
    assert page.text_content("#tally") == "0 kept, 0 vetoed."


def test_a_hub_among_the_worst_zones_leads_to_the_hub(visit, feeder):
    zones = feeder.zones.copy()
    zones["refused"] = zones["asking"].where(zones["zone"] == STATION, 0)
    page = visit(replace(feeder, zones=zones))
    page.locator("[data-zone]", has_text=STATION).click()
    assert page.text_content("#card-text").startswith(STATION)


@pytest.mark.parametrize("algorithm", ["first_fit", "dedicated"])
def test_the_first_view_holds_an_unused_hub_without_a_fleet(visit, algorithm):
    trips = log(*[("8:00", 0, 100, 200, 0)] * 120)
    hubs = {MALL: {"at": lon_lat(600, 600)}}
    page = visit(quick(graph=town_graph(), trips=trips, hubs=hubs, cover__algorithms=[algorithm]))
    assert page.evaluate("""() => {
        const { view, data: { hubs: [hub] } } = streetMap;
        return view.sees(view.left(hub.x), view.top(hub.y));
    }""")
    page.fill("#find", "mall")
    page.press("#find", "Enter")
    assert "Hub" in page.text_content("#card-text")


def test_the_map_has_the_hubs_when_every_rider_is_served_at_the_door():
    result = serve(hubs=HUBS, demand__wheelchair_share=1)
    plans = map_data(result, "door", (), 1)["plans"]
    assert all(plan["hubs"][0]["pickups"] for plan in plans)


def test_the_still_maps_name_the_hubs_and_size_the_other_stops_among_themselves(feeder):
    for plot in plot_streets, plot_local_vc, plot_plan:
        ax = plot(feeder, ax=Figure().subplots())
        assert {STATION, MALL} < {text.get_text() for text in ax.texts}
    *_, stops, hubs = ax.collections
    is_hub = opened_stops(feeder, "designed")["is_hub"]
    assert stops.get_sizes()[~is_hub].max() == pytest.approx(1.2 * 160)
    assert hubs.get_offsets().data == pytest.approx(stops.get_offsets().data[is_hub][::-1], abs=1)

    request_id = feeder.requests.query("to_hub and status == 'served'")["request_id"].iloc[0]
    ax = plot_walk_set(feeder, request_id, "destination", ax=Figure().subplots())
    assert ax.collections[-1].get_label() == "hub"  # the other is off the sheet
