"""The paper's adaptive adversary I*_z(m), whose batches all have VC-dimension at least z."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from congregate.arrays import offsets
from congregate.cover.algorithm import Algorithm
from congregate.cover.batch import Batch
from congregate.cover.referee import Referee
from congregate.errors import InputError
from congregate.limits import MAX_ADVERSARY_M, MAX_ADVERSARY_Z


@dataclass(frozen=True)
class Game:
    """What an algorithm paid on I*_z(m), where the optimum is 1, and the least any could pay."""

    cost: float
    lower_bound: float
    batches: tuple[Batch, ...]


def play_adversary(algorithm: Algorithm, *, z: int, m: int, name: str | None = None) -> Game:
    """Play I*_z(m) against a fresh algorithm over m stops of cost 1.

    The adversary keeps a window of 2^z − 1 stops, which shatter z endpoints, and a core that
    serves all z + 1. After each answer, the core's most open stop retires into the window.
    """
    if not (0 <= z <= MAX_ADVERSARY_Z and 2**z <= m <= MAX_ADVERSARY_M):
        raise InputError(
            f"The adversary needs 0 ≤ z ≤ {MAX_ADVERSARY_Z} and 2^z ≤ m ≤ {MAX_ADVERSARY_M}, "
            f"not z = {z} and m = {m}."
        )
    subsets = [subset for size in range(z) for subset in combinations(range(z), size)]
    places = [[p for p, subset in enumerate(subsets) if q in subset] for q in range(z + 1)]
    window, core = np.split(np.arange(m, dtype=np.int32), [len(subsets)])

    referee = Referee(name or type(algorithm).__name__, algorithm, np.ones(m))
    batches = []
    while core.size:
        indptr = offsets(np.array([len(held) + len(core) for held in places]))
        indices = np.concatenate([part for held in places for part in (window[held], core)])
        batches.append(Batch(indptr, indices, m))
        referee.play(batches[-1], f"batch {len(batches) - 1} of the adversary I*_{z}({m})")
        retired = core[referee.x[core].argmax()]
        window, core = np.append(window, retired)[1:], core[core != retired]
    harmonic = math.fsum(1 / i for i in range(1, len(batches) + 1))
    return Game(referee.cost, harmonic, tuple(batches))
