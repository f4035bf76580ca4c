"""Which candidates are one place to a planner, though the map has them apart.

A divided road crosses a street at two intersections, and has a spaced stop on each carriageway.
Such candidates are twins. Whatever rules out a place rules out its twins too: a veto removes them,
and none of them is offered as its substitute.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from congregate.arrays import Ints

_BESIDE_M = 30
_SAME_CROSSING_M = 60  # further apart, two streets meet twice, as a crescent meets its road


def find_twins(stops: pd.DataFrame, streets: pd.DataFrame, are_own: bool) -> csr_array:
    """For each stop, a row of its twins. `streets` has the `name` of those that each `stop` is on.

    Twins lie within 30 m of each other, or within 60 m where the same two streets meet. A user's
    own stops have none, since the user has told them apart.
    """
    shape = (len(stops), len(stops))
    if are_own:
        return csr_array(shape, dtype=bool)
    xy = stops[["x", "y"]].to_numpy(np.float64)
    one, other = KDTree(xy).query_pairs(_SAME_CROSSING_M, output_type="ndarray").T
    is_beside = np.hypot(*(xy[one] - xy[other]).T) <= _BESIDE_M
    are_twins = is_beside | (_shared_names(streets, len(stops), one, other) >= 2)
    pairs = one[are_twins], other[are_twins]
    one_way = csr_array((np.ones(are_twins.sum(), bool), pairs), shape=shape)
    return csr_array(one_way + one_way.T)


def _shared_names(streets: pd.DataFrame, stops: int, one: Ints, other: Ints) -> Ints:
    """For each pair of stops, how many named streets both are on."""
    named = streets.loc[streets["name"] != "", ["stop", "name"]].drop_duplicates()
    name, names = pd.factorize(named["name"])
    is_on = csr_array((np.ones(len(named), int), (named["stop"], name)), (stops, len(names) + 1))
    return np.asarray((is_on[one] * is_on[other]).sum(axis=1), np.int64)
