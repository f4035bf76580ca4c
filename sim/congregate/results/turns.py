"""Where vehicles turn round on the spot, which costs them nothing in the simulation."""

import numpy as np

from congregate.results.geometry import path_starts
from congregate.results.plans import rows_of
from congregate.results.record import Record


def turns_at_halts(record: Record, plan: str) -> int:
    """How often a vehicle leaves a halt back along the street by which it came."""
    legs = rows_of(record.legs, plan)
    moves = np.flatnonzero(legs["streets"] > 0)
    if len(moves) < 2:
        return 0
    first = path_starts(record, legs.index.to_numpy()[moves])
    last = first + legs["streets"].to_numpy()[moves] - 1
    street, forward = (record.paths[name].to_numpy() for name in ("street", "forward"))
    back = (street[last[:-1]] == street[first[1:]]) & (forward[last[:-1]] != forward[first[1:]])
    halted = np.diff(np.cumsum((legs["kind"] == "halt").to_numpy())[moves]) > 0
    shifts = legs.filter(["vehicle", "day"]).to_numpy()[moves]
    return int((back & halted & (shifts[:-1] == shifts[1:]).all(axis=1)).sum())
