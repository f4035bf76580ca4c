"""Imports go one way, and the public names are deliberate."""

import ast
from collections import defaultdict
from pathlib import Path

import congregate

PACKAGE = Path(congregate.__file__).parent
BASE = {"arrays", "compiled", "errors", "limits", "memory", "progress", "threads", "version"}
BASE |= {"reuse", "warning"}
INPUT = BASE | {"files", "settings"}
MAY_IMPORT = dict.fromkeys(BASE | {"cover", "files"}, BASE) | {
    "fleet": BASE | {"streets"},
    "settings": INPUT,
    "streets": INPUT,
    "stops": INPUT | {"streets"},
    "demand": INPUT,
    "simulation": INPUT | {"streets", "stops", "demand", "cover", "fleet"},
    "planning": INPUT | {"streets", "stops", "demand", "fleet", "simulation"},
    "results": INPUT | {"demand", "cover", "fleet", "simulation", "planning"},
    "exports": INPUT | {"results"},
    "report": INPUT | {"results", "exports"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_go_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            if name[0] == "congregate" and layer in MAY_IMPORT:
                assert name[1] in MAY_IMPORT[layer] | {layer}, path
            if layer == "results":  # it reads an outcome, and starts no simulation
                assert name[1:3] != ["simulation", "simulate"], path
            if layer in ("cover", "fleet"):
                assert name[0] not in (
                    "pandas",
                    "geopandas",
                    "shapely",
                    "simpy",
                    "pathlib",
                    "time",
                ), path


def test_public_names():
    """These are promised to users: names may be added here, never taken away."""
    promised = {
        congregate: "AlgorithmError Break Calibration ClosedBatch FleetView InputError Option "
        "Result Rider Scenario Simulation Sweep Visit __version__ calibrate load "
        "load_sweep read_or_library run run_adversary run_sweep",
        congregate.cover: "Adaptive Adversary Algorithm Batch Dedicated FirstFit Forecast Game "
        "Greedy LearnOrCover ListFirst Nearest Oblivious Optimum Padded Planned Projection Rounded "
        "Trivial VCDimension local_vc offline_optimum play_adversary play_game vc_dimension",
        congregate.report: "export plot_adversary plot_costs plot_curve plot_day plot_frontier "
        "plot_local_vc plot_local_vc_over_time plot_occupancy plot_overlaps plot_plan plot_ratios "
        "plot_shattered plot_spread plot_streets plot_sweep "
        "plot_tradeoff plot_trip_parts plot_vc plot_vc_by_size plot_vc_over_time plot_walk_set "
        "plot_walks write_report",
    }
    for module, names in promised.items():
        assert module.__all__ == names.split()
        assert all(getattr(module, name) for name in module.__all__)


def test_no_name_means_two_classes():
    homes = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.name)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
