"""How hot loops are compiled, and the building blocks that they share.

A kernel is a function that numba compiles on first use. Its machine code is stored on disk, and is
reused until the kernel's module, or one that it imports from the package, changes.

Kernels are plain loops over arrays. They avoid sorting, slice assignment and array expressions,
each of which adds seconds to numba's first compilation. They also avoid `:=` in conditions, which
numba cannot type.

Which decorator to use
----------------------
Start with `kernel`. Each of the others gives something up, to run or to compile faster.

These three can be called from Python, and from other kernels:

`kernel`
    For a loop that makes arrays, or that may run for long. It holds Python's lock, so a long one
    calls `allow_interrupt()` to let Ctrl-C through. Example: `mark_shattered` in cover/vc.py.
`summing_kernel`
    For a long sum of floats whose last digits do not matter. The sum may be regrouped to use vector
    instructions, so it can differ between machines. Example: `_dot` in cover/online/projection.py.
`lean_kernel`
    For a loop that works only in the arrays that it is given. It cannot make arrays, and so need
    not count references to them. It frees Python's lock, so that threads run side by side. It
    cannot call `allow_interrupt()`, so each call must be short. Example: `_search` in
    cover/offline/local_search.py.

These three are for helpers that only kernels call. They cannot make arrays either. Never call one
from Python: `inner_kernel` and `inline_kernel` leave out the code for that, so it would crash.

`inner_kernel`
    The usual choice for a helper. It is compiled once for all its callers. Example: `heap_push`,
    below.
`inline_kernel`
    For a small helper in a hot loop, where the call would cost more than the work. Its machine code
    is built into each caller. Example: `arrive_s` in streets/driving/clock.py.
`pasted_kernel`
    For a long step that was split off from a kernel to give it a name. numba pastes it into its
    caller before compiling, which saves the seconds that compiling it alone would take. Each
    further caller compiles it again. Example: `find_best` in fleet/search.py.

If numba's internals change
---------------------------
Some of this rests on parts of numba that are not public, so each is checked before it is used.

- If stored code cannot be tied to the sources, none is stored or loaded. Each process then compiles
  its own kernels. A warning says so, unless numba no longer calls a kernel's `compile` at all.
- A private option that numba does not know is left out, which costs only speed.
- If a kernel cannot be made to raise, `allow_interrupt` does nothing, and Ctrl-C waits for its end.
- `address_of` and `call_at` have no substitute. They raise an error that names numba's version.
"""

import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from congregate.arrays import Floats, Ints

