"""The `congregate` command. Each subcommand imports what it needs, so that --help is instant."""

import atexit
import gc
import io
import logging
import sys
import tomllib
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from congregate.errors import AlgorithmError, InputError
from congregate.version import __version__

if TYPE_CHECKING:
    from congregate.settings.scenario import Scenario

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, as in walking.max_m=200. May be repeated.",
    ),
]


class Example(StrEnum):
    HELSINKI = "helsinki"
    COQUIMBO = "coquimbo"
    MICROTRANSIT = "microtransit"

    @property
    def files(self) -> dict[str, Path]:
        """The scenario and the files that go with it, by the names that `init` gives them."""
        folder = Path(__file__).parent / "example"
        if self is Example.HELSINKI:  # its streets are the default, and need no copy
            return {"scenario.toml": folder / "scenario.toml"}
        folder /= "coquimbo"
        scenario = folder / ("scenario.toml" if self is Example.COQUIMBO else f"{self}.toml")
        data = "streets.parquet", "zones.geojson", "CREDIT.md"
        return {"scenario.toml": scenario} | {name: folder / name for name in data}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"congregate {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate ridesharing meeting points on real streets. Start with `congregate run`."""


@app.command()
def run(
    scenario: Annotated[
        Path | None, typer.Argument(help="A TOML file; without it, central Helsinki.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path("results"),
    changes: Changes = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    example: Annotated[
        Example | None,
        typer.Option(
            case_sensitive=False, help="Run a bundled example; microtransit is a service."
        ),
    ] = None,
) -> None:
    """Run a scenario and save its results."""
    settings = _scenario(scenario, changes, example)

    from congregate import runner, terminal
    from congregate.results.folder import check_target

    check_target(out)
    for section in "sweep", "options":
        if getattr(settings, section):
            note = f"[{section}] is ignored; `congregate sweep` runs it."
            logging.getLogger("congregate").info(note)
    with terminal.progress_bar() as progress:
        found = runner.run(settings, progress=progress)
        progress("Saving", 0, 1)
        found.save(out, report=not no_report)
    terminal.print_summary(found)
    print(f"Results: {out}" + ("" if no_report else f" (open {out / 'report.html'})"))


@app.command()
def check(
    scenario: Annotated[
        Path | None, typer.Argument(help="A TOML file; without it, central Helsinki.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The map, as .png, .svg or .pdf.")
    ] = Path("check.png"),
    changes: Changes = None,
    example: Annotated[
        Example | None, typer.Option(case_sensitive=False, help="Check a bundled example.")
    ] = None,
) -> None:
    """Show what a scenario's files say, and draw them, without simulating."""
    settings = _scenario(scenario, changes, example)

    from congregate.check import check_inputs

    check_inputs(settings, out)
    print(f"Map: {out}")


@app.command()
def calibrate(
    scenario: Annotated[
        Path, typer.Argument(help="A TOML file with the streets, a log, the hours and the vans.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the calibrated scenario and its page go.")
    ] = Path("calibration"),
    changes: Changes = None,
) -> None:
    """Fit a scenario to an operator's log, and show how close it comes."""
    settings = _scenario(scenario, changes)

    from congregate import calibrating, terminal
    from congregate.report.calibration_page import (
        comparison_table,
        response_sentence,
        rows_sentence,
        value_text,
        verdict,
    )

    calibrating.check_folder(out)
    if scenario.resolve() == (out / "scenario.toml").resolve():
        raise InputError(f"{scenario} would be overwritten. Choose another folder with --out.")
    with terminal.progress_bar() as progress:
        found = calibrating.calibrate(settings, progress=progress)
        progress("Saving", 0, 1)
        found.save(out)
    print(verdict(found.summary))
    terminal.print_table(comparison_table(found.summary["held_out"]))
    terminal.say(rows_sentence(found.summary))
    terminal.say(response_sentence(found.summary))
    for each in found.summary["settings"]:
        print(f"  {each['key']} = {value_text(each['value'])} ({each['method']})")
    print(f"Wrote {out / 'scenario.toml'} (open {out / 'report.html'})")


@app.command()
def adversary(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the table and the figure go.")],
    max_z: Annotated[int, typer.Option(help="The largest VC-dimension z.")] = 5,
    max_m: Annotated[int, typer.Option(help="The most stops; at least 2^z.")] = 64,
    step: Annotated[
        float | None, typer.Option(help="Raise duals in steps (the paper: 0.001), not exactly.")
    ] = None,
    adversary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="adaptive (the default), oblivious, padded, or module:Class. May be repeated.",
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A built-in name, or module:Class. May be repeated."),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="For your own classes. May be repeated."),
    ] = None,
    seeds: Annotated[int, typer.Option(help="How often an oblivious game is replayed.")] = 20,
    paper_names: Annotated[
        bool, typer.Option("--paper-names", help="Title the panels as the paper does.")
    ] = False,
) -> None:
    """Play algorithms against adversaries, and draw the paper's Figure 2."""
    from congregate import figure2, terminal
    from congregate.results.folder import is_result_file

    if out.is_file() or is_result_file(out / "adversary.csv"):
        raise InputError(f"{out} is a file or holds a run's results. Choose another folder.")
    with terminal.progress_bar() as progress:
        games = figure2.run_adversary(
            max_z=max_z,
            max_m=max_m,
            step=step,
            algorithms=algorithm or (),
            adversaries=adversary or ["adaptive"],
            parameters=dict(map(_assignment, parameter or ())),
            seeds=seeds,
            progress=progress,
        )
    figure2.save_figure2(games, out, paper_names)
    terminal.print_games(games[games["m"] == max_m])
    print(f"Wrote adversary.csv and figure2.png, .svg and .pdf to {out}")


@app.command()
def sweep(
    scenario: Annotated[Path, typer.Argument(help="A TOML file with [sweep] or [options].")],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The sweep's folder; finished runs in it are reused."),
    ],
    workers: Annotated[
        int | None, typer.Option(help="Local processes; by default one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")
    ] = None,
    changes: Changes = None,
) -> None:
    """Run every combination of a scenario's [options] and [sweep] lists."""
    settings = _scenario(scenario, changes)

    from congregate import terminal
    from congregate.sweep import run_sweep

    for key, _ in map(_assignment, changes or ()):
        if key in settings.sweep:
            logging.getLogger("congregate").warning(
                f'[sweep] lists {key}, and the runs follow that. Use --set "sweep.{key}=[...]".'
            )
    with terminal.progress_bar() as progress:
        done = run_sweep(settings, out, workers=workers, scheduler=scheduler, progress=progress)
    for warning in done.summary["warnings"][:5]:
        logging.getLogger("congregate").warning(warning)
    for failure in done.summary["failed"]:
        print(f"Failed: {failure['values']}: {failure['error']}", file=sys.stderr)
    terminal.print_sweep(done)
    print(f"Results: {out} (open {out / 'report.html'})")
    if done.summary["failed"]:
        raise typer.Exit(1)


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A results, sweep or calibration folder.")
    ],
) -> None:
    """Rebuild report.html from a folder."""
    from congregate.report import write_report
    from congregate.results.folder import read_folder, read_sweep_folder

    if (folder / "sweep.json").exists():
        write_report(read_sweep_folder(folder), folder / "report.html")
    elif (folder / "calibration.json").exists() and not (folder / "summary.json").exists():
        from congregate.calibrating import rebuild_page

        rebuild_page(folder)
    else:
        write_report(read_folder(folder), folder / "report.html")
    print(f"Wrote {folder / 'report.html'}")


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    to: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="Stops: geojson, gpkg, csv, gtfs, gtfs-flex or fleetpy. "
            "A fleet's: rides, paths or kepler.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="PATH",
            help="The file to write. For fleetpy, a folder; for gtfs-flex, a folder or a .zip.",
        ),
    ],
    algorithm: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Or a plan. By default designed, or else the first to open whole stops.",
        ),
    ] = None,
    door_route: Annotated[
        bool, typer.Option(help="In gtfs-flex, offer door service beside the stops.")
    ] = True,
    own_vans: Annotated[
        bool,
        typer.Option(
            "--own-vans", help="Export the run on the scenario's own vans, not on proposed shifts."
        ),
    ] = False,
) -> None:
    """Export a plan's stops, rides or vehicle paths for other tools."""
    from congregate.report import export
    from congregate.results.folder import read_folder

    result = read_folder(folder)
    path = export(result, out, to=to, algorithm=algorithm, door_route=door_route, own_vans=own_vans)
    print(f"Wrote {path}")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where scenario.toml goes.")],
    example: Annotated[
        Example, typer.Option(case_sensitive=False, help="The bundled example to start from.")
    ] = Example.HELSINKI,
) -> None:
    """Write a commented scenario to edit, with its data."""
    from congregate.files.saving import replacing

    for name in example.files:
        if (path := folder / name).exists():
            raise InputError(f"{path} exists and is left as it is. Choose another folder.")
    for name, source in example.files.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(source.read_bytes())
    path = folder / "scenario.toml"
    print(f"Wrote {path}. Edit it, then: congregate run {path}")


