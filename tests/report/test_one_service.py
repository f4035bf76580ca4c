"""Where shifts are proposed, the page, the charts and the exports all speak of them."""

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

from congregate import report, terminal
from congregate.cli import app
from congregate.report import tables
from congregate.report.worse_off import is_refused_more
from service import log, plans, serve


def text_of(result, tmp_path):
    report.write_report(result, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    html = re.sub(r"<(script|style|pre).*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


@pytest.mark.parametrize("flag", [[], ["--own-vans"]])
def test_exports_are_of_the_proposed_shifts_unless_asked(board, tmp_path, flag):
    board.save(tmp_path / "results", report=False)
    for to, name in ("csv", "signs.csv"), ("rides", "rides.parquet"), ("paths", "paths.parquet"):
        arguments = ["export", tmp_path / "results", "--to", to, "--out", tmp_path / name, *flag]
        assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
    figures = plans(board)["designed"] if flag else plans(board)["designed"]["sized"]
    rides = (board.rides if flag else board.sized_rides).query("plan == 'designed'")
    signs = pd.read_csv(tmp_path / "signs.csv", index_col="stop_id")
    uses = rides[["pickup_stop", "dropoff_stop"]].stack().value_counts()
    uses = uses.reindex(signs.index, fill_value=0).tolist()
    assert (4 * signs["riders_per_day"]).tolist() == uses
    assert (signs["pickups"] + signs["dropoffs"]).tolist() == uses
    exported = gpd.read_parquet(tmp_path / "rides.parquet")
    assert (exported["status"] == "refused").sum() == figures["refused"]
    paths = gpd.read_parquet(tmp_path / "paths.parquet")
    assert paths["length_m"].sum() / 1000 == pytest.approx(figures["vehicle_km"])


def test_the_charts_are_of_the_proposed_shifts_unless_asked(board):
    for own_vans in False, True:
        ax = report.plot_tradeoff(board, own_vans=own_vans, ax=Figure().subplots())
        drawn = {line.get_label(): line.get_ydata()[0] for line in ax.lines}
        for name, plan in plans(board).items():
            assert drawn[name] == (plan if own_vans else plan["sized"])["vehicle_m_per_rider"]


def test_the_own_vans_are_on_the_page_only_if_the_user_gave_them(board, tmp_path):
    own = f"&lt;i&gt;{plans(board)['door']['cost_per_trip']:.2f} "  # with the board's currency
    assert own in text_of(board, tmp_path).partition("On the vans that the scenario gives")[2]
    text = text_of(
        replace(board, scenario=board.scenario.replace({"fleet.vehicles": None})), tmp_path
    )
    assert own not in text and "own vans" not in text and "2 vehicles" not in text
    assert f"{plans(board)['door']['sized']['vehicle_m_per_rider']:,.0f} m" in text


def test_every_request_is_accounted_for():
    rides = [(f"2025-06-02 {8 + k // 20}:{3 * (k % 20):02}", 0, 0, 800, 800) for k in range(60)]
    others = [("2025-06-02 09:00", 0, 0, 50, 0), ("2025-06-02 15:00", 0, 0, 800, 800)]
    others += [("soon", 0, 0, 800, 800), ("2025-06-02 09:00", 0, 0, 9000, 9000)]
    result = serve(log(*rides, *others), demand__cancel_share=0.3, fleet__vehicles=1)
    table = tables.requests_table(result.summary, plans(result)["door"])
    counts = table.set_index("What became of them")["Requests"].astype(int)
    statuses = result.rides.query("plan == 'door'")["status"].value_counts()
    assert counts.to_dict() == {
        "Outside the hours": 1,
        "Could not be read": 1,
        "Left out by every plan": 1,
        "Short enough to walk": 1,
        "Refused": statuses["refused"],
        "Withdrawn by the rider": statuses["cancelled"],
        "Carried": statuses["carried"],
        "All requests": 64,
    }
    ax = report.plot_day(result, "door", ax=Figure().subplots())
    assert sum(bar.get_height() for bars in ax.containers for bar in bars) == 61


def made_up_zones(rng, shares):
    asking = rng.integers(5, 200, len(shares))
    refused = rng.binomial(asking, shares)
    waits_s = [rng.uniform(0, 1200, count).mean() for count in asking - refused]
    return pd.DataFrame({"asking": asking, "refused": refused, "mean_wait_s": waits_s}).assign(
        zone=range(len(shares)), carried=asking - refused, mean_ride_s=500.0
    )


def test_a_zone_is_listed_only_if_it_is_clearly_worse():
    rng = np.random.default_rng(0)
    by_luck = [len(tables.worst_zones(made_up_zones(rng, [0.05] * 12))) for _ in range(40)]
    assert sum(by_luck) <= 2
    zones = made_up_zones(rng, [0.05] * 12)
    zones.loc[3, ["asking", "refused", "carried"]] = 100, 25, 75
    zones.loc[7, ["asking", "refused", "carried", "mean_wait_s"]] = 150, 7, 143, 900
    assert tables.worst_zones(zones)["Starting in"].tolist() == [3, 7]


def test_zones_whose_riders_all_have_appointments_do_not_lower_the_usual_wait():
    zones = pd.DataFrame({"zone": list("abcd"), "mean_wait_s": [600, 600, np.nan, np.nan]})
    zones = zones.assign(asking=200, carried=200, refused=0)
    assert tables.worst_zones(zones).empty
    zones.loc[0, "mean_wait_s"] = 900
    assert tables.worst_zones(zones)["Starting in"].tolist() == ["a"]


@pytest.mark.parametrize("refused", range(1, 8))
def test_more_refusals_against_fishers_test(refused):
    by_luck = stats.fisher_exact([[refused, 20 - refused], [15, 285]], "greater").pvalue
    group, others = {"asking": 20, "refused": refused}, {"asking": 300, "refused": 15}
    assert is_refused_more(group, others) == (by_luck < 0.025)


def test_the_first_screen_gives_the_speed_and_says_if_it_is_assumed(board):
    speed = f"mean speed of {board.summary['fleet']['mean_speed_kph']:.0f} km/h"
    assert f"{speed}, assumed" in board._repr_html_()
    assert "The speed is assumed" in board._repr_html_()
    fleet = board.summary["fleet"] | {"speed_from": "trips"}
    fitted = replace(board, summary=board.summary | {"fleet": fleet})._repr_html_()
    assert f"{speed}, fitted to the trips" in fitted and "assumed" not in fitted


def test_a_budget_that_cannot_be_met_leads_the_answer():
    result = serve(service__budget=1000, service__cost_per_hour=60, fleet__plans=["door"])
    assert "<li>The budget of $1,000 a year cannot be met" in result._repr_html_()


@pytest.mark.parametrize("columns", [None, 80, 40])
def test_a_table_wraps_its_names_and_never_cuts_a_figure(capsys, monkeypatch, columns):
    if columns:
        monkeypatch.setattr("sys.stdout.isatty", lambda: True)
        monkeypatch.setenv("COLUMNS", str(columns))
    figures = {f"Cost of kind {k}": [f"${k},397,800 ± $1,200", ""] for k in range(9)}
    names = ["Whole town, with evening hours and a cap of 400,000 a year", "x" * 70]
    terminal.print_table(pd.DataFrame({"Option": names} | figures))
    text = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert all(cells[0] in text for cells in figures.values()) and "…" not in text
    assert all(word in text for word in names[0].split()) and text.count("x") % 70 == 0
    assert max(map(len, text.splitlines())) <= max(columns or 999, 46)
