import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import congregate
from town import assert_same_tables, command


@pytest.mark.slow
def test_init_run_report_export(tmp_path, example):
    assert command("init", "study", cwd=tmp_path).returncode == 0
    assert command("init", "study", cwd=tmp_path).returncode == 2
    usual = "--set", "cover.algorithms="  # an empty value restores the default
    done = command("run", "study/scenario.toml", "--no-report", *usual, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("no_stop_in_reach", "VC 2", "planned", "95% walk"))
    assert "Covering" in done.stderr
    assert_same_tables(congregate.load(tmp_path / "results"), example)

    assert not (tmp_path / "results" / "report.html").exists()
    assert command("report", "results", cwd=tmp_path).returncode == 0
    assert (tmp_path / "results" / "report.html").exists()
    assert (
        command("export", "results", "--to", "csv", "--out", "s.csv", cwd=tmp_path).returncode == 0
    )
    assert len(pd.read_csv(tmp_path / "s.csv")) == example.summary["algorithms"]["planned"]["stops"]


@pytest.mark.slow
def test_the_coquimbo_example_runs_as_it_is_and_as_a_copy(tmp_path):
    short = "--no-report --set demand.duration_s=180 --set optimum.method=none"
    assert command("init", "study", "--example", "coquimbo", cwd=tmp_path).returncode == 0
    assert "OpenStreetMap" in (tmp_path / "study" / "CREDIT.md").read_text(encoding="utf-8")
    assert sum(path.stat().st_size for path in (tmp_path / "study").iterdir()) < 1_500_000
    done = command("run", "--example", "Coquimbo", *short.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = congregate.load(tmp_path / "results")
    changes = {"demand.duration_s": 180, "optimum.method": "none"}
    copy = congregate.run(congregate.Scenario.from_file(tmp_path / "study/scenario.toml", changes))
    assert_same_tables(result, copy)
    assert (result.requests["status"] == "served").mean() > 0.95
    assert result.summary["fleet"]["plans"]["corner"]["carried"] > len(result.requests) / 2


@pytest.mark.slow
def test_the_microtransit_example_is_a_service_with_stops_that_can_be_signed(tmp_path):
    assert command("init", "study", "--example", "microtransit", cwd=tmp_path).returncode == 0
    scenario = congregate.Scenario.from_file(tmp_path / "study/scenario.toml")
    assert scenario.design and "trunk" in scenario.stops.avoid and scenario.stops.max_speed_kph
    short = "--set service.days=2 --set design= --set fleet.plans=door,all --no-report"
    done = command("run", "study/scenario.toml", *short.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    sized = congregate.load(tmp_path / "results").summary["fleet"]["plans"]["all"]["sized"]
    assert f"${sized['cost_per_trip']:.2f}" in done.stdout and "±" in done.stdout


def test_adversary(tmp_path):
    assert command("adversary", "--max-z", 2, "--max-m", 9, "--out", tmp_path).returncode == 0
    games = pd.read_csv(tmp_path / "adversary.csv")
    assert len(games) == 3 * (9 + 8 + 6)
    assert (games["cost"] >= games["lower_bound"] - 1e-9).all()
    assert (tmp_path / "figure2.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.toml", "absent.toml: no such file"),
        ("run --set walking.max=3", "walking.max_m"),
        ("run a.toml --example coquimbo", "not both"),
        ("init a --example paris", "coquimbo"),
        ("run --set seed", "section.key=value"),
        ("run --set demand.path=absent.csv", "absent.csv: no such file"),
        ("run --out .", "folder of their own"),
        ("adversary --max-z 9 --out a", "512"),
        ("report .", "not a results folder"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(tmp_path, arguments, message):
    done = command(*arguments.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
    assert not done.stdout
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    call = [sys.executable, "-X", "importtime", "-m", "congregate", "--help"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "pydantic", "matplotlib"}


@pytest.mark.parametrize("work", ["steps=10**12", "steps=1, method='exact', time_limit_s=1e6"])
@pytest.mark.usefixtures("hearing_ctrl_c")
@pytest.mark.slow
def test_ctrl_c_reaches_compiled_code_and_the_solver(work):
    """Neither call would end by itself."""
    script = f"""
import os, subprocess, numpy as np
from congregate.cover import Batch, offline_optimum
rng = np.random.default_rng(0)
batch = Batch.from_rows([rng.choice(400, 12, replace=False) for _ in range(1200)], 400)
offline_optimum([batch], np.ones(400), steps=5)
subprocess.Popen(f"sleep 2; kill -INT {{os.getpid()}}", shell=True)
offline_optimum([batch], np.ones(400), {work})
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=200)
    assert done.returncode == -signal.SIGINT


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    script = """
import logging
from congregate.cover import Batch
logging.basicConfig(level="INFO")
Batch.from_rows([[0]], 1).coverage([1])
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
        for _ in "12"
    ]
    assert [b"Compiling" in run.stderr for run in runs] == [True, False]
