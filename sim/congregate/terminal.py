"""What the command line shows: progress and warnings on stderr, summaries on stdout."""

from __future__ import annotations

import logging
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from congregate.progress import Progress as Listener
    from congregate.report.advice import Advice
    from congregate.results.record import Record, Sweep

_COLUMNS = 80
_WHEELCHAIRS = "With a wheelchair / without:"
_COSTS = ("peak_vehicles", "hours_per_day", "served_share", "riders_per_hour", "cost_per_trip")


class Messages(logging.Handler):
    """Prints log records to whatever stderr is just now, so that they stay above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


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
    """In a table too wide for a plain terminal, the headers wrap."""
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 130
    )
    headers = [str(header) for header in table.columns]
    cells = [max(map(len, map(str, column)), default=0) for _, column in table.items()]
    tight = sum(max(len(h), n) + 2 for h, n in zip(headers, cells, strict=True)) - 2 > _COLUMNS
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for at, header in enumerate(headers):
        most = max(cells[at], *map(len, header.split())) if tight else None
        grid.add_column(header, justify="right" if at else "left", no_wrap=not at, max_width=most)
    for row in table.itertuples(index=False):
        grid.add_row(*map(str, row))
    console.print("", grid, "")


def print_games(games: pd.DataFrame) -> None:
    """Games of one size, as a table for each adversary."""
    from congregate.report.covers import games_text

    for name, rows in games.groupby("adversary", sort=False):
        print(f"Cost ÷ optimum against {name}, with {rows['m'].max():,} stops:")
        print_table(games_text(rows, digits=4))


def print_summary(result: Record) -> None:
    from congregate.report.covers import optimum_sentence, score_text
    from congregate.report.tables import design_caption
    from congregate.report.words import REASONS

    summary = result.summary
    requests = summary["requests"]
    batches = summary["batches"]
    print(f"Requests: {requests['read']:,} read, {requests['served']:,} served")
    if at_door := requests.get("at_door"):
        print(f"  {at_door:,} of them at the door: they cannot walk, or have no stop in reach")
    for reason, count in requests["rejected"].items():
        print(f"  {count:,} rejected as {reason}: {REASONS[reason]}")
    rows = summary["demand"]
    unchosen = (
        rows.get("outside_period", 0) + rows.get("not_sampled", 0) + rows.get("not_matched", 0)
    )
    if unchosen:
        print(f"  ({unchosen:,} more rows lie outside demand.where, start, end or sample)")
    print(f"Stops: {summary['stops']:,} candidates; d = {summary['d']:g}")
    inexact = f" ({batches['inexact']:,} are lower bounds)" if batches["inexact"] else ""
    print(f"Batches: {batches['count']:,}, by VC-dimension{inexact}")
    for vc, count in batches["vc"].items():
        print(f"  VC {vc}: {count:>6,} {'#' * max(1, round(40 * count / batches['count']))}")
    if nights := batches.get("overnight"):
        low, high = min(map(int, nights["vc"])), max(map(int, nights["vc"]))
        span = low if low == high else f"{low} to {high}"
        print(f"  {nights['count']:,} hold a night's bookings, and have VC {span}")
    if summary["algorithms"] and batches["count"]:
        columns = ["cost", "ratio", "mean_walk_m", "p95_walk_m", "same_stop_trips"]
        print_table(score_text(result, columns))
    if sentence := optimum_sentence(result):
        _say(sentence)
    if design := summary.get("design"):
        _say(design_caption(design))
    if "fleet" in summary:
        _print_fleet(result)


def print_sweep(sweep: Sweep) -> None:
    from congregate.report.sweep.findings import (
        SweepAnswer,
        batch_findings,
        plan_ranges,
        runs_sentence,
    )
    from congregate.report.words import plain

    answer = SweepAnswer(sweep)
    more = answer.others if answer.options else plan_ranges(sweep)
    for text in runs_sentence(sweep), *answer.findings, *more, *answer.caveats:
        print(plain(text))
    for text in batch_findings(sweep):
        print(plain(text))
    if answer.options and not (board := answer.options.for_the_board()).empty:
        print(f"\n{answer.options.title()}:")
        print_table(board)


def _print_fleet(result: Record) -> None:
    from congregate.report import tables
    from congregate.report.advice import advise

    advice = advise(result)
    plans = advice.ranking.plans
    print()
    if advice.ranking.is_service:
        _print_service(result, advice)
    else:
        title = f"Fleet: {tables.fleet_caption(result.summary['fleet'])}"
        _print_plans(result, title, tables.plan_table(plans, tables.DRIVING))
        for name, plan in plans.items():
            if door := plan.get("door_service"):
                counts = f"{door['carried']:,} carried, {door['refused']:,} refused"
                print(f"Door service under {_plan(result, name)}: {counts}")
        _print_plans(result, _WHEELCHAIRS, tables.wheelchairs(plans))
    _advise(result, advice.sentences())


def _print_service(result: Record, advice: Advice) -> None:
    from congregate.report import tables
    from congregate.report.service_page import chance_caveat

    plans = advice.ranking.plans
    _say(f"Service: {tables.service_caption(result.summary['service'])}")
    title = (
        "Each plan on its proposed shifts:"
        if advice.ranking.sized
        else "On the scenario's own vans:"
    )
    _print_plans(result, title, tables.plan_table(plans, _COSTS, advice.currency))
    _print_plans(result, "Refusals, and their causes:", tables.refusals(plans))
    _print_plans(result, _WHEELCHAIRS, tables.wheelchairs(plans))
    if advice.ranking.sized:
        print("Proposed shifts, as vans×hours:")
        for name, plan in plans.items():
            _say(f"  {_plan(result, name)}: {tables.shifts_text(plan['shifts'])}", indent=4)
        print()
    _advise(result, [*advice.caveats(), chance_caveat(result)])
    print()


def _print_plans(result: Record, title: str, table: pd.DataFrame) -> None:
    if len(table):
        _say(title)
        print_table(table.assign(Plan=[_plan(result, name) for name in table["Plan"]]))


def _plan(result: Record, name: str) -> str:
    from congregate.results.record import has_hindsight

    return f"{name} (hindsight)" if name == "designed" and has_hindsight(result) else name


def _advise(result: Record, sentences: list[str]) -> None:
    from congregate.report.words import plain

    _say(plain(" ".join(sentences).replace("`designed`", _plan(result, "designed"))))


def _say(text: str, indent: int = 0) -> None:
    print(textwrap.fill(text, _COLUMNS, subsequent_indent=" " * indent, break_on_hyphens=False))
