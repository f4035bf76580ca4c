"""python -m benchmarks [--data FOLDER] [ROW ...] prints a Markdown table."""

import argparse
import logging
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import cordeau, fleet, growth, kernels, processes, quality, reading, service
from benchmarks.case import Case

ROWS = {
    "walks": kernels.walks,
    "fractional": kernels.fractional,
    "vc": kernels.vc,
    "long-walks": kernels.long_walks,
    "cover": kernels.offline_cover,
    "process": processes.whole_process,
    "osm": processes.osm,
    "sweep": processes.sweep,
    "compile": processes.first_run,
    "growth": growth.tenfold,
    "large": growth.large,
    "extremes": growth.extremes,
    "month": reading.month,
    "ridepy": fleet.ridepy,
    "fleet": fleet.choice_and_growth,
    "batch": fleet.batch,
    "fleet-large": fleet.memory,
    "days": service.days,
    "bookings": service.daytime_bookings,
    "turns": service.real_day,
    "design": service.design,
    "example": service.example,
    "what-ifs": service.what_ifs,
    "service-walks": service.long_walks,
    "cordeau": cordeau.cordeau,
    "planned": quality.planned,
    "early-stops": quality.early_stops,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--data", type=Path, help="see data/README.md; by default, the example")
    parser.add_argument("rows", nargs="*", help=f"some of: {', '.join(ROWS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()!r}")
    logging.getLogger("congregate").setLevel(logging.ERROR)  # warnings would break up the table
    with tempfile.TemporaryDirectory() as scratch:
        case = Case(arguments.data, Path(scratch))
        print(
            f"{case.name}; {os.cpu_count()} cores, "
            f"{platform.machine()}, Python {platform.python_version()}\n"
        )
        print("| Work | congregate | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|")
        for name in arguments.rows or ROWS:
            for *cells, met in ROWS[name](case):
                print("|", " | ".join([*cells, "yes" if met else "**missed**"]), "|", flush=True)


if __name__ == "__main__":
    main()
