"""Stored machine code is reused until any source that went into it changes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import congregate

HELPER = """
from congregate.compiled import inner_kernel

@inner_kernel
def helper():
    return {}
"""
OUTER = """
from congregate.compiled import kernel
from congregate.helper import helper

@kernel
def outer():
    return helper()
"""
CALL = "from congregate.outer import outer; print(outer(), len(outer.stats.cache_hits))"


def test_an_upgrade_of_a_helper_in_another_file_is_noticed(tmp_path):
    (package := tmp_path / "congregate").mkdir()
    for name in "__init__", "arrays", "compiled", "errors", "version":
        shutil.copy(Path(congregate.__file__).with_name(f"{name}.py"), package)
    (package / "outer.py").write_text(OUTER)

    def answer_and_hits(value):
        (package / "helper.py").write_text(HELPER.format(value))
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", CALL], env=environment).split()

    assert [answer_and_hits(n) for n in (1, 1, 2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
