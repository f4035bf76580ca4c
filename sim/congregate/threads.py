"""Work on the machine's other cores, which ends when the caller fails or hears Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Any, Self, TypeVar

_T = TypeVar("_T")


class Threads(ThreadPoolExecutor):
    """A pool for a `with` block. Its jobs must call `check` often."""

    def __init__(self, most: int | None = None) -> None:
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        super().__init__(most or len(allowed) or os.cpu_count())
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self.shutdown(wait=False, cancel_futures=True)

    def submit(self, work: Callable[..., _T], /, *arguments: Any, **keywords: Any) -> Future[_T]:
        """Start a job. Its warnings are collected with the caller's."""
        return super().submit(copy_context().run, work, *arguments, **keywords)

    def check(self) -> None:
        """Raises once the block has been left."""
        if self._ended.is_set():
            raise CancelledError


def results(jobs: Iterable[Future[_T]], show: Callable[[], None]) -> list[_T]:
    """Wait for all jobs, or the first error, and call `show` ten times a second."""
    pending = set(jobs := list(jobs))
    while pending:
        show()
        finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
        for job in finished:
            job.result()
    return [job.result() for job in jobs]
