"""How hot loops are compiled, and the building blocks that they share.

Kernels are plain loops over arrays. They avoid sorting, slice assignment and array expressions,
each of which adds seconds to numba's first compilation. They also avoid `:=` in conditions, which
numba cannot type.
"""

import hashlib
import logging
import os
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.misc import unliteral
from numba.extending import intrinsic

from congregate.arrays import Floats, Ints

_F = TypeVar("_F", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^from (congregate[.\w]*) import", re.MULTILINE)


@cache
def _source(module: str) -> bytes:
    """Empty for a module that is not on disk as text."""
    path = Path(__file__).parents[1].joinpath(*module.split("."))
    files = path.with_suffix(".py"), path / "__init__.py"
    return next((file.read_bytes() for file in files if file.is_file()), b"")


@cache
def _fingerprint(module: str) -> str:
    """Of a module's source, and that of all modules of the package that it comes to import."""
    modules = [module, "congregate.version"]
    for each in modules:  # which grows
        imported = dict.fromkeys(name.decode() for name in _IMPORT.findall(_source(each)))
        modules += [name for name in imported if name not in modules]
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()


def _take_turns(compiled: Any) -> None:
    """Let one process at a time compile a kernel. The others wait, and then load its machine code.

    Workers that start together thus share the work, and cannot mix up each other's stored files.
    """
    compile_or_load = compiled.compile
    lock = Path(compiled._cache._cache_file._index_path).with_suffix(".lock")

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            with suppress(AttributeError, OSError):  # on Windows, or on a disk that has no locks
                os.lockf(held.enter_context(lock.open("w")).fileno(), os.F_LOCK, 0)
            # A constant argument needs no machine code of its own.
            return compile_or_load(tuple(map(unliteral, signature)))

    compiled.compile = in_turn


def _compiler(**options: Any) -> Callable[[_F], _F]:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: _F) -> _F:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return cast(_F, numba.njit(**options)(function))
        # numba watches only the kernel's own file, though its helpers are built into it. It does
        # pass over code stored by another version of itself, so the sources join that version.
        if hasattr(compiled, "_cache"):  # not under NUMBA_DISABLE_JIT
            compiled._cache._cache_file._version += _fingerprint(function.__module__)
            _take_turns(compiled)
        return cast(_F, compiled)

    return decorate


def kernel(function: _F) -> _F:
    """Compile a function on first use, and keep the machine code on disk."""
    return _compiler()(function)


def summing_kernel(function: _F) -> _F:
    """A kernel whose sums may be regrouped, which lets them use vector instructions."""
    return _compiler(fastmath={"reassoc", "contract"})(function)


def lean_kernel(function: _F) -> _F:
    """A kernel that makes no arrays. It counts no references, and lets other threads run.

    It cannot call `allow_interrupt`, so each call must be short.
    """
    return _compiler(nogil=True, _nrt=False)(function)


def inline_kernel(function: _F) -> _F:
    """A lean kernel that only other kernels call, and that is built into each of them."""
    return _compiler(_nrt=False, forceinline=True, no_cpython_wrapper=True)(function)


def pasted_kernel(function: _F) -> _F:
    """A long part of one lean kernel. It is not compiled by itself, which would take seconds."""
    return _compiler(_nrt=False, inline="always")(function)


def inner_kernel(function: _F) -> _F:
    """A lean kernel that only other kernels call."""
    return _compiler(_nrt=False, no_cpython_wrapper=True)(function)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled. Loading them from disk does not trigger it."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].__module__.startswith("congregate"):
            self.said = True
            logging.getLogger("congregate").info("Compiling fast loops; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _allow_interrupt(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        failed = builder.call(check, [])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, failed)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(), generate


allow_interrupt: Callable[[], None] = intrinsic(_allow_interrupt)
"""In a kernel, lets Ctrl-C raise KeyboardInterrupt as C extensions do. It costs nanoseconds."""


def address_of(function: Any, *arguments: Any) -> int:
    """Where an inner kernel's machine code lies, for arguments of these types. It returns nothing.

    numba builds each kernel that is called by name into its caller, and optimises it there again.
    For a large one that takes many seconds each time, which `call_at` its address avoids.
    """
    signature = tuple(map(numba.typeof, arguments))
    function.compile(signature)
    compiled = function.overloads[signature]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, arguments.types)
        function = builder.inttoptr(values[0], kind.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1])
        context.call_conv.call_function(builder, function, types.none, arguments.types, unpacked)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


call_at: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call_at)
"""In a kernel, calls an `address_of` with a tuple of arguments, which must have just its types."""


def _popcount(context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(*args)


popcount: Callable[[Any], int] = intrinsic(_popcount)

int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widens an argument, since a kernel is compiled again for each narrower type."""


@inner_kernel
def heap_push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add to a binary min-heap ordered by (key, item). Returns the new size."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if keys[parent] < key or (keys[parent] == key and items[parent] < item):
            break
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@inner_kernel
def heap_pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove the heap's first entry, (keys[0], items[0]). Returns the new size."""
    size -= 1
    key, item = keys[size], items[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and (keys[child + 1], items[child + 1]) < (keys[child], items[child]):
            child += 1
        if (key, item) < (keys[child], items[child]):
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size
