"""Handing freed memory back to the system."""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_memory() -> None:
    """glibc keeps freed arrays of up to 32 MB, which in a large run adds up to a gigabyte."""
    if _trim:
        _trim(0)
