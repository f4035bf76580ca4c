"""Games against I*_z(m), as a table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from congregate.cover import play_adversary
from congregate.simulation.algorithms import Factory, Problem


def play_adversaries(
    algorithms: Mapping[str, Factory], games: Iterable[tuple[int, int]], seed: int
) -> pd.DataFrame:
    """Each algorithm's cost in each game (z, m), with unit costs and d = m."""
    rows = []
    for z, m in games:
        for name, start in algorithms.items():
            game = play_adversary(start(Problem(np.ones(m), m, seed)), z=z, m=m, name=name)
            rows.append((z, m, name, game.cost, game.lower_bound))
    return pd.DataFrame(rows, columns=["z", "m", "algorithm", "cost", "lower_bound"])
