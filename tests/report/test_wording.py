"""What holds for every page: its title, its plurals, and figures that are plain and whole."""

import html
import re

import pandas as pd
import pytest

from congregate import InputError, Scenario, calibrate, load, run_sweep, terminal
from congregate.errors import agreeing
from congregate.report import write_report
from congregate.report.sweep.labels import key_label, setting_text, value_labels
from congregate.report.words import number_text
from congregate.results.record import Sweep
from congregate.settings import Section
from congregate.sweep import cluster, worker
from operator_log import TOWN, make_log, scenario
from service import log, serve
from town import QUICK, assert_same_tables, lon_lat, quick, trip_table

ONE = r"(?<![\d.,:/–−+=] )(?<![\d.,:/–−+-])(?<!to )(?<!± )\b1 "
WRONG = re.compile(
    rf"{ONE}(?:(?:more|other|such|fewer|designed|trip|candidate|paid) )?"
    r"(?:(?!(?:is|was|has|goes|rides|stays|looks|as)\b)[a-z]+s|are|were|have|go|ride)\b"
    rf"|{ONE}(?:rider|request|stop|van|day|run|row|seat) (?:are|were|have|stay)\b"
    r"|\de[+-]\d"
)
A_TRIP = ("2024-03-14 08:10:00", 20, 105, 510, 430)


