"""Batched set cover alone: batches, algorithms, VC-dimension, optimum and adversary.

Nothing here knows of a map, a clock or a file.
"""

from congregate.cover.adversary import play_adversary
from congregate.cover.algorithm import Algorithm
from congregate.cover.batch import Batch
from congregate.cover.dedicated import Dedicated
from congregate.cover.greedy import Greedy
from congregate.cover.nearest import FirstFit, Nearest
from congregate.cover.optimum import offline_optimum
from congregate.cover.planned import Forecast, Planned
from congregate.cover.projection import Projection
from congregate.cover.rounded import Rounded
from congregate.cover.trivial import Trivial
from congregate.cover.vc import vc_dimension

__all__ = [
    "Algorithm",
    "Batch",
    "Dedicated",
    "FirstFit",
    "Forecast",
    "Greedy",
    "Nearest",
    "Planned",
    "Projection",
    "Rounded",
    "Trivial",
    "offline_optimum",
    "play_adversary",
    "vc_dimension",
]
