"""What a run found about covers and batches: sentences, scores, and a shattered group."""

import math
from dataclasses import dataclass
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.errors import InputError, agreeing, count
from congregate.report.map.frame import Frame
from congregate.report.words import compare, number_text, percent
from congregate.results.endpoints import walk_set_of
from congregate.results.plan_stops import planners
from congregate.results.record import Record
from congregate.settings.cover import FRACTIONAL

_FORMATS = {
    "cost": ("Cost", "{:,.1f}"),
    "ratio": ("Cost/LP", "{:.2f}"),
    "lower_bound": ("Own lower bound", "{:,.1f}"),
    "stops": ("Stops", "{:,.0f}"),
    "mean_walk_m": ("Mean walk", "{:.0f} m"),
    "p95_walk_m": ("95% walk", "{:.0f} m"),
    "same_stop_trips": ("Same-stop trips", "{:,.0f}"),
    "guarantee": ("Guarantee", "{:.1f}"),
    "adversary": ("On I*_z", "{:.2f}"),
}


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
        sentence += f"; {count(rejected, 'is', 'are')} rejected"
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
    stops = count(best["stops"], "stop")
    if periods > 1:
        stops += f" over {periods:,} periods"
    riders = "rider who walks" if result.summary["requests"].get("at_door") else "served rider"
    walk = f"a mean walk of {best['mean_walk_m']:.0f} m"
    priced, optimum, rest = is_priced(result), result.summary["optimum"], []
    if priced:
        its_stops = "Its stop costs" if best["stops"] == 1 else "Its stops cost"
        rest.append(f"{its_stops} {number_text(best['cost'])}.")
    if name != "first_fit" and (simple := scores.get("first_fit")):
        versus = compare(best["cost"], simple["cost"])
        rest.append(
            f"That is {versus} the {number_text(simple['cost'])} of the simple rule `first_fit`."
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
    when = " by day" if len(by_night) else ""
    sentences = [_windows_sentence(by_day, when)] if len(by_day) else []
    if len(by_night):
        low, high = by_night["vc"].min(), by_night["vc"].max()
        sentences.append(
            f"The {count(len(by_night), 'batch', 'batches')} of a night's bookings, with "
            f"{count(by_night['endpoints'].mean(), 'trip end')} on average, "
            f"{agreeing(len(by_night), 'have')} VC-dimension {_at_least(by_night)}"
            f"{f'{low} to {high}' if high > low else low}."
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
    return f"By deciding a whole batch together, {', and '.join(gains)}." if gains else ""


def optimum_sentence(result: Record) -> str:
    """The offline optimum, and whether it is proved. Empty if it was not computed."""
    optimum = result.summary["optimum"]
    if not optimum["lp"]:
        return ""
    lp = number_text(optimum["lp"], 5)
    if optimum["best"] is None:
        return f"With hindsight, no cover costs less than {lp} (the LP optimum)."
    proof = "proved optimal" if optimum["proven"] else "not proved optimal"
    stops = ""
    if is_priced(result) and len(result.offline):
        stops = f"has {count(len(result.offline), 'stop')} and "
    return (
        f"With hindsight, the best cover found {stops}costs "
        f"{number_text(optimum['best'])} ({proof}); "
        f"the LP optimum is {lp}."
    )


def matching_z(result: Record) -> int:
    """The adversary closest to the streets: z is the batches' most common VC-dimension."""
    usual = result.batches["vc"].mode()
    return min(int(usual.max()) if len(usual) else 0, result.scenario.adversary.max_z)


def papers_games(result: Record) -> pd.DataFrame:
    """The games on I*_z. As in the paper, a rounded algorithm's adversary is oblivious."""
    games = result.adversary[result.adversary["adversary"] == "adaptive"]
    return games.assign(
        cost=games["oblivious_cost"].fillna(games["cost"]), margin=games["oblivious_margin"]
    )


def games_text(games: pd.DataFrame, digits: int = 2) -> pd.DataFrame:
    """One adversary's games of one size, as cost ÷ optimum by algorithm and z."""
    rows: dict[str, dict[str, str]] = {}
    least: dict[str, float] = {}
    for game in games[games["optimum"] > 0].itertuples():
        column = "Cost ÷ optimum" if pd.isna(game.z) else f"z = {game.z:.0f}"
        text = f"{game.cost / game.optimum:.{digits}f}"
        if game.margin > 1e-9:
            text += f" ± {game.margin / game.optimum:.2f}"
        rows.setdefault(game.algorithm, {})[column] = text
        if not pd.isna(game.lower_bound):
            least[column] = min(least.get(column, math.inf), game.lower_bound / game.optimum)
    if least:
        rows["Least possible"] = {column: f"{bound:.{digits}f}" for column, bound in least.items()}
    return pd.DataFrame(rows.values(), list(rows)).fillna("").reset_index(names="Algorithm")


def scores(result: Record) -> pd.DataFrame:
    """One row per algorithm: its summary, its proved ratio, and its cost on the matching I*_z."""
    table = pd.DataFrame.from_dict(result.summary["algorithms"], orient="index")
    table = table.reindex(columns=[*_FORMATS, "integral"]).astype(dict.fromkeys(_FORMATS, float))
    table["guarantee"] = pd.Series(2 * math.log1p(result.summary["d"]), FRACTIONAL)
    games = papers_games(result)
    games = games[games["z"] == matching_z(result)]
    games = games.set_index("algorithm").reindex(table.index)
    return table.assign(adversary=games["cost"], adversary_margin=games["margin"])


def score_text(result: Record, columns: list[str]) -> pd.DataFrame:
    """These columns of the scores as text under readable headers, without the empty ones."""
    table, text = scores(result), {}
    for column in columns:
        header, pattern = _FORMATS[column]
        if table[column].notna().any():
            small = pattern == "{:,.1f}" and table[column].max() < 1
            as_text = partial(number_text, figures=3) if small else pattern.format
            text[header] = table[column].map(as_text, "ignore")
            if column == "adversary":
                margins = table["adversary_margin"].map(" ± {:.2f}".format, "ignore")
                text[header] += margins.where(table["adversary_margin"] > 1e-9, "").astype(str)
    return pd.DataFrame(text, index=table.index).fillna("").rename_axis("Algorithm").reset_index()


@dataclass(frozen=True)
class Witness:
    """Endpoints A, B, ... and all stops, with the `subset` that each serves.

    `picks` has one stop per subset: the one nearest to the group.
    """

    batch: int
    letters: str
    lon_lat: Floats
    stops: pd.DataFrame
    picks: pd.DataFrame


def endpoint(result: Record, request_id: Any, end: str) -> tuple[Floats, pd.DataFrame]:
    """Where an endpoint lies, and the stops of its walk set."""
    stops = walk_set_of(result, request_id, end)
    request = result.requests[result.requests["request_id"] == request_id]
    return request[[f"{end}_lon", f"{end}_lat"]].to_numpy(float)[0], stops


def witness(result: Record, batch: int | None = None) -> Witness:
    """The shattered group of a batch; by default, of the first with the largest VC-dimension."""
    batches = result.batches
    if batches.empty:
        raise InputError("This run has no batches, and so no shattered group to show.")
    batch = int(batches["vc"].idxmax()) if batch is None else batch
    if batch not in batches.index or not batches["vc"][batch]:
        raise InputError(f"Batch {batch} has no shattered group to show.")
    members = zip(*batches.loc[batch, ["witness_request_id", "witness_end"]], strict=True)
    found = [endpoint(result, request_id, end) for request_id, end in members]
    letters, lon_lat = ascii_uppercase[: len(found)], np.array([point for point, _ in found])

    stops = result.stops.assign(subset="")
    for letter, (_, walks) in zip(letters, found, strict=True):
        stops.loc[stops["stop_id"].isin(walks["stop_id"]), "subset"] += letter
    stops["away_m"] = np.hypot(*Frame(result, lon_lat.mean(axis=0)).points(stops).T)
    picks = stops.loc[stops.groupby("subset")["away_m"].idxmin()]
    picks = picks.sort_values("subset", key=lambda subsets: subsets.str.len(), kind="stable")
    return Witness(batch, letters, lon_lat, stops, picks)