_F = TypeVar("_F", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^from (congregate[.\w]*) import", re.MULTILINE)
_PRIVATE_OPTIONS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")
_REUSED = "Compiling fast loops; later runs reuse them."
_NOT_REUSED = (
    "Compiling fast loops. They cannot be stored, so every run compiles them. If no folder is "
    "writable, name one in NUMBA_CACHE_DIR."
)
_log = logging.getLogger("congregate")


def _internal(module: str, name: str) -> Any:
    """A part of `numba.core`, or None if this version of numba lacks it."""
    try:
        return getattr(import_module(f"numba.core.{module}"), name)
    except (ImportError, AttributeError):
        return None


_compiler_lock = _internal("compiler_lock", "global_compiler_lock")
_unliteral = _internal("types.misc", "unliteral")
_known_options = _internal("cpu", "CPUTargetOptions")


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


def _add_fingerprint(cache_file: Any, fingerprint: str) -> None:
    """Make a kernel's store pass over machine code that was compiled from other sources.

    numba watches only the kernel's own file, though its helpers are built into it. It does pass
    over code stored by another version of itself, so the sources join that version.
    """
    cache_file._version += fingerprint


def _lock_path(cache_file: Any) -> Path:
    return Path(cache_file._index_path).with_suffix(".lock")


def _heeds_fingerprint(cache_file_class: Any) -> bool:
    """Whether such a store gives code back under the same fingerprint, and under no other."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:

        def store(fingerprint: str) -> Any:
            cache_file = cache_file_class(cache_path=folder, filename_base="trial", source_stamp=0)
            _add_fingerprint(cache_file, fingerprint)
            return cache_file

        store("old").save("key", "code")
        return store("old").load("key") == "code" and store("new").load("key") is None


class _StoreWasAsked(Exception):
    """Ends a trial as soon as numba looks for stored code, before it compiles anything."""


def _loads_from(cache_file: Any, compiled: Any) -> bool:
    """Whether numba asks this store for the code of a trial kernel, which that spoils."""

    def load(*arguments: Any) -> None:
        raise _StoreWasAsked

    cache_file.load = load
    try:
        compiled.compile(())
    except _StoreWasAsked:
        return True
    return False


def _trial() -> None:
    """A kernel on which numba's store is tried out."""


def _store_works_as_expected() -> bool:
    """Try numba's store out. An attribute that exists may still be one that numba ignores."""
    if _compiler_lock is None:
        return False
    try:
        compiled = numba.njit(_trial)
        compiled.enable_caching()
        cache_file = compiled._cache._cache_file
        _lock_path(cache_file)
        return _heeds_fingerprint(type(cache_file)) and _loads_from(cache_file, compiled)
    except (OSError, RuntimeError):  # the fault of a folder, which says nothing about numba
        raise
    except Exception:  # changed internals can fail in any way
        return False


@cache
def _can_guard_stored_code() -> bool:
    if _store_works_as_expected():
        return True
    _log.warning(
        "congregate cannot reuse compiled loops with numba %s, so each run compiles them again. "
        "The results are the same. To start faster, upgrade congregate or install an older numba.",
        numba.__version__,
    )
    return False


def _start_storing(compiled: Any, fingerprint: str) -> Path | None:
    """Keep a kernel's machine code on disk, if that is safe. Returns its lock file, if so."""
    try:
        if not _can_guard_stored_code():
            return None
        compiled.enable_caching()
    except (OSError, RuntimeError):  # as when neither the install nor the user's cache is writable
        return None
    cache_file = compiled._cache._cache_file
    _add_fingerprint(cache_file, fingerprint)
    return _lock_path(cache_file)


@contextmanager
def _own_turn(lock_path: Path | None) -> Iterator[None]:
    """Let one process at a time compile a kernel. The others wait, and then load its machine code.

    Workers that start together thus share the work, and cannot mix up each other's stored files.
    """
    with ExitStack() as held:
        if lock_path:
            with suppress(AttributeError, OSError):  # on Windows, or on a disk that has no locks
                lock_file = held.enter_context(lock_path.open("w"))
                os.lockf(lock_file.fileno(), os.F_LOCK, 0)
        yield


def _without_constants(signature: Any) -> Any:
    """A constant argument needs no machine code of its own, so its plain type takes its place."""
    if _unliteral is None or not isinstance(signature, tuple):
        return signature
    return tuple(map(_unliteral, signature))


def _store_on_first_use(compiled: Any, fingerprint: str) -> None:
    """Wrap a kernel's `compile`, which numba calls whenever it needs machine code.

    Only the wrapper turns storing on. A numba that bypasses the wrapper therefore compiles plainly.
    """
    compile_or_load = compiled.compile

    @cache
    def start_storing() -> Path | None:
        return _start_storing(compiled, fingerprint)

    def guarded_compile(signature: Any, *more: Any, **named: Any) -> Any:
        with _compiler_lock or ExitStack():
            lock_path = start_storing()
            with _own_turn(lock_path):
                return compile_or_load(_without_constants(signature), *more, **named)

    compiled.compile = guarded_compile


def _compiler(**options: Any) -> Callable[[_F], _F]:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    for name in _PRIVATE_OPTIONS:
        if not hasattr(_known_options, name):
            options.pop(name, None)

    def decorate(function: _F) -> _F:
        compiled = numba.njit(**options)(function)
        fingerprint = _fingerprint(function.__module__)
        with suppress(AttributeError):  # there is no `compile`, as under NUMBA_DISABLE_JIT
            _store_on_first_use(compiled, fingerprint)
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


def _is_stored(compiled: Any) -> bool:
    """Whether numba has a folder for this kernel's machine code."""
    try:
        return compiled.stats.cache_path is not None
    except AttributeError:
        return False


def _announce_compiling() -> None:
    """Say once that kernels are being compiled. Loading them from disk does not trigger it."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, started: Any) -> None:
            with suppress(AttributeError, KeyError, TypeError):  # the event has other data
                is_ours = started.data["dispatcher"].__module__.startswith("congregate")
                if is_ours and not self.said:
                    self.said = True
                    _log.info(_REUSED if _is_stored(started.data["dispatcher"]) else _NOT_REUSED)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


with suppress(ImportError, AttributeError, TypeError, ValueError):  # kernels work without it
    _announce_compiling()


def _allow_interrupt(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        try:
            return_exception = context.call_conv.return_exc
        except AttributeError:
            return context.get_dummy_value()
        status = ir.IntType(32)
        name = "PyErr_CheckSignals"
        check = builder.module.globals.get(name)
        if check is None:
            check = ir.Function(builder.module, ir.FunctionType(status, []), name)
        failed = builder.icmp_unsigned("!=", status(0), builder.call(check, []))
        with builder.if_then(failed, likely=False):
            return_exception(builder)
        return context.get_dummy_value()

    return types.void(), generate


allow_interrupt: Callable[[], None] = intrinsic(_allow_interrupt)
"""In a kernel, lets Ctrl-C raise KeyboardInterrupt as C extensions do. It costs nanoseconds."""


def _cannot_call_by_address() -> RuntimeError:
    return RuntimeError(
        f"congregate cannot call compiled loops by their address with numba {numba.__version__}. "
        "Upgrade congregate, or install an older numba."
    )


def address_of(function: Any, *arguments: Any) -> int:
    """Where an inner kernel's machine code lies, for arguments of these types. It returns nothing.

    numba builds each kernel that is called by name into its caller, and optimises it there again.
    For a large one that takes many seconds each time, which `call_at` its address avoids.
    """
    signature = tuple(map(numba.typeof, arguments))
    function.compile(signature)
    try:
        compiled = function.overloads[signature]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    except (AttributeError, KeyError, TypeError) as error:
        raise _cannot_call_by_address() from error
    if not address:  # numba gives 0 for a name that it does not know, and calling that would crash
        raise _cannot_call_by_address()
    return int(address)


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, packed = values
        unpacked = [builder.extract_value(packed, i) for i in range(len(arguments.types))]
        try:
            convention = context.call_conv
            kind = convention.get_function_type(types.none, arguments.types)
            function = builder.inttoptr(pointer, kind.as_pointer())
            convention.call_function(builder, function, types.none, arguments.types, unpacked)
        except (AttributeError, TypeError) as error:
            raise _cannot_call_by_address() from error
        return context.get_dummy_value()

    return types.void(address, arguments), generate


call_at: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call_at)
"""In a kernel, calls an `address_of` with a tuple of arguments, which must have just its types."""


def _popcount(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(*values)

    return types.int64(types.int64), generate


popcount: Callable[[Any], int] = intrinsic(_popcount)
"""In a kernel, counts the bits that are set in a 64-bit word."""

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
