"""What the command line shows: progress and warnings on stderr, summaries on stdout."""

from __future__ import annotations

import logging
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from congregate.errors import count

if TYPE_CHECKING:
    import pandas as pd

    from congregate.progress import Progress as Listener
    from congregate.results.record import Record, Sweep

_COLUMNS = 80
_LONGEST_NAME = 24
_GAP = 2  # between two columns
_COSTS = (
    "peak_vehicles",
    "drivers",
    "hours_per_day",
    "served_share",
    "riders_per_hour",
    "cost_per_trip",
    "connections_made",
)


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


def print_table(table: pd.DataFrame, names: int = 1) -> None:
    """Its first so many columns hold names, which may wrap, as may the headers.

    A figure is never cut or wrapped. A table that is too wide for the terminal is printed in parts,
    and each part has the names again.
    """
    room = Console().width if sys.stdout.isatty() else sys.maxsize
    headers = [str(header) for header in table.columns]
    cells = [max(map(len, map(str, column)), default=0) for _, column in table.items()]
    widths = [max(len(header), size) for header, size in zip(headers, cells, strict=True)]
    if sum(widths) + _GAP * (len(widths) - 1) > min(room, _COLUMNS):
        for at, header in enumerate(headers):
            size = min(cells[at], _LONGEST_NAME) if at < names else cells[at]
            widths[at] = max(size, *map(len, header.split()), 1)

    parts = [list(range(names))]
    for at in range(names, len(headers)):
        is_full = sum(widths[k] + _GAP for k in parts[-1]) + widths[at] > room
        if is_full and len(parts[-1]) > names:
            parts.append(list(range(names)))
        parts[-1].append(at)
    for part in parts:
        grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        for at in part:
            side: Literal["left", "right"] = "left" if at < names else "right"
            grid.add_column(headers[at], justify=side, overflow="fold", max_width=widths[at])
        for row in table.iloc[:, part].itertuples(index=False):
            grid.add_row(*map(str, row))
        width = sum(widths[at] + _GAP for at in part)
        Console(markup=False, highlight=False, emoji=False, width=width).print("", grid)
    print()


def print_games(games: pd.DataFrame) -> None:
    """Games of one size, as a table for each adversary."""
    from congregate.report.covers import games_text

    for name, rows in games.groupby("adversary", sort=False):
        print(f"Cost ÷ optimum against {name}, with {count(rows['m'].max(), 'stop')}:")
        print_table(games_text(rows, digits=4))


def print_summary(result: Record) -> None:
    """What was read, the batches and algorithms, one table, and the answer."""
    from congregate.report.covers import optimum_sentence, score_text

    _print_read(result)
    say(_batches_line(result), indent=2)
    scores = result.summary["algorithms"] if result.summary["batches"]["count"] else {}
    if "fleet" in result.summary:
        costs = [f"{name} {score['cost']:,.1f}" for name, score in scores.items()]
        if lp := result.summary["optimum"]["lp"]:
            costs.append(f"the LP bound {lp:,.1f}")
        if costs:
            say(f"Cover costs: {', '.join(costs)}", indent=2)
        _print_fleet(result)
        return
    if scores:
        columns = ["cost", "ratio", "mean_walk_m", "p95_walk_m", "same_stop_trips"]
        print_table(score_text(result, columns))
    if sentence := optimum_sentence(result):
        say(sentence)


def _print_read(result: Record) -> None:
    from congregate.report.words import REASONS, number_text

    summary = result.summary
    requests = summary["requests"]
    at_door = f", {requests['at_door']:,} of them at the door" if "at_door" in requests else ""
    print(f"Requests: {requests['read']:,} read, {requests['served']:,} served{at_door}")
    for reason, number in requests["rejected"].items():
        say(f"  {number:,} rejected as {reason}: {REASONS[reason]}", indent=4)
    rows = summary["demand"]
    unchosen = (
        rows.get("outside_period", 0) + rows.get("not_sampled", 0) + rows.get("not_matched", 0)
    )
    if unchosen:
        more = count(unchosen, "more row lies", "more rows lie")
        print(f"  ({more} outside demand.where, start, end or sample)")
    print(f"Stops: {count(summary['stops'], 'candidate')}; d = {number_text(summary['d'])}")


def _batches_line(result: Record) -> str:
    batches = result.summary["batches"]
    text = f"Batches: {batches['count']:,}"
    if batches["count"]:
        text += "; " + ", ".join(f"{n:,} with VC {vc}" for vc, n in batches["vc"].items())
    if batches["inexact"]:
        text += f" ({count(batches['inexact'], 'is a lower bound', 'are lower bounds')})"
    return text


def print_sweep(sweep: Sweep) -> None:
    from congregate.report.sweep.findings import (
        SweepAnswer,
        batch_findings,
        plan_ranges,
        runs_sentence,
        sweep_facts,
    )
    from congregate.report.words import plain
    from congregate.results.seeds import swept_keys

    answer = SweepAnswer(sweep)
    print(runs_sentence(sweep))
    if facts := sweep_facts(sweep):
        they_have = "It has" if sweep.summary["runs"] == 1 else "They have"
        say(f"{they_have} {'; '.join(facts)}.", indent=2)
    more = plan_ranges(sweep)
    if options := answer.options:
        more = answer.others
        board = options.for_the_board()
        print(f"\n{options.title()}:")
        print_table(board, names=max(1, len(swept_keys(sweep))))
        more = [*options.notes(), *more]
    for text in *answer.findings, *more, *answer.caveats, *batch_findings(sweep):
        say(plain(text), indent=2)


def _print_fleet(result: Record) -> None:
    from congregate.report import tables
    from congregate.report.advice import advise
    from congregate.report.service_page import cost_columns, service_caveats

    advice = advise(result)
    fleet = result.summary["fleet"]
    print()
    if advice.ranking.is_service:
        vans = "each plan's proposed shifts" if advice.ranking.sized else "the scenario's own vans"
        say(f"Service: {tables.service_caption(result.summary['service'])}", indent=2)
        say(f"Vans: {vans}, at {tables.speed_caption(fleet)}", indent=2)
        keys = [key for key in cost_columns(advice, _COSTS) if key != "take_up"]  # too wide
        table = tables.plan_table(advice.ranking.plans, keys, advice.currency)
    else:
        say(f"Fleet: {count(fleet['vehicles'], 'vehicle')} at {tables.speed_caption(fleet)}")
        table = tables.plan_table(advice.ranking.plans, tables.DRIVING)
    print_table(table.assign(Plan=[_plan(result, name) for name in table["Plan"]]))
    if advice.ranking.is_service:
        _advise(result, service_caveats(result, advice))
        print()
    _advise(result, advice.sentences())


def _plan(result: Record, name: str) -> str:
    from congregate.results.record import has_hindsight

    return f"{name} (hindsight)" if name == "designed" and has_hindsight(result) else name


def _advise(result: Record, sentences: list[str]) -> None:
    from congregate.report.words import plain

    say(plain(" ".join(sentences).replace("`designed`", _plan(result, "designed"))))


def say(text: str, indent: int = 0) -> None:
    print(textwrap.fill(text, _COLUMNS, subsequent_indent=" " * indent, break_on_hyphens=False))
