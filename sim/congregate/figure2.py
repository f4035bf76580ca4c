"""The paper's experiment: the fractional algorithms against I*_z(m), and its Figure 2."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from congregate.errors import InputError
from congregate.files.saving import replacing
from congregate.report import plot_adversary
from congregate.scenario import Scenario
from congregate.simulation.adversaries import figure2_games, play_adversaries
from congregate.simulation.algorithms import factories
from congregate.simulation.folder import is_result_file
from congregate.simulation.simulate import Progress

_ALGORITHMS = ["trivial", "dedicated", "projection"]


def make_figure2(
    folder: Path, max_z: int, max_m: int, step: float | None, progress: Progress
) -> pd.DataFrame:
    """Write adversary.csv and figure2.png, .svg and .pdf, and return the table."""
    scenario = Scenario(
        cover={"algorithms": _ALGORITHMS, "step": step}, adversary={"max_z": max_z, "m": max_m}
    )
    if is_result_file(folder / "adversary.csv") or folder.is_file():
        raise InputError(f"{folder} is a file or holds a run's results. Choose another folder.")
    algorithms = factories(scenario.cover, {})
    games, parts = figure2_games(max_z, max_m), []
    for done, game in enumerate(games):
        progress("Playing the adversaries", done, len(games))
        parts.append(play_adversaries({n: algorithms[n] for n in _ALGORITHMS}, [game], seed=0))
    table = pd.concat(parts, ignore_index=True)

    figure = Figure((11, 3.6), layout="constrained")
    for name, ax in zip(_ALGORITHMS, figure.subplots(1, 3, sharey=True), strict=True):
        plot_adversary(table, name, ax=ax).label_outer()
    with replacing(folder / "adversary.csv") as draft:
        table.to_csv(draft, index=False)
    for suffix in ("png", "svg", "pdf"):
        with replacing(folder / f"figure2.{suffix}") as draft:
            figure.savefig(draft, dpi=130)
    return table
