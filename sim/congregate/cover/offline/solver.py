"""Set cover as a linear or integer program, solved by HiGHS."""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from congregate.arrays import Floats
from congregate.cover.batch import Batch
from congregate.threads import Threads, results


class Relaxation(NamedTuple):
    value: float
    x: Floats
    reduced_costs: Floats


def solve_lp(batch: Batch, costs: Floats, check: Callable[[], None]) -> Relaxation:
    """The optimal fractional cover."""
    highs, unit = _model(batch, costs)
    # Older versions know the interior-point solver IPX only as "ipm".
    _set(highs, "solver", *(("ipx", "ipm") if len(batch) > 500 else ("simplex",)))
    _run(highs, check)
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS did not solve the LP: {highs.modelStatusToString(status)}.")
    solution = highs.getSolution()
    x = np.maximum(solution.col_value, 0.0)
    return Relaxation(float((costs * x).sum()), x, np.array(solution.col_dual) * unit)


def solve_milp(
    batch: Batch, costs: Floats, start: Floats, time_limit_s: float, check: Callable[[], None]
) -> tuple[Floats, bool]:
    """The best cover found from the cover `start` in time, and whether it is proved optimal."""
    highs, _ = _model(batch, costs)
    columns = np.arange(batch.m, dtype=np.int32)
    highs.changeColsIntegrality(batch.m, columns, np.ones(batch.m, np.uint8))
    highs.setSolution(batch.m, columns, start)
    _set(highs, "time_limit", float(time_limit_s))
    _set(highs, "mip_rel_gap", 0.0)
    _run(highs, check)
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if (solution := highs.getSolution()).value_valid:
        x = np.round(solution.col_value)
        if batch.coverage(x).all() and (costs * x).sum() <= (costs * start).sum():
            return x, proven
    return start, proven


def _model(batch: Batch, costs: Floats) -> tuple[highspy.Highs, float]:
    """The LP, with costs in a unit that keeps the optimum clear of the solver's tolerances."""
    unit = float(np.minimum.reduceat(costs[batch.indices], batch.indptr[:-1]).max())
    n, m, entries = len(batch), batch.m, len(batch.indices)
    highs = highspy.Highs()
    _set(highs, "output_flag", False)
    highs.addVars(m, np.zeros(m), np.full(m, np.inf))
    # No stop dearer than n units is in any optimum, however much dearer it is.
    highs.changeColsCost(m, np.arange(m, dtype=np.int32), np.minimum(costs / unit, 2.0 * n))
    starts = batch.indptr[:-1].astype(np.int32)
    highs.addRows(
        n, np.ones(n), np.full(n, np.inf), entries, starts, batch.indices, np.ones(entries)
    )
    return highs, unit


def _set(highs: highspy.Highs, option: str, *values: str | float) -> None:
    """Give an option the first of these values that this version of HiGHS takes."""
    if not any(highs.setOptionValue(option, v) == highspy.HighsStatus.kOk for v in values):
        raise RuntimeError(f"HiGHS {highs.version()} refuses {option} = {values[0]!r}.")


def _run(highs: highspy.Highs, check: Callable[[], None]) -> None:
    """Solve in another thread, so that this one hears Ctrl-C and can call the solver off."""
    highs.HandleUserInterrupt = True
    try:
        # Not Thread.join: once that is interrupted, Python exits under the solver, which aborts.
        with Threads(1) as threads:
            results([threads.submit(highs.run)], check)
    except BaseException:
        highs.cancelSolve()
        raise
