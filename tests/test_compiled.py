"""Stored machine code is reused until any source that went into it changes."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

import congregate
from congregate import compiled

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


def start(package, script=CALL):
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    environment.pop("NUMBA_CACHE_DIR", None)
    call = [sys.executable, "-B", "-c", script]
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


# Each of these changes numba as a later version might, before congregate is imported.
NUMBA = """
import logging, sys
import numba
from numba.core import caching, cpu, dispatcher
logging.basicConfig(stream=sys.stdout, format="%(levelname)s")
Store = caching.IndexDataCacheFile
"""
CHANGED_STORES = {
    "the version has another name": """
        Store._version = property(lambda self: self.gone, lambda self, value: None)
    """,
    "the version is there but is ignored": """
        Store._version = property(lambda self: numba.__version__, lambda self, value: None)
    """,
    "the store is there but another is used": """
        import copy
        set_up = caching.Cache.__init__
        def with_two_stores(self, function):
            set_up(self, function)
            used = copy.copy(self)
            self.load_overload = used.load_overload
            self.save_overload = used.save_overload
            self._cache_file = copy.copy(used._cache_file)
        caching.Cache.__init__ = with_two_stores
    """,
    "the store is gone": """
        dispatcher.Dispatcher.enable_caching = lambda self: None
    """,
    "the compiler's lock is gone": """
        numba.njit(lambda: 0)()  # so that numba's own modules have imported it
        sys.modules["numba.core.compiler_lock"] = None
    """,
}


def run_on_changed_numba(package, change, script=CALL):
    return output(start(package, "\n".join([NUMBA, textwrap.dedent(change), script])))


@pytest.mark.parametrize("change", CHANGED_STORES)
def test_a_store_that_cannot_be_guarded_is_not_used(package, change):
    for value in 1, 2:
        (package / "helper.py").write_text(HELPER.format(value))
        printed = run_on_changed_numba(package, CHANGED_STORES[change])
        assert printed == ["WARNING", str(value), "0"]
    assert list(package.rglob("outer*.nb?")) == []


def test_nothing_is_stored_if_numba_bypasses_the_wrapped_compile(package):
    change = """
        compile = dispatcher.Dispatcher.compile
        dispatcher.Dispatcher.compile = property(compile.__get__, lambda self, value: None)
    """
    (package / "helper.py").write_text(HELPER.format(1))
    assert run_on_changed_numba(package, change) == ["1", "0"]
    assert list(package.rglob("*.nb?")) == []


def test_kernels_run_where_no_folder_can_hold_their_code(package):
    (package / "helper.py").write_text(HELPER.format(1))
    change = "caching.CacheImpl._locator_classes = []"
    assert run_on_changed_numba(package, change) == ["1", "0"]


@pytest.mark.parametrize("is_writable", [True, False])
def test_reuse_is_promised_only_if_the_code_is_stored(package, is_writable):
    (package / "helper.py").write_text(HELPER.format(1))
    if not is_writable:  # a file in a folder's place stops even the superuser
        (package / "__pycache__").touch()
    script = f"""
import logging, os, sys
os.environ["HOME"] = os.environ["XDG_CACHE_HOME"] = {str(package / "outer.py")!r}
logging.basicConfig(level="INFO", stream=sys.stdout)
{CALL}
"""
    said = " ".join(output(start(package, script)))
    assert ("later runs reuse" in said, "NUMBA_CACHE_DIR" in said) == (is_writable, not is_writable)
    assert any(package.rglob("outer*.nbc")) == is_writable


EVERY_KIND = """
from congregate import compiled as c
import numpy as np

@c.inline_kernel
def double(x):
    return 2 * x

@c.pasted_kernel
def bits(x):
    return c.popcount(double(x))

@c.inner_kernel
def put(out, x):
    out[0] = bits(x)

@c.lean_kernel
def fill(address, out):
    c.call_at(address, (out, c.int64(7)))

@c.summing_kernel
def total(out):
    c.allow_interrupt()
    return out[0] + out[1]

out = np.ones(2)
fill(c.address_of(put, out, 0), out)
print(total(out))
"""


def test_kernels_run_without_private_options_events_and_interrupts(package):
    change = """
        numba.njit(lambda: 0)()  # so that numba's own modules have imported what they need
        for name in "_nrt", "no_cfunc_wrapper", "no_cpython_wrapper":
            for base in cpu.CPUTargetOptions.__mro__:
                if name in vars(base):
                    delattr(base, name)
        numba.core.event = object()
        numba.core.callconv.CPUCallConv.return_exc = property(lambda self: self.gone)
    """
    (package / "kinds.py").write_text(EVERY_KIND)
    assert run_on_changed_numba(package, change, "import congregate.kinds") == ["4.0"]


@pytest.mark.parametrize("library", [None, SimpleNamespace(get_pointer_to_function=lambda name: 0)])
def test_a_kernel_whose_address_cannot_be_found_is_an_error(library):
    result = SimpleNamespace(library=library, fndesc=SimpleNamespace(llvm_func_name="name"))
    function = SimpleNamespace(compile=lambda signature: None, overloads={(): result})
    with pytest.raises(RuntimeError, match="install an older numba"):
        compiled.address_of(function)


def test_each_decorator_is_explained_with_a_real_example():
    entries = re.findall(
        r"^`(\w*kernel)`$.*?Example:\s+`(\w+)`(?:\s+in\s+(\S+\.py))?", compiled.__doc__, re.M | re.S
    )
    decorators = {name for name in vars(compiled) if name.endswith("kernel")}
    assert {decorator for decorator, _, _ in entries} == decorators
    for decorator, example, file in entries:
        source = (Path(congregate.__file__).parent / (file or "compiled.py")).read_text("utf-8")
        assert f"@{decorator}\ndef {example}(" in source
