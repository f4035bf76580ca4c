"""The SimPy environment of a run."""

from typing import Any

import simpy
from simpy.core import EmptySchedule, StopSimulation
from simpy.events import ProcessGenerator


class RunEnvironment(simpy.Environment):
    """It behaves unlike SimPy's own in two ways, both for the sake of a user's processes.

    `run()` with no `until` stops at the run's `end`, so an endless process cannot hang it. And a
    process that fails raises its own exception, where SimPy would raise a copy with no traceback.
    """

    def __init__(self, start_s: float) -> None:
        super().__init__(start_s)
        self.end: simpy.Event | None = None
        self.has_failed = False
        """Whether an exception has stopped it, which may have left a step half done."""
        self.is_in_use = False
        """Is set whenever an event is scheduled, as by a new process or a run of the clock."""
        self._ended_process: simpy.Event | None = None

    def schedule(self, *arguments: Any, **keywords: Any) -> None:
        self.is_in_use = True
        super().schedule(*arguments, **keywords)

    def skip_to(self, time_s: float) -> None:
        """Set the clock, and drop the events that have not been taken."""
        self._now = time_s
        self._queue.clear()

    def process(self, generator: ProcessGenerator) -> simpy.Process:
        process = simpy.Process(self, generator)
        process.callbacks.append(self._note_ended)
        return process

    def run(self, until: float | simpy.Event | None = None) -> Any:
        return super().run(self.end if until is None else until)

    def step(self) -> None:
        try:
            return super().step()
        except (StopSimulation, EmptySchedule):
            raise
        except BaseException:
            self.has_failed = True
            process = self._ended_process
            if process is None or process.ok or process.defused:
                raise
        assert process.value
        raise process.value

    def _note_ended(self, process: simpy.Event) -> None:
        self._ended_process = process
