"""The sentences say what the numbers say."""

from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import pytest

import congregate
from congregate.report import write_report
from congregate.report.heading import place
from congregate.report.run.findings import batching_sentence, cover_findings, served_sentence
from congregate.report.run.fleet_findings import Verdict
from town import quick


def verdict(result, **plans):
    """The verdict on plans given as (metres per rider, riders carried of 1,000, stops)."""
    rows = {
        name: {
            "vehicle_m_per_rider": metres,
            "carried": carried,
            "refused": 1000 - carried,
            "carried_share": carried / 1000,
            "stops_used": stops,
            "door_ends": 63 * (name == "signed"),
            "mean_walk_m": 100,
            "mean_wait_s": 120,
            "mean_trip_s": 600 + stops,
        }
        for name, (metres, carried, stops) in plans.items()
    }
    return Verdict(replace(result, summary={"fleet": {"plans": rows}}))


def test_the_answer_leads_with_the_best_short_list_and_gives_the_bound(busy):
    plans = {"corner": (1000, 990, 80), "all": (750, 995, 70), "planned": (900, 990, 20)}
    assert verdict(busy, **plans).findings()[0].startswith("With 20 stops, `planned` drives 900 m")
    found = verdict(busy, **plans, adaptive=(800, 995, 40), offline=(790, 995, 10))
    assert found.findings() == [
        "The best short list is `adaptive`: with 40 stops, it drives 800 m per rider, 20.0% less "
        "than `corner`.",
        "It refuses 5 of 1,000 riders. On average its riders walk 100 m at each end, board 2 min "
        "after asking, and arrive after 10.7 min, 40 s sooner than under `corner`.",
        "With at most half as many stops, `planned` drives least: 20 stops and 900 m per rider, "
        "10.0% less than `corner`. Its riders walk 100 m and arrive after 10.3 min, 60 s sooner "
        "than under `corner`.",
        "The bound is `all`, with 70 stops: 750 m per rider, 25.0% less than `corner`.",
    ]
    assert not found.caveats()
    assert "`all`, drives more here" in verdict(busy, **plans, greedy=(700, 990, 30)).findings()[-1]


def test_a_tie_or_a_loss_does_not_beat_corner(busy):
    found = verdict(busy, greedy=(1000, 990, 30), corner=(1000, 990, 80), all=(700, 990, 80))
    assert found.findings()[0] == "No short list beats `corner`: it drives 1,000 m per rider."
    assert found.findings()[2].startswith("The closest list is `greedy`: 30 stops")


def test_refusing_riders_is_no_saving(busy):
    found = verdict(busy, corner=(1000, 990, 80), planned=(600, 700, 20))
    assert found.findings()[0].startswith("No short list beats `corner` while carrying about as")
    assert "The closest is `planned`, which carries 70.0% with 20 stops" in found.findings()[2]
    (caveat,) = found.caveats()
    assert "do not compare directly: `corner` 99.0% and `planned` 70.0%" in caveat
    assert "less driving per rider under `planned`, but more are refused" in caveat


def test_the_door_may_win_and_a_fleet_may_be_too_small(busy):
    found = verdict(busy, corner=(1000, 600, 80), door=(900, 600, 0), planned=(950, 600, 20))
    assert found.findings()[0].startswith("No short list beats `door`: it drives 900 m")
    assert found.caveats()[0].startswith("No plan carries more than 60.0% of the riders")


def test_few_stops_are_not_praised_without_their_door_ends(busy):
    plans = {"corner": (1000, 990, 900), "signed": (950, 990, 8)}
    assert verdict(busy, **plans).findings()[1].startswith("It serves 63 trip ends at the door")
    found = verdict(busy, **plans, adaptive=(800, 990, 90))
    assert "8 stops, 63 trip ends at the door, and 950 m" in found.findings()[2]


def test_without_corner_or_without_a_list(busy):
    found = verdict(busy, door=(1000, 990, 0), all=(900, 990, 70)).findings()
    assert found[0] == "No short list of stops was run. `door` drives 1,000 m per rider."
    assert found[-1].endswith("10.0% less than `door`.")
    found = verdict(busy, planned=(1000, 990, 10), all=(900, 990, 70))
    assert found.findings()[0] == "With 10 stops, `planned` drives 1,000 m per rider."


def test_vehicles_needed_and_door_service(town):
    fleet = {"size_for": 0.9, "plans": ["corner", "all"], "walk_under_m": 100}
    result = quick(town, fleet=fleet, walking__shares={"0": 0.2}, demand__duration_s=600)
    found, plans = Verdict(result), result.summary["fleet"]["plans"]
    text, door = " ".join(found.findings()), plans[found.best]["door_service"]
    assert f"fewest vehicles: {min(plan['vehicles_needed'] for plan in plans.values())}" in text
    assert f"carries {door['carried']} and refuses {door['refused']}" in text


def test_without_a_fleet_the_stops_lead(example):
    scores, served = example.summary["algorithms"], (example.requests["status"] == "served").sum()
    assert served_sentence(example).startswith(f"{served} of {len(example.requests)}")
    cost = min(score["cost"] for score in scores.values() if score["integral"])
    assert f"covers every served rider with {cost:.0f} stops" in cover_findings(example)[0]
    gain = 1 - scores["projection"]["cost"] / scores["trivial"]["cost"]
    words = f"{abs(gain):.1%} {'less' if gain > 0 else 'more'}"
    assert f"`projection` costs {words} than `trivial`" in batching_sentence(example)


def test_a_notebook_shows_the_answer(busy):
    html = busy._repr_html_()
    assert "one seed is one sample" in html
    assert all(f"<code>{name}</code>" in html for name in busy.summary["fleet"]["plans"])
    assert len(html) < 10_000


@pytest.mark.parametrize(
    ("streets", "name"),
    [
        ({}, "in Helsinki"),
        ({"place": "Delft, Netherlands"}, "in Delft"),
        ({"path": "são_paulo-latest.osm.pbf"}, "in São Paulo"),
        ({"path": "manhattan_drive.graphml"}, "in Manhattan"),
        ({"path": "map.osm"}, "around 47.86° N, 9.00° E"),
    ],
)
def test_the_place(busy, streets, name):
    assert place(replace(busy, scenario=congregate.Scenario(streets=streets))) == name
    assert place(busy).startswith("around")


def test_a_copy_of_an_example_keeps_its_name(busy):
    streets = Path(congregate.__file__).parent / "example" / "coquimbo" / "streets.parquet"
    inputs = {"streets.path": {streets.name: sha256(streets.read_bytes()).hexdigest()}}
    scenario = congregate.Scenario(streets={"path": "study/streets.parquet"})
    assert place(replace(busy, scenario=scenario, summary={"inputs": inputs})) == "in Coquimbo"


def test_a_constant_is_a_sentence_and_no_chart(busy, tmp_path):
    write_report(replace(busy, batches=busy.batches.assign(vc=2)), tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"All {len(busy.batches)} batches have VC-dimension 2." in html
    assert "How often each value occurs" not in html


def test_inexact_searches_are_in_sight(town, tmp_path):
    result = quick(town, vc__budget=1, cover__algorithms=[])
    write_report(result, tmp_path / "report.html")
    inexact = (~result.batches["vc_exact"]).sum()
    assert inexact
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"ran out of steps in {inexact} batches" in html
