"""Batched set cover alone: batches, algorithms, VC-dimension, optimum and adversary.

Nothing here knows of a map, a clock or a file.
"""

from congregate.cover.adversary import play_adversary
from congregate.cover.algorithm import Algorithm
from congregate.cover.batch import Batch
from congregate.cover.offline.optimum import offline_optimum
from congregate.cover.online.dedicated import Dedicated
from congregate.cover.online.first_fit import FirstFit
from congregate.cover.online.greedy import Greedy
from congregate.cover.online.nearest import Nearest
from congregate.cover.online.planned import Forecast, Planned
from congregate.cover.online.projection import Projection
from congregate.cover.online.rounded import Rounded
from congregate.cover.online.trivial import Trivial
from congregate.cover.vc.dimension import vc_dimension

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
