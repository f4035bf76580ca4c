"""What happens on a worker: input files arrive, and runs are played."""

import shutil
import tempfile
from pathlib import Path
from typing import Any, cast

import shapely
from distributed import WorkerPlugin, get_worker

from congregate.errors import InputError
from congregate.results.mapped_hubs import HUB_LAYER, mapped_hubs
from congregate.results.record import Record, fleet_plans, hubs_of_run
from congregate.runner import record_run
from congregate.settings.scenario import named_files
from congregate.simulation.inputs import checksums, input_files, load_city
from congregate.simulation.policies import find_policies
from congregate.sweep.runs import FinishedRun, Run, RunOutcome, digest

_MOST_STREETS, _DETAIL_DEGREES = 2000, 2e-4  # on a small map


class Parcel(WorkerPlugin):  # type: ignore[misc]
    """The runs' input files. The scheduler hands them to every worker, even a late one."""

    def __init__(self, name: str, runs: list[Run]) -> None:
        self.name = name
        self.files: dict[str, bytes] = {}
        for run in {digest(run.inputs): run for run in runs}.values():
            for key, files in input_files(run.scenario).items():
                for file_name, path in files.items():
                    if (place := f"{_folder(run, key)}/{file_name}") not in self.files:
                        self.files[place] = path.read_bytes()

    def setup(self, worker: Any) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=worker.local_directory))
        for place, content in self.files.items():
            (self.folder / place).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / place).write_bytes(content)

    def teardown(self, worker: Any) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def paths(self, run: Run) -> dict[str, Path]:
        """The run's file keys, pointing at this worker's copies."""
        paths = {}
        for key, names in run.inputs.items():
            folder, name = self.folder / _folder(run, key), named_files(run.scenario)[key].name
            if name in names and (len(names) == 1 or name.lower().endswith(".shp")):
                paths[key] = folder / name
            else:  # a pattern of trip files, or a whole folder
                paths[key] = folder / "**/*" if key.endswith(("demand.path", "history")) else folder
        return paths


def _folder(run: Run, key: str) -> str:
    """Where an input's files go. GDAL knows a geodatabase by its folder's suffix."""
    name = digest(run.inputs[key])
    return f"{name}.gdb" if named_files(run.scenario)[key].suffix == ".gdb" else name


def play(run: Run, parcel: str | None) -> RunOutcome:
    """The run's summary, for a service with its `small_map`, or else its `error`."""
    try:
        scenario = run.scenario
        if parcel:
            scenario = scenario.replace(get_worker().plugins[parcel].paths(run))
        record = record_run(scenario, load_city(scenario), find_policies(scenario, {}))
        outcome = cast(FinishedRun, record.summary)
        if scenario.service:
            outcome["small_map"] = _small_map(record)
        if not outcome["inputs"] == checksums(scenario) == run.inputs:
            raise InputError("An input file changed while the sweep ran.")
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:  # a researcher's own algorithm may raise anything
        notes = getattr(error, "__notes__", None) or getattr(error.__cause__, "__notes__", ())
        return {"error": " ".join([f"{type(error).__name__}: {error}", *notes])}
    return outcome


def _small_map(record: Record) -> dict[str, str]:
    """As WKT: the fastest streets, the area, the depot, the hubs, and each short list's stops."""
    driven = record.streets[record.streets["forward"] | record.streets["backward"]]
    lines = driven.nlargest(_MOST_STREETS, "speed_kph").geometry.to_numpy()
    depot = record.summary["service"]["depot"]
    layers = {
        "streets": shapely.line_merge(shapely.multilinestrings(lines)).simplify(_DETAIL_DEGREES),
        "depot": shapely.Point(depot["lon"], depot["lat"]),
    }
    if len(record.area):
        layers["area"] = record.area.union_all().simplify(_DETAIL_DEGREES)
    for hub in mapped_hubs(hubs_of_run(record)):
        layers[HUB_LAYER + hub.name] = shapely.Point(hub.lon_lat)
    for plan, opened in record.solutions.groupby("algorithm")["stop_id"]:
        if plan in fleet_plans(record):
            stops = record.stops[record.stops["stop_id"].isin(opened)]
            layers[f"stops of {plan}"] = shapely.multipoints(stops.geometry.to_numpy())
    return {name: shapely.to_wkt(shape, 4) for name, shape in layers.items()}