def text_of(result, folder):
    """The page's text, but for its scripts and the scenario's listing. Each block is a line."""
    write_report(result, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    page = re.sub(r"(?s)<(script|style|pre|code)\b.*?</\1>", "", page)
    page = re.sub(r"</(td|th|p|li|div|h\d|title|span)>", "\n", " ".join(page.split()))
    return html.unescape(re.sub(r"<[^>]*>", "", page))


@pytest.fixture(autouse=True)
def no_cluster(monkeypatch):
    """Sweeps are quicker without one, and pages without charts."""

    def play_all(to_do, *_):
        yield from ((run, worker.play(run, None)) for run in to_do)

    monkeypatch.setattr(cluster, "play_all", play_all)
    for page in "sweep.page", "run_page", "service_page":
        monkeypatch.setattr(f"congregate.report.{page}.picture", lambda *_, **__: "data:,")


def sweep_of(town, folder, changes):
    usual = QUICK | {"streets.path": town, "cover.algorithms": ["trivial", "dedicated"]}
    return run_sweep(Scenario().replace(usual | changes), folder / "sweep")


def one_stop(town, folder):
    (folder / "stop.csv").write_text("lon,lat\n{},{}\n0,0\n".format(*lon_lat(300, 200)))
    trips = trip_table()[:2]
    trips.loc[1, "origin_lon"] = None
    return quick(town, trips=trips, stops__path=folder / "stop.csv", walking__max_m=900)


def one_rider(town, _):
    fleet = {"vehicles": 1, "seats": 1, "plans": ["corner", "first_fit"]}
    return quick(town, trips=trip_table()[:1], fleet=fleet, batching__window_s=1)


def one_day(*_):
    trips = log(
        A_TRIP, ("2024-03-14 08:10:01", 890, 880, 20, 700), ("2024-03-14 23:00:00", *[0] * 4)
    )
    changes = {"service__days_per_year": 1, "service__cost_per_hour": 1e7, "fleet__vehicles": 1}
    changes |= {"fleet__seats": 1, "fleet__plans": ["designed", "door"], "design": {"stops": 1}}
    return serve(trips, **changes, response={}, demand__decline_share=0.001)


def one_run(town, folder):
    log(A_TRIP).to_csv(folder / "trip.csv")
    changes = {"demand.path": folder / "trip.csv", "sweep": {"fleet.vehicles": [1]}}
    return sweep_of(town, folder, changes)


def one_van(town, folder):
    log(A_TRIP).to_csv(folder / "trip.csv")
    service = {"hours": "08:00-09:00", "cost_per_hour": 60}
    lists = {"service.cost_per_hour": [2_500_000], "seed": [0, 1]}
    changes = {"demand.path": folder / "trip.csv", "service": service, "fleet.vehicles": 1}
    return sweep_of(town, folder, changes | {"sweep": lists})


@pytest.mark.parametrize("make", [one_stop, one_rider, one_day, one_run, one_van])
def test_counts_of_one_are_singular(make, town, tmp_path, capsys):
    result = make(town, tmp_path)
    (terminal.print_sweep if isinstance(result, Sweep) else terminal.print_summary)(result)
    text = text_of(result, tmp_path) + capsys.readouterr().out
    assert len(re.findall(ONE + "[a-z]", text)) >= 5
    assert WRONG.findall(text) == []


@pytest.mark.parametrize("text", ["1 riders", "of 1 trip ends", "1 rider were", "(1 are", "1e+06"])
def test_the_search_for_wrong_words_finds_them(text):
    assert WRONG.search(text)


def test_verbs_agree():
    plurals = ["are left out", "have", "match none", "lie far off", "go"]
    singulars = ["is left out", "has", "matches none", "lies far off", "goes"]
    assert [agreeing(1, phrase) for phrase in plurals] == singulars
    assert [agreeing(0, phrase) for phrase in plurals] == plurals


def test_numbers_are_written_out():
    texts = {1.25e6: "1,250,000", 1e-5: "0.00001", 0: "0", -2.5: "−2.5", 999.99999: "1,000"}
    assert {value: number_text(value) for value in texts} == texts
    assert (number_text(1234.5678, 2), number_text(0.6049, 2)) == ("1,235", "0.6")


def test_every_key_has_a_label_of_its_own_in_plain_words():
    scenario = Scenario(fleet={}, service={}, design={}, response={})
    sections = {name: section for name, section in scenario if isinstance(section, Section)}
    keys = [f"{name}.{key}" for name, section in sections.items() for key, _ in section]
    labels = set(map(key_label, keys))
    assert len(labels) == len(keys) > 100
    assert [label for label in labels if re.search(r"[._]| [sm]$", label)] == []


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("service.budget", [1.25e6, 1_250_001], ["$1,250,000", "$1,250,001"]),
        ("service.budget", [None, 1.25e6], ["default", "$1,250,000"]),
        ("service.cost_per_km", [0.5, 0.125], ["$0.50", "0.125"]),
        ("demand.per_resident", [2e-5], ["0.00002"]),
        ("fleet.reposition", [True, False], ["yes", "no"]),
        ("stops.avoid", [[], ["trunk", "primary"]], ["none", "trunk, primary"]),
        ("fleet.speed_by_hour", [{"7": 0.8}], ["7: 0.8"]),
        ("service.timezone", ["Europe/Oslo", "Asia/Tokyo"], ["Europe/Oslo", "Asia/Tokyo"]),
    ],
)
def test_values_are_not_shown_as_python_prints_them(key, values, labels):
    are_numbers = all(isinstance(value, int | float) for value in values)
    table = pd.DataFrame({key: values if are_numbers else map(str, values)})
    sweep = Sweep(Scenario(service={}, sweep={key: values}), {}, table, pd.DataFrame())
    assert list(value_labels(sweep, key).values()) == labels


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("hubs.Central.transfer_s", 60, "transfer time of Central = 60 s"),
        ("hubs.Central (north).transfer_s", 60, "transfer time of Central (north) = 60 s"),
        ("hubs.Central (north).share", 0.2, "share of Central (north) = 0.2"),
    ],
)
def test_a_hubs_name_is_not_taken_for_a_unit(key, value, text):
    sweep = Sweep(Scenario(sweep={key: [value]}), {}, pd.DataFrame({key: [value]}))
    assert setting_text(sweep, key, value) == text


def test_a_sweeps_page_names_no_raw_key(town, tmp_path):
    lists = {"walking.speed_mps": [1, 1.5], "stops.max_speed_kph": [10, None]}
    sweep = sweep_of(town, tmp_path, {"fleet": {}, "demand.duration_s": 200, "sweep": lists})
    text = text_of(sweep, tmp_path)
    assert "With walking speed = 1.5 m/s, stops max speed = default: " in text
    assert "With walking speed = 1 m/s, stops max speed = 10 km/h: No candidate" in text
    assert "speed_mps" not in text and "None" not in text.replace("None of", "")


