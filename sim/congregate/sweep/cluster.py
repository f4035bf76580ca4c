"""Playing runs on Dask: a cluster of our own, or the user's."""

import asyncio
import logging
import os
import uuid
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, KilledWorker, LocalCluster, as_completed

from congregate.errors import InputError, brief
from congregate.sweep.plan import Run
from congregate.sweep.worker import Parcel, play


def play_all(
    runs: list[Run], workers: int | None, scheduler: str | None
) -> Generator[tuple[Run, dict[str, Any]], None, None]:
    """Each run with its summary or its `error`, as it finishes."""
    with ExitStack() as stack:
        parcel = None
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            if not client.nthreads():
                logging.getLogger("congregate").warning("Waiting for workers at %s", scheduler)
            parcel = f"congregate-{uuid.uuid4().hex}"
            client.register_plugin(Parcel(parcel, runs))
            stack.callback(client.unregister_worker_plugin, parcel)
        else:
            count = min(workers or os.cpu_count() or 1, len(runs))
            client = stack.enter_context(_local_client(count))

        pending = {
            client.submit(play, run, parcel, key=f"run-{run.name}-{uuid.uuid4().hex[:8]}"): run
            for run in runs
        }
        for future in as_completed(list(pending), loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = {"error": "The run killed each worker that tried it. Is memory short?"}
            yield pending.pop(future), outcome


@contextmanager
def _local_client(workers: int) -> Iterator[Any]:
    """Workers on this machine. They leave Ctrl-C to this process, which then ends them at once."""
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],
    )

    async def end_workers() -> None:
        closing = (nanny.close(timeout=0.4) for nanny in cluster.workers.values())
        await asyncio.gather(*closing, return_exceptions=True)

    with cluster:
        try:
            with Client(cluster, set_as_default=False) as client:
                yield client
        finally:
            cluster.sync(end_workers)


def _connect(scheduler: str) -> Any:
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({brief(error)}). Check the address."
        ) from None
