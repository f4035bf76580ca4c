"""A seed gives the same rides, whichever routines NumPy and BLAS pick for the processor."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from service import serve


def rides_on_shifts():
    return serve(
        demand__per_day=200,
        demand__booked_share=0.5,
        fleet__size_for=0.95,
        fleet__plans=["door", "all"],
    ).sized_rides


@pytest.mark.slow
def test_an_old_processor_gives_the_same_rides(tmp_path):
    features = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    old = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(features),
        "OPENBLAS_CORETYPE": "Nehalem",
        "OPENBLAS_NUM_THREADS": "1",
    }
    script = "import sys, test_same_anywhere as here; here.rides_on_shifts().to_pickle(sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "rides.pickle"],
        cwd=Path(__file__).parent,
        env=os.environ | old,
        check=True,
    )
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "rides.pickle"), rides_on_shifts())
