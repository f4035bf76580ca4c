"""What a run found about stops and batches, in plain sentences."""

import pandas as pd

from congregate.report.words import compare, count, percent
from congregate.results.plans import planners
from congregate.results.record import Record


def served_sentence(result: Record) -> str:
    requests = result.summary["requests"]
    sentence = (
        f"{requests['served']:,} of {count(requests['read'], 'request')} can be served from "
        f"{count(result.summary['stops'], 'candidate stop')}"
    )
    if at_door := requests.get("at_door"):
        sentence += f", {at_door:,} of them at the door"
    rejected = requests["read"] - requests["served"]
    if rejected:
        sentence += f"; {rejected:,} {'is' if rejected == 1 else 'are'} rejected"
    return sentence + "."


def cheapest(result: Record) -> str | None:
    """The algorithm whose whole stops cost least."""
    scores = result.summary["algorithms"]
    return min(planners(result), key=lambda name: scores[name]["cost"], default=None)


def cover_findings(result: Record) -> list[str]:
    """How many stops it takes, and how few would do with hindsight."""
    scores, name = result.summary["algorithms"], cheapest(result)
    if not name:
        return [text for text in [optimum_sentence(result)] if text]
    best, periods = scores[name], result.batches["period"].nunique()
    stops = count(best["stops"], "stop") + f" over {periods:,} periods" * (periods > 1)
    riders = "rider who walks" if result.summary["requests"].get("at_door") else "served rider"
    walk = f"a mean walk of {best['mean_walk_m']:.0f} m"
    priced, optimum, rest = is_priced(result), result.summary["optimum"], []
    if priced:
        rest.append(f"Its stops cost {best['cost']:,.6g}.")
    if name != "first_fit" and (simple := scores.get("first_fit")):
        versus = compare(best["cost"], simple["cost"])
        rest.append(
            f"That is {versus} the {simple['cost']:,.6g} of the simple rule `first_fit`."
            if priced
            else f"The simple rule `first_fit` needs {simple['stops']:,}."
        )
    if priced or not optimum["best"]:
        rest.append(optimum_sentence(result))
    else:
        least = "no fewer" if optimum["proven"] else "perhaps fewer"
        fewest = count(optimum["best"], "stop")
        rest.append(f"If all requests were known beforehand, {fewest} would do, and {least}.")
    sentences = [f"`{name}` covers every {riders} with {stops} and {walk}.", " ".join(rest).strip()]
    return list(filter(None, sentences))


def is_priced(result: Record) -> bool:
    """Whether a cover's cost is anything but its number of stops."""
    return bool((result.stops["cost"] != 1).any())


def overnight(batches: pd.DataFrame) -> pd.Series:
    """Which batches hold a night's bookings."""
    return batches.get("overnight", pd.Series(False, batches.index))


def vc_sentence(result: Record) -> str:
    """How rich the batches are, with those of a night's bookings apart."""
    nights = overnight(result.batches)
    by_day, by_night = result.batches[~nights], result.batches[nights]
    sentences = [_windows_sentence(by_day, " by day" * bool(nights.any()))] if len(by_day) else []
    if len(by_night):
        low, high = by_night["vc"].min(), by_night["vc"].max()
        sentences.append(
            f"The {count(len(by_night), 'batch', 'batches')} of a night's bookings, with "
            f"{count(by_night['endpoints'].mean(), 'trip end')} on average, "
            f"{'has' if len(by_night) == 1 else 'have'} VC-dimension {_at_least(by_night)}"
            f"{low}{f' to {high}' * bool(high > low)}."
        )
    return " ".join(sentences)


def _windows_sentence(batches: pd.DataFrame, when: str) -> str:
    at_least, vc = _at_least(batches), batches["vc"]
    if vc.nunique() == 1:
        which = f"All {len(vc):,} batches{when} have"
        which = f"The only batch{when} has" if len(vc) == 1 else which
        return f"{which} VC-dimension {at_least}{vc.max()}."
    return (
        f"Of {len(batches):,} batches{when}, {at_least}{percent((vc >= 2).mean())} have "
        f"VC-dimension 2 or more. The most common value is {vc.mode().max()}, and the largest is "
        f"{at_least}{vc.max()}."
    )


def _at_least(batches: pd.DataFrame) -> str:
    return "" if batches["vc_exact"].all() else "at least "


def batching_sentence(result: Record) -> str:
    """Whether deciding a batch at once pays. Empty if the run cannot tell."""
    scores = result.summary["algorithms"]
    gains = [
        f"`{name}` costs {compare(scores[name]['cost'], scores['trivial']['cost'])} `trivial`"
        for name in ("dedicated", "projection")
        if name in scores and "trivial" in scores
    ]
    return f"Deciding a whole batch together, {', and '.join(gains)}." if gains else ""


def optimum_sentence(result: Record) -> str:
    """The offline optimum, and whether it is proved. Empty if it was not computed."""
    optimum = result.summary["optimum"]
    if not optimum["lp"]:
        return ""
    if optimum["best"] is None:
        return f"With hindsight, no cover costs less than {optimum['lp']:,.5g} (the LP optimum)."
    proof = "proved optimal" if optimum["proven"] else "not proved optimal"
    stops = f"has {count(len(result.offline), 'stop')} and " * is_priced(result)
    return (
        f"With hindsight, the best cover found {stops if len(result.offline) else ''}costs "
        f"{optimum['best']:,.6g} ({proof}); "
        f"the LP optimum is {optimum['lp']:,.5g}."
    )
