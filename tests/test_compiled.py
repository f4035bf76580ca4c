"""Stored machine code is reused until any source that went into it changes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.fixture
def package(tmp_path):
    """A copy of the package with one kernel, `outer`, whose helper is yet to be written."""
    (package := tmp_path / "congregate").mkdir()
    for name in "__init__", "arrays", "compiled", "errors", "version":
        shutil.copy(Path(congregate.__file__).with_name(f"{name}.py"), package)
    (package / "outer.py").write_text(OUTER)
    return package


def start(package):
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    environment.pop("NUMBA_CACHE_DIR", None)
    call = [sys.executable, "-B", "-c", CALL]
    return subprocess.Popen(call, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    printed, _ = process.communicate()
    assert process.returncode == 0
    return printed.split()


def test_an_upgrade_of_a_helper_in_another_file_is_noticed(package):
    def answer_and_hits(value):
        (package / "helper.py").write_text(HELPER.format(value))
        return output(start(package))

    assert [answer_and_hits(n) for n in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.skipif(not hasattr(os, "lockf"), reason="this system has no file locks")
def test_of_processes_that_start_together_only_one_compiles(package):
    (package / "helper.py").write_text(HELPER.format(1))
    processes = [start(package) for _ in range(3)]
    answers = sorted(map(output, processes))
    assert answers == [["1", "0"], ["1", "1"], ["1", "1"]]
