"""Sweeps with real processes that die, move or are limited."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from congregate import InputError, Scenario, load_sweep, run_sweep
from town import QUICK, command, quick

OWN = """
import os, time
import numpy as np
from helper import ONE

class Own:
    def __init__(self, seed):
        {}

    def cover(self, batch):
        return np.full(batch.m, ONE)
"""


def study(folder, town, start="pass", seeds=4):
    """A scenario file whose algorithm does something as it starts."""
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(OWN.format(start))
    (folder / "helper.py").write_text("ONE = 1")
    changes = {"streets.path": town, "cover.algorithms": ["mine:Own"]}
    scenario = Scenario().replace(QUICK | changes | {"sweep": {"seed": list(range(seeds))}})
    (folder / "s.toml").write_text(scenario.to_toml())
    return folder / "s.toml"


@pytest.mark.slow
def test_only_the_run_that_kills_its_worker_is_blamed(town, tmp_path):
    file = study(tmp_path, town, "seed == 1 and os._exit(9)", seeds=3)
    sweep = run_sweep(Scenario.from_file(file), tmp_path / "out", workers=1)
    assert [failure["values"] for failure in sweep.summary["failed"]] == [{"seed": 1}]
    assert "killed its worker" in sweep.summary["failed"][0]["error"]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
@pytest.mark.slow
def test_workers_follow_the_cpu_limit_and_have_a_memory_limit(town, tmp_path):
    note = "open(f'{os.getpid()}.pid', 'w').write(str(worker.memory_manager.memory_limit))"
    file = study(tmp_path, town, f"import distributed; worker = distributed.get_worker(); {note}")
    core = {min(os.sched_getaffinity(0))}
    options = {"cwd": tmp_path, "preexec_fn": lambda: os.sched_setaffinity(0, core)}
    assert command("sweep", file, "--out", "out", **options).returncode == 0
    (limit,) = (int(path.read_text()) for path in tmp_path.glob("*.pid"))
    assert 0 < limit <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.slow
def test_a_moved_folder_resumes_and_reports(town, tmp_path):
    file = study(tmp_path / "home", town, seeds=2)
    before = run_sweep(Scenario.from_file(file), tmp_path / "home" / "out", workers=1).table
    shutil.move(tmp_path / "home" / "out", moved := tmp_path / "moved")
    shutil.rmtree(tmp_path / "home")
    assert str(tmp_path) not in (moved / "scenario.toml").read_text()
    assert command("report", moved).returncode == 0
    done = command("sweep", moved / "scenario.toml", "--out", moved, "--set", "sweep.seed=[0,1,2]")
    assert (done.returncode, "Reusing 2 of 3" in done.stderr) == (0, True), done.stderr
    pd.testing.assert_frame_equal(load_sweep(moved).table[:2], before)
    assert load_sweep(moved).scenario.cover.import_dir == moved / "modules"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_a_lost_scheduler_is_a_short_error(town, tmp_path):
    file = study(tmp_path, town, "seed and time.sleep(600)", seeds=2)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", tmp_path / "where.json"]
    calls = [["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "2"]]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *call, *local], stderr=subprocess.DEVNULL)
        for call in calls
    ]
    try:
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob("where.json")))
        address = json.loads((tmp_path / "where.json").read_text())["address"]
        call = [
            "-m",
            "congregate",
            "sweep",
            file,
            "--out",
            tmp_path / "out",
            "--scheduler",
            address,
        ]
        processes.append(
            subprocess.Popen([sys.executable, *call], stderr=subprocess.PIPE, text=True)
        )
        wait_for(lambda: list(tmp_path.glob("out/runs/*.json")))
        processes[0].kill()
        _, said = processes[-1].communicate(timeout=120)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (processes[-1].returncode, "Traceback" in said) == (2, False), said
    assert "was lost" in said.splitlines()[-1]


ON_IMPORT = """
def hook(event, arguments):
    if event == "import" and arguments[0] == {!r}:
        ctrl_c()
sys.addaudithook(hook)
"""
# Each worker presses it as it loads. As on a busy machine, its instructions are still to be sent.
ON_SPAWN = """
from multiprocessing import util
spawn = util.spawnv_passfds
def slow_spawn(*arguments):
    pid = spawn(*arguments)
    time.sleep(1)
    return pid
util.spawnv_passfds = slow_spawn
if "--multiprocessing-fork" in sys.orig_argv:
    ctrl_c()
"""
MOMENTS = {module: ON_IMPORT.format(module) for module in ("typer", "pandas", "distributed.nanny")}
MOMENTS["spawn"] = ON_SPAWN


def interrupted(file, moment, workers):
    """A sweep's exit code and last words. Ctrl-C goes to the whole group, as from a terminal."""
    (file.parent / "sitecustomize.py").write_text(f"""
import os, sys, time
def ctrl_c():
    os.killpg(0, {signal.SIGINT:d})
{moment}""")
    path = os.pathsep.join([str(file.parent), *sys.path])
    options = {"env": os.environ | {"PYTHONPATH": path}, "start_new_session": True}
    done = command("sweep", file, "--out", file.parent / "out", "--workers", workers, **options)
    return done.returncode, done.stderr.replace("Running the sweep...", "").strip()


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.usefixtures("hearing_ctrl_c")
@pytest.mark.slow
def test_ctrl_c_during_start_up_is_quiet(town, tmp_path, moment):
    assert interrupted(study(tmp_path, town), MOMENTS[moment], workers=2) == (130, "Interrupted.")


@pytest.mark.usefixtures("hearing_ctrl_c")
@pytest.mark.slow
def test_a_second_ctrl_c_while_a_busy_worker_is_ended_is_quiet(town, tmp_path):
    file = study(tmp_path, town, "import sitecustomize; sitecustomize.ctrl_c(); time.sleep(600)")
    on_kill = "sys.addaudithook(lambda event, _: event == 'os.kill' and ctrl_c())"
    assert interrupted(file, on_kill, workers=1) == (130, "Interrupted.")


@pytest.mark.slow
def test_fleet_keys_are_swept(town, tmp_path):
    lists = {"fleet.vehicles": [5, 20], "seed": [0, 1]}
    scenario = Scenario().replace(QUICK | {"streets.path": town, "sweep": lists})
    fleet = run_sweep(scenario, tmp_path, workers=1).fleet
    assert len(fleet) == 16
    single = quick(town, fleet__vehicles=20, seed=1).summary["fleet"]["plans"]
    rows = fleet.query("vehicles == 20 and seed == 1").set_index("plan")
    per_rider = {name: plan["vehicle_m_per_rider"] for name, plan in single.items()}
    assert rows["vehicle_m_per_rider"].to_dict() == per_rider
    assert rows["distance_ratio"]["all"] == per_rider["all"] / per_rider["corner"]


@pytest.mark.parametrize("joins_late", [False, True])
def test_a_worker_of_another_version_is_refused(town, tmp_path, monkeypatch, joins_late):
    monkeypatch.setattr("congregate.sweep.cluster.__version__", "99.0")
    if joins_late:
        monkeypatch.setattr(Client, "run", lambda *_: {})
    scenario = Scenario().replace(QUICK | {"streets.path": town, "sweep": {"seed": [0]}})
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
        pytest.raises(InputError, match=r"A Dask worker has congregate .*, but this is 99\.0"),
    ):
        run_sweep(scenario, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert not list(tmp_path.glob("out/runs/*.json"))
