"""Keeping Ctrl-C away from Dask's processes while they start and end."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """Threads started in here never hear it, and nor do the processes that they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # or the first new process would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def holding_ctrl_c(patience_s: float = 10.0) -> Iterator[None]:
    """It takes effect when the block ends, or at once if pressed again after `patience_s`."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield  # Ctrl-C raises nothing here
        return
    presses: list[float] = []

    def hold(number: int, frame: FrameType | None) -> None:
        presses.append(time.monotonic())
        if len(presses) > 1 and presses[-1] - presses[0] >= patience_s:
            presses.clear()
            handler(number, frame)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(signal.SIGINT, None)
