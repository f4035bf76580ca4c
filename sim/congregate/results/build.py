"""From the outcome of a simulation to its record."""

from congregate.results import summary as summaries
from congregate.results.record import FORMAT, Record
from congregate.results.tables import Tables
from congregate.simulation.inputs import checksums
from congregate.simulation.outcome import Outcome


def build_record(outcome: Outcome) -> Record:
    """The tables and the summary, under the user's own ids."""
    tables = Tables(
        outcome.requests,
        outcome.endpoints,
        outcome.city.stops["stop_id"],
        outcome.closings,
        outcome.dimensions,
        outcome.players,
    )
    batches, assignments = tables.batches(), tables.assignments()
    summary = {
        "format": FORMAT,
        "requests": summaries.count_requests(outcome.endpoints.status),
        "demand": outcome.requests.about,
        "stops": len(outcome.city.costs),
        "d": outcome.d,
        "batches": summaries.count_batches(batches),
        "optimum": outcome.optimum,
        "algorithms": summaries.score_algorithms(
            outcome.players, assignments, outcome.optimum["lp"]
        ),
        "versions": dict(summaries.versions()),
        "inputs": checksums(outcome.scenario),
    }
    summary["warnings"] = outcome.notes + summaries.outcome_notes(summary)
    return Record(
        scenario=outcome.scenario,
        summary=summary,
        requests=tables.requests(),
        walks=tables.walks(),
        batches=batches,
        costs=tables.costs(),
        assignments=assignments,
        solutions=tables.solutions(),
        adversary=outcome.adversary,
        stops=outcome.city.stops,
        streets=outcome.city.network.table,
    )
