"""What the command line shows: progress and warnings on stderr, summaries on stdout."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from congregate.progress import Progress as Listener
    from congregate.results.record import Record


class Messages(logging.Handler):
    """Prints log records to whatever stderr is just now, so that they stay above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        print(
            "Warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), file=sys.stderr
        )


@contextmanager
def progress_bar() -> Iterator[Listener]:
    """A bar on a terminal; elsewhere, one line per stage."""
    console, stages = Console(stderr=True), set()
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Starting", total=None)

    def show(stage: str, done: int, total: int) -> None:
        if console.is_terminal:
            bar.update(
                task, description=stage, completed=done, total=total, refresh=stage not in stages
            )
        elif stage not in stages:
            print(f"{stage}...", file=sys.stderr)
        stages.add(stage)

    with bar if console.is_terminal else nullcontext():
        yield show


def print_table(table: pd.DataFrame) -> None:
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 130
    )
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at, header in enumerate(table.columns):
        grid.add_column(str(header), justify="right" if at else "left", no_wrap=not at)
    for row in table.itertuples(index=False):
        grid.add_row(*map(str, row))
    console.print(grid)


def print_summary(result: Record) -> None:
    from congregate.report.run import service_tables
    from congregate.report.run.design_findings import design_sentence
    from congregate.report.run.findings import optimum_sentence
    from congregate.report.run.scores import score_text
    from congregate.report.words import REASONS

    summary = result.summary
    requests, batches = summary["requests"], summary["batches"]
    print(f"Requests: {requests['read']:,} read, {requests['served']:,} served")
    if at_door := requests.get("at_door"):
        print(f"  {at_door:,} of them at the door: they cannot walk, or have no stop in reach")
    for reason, count in requests["rejected"].items():
        print(f"  {count:,} rejected as {reason}: {REASONS[reason]}")
    if unchosen := sum(
        summary["demand"].get(key, 0) for key in ("outside_period", "not_sampled", "not_matched")
    ):
        print(f"  ({unchosen:,} more rows lie outside demand.where, start, end or sample)")
    print(f"Stops: {summary['stops']:,} candidates; d = {summary['d']:g}")
    inexact = f" ({batches['inexact']:,} are lower bounds)" if batches["inexact"] else ""
    print(f"Batches: {batches['count']:,}, by VC-dimension{inexact}")
    for vc, count in batches["vc"].items():
        print(f"  VC {vc}: {count:>6,} {'#' * max(1, round(40 * count / batches['count']))}")
    if nights := batches.get("overnight"):
        low, *_, high = [*nights["vc"]] * 2
        span = low if low == high else f"{low} to {high}"
        print(f"  {nights['count']:,} hold a night's bookings, and have VC {span}")
    if summary["algorithms"] and batches["count"]:
        columns = ["cost", "ratio", "mean_walk_m", "p95_walk_m", "same_stop_trips"]
        print_table(score_text(result, columns))
    if sentence := optimum_sentence(result):
        print(sentence)
    if fleet := summary.get("fleet"):
        print_fleet(fleet)
        _print_titled("With a wheelchair / without:", service_tables.groups(result))
    if design := summary.get("design"):
        print(design_sentence(design))
    if "service" in summary:
        print_service(result)


def print_fleet(fleet: dict[str, Any]) -> None:
    from congregate.results.comparison import comparison_text, fleet_sentence

    print(f"\nFleet: {fleet_sentence(fleet)}")
    print_table(comparison_text(fleet))
    for name, plan in fleet["plans"].items():
        if door := plan.get("door_service"):
            counts = f"{door['carried']:,} carried, {door['refused']:,} refused"
            print(f"Door service under {name}: {counts}")


def print_service(result: Record) -> None:
    from congregate.report.run import service_tables as tables

    assert result.scenario.fleet
    intervals = (
        "± gives 95% intervals over days."
        if result.summary["service"]["days"] > 1
        else "Intervals need more days."
    )
    _print_titled(
        f"\nService: {tables.service_sentence(result)}. {intervals}", tables.as_run(result)
    )
    _print_titled("Riders who were late or refused, and why:", tables.refusals(result))
    if sized := tables.sized_plans(result):
        percent = 100 * (result.scenario.fleet.size_for or 0)
        _print_titled(
            f"On the cheapest shifts found that carry {percent:g}%:",
            tables.as_sized(result),
        )
        for name, plan in sized.items():
            print(f"Shifts for {name}: {tables.shifts_text(plan['shifts'])}")


def _print_titled(title: str, table: pd.DataFrame) -> None:
    if len(table):
        print(title)
        print_table(table)
