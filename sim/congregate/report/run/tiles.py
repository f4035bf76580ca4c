"""The few large figures at the top of a run's page: each a number and what it is."""

from congregate.report.run.findings import cheapest
from congregate.report.run.fleet_findings import Verdict
from congregate.report.words import count, duration, title
from congregate.results.record import Record

Tiles = list[tuple[str, str]]


def fleet_tiles(verdict: Verdict) -> Tiles:
    """Those of the plan that drives least."""
    if not verdict.best:
        return []
    best = verdict.table.loc[verdict.best]
    distance = f"{best['vehicle_m_per_rider']:,.0f} m", "driven per rider"
    if verdict.baseline and verdict.baseline != verdict.best:
        usual_m = verdict.table["vehicle_m_per_rider"][verdict.baseline]
        change = f"{best['vehicle_m_per_rider'] / usual_m - 1:+.1%}".replace("-", "−")
        distance = change, f"driving per rider, against “{title(verdict.baseline)}”"
    riders = count(best["refused"] + best["carried"], "rider")
    return [
        distance,
        (f"{best['stops_used']:,.0f}", "stops used"),
        (f"{best['mean_walk_m']:,.0f} m", "mean walk at each end"),
        (duration(best["mean_trip_s"]), "mean trip, door to door"),
        (f"{best['refused']:,.0f}", f"of {riders} refused"),
    ]


def cover_tiles(result: Record) -> Tiles:
    """Those of the cheapest cover, and of the batches."""
    if not (name := cheapest(result)):
        return []
    summary, batches = result.summary, result.batches
    score, periods = summary["algorithms"][name], batches["period"].nunique()
    of = f"over {periods:,} periods" if periods > 1 else f"of {summary['stops']:,} candidates"
    at_least = "" if batches["vc_exact"].all() else "≥ "
    return [
        (f"{score['stops']:,}", f"stops opened, {of}"),
        (f"{score['mean_walk_m']:,.0f} m", "mean walk at each end"),
        (f"{score['p95_walk_m']:,.0f} m", "or less for 95% of the walks"),
        (f"{at_least}{batches['vc'].max()}", "largest VC-dimension of a batch"),
    ]
