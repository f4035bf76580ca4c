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


def figure2_games(max_z: int, max_m: int) -> list[tuple[int, int]]:
    """Every m from 2^z to 64, and about 32 more from there to `max_m`."""
    stride = 2 ** max(0, (max_m // 32).bit_length() - 1)
    sizes = [m for m in range(1, max_m + 1) if m <= 64 or m % stride == 0 or m == max_m]
    return [(z, m) for z in range(max_z + 1) for m in sizes if m >= 2**z]
