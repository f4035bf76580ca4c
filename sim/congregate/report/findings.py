"""What a run found, in plain sentences."""

from congregate.results.plans import planners
from congregate.results.record import Record

REASONS = {
    "off_network": "an end is too far from any walkable street",
    "no_stop_in_reach": "an end has no stop within the walk limit",
    "missing_coordinates": "an end is empty, (0, 0) or not a number",
    "unreadable_time": "the time cannot be read",
    "stray_time": "the date lies most of a year or more from the others",
    "clock_change": "the local time is skipped or repeated by a clock change",
    "unknown_zone": "a zone id is not in the zones file",
    "unknown_node": "a node id is not in the network",
    "malformed_row": "the row has more cells than the header",
}


def findings(result: Record) -> list[str]:
    """The answers to: who is served, how rich are batches, does batching pay, how many stops?"""
    summary, batches = result.summary, result.batches
    requests, scores = summary["requests"], summary["algorithms"]
    sentences = [
        f"{requests['served']:,} of {requests['read']:,} requests can be served from "
        f"{summary['stops']:,} candidate stops, with walks of up to "
        f"{result.scenario.walking.max_m:g} m."
    ]
    if batches.empty:
        return sentences

    if names := planners(result):
        first, periods = scores[names[0]], batches["period"].nunique()
        stops = f"{first['stops']:,} stops" + f" over {periods:,} periods" * (periods > 1)
        sentence = (
            f"{names[0]} serves them with {stops} and a mean walk of {first['mean_walk_m']:.0f} m."
        )
        if "first_fit" in names[1:]:
            versus = compare(first["cost"], scores["first_fit"]["cost"])
            sentence += f" Its cost of {first['cost']:,.6g} is {versus} that of first_fit."
        sentences.append(f"{sentence} {optimum_sentence(result)}".strip())
    elif sentence := optimum_sentence(result):
        sentences.append(sentence)

    at_least = "" if batches["vc_exact"].all() else "at least "
    sentences.append(
        f"Of {len(batches):,} batches, {at_least}{percent((batches['vc'] >= 2).mean())} have "
        f"VC-dimension 2 or more, which the paper expects to be usual. The most common value is "
        f"{batches['vc'].mode().max()}, and the largest is {at_least}{batches['vc'].max()}."
    )
    if "trivial" in scores and (rivals := [n for n in ("dedicated", "projection") if n in scores]):
        gains = [
            f"{name} costs {compare(scores[name]['cost'], scores['trivial']['cost'])} trivial"
            for name in rivals
        ]
        sentences.append(
            f"Deciding a batch at once, {', and '.join(gains)}, which takes endpoints one by one."
        )
    return sentences


def optimum_sentence(result: Record) -> str:
    """The offline optimum, and whether it is proved. Empty if it was not computed."""
    optimum = result.summary["optimum"]
    if not optimum["lp"]:
        return ""
    if optimum["best"] is None:
        return f"With hindsight, no cover costs less than {optimum['lp']:,.5g} (the LP optimum)."
    proof = "proved optimal" if optimum["proven"] else "not proved optimal"
    return (
        f"With hindsight, the best cover found costs {optimum['best']:,.6g} ({proof}); "
        f"the LP optimum is {optimum['lp']:,.5g}."
    )


def compare(cost: float, reference: float) -> str:
    change = cost / reference - 1
    if abs(change) < 0.0005:
        return "the same as"
    return f"{abs(change):.1%} {'less' if change < 0 else 'more'} than"


def percent(share: float) -> str:
    """A share that reads as 0% or 100% only if it is."""
    return "over 99%" if 0.99 < share < 1 else "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