@pytest.mark.slow
def test_a_title_heads_the_page_and_changes_nothing_else(tmp_path, markup):
    settings = {"fleet__plans": ["designed"], "design": {"stops": 9}, "service__days": 1}
    plain, titled = serve(**settings), serve(**settings, title=markup)
    assert_same_tables(plain, titled)
    titled.save(tmp_path / "results")
    assert text_of(load(tmp_path / "results"), tmp_path).count(markup) == 2
    assert "<img src=x" not in titled._repr_html_() and "&lt;img src=x" in titled._repr_html_()


def test_a_sweep_with_a_new_title_reuses_its_runs(town, tmp_path, monkeypatch):
    changes = {"demand.duration_s": 60, "sweep": {"seed": [0]}}
    sweep_of(town, tmp_path, changes)
    monkeypatch.delattr(cluster, "play_all")
    assert (
        text_of(sweep_of(town, tmp_path, changes | {"title": "Plan B"}), tmp_path).count("Plan B")
        == 2
    )


@pytest.mark.parametrize(
    "keys",
    [{"title": " "}, {"title": 7}, {"sweep": {"title": ["a"]}}, {"options": {"A": {"title": "a"}}}],
)
def test_a_title_is_one_text(keys):
    with pytest.raises(InputError, match="title"):
        Scenario(**keys)


BROKEN_FIGURES = r"""() => {
    const found = [], range = document.createRange();
    for (const box of document.querySelectorAll("td, .tiles div")) {
        const edge = box.getBoundingClientRect().right;
        const walker = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
        for (let text; text = walker.nextNode();) {
            for (const match of text.data.matchAll(/(CLP )?\d[\d,.]*\d/g)) {
                if (text.parentElement.matches("code, .tiles div")) continue;
                range.setStart(text, match.index);
                range.setEnd(text, match.index + match[0].length);
                const [first, second] = range.getClientRects();
                if (second || first?.right > edge) found.push(match[0]);
            }
        }
    }
    return found;
}"""


@pytest.fixture(scope="module")
def dear():
    costs = {"service__cost_per_hour": 8e6, "service__currency": "CLP"}
    return serve(**costs, response={}, demand__decline_share=0.1)


@pytest.mark.parametrize(("width", "media"), [(320, "screen"), (1200, "screen"), (688, "print")])
def test_large_sums_stay_whole_and_within_the_page(visit, dear, width, media):
    page = visit(dear, width)
    page.emulate_media(media=media)
    assert re.search(r"CLP [\d,]{13}", page.inner_text(".tiles"))
    assert page.evaluate(BROKEN_FIGURES) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_sweeps_budgets_stay_whole_on_a4(visit, town, tmp_path):
    service = {"days": 1, "hours": "08:00-10:00", "cost_per_hour": 60_000, "currency": "CLP"}
    changes = {"service": service, "demand.per_day": 20, "sweep": {"service.budget": [1.25e8]}}
    page = visit(sweep_of(town, tmp_path, changes), 688)
    page.emulate_media(media="print")
    assert page.inner_text(".lead").startswith("With budget = CLP 125,000,000: ")
    assert page.evaluate(BROKEN_FIGURES) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_a_calibration_has_its_title_and_whole_figures_on_a_phone(browser, tmp_path):
    title = 'March, "as logged"'
    calibrate(scenario(title=title), TOWN, make_log()).save(tmp_path / "fit")
    assert Scenario.from_file(tmp_path / "fit" / "scenario.toml").title == title
    with browser.new_context(offline=True, viewport={"width": 320, "height": 700}) as context:
        page = context.new_page()
        page.goto((tmp_path / "fit" / "report.html").as_uri())
        assert page.title() == page.inner_text("h1") == title
        assert page.evaluate(BROKEN_FIGURES) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
