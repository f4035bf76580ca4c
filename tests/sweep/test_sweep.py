import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from congregate import InputError, Scenario, load_sweep, run_sweep
from congregate.report.sweep.stats import over_seeds
from congregate.simulation import inputs
from congregate.streets.read import read_network
from congregate.sweep import worker
from congregate.sweep.runs import plan_runs
from town import CRS, QUICK, command, quick, trip_table

LISTS = {"batching.window_s": [30, 300], "seed": [0, 1, 2]}
BASE = QUICK | {"cover.algorithms": ["trivial", "dedicated"], "walking.max_m": 150}


def scenario(town, lists=LISTS, **changes):
    return Scenario().replace(BASE | {"streets.path": town, "sweep": lists} | changes)


@pytest.fixture(scope="module")
def swept(town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run_sweep(scenario(town), folder, workers=2)
    return folder


def test_rows_equal_single_runs_for_any_number_of_workers(swept, town, tmp_path):
    table = load_sweep(swept).table
    assert len(table) == 12
    for (window_s, seed), rows in table.groupby(["batching.window_s", "seed"]):
        single = quick(town, **BASE, batching__window_s=window_s, seed=seed)
        costs = {name: score["cost"] for name, score in single.summary["algorithms"].items()}
        assert dict(zip(rows["algorithm"], rows["cost"], strict=True)) == costs
        assert rows["vc_2_share"].iloc[0] == pytest.approx((single.batches["vc"] >= 2).mean())
    pd.testing.assert_frame_equal(
        run_sweep(scenario(town), tmp_path, workers=1).table, table, check_exact=True
    )


def test_gains_have_paired_t_intervals(swept):
    sweep = load_sweep(swept)
    costs = sweep.table[sweep.table["batching.window_s"] == 30].pivot(
        index="seed", columns="algorithm", values="cost"
    )
    interval = stats.ttest_1samp(
        100 * (1 - costs["dedicated"] / costs["trivial"]), 0
    ).confidence_interval()
    mean, half = over_seeds(sweep).loc[0, ["dedicated_gain", "dedicated_gain_ci"]]
    assert (mean - half, mean + half) == pytest.approx(interval)
    before = (swept / "report.html").read_bytes()
    assert command("report", swept).returncode == 0
    assert (swept / "report.html").read_bytes() == before


@pytest.mark.slow
def test_resumes_but_never_reuses_what_changed(town, tmp_path):
    trip_table().to_csv(tmp_path / "t.csv")
    folder, plan = (
        tmp_path / "out",
        scenario(town, {"seed": [0, 1, 2]}, **{"demand.path": tmp_path / "t.csv"}),
    )

    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    def saved():
        return {path: path.stat().st_mtime_ns for path in (folder / "runs").iterdir()}

    with pytest.raises(KeyboardInterrupt):
        run_sweep(plan, folder, workers=1, progress=interrupt)
    with pytest.raises(InputError, match="interrupted"):
        load_sweep(folder)
    before = saved()
    own = Scenario.from_file(folder / "scenario.toml")
    assert run_sweep(own, folder, workers=1).table["served"].tolist() == [3] * 6
    assert len(before) == 2
    assert before.items() < saved().items()
    trip_table()[:2].to_csv(tmp_path / "t.csv")
    assert run_sweep(plan, folder, workers=1).table["served"].tolist() == [2] * 6
    run_sweep(plan.replace({"walking.max_m": 151}), folder, workers=1)
    assert len(saved()) == 9


@pytest.mark.slow
def test_one_failure_loses_no_other_run(town, tmp_path):
    (tmp_path / "s.toml").write_text(scenario(town, {"cover.d": [1, "m"]}).to_toml())
    done = command("sweep", tmp_path / "s.toml", "--out", tmp_path / "out", "--workers", 1)
    assert done.returncode == 1
    assert "cover.d is 1" in done.stderr
    assert "1 of 2 runs finished" in done.stdout
    assert load_sweep(tmp_path / "out").table["cost"].notna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({}, "nothing to sweep"),
        ({"batching.window": [1]}, "batching.window_s"),
        ({"walking.max_m": [100, -1]}, "walking.max_m is -1"),
        ({"seed": [1, 1]}, "twice"),
        ({"seed": list(range(999)), "walking.max_m": list(range(1, 999))}, "the limit is"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(town, tmp_path, lists, message):
    with pytest.raises(InputError, match=message):
        run_sweep(scenario(town, lists), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_real_scheduler_with_no_shared_files_and_a_worker_killed(
    swept, town, tmp_path, monkeypatch
):
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as cluster, Client(cluster) as client:
        call = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        call += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        call += ["--no-nanny", "--nthreads", "1"]
        workers = [subprocess.Popen(call, cwd=os.sep, stderr=subprocess.DEVNULL) for _ in range(2)]
        (streets := tmp_path / town.name).write_bytes(town.read_bytes())
        register = Client.register_plugin

        def register_then_hide(self, plugin):
            register(self, plugin)
            streets.unlink()

        monkeypatch.setattr(Client, "register_plugin", register_then_hide)
        try:
            client.wait_for_workers(2, timeout=120)
            sweep = run_sweep(
                scenario(streets),
                tmp_path / "out",
                scheduler=cluster.scheduler_address,
                progress=lambda stage, done, total: done == 1 and workers[0].kill(),
            )
            assert workers[0].wait(60) < 0
        finally:
            for process in workers:
                process.kill()
                process.wait()
    pd.testing.assert_frame_equal(sweep.table, load_sweep(swept).table, check_exact=True)


def test_a_worker_prepares_streets_once_and_gets_patterns_and_modules(
    town, tmp_path, monkeypatch, reusing
):
    (home := tmp_path / "home").mkdir()
    for at in range(2):
        trip_table()[at::2].to_csv(home / f"part{at}.csv")
    (home / "mine.py").write_text("class All:\n  def cover(self, b): return [1] * b.m")
    files = {"demand.path": home / "part*.csv", "cover.import_dir": home}
    runs = plan_runs(scenario(town, **files, **{"cover.algorithms": ["mine:All"]}))
    parcel, loads = worker.Parcel("parcel", runs), []
    shutil.rmtree(home)
    node = SimpleNamespace(local_directory=tmp_path, plugins={"parcel": parcel})
    parcel.setup(node)
    monkeypatch.setattr(worker, "get_worker", lambda: node)
    monkeypatch.setattr(
        inputs,
        "read_network",
        lambda path, **named: loads.append(path) or read_network(path, **named),
    )
    assert [worker.play(run, "parcel")["requests"]["served"] for run in runs] == [3] * 6
    assert len(loads) == 1


@pytest.mark.parametrize(("name", "driver"), [("s.shp", None), ("s.gdb", "OpenFileGDB")])
def test_layers_in_several_files_reach_a_worker(town, tmp_path, monkeypatch, name, driver):
    (home := tmp_path / "home").mkdir()
    quick(town).streets[["geometry"]].to_crs(CRS).to_file(home / name, driver=driver)
    (home / "s.prj").unlink(missing_ok=True)
    (run,) = plan_runs(scenario(home / name, {"seed": [0]}, **{"streets.crs": CRS}))
    node = SimpleNamespace(local_directory=tmp_path, plugins={"p": worker.Parcel("p", [run])})
    shutil.rmtree(home)
    node.plugins["p"].setup(node)
    monkeypatch.setattr(worker, "get_worker", lambda: node)
    assert worker.play(run, "p")["stops"] == 45
