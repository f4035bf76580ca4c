import shutil

import networkx as nx
import pytest
from matplotlib.figure import Figure

from congregate import report
from congregate.report.findings import findings
from congregate.report.witness import witness
from instances import is_shattered
from town import quick, town_graph

NAME = '</script><img src=x onerror="window.hit=1"><b>$x$'


@pytest.fixture(scope="module")
def hostile():
    graph = town_graph()
    nx.set_edge_attributes(graph, NAME, "name")
    return quick(
        graph=graph,
        cover__algorithms=["first_fit", "nearest"],
        walking__max_m=120,
        cover__reset_s=1800,
    )


@pytest.fixture
def page(hostile, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    report.write_report(hostile, tmp_path / "report.html")
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("console", lambda note: note.type == "error" and problems.append(note.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
        page.goto((tmp_path / "report.html").as_uri())
        page.locator("#map .point").first.wait_for(state="attached")
        page.locator("#map").scroll_into_view_if_needed()
        yield page
    assert not problems


def test_the_menu_and_the_slider_work_together(page, hostile):
    from playwright.sync_api import expect

    def shows(algorithm, condition):
        rows = hostile.solutions[hostile.solutions["algorithm"] == algorithm].query(condition)
        expect(page.locator("#map .point")).to_have_count(len(rows))

    shows("first_fit", "period == 1")
    page.locator(".slider-rail-touch-rect").click(position={"x": 2, "y": 8}, force=True)
    shows("first_fit", "opened_batch == 0")
    page.locator(".updatemenu-header").click()
    page.locator(".updatemenu-dropdown-button", has_text="nearest").click()
    shows("nearest", "opened_batch == 0")


def test_hover_pan_and_zoom_and_names_stay_text(page):
    from playwright.sync_api import expect

    def view():
        return page.evaluate("document.getElementById('map').layout.xaxis.range")

    page.locator("#map .point").nth(5).hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text(NAME)
    expect(page.locator("td", has_text=NAME).first).to_be_visible()
    assert page.evaluate("window.hit") is None
    left, right = view()
    page.mouse.down()
    page.mouse.move(200, 300, steps=5)
    page.mouse.up()
    assert view()[0] != left
    page.locator("[data-title='Zoom in']").click()
    assert view()[1] - view()[0] < right - left


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_findings_state_the_runs_numbers(example):
    text, scores = " ".join(findings(example)), example.summary["algorithms"]
    assert f"{(example.requests['status'] == 'served').sum()} of {len(example.requests)}" in text
    assert f"planned serves them with {scores['planned']['cost']:.0f} stops" in text
    gain = 1 - scores["projection"]["cost"] / scores["trivial"]["cost"]
    assert f"projection costs {gain:.1%} less than trivial" in text


def test_the_shattered_map_has_a_stop_for_every_subset(example):
    group = witness(example)
    assert len(group.letters) == example.batches["vc"].max()
    rows = [
        {j for j, subset in enumerate(group.picks["subset"]) if x in subset} for x in group.letters
    ]
    assert len(group.picks) == 2 ** len(rows)
    assert is_shattered(rows, len(group.picks))


@pytest.mark.parametrize(
    "name",
    [
        "costs",
        "plan",
        "ratios",
        "shattered",
        "streets",
        "vc",
        "vc_by_size",
        "vc_over_time",
        "walks",
    ],
)
def test_figures_take_and_return_axes(example, tmp_path, name):
    ax = Figure().subplots()
    assert getattr(report, f"plot_{name}")(example, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    for suffix in ("png", "svg", "pdf"):
        ax.figure.savefig(tmp_path / f"figure.{suffix}")


def test_inexact_searches_are_in_sight(town, tmp_path):
    result = quick(town, vc__budget=1, cover__algorithms=[])
    report.write_report(result, tmp_path / "report.html")
    inexact = (~result.batches["vc_exact"]).sum()
    assert inexact
    assert f"ran out of steps in {inexact} batches" in (tmp_path / "report.html").read_text()
