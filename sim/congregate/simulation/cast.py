"""Who decides in a run: its cover algorithms and its dispatcher."""

from collections.abc import Mapping
from typing import Any

from congregate.scenario import Scenario
from congregate.simulation.algorithms import Factory, Own, factories
from congregate.simulation.fleet.dispatchers import Dispatcher, find_dispatcher
from congregate.simulation.fleet.plans import check_plans


def cast_of(
    scenario: Scenario, own_algorithms: Mapping[str, Own], own_dispatcher: Any = None
) -> tuple[dict[str, Factory], Dispatcher | None]:
    """Those that the scenario names, with these classes. A bad name is refused before any work."""
    algorithms = factories(scenario.cover, own_algorithms)
    dispatcher = find_dispatcher(scenario, own_dispatcher)
    if scenario.fleet and dispatcher:
        check_plans(scenario.fleet, algorithms, dispatcher.own is not None)
    return algorithms, dispatcher
