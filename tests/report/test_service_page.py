"""The page of a service, its charts, and its summary in the terminal."""

import re
import tomllib
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from congregate import report
from congregate.report.page import path_remover
from congregate.terminal import print_summary
from service import log, plans, serve

expect = pytest.importorskip("playwright.sync_api").expect
FITS = """() => {
    document.querySelectorAll("details").forEach(part => part.open = true);
    const parts = [document.documentElement, ...document.querySelectorAll(".scroll, pre")];
    return parts.every(part => part.scrollWidth <= part.clientWidth);
}"""


def drawn(plot, *arguments):
    return plot(*arguments, ax=Figure().subplots())


def test_the_page_opens_with_the_recommendation(visit, uneven, markup):
    board = uneven
    page, sized = visit(board), plans(board)[board.summary["recommendation"]["plan"]]["sized"]
    expect(page.locator(".lead")).to_contain_text(f"<i>{sized['cost_per_trip']:.2f} a trip")
    assert tomllib.loads(page.inner_text("#paste")) == {"shifts": sized["shifts"]}
    expect(page.locator("#day + p")).to_contain_text(f"{sum(sized['refusals'].values())} requests")
    expect(page.locator("#costs + p")).to_contain_text("offered a ride up to 2 min later")
    for text in markup, "With a wheelchair", "Booked ahead":
        expect(page.locator("td", has_text=text).first).to_be_visible()
    assert page.locator("img[src=x]").count() == 0
    for paper in "#stops", "#batches", "#ratios", "text=Against every adversary":
        expect(page.locator(paper)).to_be_visible()
    expect(page.locator("body")).to_contain_text("The 4 batches of a night's bookings")
    expect(page.locator("footer")).to_contain_text(re.compile(r"round after \d+% of the halts"))


def test_the_table_of_stops_prints(visit, board):
    page = visit(board, width=688)
    page.emulate_media(media="print")
    expect(page.locator(".list td:first-child")).to_have_count(25)
    kept = board.design[board.design["kept"]].iloc[0]
    cells = page.locator(".list tr", has=page.locator("mark", has_text="kept")).locator("td")
    stops = board.sized_rides.query("plan == 'designed'")[["pickup_stop", "dropoff_stop"]]
    riders = stops.eq(kept["stop_id"]).sum().sum() / 4  # a day, on the proposed shifts
    texts = f"{kept['name']} 304 kept trunk road", f"{riders:.1f}"
    assert cells.all_text_contents()[:2] == list(texts)
    assert page.evaluate("document.querySelector('.list').checkVisibility()")
    assert page.evaluate(FITS)


def test_every_table_fits_a_phone(visit, board, busy):
    for result in board, busy:
        assert visit(result, width=360).evaluate(FITS)


def test_no_folder_is_named(reports, board):
    zones = board.scenario.demand.zones
    assert zones.parent.name not in reports(board).read_text(encoding="utf-8")
    text = f"{zones}: see /var/x/y.csv or C:\\Users\\me\\z.csv, at 5 km/h, https://a.org/b/c"
    assert path_remover(board.scenario)(text) == (
        "zones.gpkg: see y.csv or z.csv, at 5 km/h, https://a.org/b/c"
    )


def test_the_day_by_hour(board):
    sized, ax = plans(board)["door"]["sized"], drawn(report.plot_day, board, "door")
    carried, walked, refused = ([4 * bar.get_height() for bar in bars] for bars in ax.containers)
    assert sum(carried + walked + refused) == len(board.requests)
    assert sum(carried) / (sum(carried) + sum(refused)) == pytest.approx(sized["carried_share"])
    assert sum(refused) == sum(sized["refusals"].values())
    vans = ax.figure.axes[1].patches[0].get_data().values
    assert 4 * vans.sum() == pytest.approx(sized["paid_hours"])


def test_the_curve(board):
    design, (tried, chosen, *_) = board.summary["design"], drawn(report.plot_curve, board).lines
    assert list(tried.get_xdata()) == sorted(point["stops"] for point in design["curve"])
    assert chosen.get_xydata()[0] == pytest.approx([25, 100 - 100 * design["distance_ratio"]])


def test_occupancy_is_of_the_mean_day(board):
    band = drawn(partial(report.plot_occupancy, own_vans=True), board, "door").collections[0]
    hours, vans = band.get_paths()[0].vertices.T
    legs = board.legs.query("plan == 'door' and kind != 'idle'")
    assert band.get_label() == "idle" and hours.min() == 8 and hours.max() < 12
    for hour in np.unique(hours)[1::29]:
        now_s = 86_400 * legs["day"] + 3600 * hour
        at_work = ((legs["start_s"] <= now_s) & (now_s < legs["end_s"])).sum() / 4
        assert (vans[hours == hour].min(), vans[hours == hour].max()) == (at_work, 2)


def test_the_terminal_ends_with_the_recommendation(board, capsys):
    print_summary(board)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80 and len(lines) < 45
    text = " ".join(" ".join(lines).split())
    assert sum(line.startswith("───") for line in lines) == 1
    for plan in plans(board).values():
        assert f"{plan['sized']['riders_per_hour']:.2f} ±" in text
    share = board.summary["recommendation"]["served_share"]
    assert f"That carries {share:.1%} of the riders" in text[-800:]


def test_hindsight_is_called_so_everywhere(board, capsys):
    design = board.summary["design"] | {"hindsight": True, "source": "hindsight"}
    result = replace(board, summary=board.summary | {"design": design})
    print_summary(result)
    assert not re.search(r"^ *designed(?! \(hindsight\))", capsys.readouterr().out, re.MULTILINE)
    assert "Hindsight list" in result._repr_html_()
    assert "Designed stops" not in result._repr_html_()
    assert "Hindsight" in drawn(report.plot_spread, result).get_yticklabels()[0].get_text()
    assert "Hindsight list" in [t.get_text() for t in drawn(report.plot_tradeoff, result).texts]


ODD_SERVICES = {
    "one night, no costs": (
        {"service__days": 1, "service__hours": "22:00-02:00"},
        "One day gives no intervals",
    ),
    "all refused": ({"fleet__max_delay_s": 0, "fleet__size_for": 0.9}, "No plan carried anybody"),
    "all walk": ({"fleet__walk_under_m": 2000}, "Nobody needed a vehicle"),
    "no request": ({"demand__per_day": 1e-6}, "Nobody needed a vehicle"),
    "one dated trip": (
        {"trips": log(("2024-03-14 08:30", 0, 0, 800, 800)), "fleet__plans": ["first_fit"]},
        "1 day, 08:00-12:00, from 14 March 2024",
    ),
}


@pytest.mark.parametrize(("changes", "words"), ODD_SERVICES.values(), ids=ODD_SERVICES)
def test_odd_services(visit, capsys, changes, words):
    result = serve(**changes)
    page = visit(result, width=360)
    assert page.evaluate(FITS)
    print_summary(result)
    expect(page.locator("header")).to_contain_text(words)
    for text in page.inner_text("header") + page.inner_text("main"), capsys.readouterr().out:
        assert not re.search(r"\b(nan|NaN|inf|None|undefined)\b|[`$]", text)


def test_a_service_saved_without_hours_and_zones(board, tmp_path):
    report.write_report(replace(board, hours=pd.DataFrame(), zones=pd.DataFrame()), tmp_path / "r")
    html = (tmp_path / "r").read_text(encoding="utf-8")
    assert "Which shifts?" in html and "Demand and vans" not in html