def _scenario(
    path: Path | None, assignments: list[str] | None, example: Example | None = None
) -> "Scenario":
    from congregate.settings.scenario import Scenario

    if path and example:
        raise InputError("Give a scenario file or --example, not both.")
    path = example.files["scenario.toml"] if example else path
    changes = dict(map(_assignment, assignments or ()))
    return Scenario.from_file(path, changes) if path else Scenario().replace(changes)


def _assignment(text: str) -> tuple[str, Any]:
    """The value is TOML, or else plain text. A shell may have eaten the quotes in a list."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: write section.key=value, as in walking.max_m=200.")
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
        return key, value if key == "title" and not isinstance(parsed, str) else parsed
    except tomllib.TOMLDecodeError:
        if value and key in ("cover.algorithms", "fleet.plans", "adversary.names", "demand.carry"):
            return key, [name.strip(" '\"") for name in value.strip("[], ").split(",")]
        return key, value or None


def main() -> None:
    """Exit 0 on success, 1 if a sweep's run failed, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Imports make a great many lasting objects. Searching them for garbage, time and again and
    # once more on exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from congregate.terminal import Messages

    log = logging.getLogger("congregate")
    log.setLevel(logging.INFO)
    log.addHandler(Messages())
    try:
        app(prog_name="congregate")
    except (InputError, AlgorithmError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
