"""Playing runs on Dask: a cluster of our own, or the user's."""

import asyncio
import logging
import signal
import threading
import time
import uuid
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from types import FrameType
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

from congregate.errors import InputError, brief
from congregate.sweep.runs import Run, RunOutcome
from congregate.sweep.worker import Parcel, play
from congregate.version import __version__

Played = Generator[tuple[Run, RunOutcome], None, None]

_LOCAL = {
    "distributed.scheduler.allowed-failures": 0,  # play_all tries again by itself
    # A run's memory is not Dask's to spill, so a worker that paused for it would never go on.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
}


def play_all(runs: list[Run], workers: int | None, scheduler: str | None) -> Played:
    """Each run with its summary or its `error`, as it finishes."""
    with ExitStack() as stack:
        if not scheduler:
            count = min(workers or CPU_COUNT, len(runs))
            yield from _play(stack.enter_context(_local_client(count)), runs, None)
            return
        client, parcel = stack.enter_context(_connect(scheduler)), f"congregate-{uuid.uuid4().hex}"
        plugin = Parcel(parcel, runs)
        try:
            if not client.nthreads():
                logging.getLogger("congregate").warning("Waiting for workers at %s", scheduler)
            stack.callback(_unregister, client, parcel)
            _register(client, plugin)
            for run, outcome in _play(client, runs, parcel):
                if "versions" in outcome:  # a worker may have joined since
                    _refuse_other_version(outcome["versions"]["congregate"])
                yield run, outcome
        except (CancelledError, OSError):
            raise InputError(
                f"The Dask scheduler at {scheduler} was lost. The finished runs are saved, and "
                "the same command resumes."
            ) from None


def _play(client: Any, runs: list[Run], parcel: str | None) -> Played:
    """Dask blames a worker's death on every run that it held, so each of those is tried alone."""

    def submit(run: Run) -> Any:
        if client.status != "running":
            raise CancelledError("the connection closed")
        return client.submit(play, run, parcel, key=f"run-{run.name}-{uuid.uuid4().hex[:8]}")

    pending, suspects = {submit(run): run for run in runs}, []
    for future in as_completed(list(pending), loop=client.loop):
        run = pending.pop(future)
        try:
            outcome = future.result()
        except KilledWorker:
            suspects.append(run)
        else:
            yield run, outcome
    for run in suspects:
        try:
            outcome = submit(run).result()
        except KilledWorker:
            outcome = {"error": "The run killed its worker. If memory is short, use fewer workers."}
        yield run, outcome


@contextmanager
def _local_client(workers: int) -> Iterator[Any]:
    """Workers on this machine. They leave Ctrl-C to this process, which then ends them."""

    async def start_workers() -> None:
        await cluster  # which raises if one cannot start

    async def end_workers() -> None:
        closing = (nanny.close(timeout=0.4) for nanny in cluster.workers.values())
        await asyncio.gather(*closing, return_exceptions=True)

    with dask.config.set(_LOCAL):
        stack = ExitStack()
        try:
            with deaf_to_ctrl_c():
                cluster = LocalCluster(
                    n_workers=0,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=MEMORY_LIMIT // workers,
                    silence_logs=logging.CRITICAL,
                    preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],
                )
                stack.enter_context(cluster)
            stack.callback(cluster.sync, end_workers)
            # Dask cannot close a half-started worker, and one left behind prints a traceback.
            with holding_ctrl_c():
                cluster.scale(workers)
                cluster.sync(start_workers)
            yield stack.enter_context(Client(cluster, set_as_default=False))
        finally:
            with holding_ctrl_c():
                stack.close()


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    """A client that keeps the tracebacks of its attempts to reconnect to itself."""
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({brief(error)}). Check the address."
        ) from None

    def connected(_: logging.LogRecord) -> bool:
        return bool(client.status == "running")

    (log := logging.getLogger("distributed.client")).addFilter(connected)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(connected)


def _register(client: Any, parcel: Parcel) -> None:
    try:
        # A lambda travels whole, so that a worker of any version can answer.
        for version in client.run(lambda: import_module("congregate").__version__).values():
            _refuse_other_version(version)
        client.register_plugin(parcel)
    except ImportError as error:
        raise InputError(
            f"The scheduler and its workers need congregate installed ({brief(error)})."
        ) from None


def _refuse_other_version(version: str) -> None:
    if version != __version__:
        raise InputError(
            f"A Dask worker has congregate {version}, but this is {__version__}. Install the same "
            "version on every worker. The finished runs are saved, and the same command resumes."
        )


def _unregister(client: Any, parcel: str) -> None:
    if client.status == "running":
        with suppress(OSError, ValueError):
            client.unregister_worker_plugin(parcel)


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
