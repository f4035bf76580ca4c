"""Array types, and the few array idioms that every layer uses."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Unsigned = NDArray[np.uint32]
Flags = NDArray[np.bool_]
Records = Any  # a structured array, whose fields kernels read as attributes


def fields(**kinds: str) -> np.dtype[np.void]:
    """A record type, from the names of its fields for each NumPy type."""
    named = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(named, align=True)


def offsets(sizes: Ints) -> Ints:
    """Where each of these runs starts when laid end to end, followed by where the last ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges [start, start + size), concatenated."""
    laid = offsets(sizes)
    return np.repeat(starts - laid[:-1], sizes) + np.arange(laid[-1])


def grown(array: NDArray[Any], axis: int = 0) -> NDArray[Any]:
    """Half as long again along an axis, with zeros."""
    shape = [size * 3 // 2 + 2 if at == axis else size for at, size in enumerate(array.shape)]
    larger = np.zeros(shape, array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that no draw disturbs another."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
