"""The few large figures at the top of a run's page: each a number and what it is."""

from congregate.report.run.findings import cheapest
from congregate.report.run.fleet_findings import Verdict
from congregate.report.run.service_findings import SERVICES, Advice
from congregate.report.words import count, duration, title
from congregate.results.record import Record

Tiles = list[tuple[str, str]]


def fleet_tiles(verdict: Verdict) -> Tiles:
    """Those of the plan that the answer leads with."""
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


def service_tiles(advice: Advice) -> Tiles:
    """Those of the recommended plan."""
    if not (name := advice.plan):
        return []
    plan, other = advice.plans[name], advice.reference
    tiles = [(f"{advice.stops(name):,}", "stops")] * (name != "door")
    tiles.append((f"{plan['peak_vehicles']:,}", "vans at the peak"))
    if plan["cost_per_trip"] is None:
        tiles.append((f"{plan['paid_hours'] / advice.days:,.1f}", "paid hours a day"))
        tiles.append((f"{plan['riders_per_hour']:.2f}", "riders per paid hour"))
    else:
        subsidy = f", of which {advice.cash(plan['subsidy_per_trip'])} is subsidy"
        subsidy *= 0 < plan["subsidy_per_trip"] < plan["cost_per_trip"]
        tiles.append((advice.cash(plan["cost_per_trip"]), f"a trip{subsidy}"))
        year = advice.cash(plan["cost_per_year"]), "a year"
        if other and advice.sized and (gap := advice.gap(name, other, "cost_per_year")).clear:
            text = f"{'saved' if gap.difference < 0 else 'more'} a year against {SERVICES[other]}"
            text += f", ±\N{NO-BREAK SPACE}{advice.cash(gap.margin, 2)}" if gap.margin else ""
            year = advice.cash(abs(gap.difference), 3), text
        tiles.append(year)
    if plan["mean_wait_s"] is not None:
        tiles.append((duration(plan["mean_wait_s"]), "mean wait, from asking to boarding"))
    return tiles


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
