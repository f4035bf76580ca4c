"""Many runs of one scenario, on a Dask cluster."""

from congregate.sweep.driver import load_sweep, run_sweep

__all__ = ["load_sweep", "run_sweep"]
