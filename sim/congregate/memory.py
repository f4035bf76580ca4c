"""Handing freed memory back to the system."""

import ctypes
import gc
import sys

import pyarrow

_MANY = 50_000
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_memory(requests: int) -> None:
    """Worth its tenth of a second only in a run with many requests.

    A finished SimPy process holds its arrays in a cycle, and glibc keeps freed ones of up to 32 MB.
    """
    if requests >= _MANY:
        gc.collect()
        pyarrow.default_memory_pool().release_unused()
        if _trim:
            _trim(0)
