"""Playing runs on Dask: a cluster of our own, or the user's."""

import logging
import os
import uuid
from collections.abc import Generator
from contextlib import ExitStack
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
            cluster = LocalCluster(
                n_workers=min(workers or os.cpu_count() or 1, len(runs)),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))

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


def _connect(scheduler: str) -> Any:
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({brief(error)}). Check the address."
        ) from None
