"""The paper's experiment: the fractional algorithms against I*_z(m), and its Figure 2."""

from pathlib import Path

import pandas as pd

from congregate.files.saving import replacing
from congregate.progress import Progress, no_progress
from congregate.report import plot_adversary
from congregate.scenario import Scenario
from congregate.simulation.adversaries import play_adversaries
from congregate.simulation.algorithms import factories

_ALGORITHMS = ["trivial", "dedicated", "projection"]


def run_adversary(
    *, max_z: int = 5, max_m: int = 64, step: float | None = None, progress: Progress = no_progress
) -> pd.DataFrame:
    """The cost of each fractional algorithm on I*_z(m) at d = m, as in adversary.csv.

    It plays every m from 2^z to 64, and 32 to 64 evenly spaced values up to `max_m`.
    """
    scenario = Scenario(
        cover={"algorithms": _ALGORITHMS, "step": step}, adversary={"max_z": max_z, "m": max_m}
    )
    algorithms = dict(reversed(factories(scenario.cover, {}).items()))
    stride = 2 ** max(0, (max_m // 32).bit_length() - 1)
    sizes = [m for m in range(1, max_m + 1) if m <= 64 or m % stride == 0 or m == max_m]
    games, parts = [(z, m) for z in range(max_z + 1) for m in sizes if m >= 2**z], []
    for done, game in enumerate(games):
        progress("Playing the adversaries", done, len(games))
        parts.append(play_adversaries(algorithms, [game], seed=0))
    return pd.concat(parts, ignore_index=True)


def save_figure2(games: pd.DataFrame, folder: Path) -> None:
    """Write adversary.csv, and figure2.png, .svg and .pdf."""
    from matplotlib.figure import Figure

    figure = Figure((11, 3.6), layout="constrained")
    for name, ax in zip(_ALGORITHMS, figure.subplots(1, 3, sharey=True), strict=True):
        plot_adversary(games, name, ax=ax).label_outer()
    with replacing(folder / "adversary.csv") as draft:
        games.to_csv(draft, index=False)
    for suffix in ("png", "svg", "pdf"):
        with replacing(folder / f"figure2.{suffix}") as draft:
            figure.savefig(draft, dpi=130)
