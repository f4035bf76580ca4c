"""The set cover baselines: sound Python and SciPy, with nothing compiled."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from congregate.cover import Batch


def matrix(batch: Batch) -> csr_array:
    return csr_array(
        (np.ones(len(batch.indices)), batch.indices, batch.indptr), (len(batch), batch.m), copy=True
    )


def stepped_dedicated(matrices: list[csr_array], d: float, step: float = 0.001) -> float:
    load = np.zeros(matrices[0].shape[1])
    for whole in matrices:
        rows = whole[whole @ np.expm1(np.log1p(d) * load) < d]
        columns = rows.T.tocsr()
        while (short := rows @ np.expm1(np.log1p(d) * load) < d * (1 - 1e-12)).any():
            load += step * (columns @ short)
    return float(np.expm1(np.log1p(d) * load).sum() / d)


def bitset_vc(batch: Batch) -> int:
    """Level by level: extend each shattered group by the later endpoints that overlap all of it."""
    sets = list({sum(1 << j for j in row.tolist()) for row in batch})
    later = [{f for f in range(e + 1, len(sets)) if s & sets[f]} for e, s in enumerate(sets)]
    everything = (1 << batch.m) - 1
    level = [([s, everything ^ s], later[e]) for e, s in enumerate(sets) if s != everything]
    size = int(bool(level))
    while level:
        grown = []
        for cells, options in level:
            if min(cell.bit_count() for cell in cells) < 2:
                continue
            fitting = {e for e in options if all(0 != cell & sets[e] != cell for cell in cells)}
            for e in fitting:
                parts = [part for cell in cells for part in (cell & sets[e], cell & ~sets[e])]
                grown.append((parts, fitting & later[e]))
        level, size = grown, size + bool(grown)
    return size


def milp_cover(batch: Batch, time_limit_s: float) -> float:
    ones = np.ones(batch.m)
    covering = LinearConstraint(matrix(batch), lb=1)
    options = {"time_limit": time_limit_s}
    return (
        milp(ones, constraints=covering, integrality=ones, bounds=Bounds(0, 1), options=options).fun
        or np.inf
    )
