"""Everything that a user may copy runs: scenarios, scripts, notebooks and the docs' code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import congregate
from congregate import Scenario
from congregate.settings import HubSettings
from town import command

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def section(page, heading):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def with_data(name, data):
    scenario = Scenario.from_file(SCENARIOS / name)
    paths = {"streets.path": scenario.streets.path, "demand.path": scenario.demand.path}
    return scenario.replace(
        {k: data / p.relative_to(SCENARIOS / "../data") for k, p in paths.items()}
    )


def test_the_example_file_is_the_default(example):
    assert congregate.run(Scenario.from_file(SCENARIOS / "example.toml")).summary == example.summary


def test_rush_hour():
    batches = congregate.run(Scenario.from_file(SCENARIOS / "rush_hour.toml")).batches
    assert (batches["endpoints"].max(), batches["period"].max()) == (60, 3)


@pytest.mark.slow
def test_the_feeder_has_the_figures_that_the_manual_gives():
    choice = congregate.run(Scenario.from_file(SCENARIOS / "feeder.toml")).summary["recommendation"]
    page = section("findings-service.md", "A feeder")
    stated = re.search(
        r"([\d.]+)%.*? connection.*? ([\d.]+) minutes.*? \$([\d.]+\d)", page, re.DOTALL
    )
    found = 100 * choice["connections_made"], choice["mean_early_s"] / 60, choice["cost_per_trip"]
    assert found == pytest.approx(tuple(map(float, stated.groups())), rel=0.1)


def test_manhattan(data):
    scores = congregate.run(with_data("manhattan.toml", data)).summary["algorithms"]
    page = section("findings.md", "The fewest stops")
    for name, score in scores.items():
        stated = re.search(rf"\| `{name}` \| ([\d,.]+) \|", page)[1]
        assert score["cost"] == pytest.approx(float(stated.replace(",", "")), rel=0.04)


def test_the_vc_sweep_in_small(data, tmp_path):
    scenario = with_data("vc_sweep.toml", data)
    lists = {key: values[-2:-1] for key, values in scenario.sweep.items()}
    table = congregate.run_sweep(scenario.replace({"sweep": lists}), tmp_path).table
    assert table["vc_2_share"].tolist() == [pytest.approx(1, abs=0.05)] * 3


@pytest.mark.slow
def test_scripts(tmp_path):
    assert "4  16   2.5732     2.0849      1.0000" in python(
        SCENARIOS / "paper_experiment.py", cwd=tmp_path
    )
    assert "Popular" in python(SCENARIOS / "own_algorithm.py", cwd=tmp_path)


@pytest.mark.slow
def test_the_manual_has_the_figures_of_closing_when_rich(tmp_path):
    page = section("findings.md", "Closing a batch once it is rich")
    printed = python(SCENARIOS / "close_when_rich.py", cwd=tmp_path)
    rows = [re.findall(r"^\W*[123] .*", text, re.MULTILINE) for text in (page, printed)]
    stated, found = ([float(n) for n in re.findall(r"[\d.]+", " ".join(each))] for each in rows)
    assert len(found) == 3 * 8 and found == pytest.approx(stated, abs=0.02)


def code_in(page):
    return "\n".join(
        re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )


@pytest.mark.parametrize("page", ["README.md", "docs/research.md"])
@pytest.mark.slow
def test_code_in_the_docs(page, tmp_path):
    assert python("-c", code_in(ROOT / page), cwd=tmp_path)


@pytest.mark.slow
def test_the_docs_own_algorithm_named_in_a_scenario(tmp_path):
    (tmp_path / "mine.py").write_text(code_in(ROOT / "docs" / "own-algorithm.md"), encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        '[cover]\nalgorithms = ["mine:Popular", "nearest"]\n[fleet]\ndispatcher = "mine:Appending"'
    )
    assert command("run", tmp_path / "s.toml", "--out", tmp_path / "out").returncode == 0
    result = congregate.load(tmp_path / "out")
    scores = result.summary["algorithms"]
    assert scores["mine:Popular"]["stops"] < scores["nearest"]["stops"]
    assert result.summary["fleet"]["dispatcher"] == "mine:Appending"
    assert result.summary["fleet"]["plans"]["mine:Popular"]["carried"] > 100
    assert congregate.run(result.scenario).summary == result.summary


def test_every_scenario_key_is_documented():
    sections = Scenario(fleet={}, service={}, design={}).model_dump()
    sections["hubs"] = HubSettings.model_fields
    for name, keys in sections.items():
        for key in keys if isinstance(keys, dict) else ():
            assert f"`{key}`" in section("scenarios.md", f"[{name}]")


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_notebooks_run_and_store_their_pictures(path, tmp_path):
    def pictures(book):
        outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    book = nbformat.read(path, as_version=4)
    stored = pictures(book)
    live = [cell for cell in book.cells if "skip-execution" in cell.metadata.get("tags", [])]
    assert not any(cell.outputs for cell in live)
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    client = NotebookClient(book, timeout=300, skip_cells_with_tag="no such tag")
    client.execute(cwd=str(tmp_path), env=environment | {"NO_TILES": "1"})
    assert pictures(book) == stored >= 3
    for cell in live:
        interactive_map = cell.outputs[-1].data["text/html"]
        assert "L.geoJson" in interactive_map and "tileLayer" not in interactive_map


def test_the_index_lists_every_scenario_and_script():
    index = (SCENARIOS / "README.md").read_text(encoding="utf-8")
    files = [*SCENARIOS.glob("*.py"), *SCENARIOS.glob("*.toml")]
    assert set(re.findall(r"\]\((\w+\.\w+)\)", index)) == {file.name for file in files}


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors_in(page):
    """As GitHub makes them from headings. A repeated heading gets -1, -2 and so on."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{name}-{n}" if n else name for name in names for n in range(names.count(name))}


def test_every_link_in_the_docs_resolves():
    pages = [ROOT / folder / "README.md" for folder in (".", "scenarios", "data")]
    broken = []
    for page in [*pages, *sorted(ROOT.glob("docs/*.md"))]:
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', prose_of(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert not broken, "\n".join(broken)
