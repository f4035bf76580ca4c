"""Whether meeting points pay, in plain sentences."""

import pandas as pd

from congregate.report.words import compare, count, duration, listed, share_text
from congregate.results.comparison import MOST_RIDERS, SAME_SHARE, comparison, fleet_of
from congregate.results.plans import short_lists
from congregate.results.record import Record


def nobody_carried(result: Record) -> str:
    if any(plan["refused"] for plan in fleet_of(result)["plans"].values()):
        return "No plan carried anybody: no vehicle could keep the promise to riders."
    return "Nobody needed a vehicle, so there are no plans to compare."


class Verdict:
    """The comparison of a run's plans.

    `baseline` is `corner`, or else `door`. A plan is fair if it carries about as large a share as
    the baseline, or a larger one: refusing the awkward riders is no saving. `best` is the fair
    short list that drives least per rider, unless the baseline or the door drives less. `all` is
    only the bound. `sparse` is the best list with at most half as many stops as a `best` list, or
    else the one with so few that carries most.
    """

    def __init__(self, result: Record) -> None:
        self._result, self._fleet = result, fleet_of(result)
        self._size_for = result.scenario.fleet and result.scenario.fleet.size_for
        self.table = comparison(self._fleet)
        table = self.table[self.table["carried"] > 0]
        self.baseline = next((name for name in ("corner", "door") if name in table.index), None)
        shares, metres = table["carried_share"], table["vehicle_m_per_rider"]
        self._share = shares[self.baseline] if self.baseline else shares.max()
        # A tie goes to the baseline, so that no plan is said to beat it.
        fair = sorted(
            shares.index[shares >= self._share - SAME_SHARE],
            key=lambda name: (round(metres[name], 1), name != self.baseline),
        )
        self._lists = short_lists(dict.fromkeys([*fair, *shares.nlargest(len(shares)).index]))
        ahead = fair[: fair.index(self.baseline) + 1] if self.baseline else fair
        leading = ["door", self.baseline, *self._lists]
        choices = sorted(ahead, key=lambda name: (name == "all", name not in leading))
        self.best: str | None = next(iter(choices), None)
        self._cheaper = [
            n for n in metres.index if n not in fair and metres[n] < metres[choices[0]]
        ]
        most = table["stops_used"][self.best] / 2 if self.best in self._lists else float("inf")
        few = (name for name in self._lists if 1 <= table["stops_used"][name] <= most)
        self.sparse: str | None = next(few, None)

    def findings(self) -> list[str]:
        """The answer, most important first."""
        if not self.best:
            return [nobody_carried(self._result)]
        best = self.table.loc[self.best]
        doors = ""
        if best["door_ends"] > 0:
            doors = f", serves {count(best['door_ends'], 'trip end')} at the door"
        where = f"It uses {count(best['stops_used'], 'stop')}{doors}, and refuses"
        if self.best in self._lists:  # the headline has its stops
            where = f"It{doors[1:]}, and refuses" if doors else "It refuses"
        sentences = [
            self._headline(self.best),
            f"{where if best['stops_used'] else 'It refuses'} {self._refusals(best)}. "
            f"On average its riders walk {best['mean_walk_m']:,.0f} m at each end, board "
            f"{duration(best['mean_wait_s'])} after asking, and arrive after "
            f"{duration(best['mean_trip_s'])}{self._time_against(self.best)}.",
        ]
        sentences += self._sparse() + self._bound(self.best)
        return sentences + self._sizes() + self._door_service(self.best)

    def unequal(self) -> list[str]:
        """The plans whose carried share is too far from the baseline's for a direct comparison."""
        shares = self.table["carried_share"]
        return list(shares.index[(shares - self._share).abs() > SAME_SHARE])

    def caveats(self) -> list[str]:
        """What keeps the plans from comparing directly."""
        return self._unequal_shares() + self._overload()

    def _overload(self) -> list[str]:
        if not self.best or (most := self.table["carried_share"].max()) >= MOST_RIDERS:
            return []
        remedy = "Try more vehicles or a looser promise."
        if large := self._fleet.get("parties_too_large"):
            remedy = f"The seats are too few for {count(large, 'request')}."
        return [
            f"No plan carries more than {most:.1%} of the riders, so the figures describe those "
            f"who are easy to carry. {remedy}"
        ]

    def _unequal_shares(self) -> list[str]:
        if not (unequal := self.unequal()):
            return []
        shares = self.table["carried_share"]
        reference = self.baseline or shares.idxmax()
        parts = [f"`{name}` {shares[name]:.1%}" for name in [reference, *unequal]]
        if len(unequal) > 3:
            low, high = (f"{shares[n]:.1%} under `{n}`" for n in (shares.idxmin(), shares.idxmax()))
            parts = [f"from {low} to {high}"]
        sentence = (
            "The plans carry different shares of the riders, so their distances do not compare "
            f"directly: {listed(parts)}."
        )
        if self.best in unequal:
            sentence += f" Since `{self.best}` carries more, it does not save by refusing riders."
        if self._cheaper:
            names = listed([f"`{name}`" for name in self._cheaper])
            sentence += f" There is less driving per rider under {names}, but more are refused."
        return [sentence]

    def _headline(self, best: str) -> str:
        metres = f"{self.table.loc[best, 'vehicle_m_per_rider']:,.0f} m per rider"
        if len(self.table) == 1:
            return f"`{best}` drives {metres}. No other plan was run."
        fairly = " while carrying about as many riders" * bool(self._cheaper)
        if best in self._lists:
            stops = count(self.table.loc[best, "stops_used"], "stop")
            if len(self._lists) == 1:
                return f"With {stops}, `{best}` drives {self._distance(best)}."
            which = f"The best short list{fairly} is `{best}`"
            return f"{which}: with {stops}, it drives {self._distance(best)}."
        if not self._lists:
            fate = "carried anybody" if short_lists(self.table.index) else "was run"
            return f"No short list of stops {fate}. `{best}` drives {self._distance(best)}."
        return f"No short list beats `{best}`{fairly}: it drives {self._distance(best)}."

    def _sparse(self) -> list[str]:
        if not self.sparse:
            return []
        row, halved = self.table.loc[self.sparse], self.best in self._lists
        opening = f"The closest list is `{self.sparse}`: "
        if row["carried_share"] < self._share - SAME_SHARE:
            opening = (
                f"Every list{' with at most half as many stops' * halved} refuses more riders. The "
                f"closest is `{self.sparse}`, which carries {row['carried_share']:.1%} with "
            )
        elif halved:
            opening = f"With at most half as many stops, `{self.sparse}` drives least: "
        doors = f", {count(row['door_ends'], 'trip end')} at the door," * bool(row["door_ends"])
        return [
            f"{opening}{count(row['stops_used'], 'stop')}{doors} and "
            f"{self._distance(self.sparse)}. Its riders walk {row['mean_walk_m']:,.0f} m and "
            f"arrive after {duration(row['mean_trip_s'])}{self._time_against(self.sparse)}."
        ]

    def _bound(self, best: str) -> list[str]:
        if best == "all" or not self.table["carried"].get("all"):
            return []
        stops = count(self.table["stops_used"]["all"], "stop")
        metres, opening = self.table["vehicle_m_per_rider"], f"The bound is `all`, with {stops}"
        if metres["all"] > metres[best]:
            opening = f"The usual bound, `all`, drives more here, with {stops}"
        return [f"{opening}: {self._distance('all')}."]

    def _distance(self, name: str) -> str:
        metres = self.table["vehicle_m_per_rider"]
        text = f"{metres[name]:,.0f} m per rider"
        if self.baseline in (None, name):
            return text
        return f"{text}, {compare(metres[name], metres[self.baseline])} `{self.baseline}`"

    def _time_against(self, name: str) -> str:
        if self.baseline in (None, name):
            return ""
        more_s = self.table["mean_trip_s"][name] - self.table["mean_trip_s"][self.baseline]
        if abs(more_s) < 0.5:
            return f", as under `{self.baseline}`"
        which = "later" if more_s > 0 else "sooner"
        return f", {duration(abs(more_s))} {which} than under `{self.baseline}`"

    @staticmethod
    def _refusals(row: pd.Series) -> str:
        if not row["refused"]:
            return "nobody"
        return f"{row['refused']:,.0f} of {count(row['refused'] + row['carried'], 'rider')}"

    def _sizes(self) -> list[str]:
        needed = self.table["vehicles_needed"].dropna()
        if not self._size_for or needed.empty:
            return []
        least = self.baseline if needed.get(self.baseline) == needed.min() else needed.idxmin()
        sentence = (
            f"To carry {share_text(self._size_for)} of the riders, `{least}` needs the fewest "
            f"vehicles: {needed[least]:,.0f}"
        )
        if self.baseline in needed and least != self.baseline:
            sentence += f", against {needed[self.baseline]:,.0f} under `{self.baseline}`"
        return [sentence + "."]

    def _door_service(self, name: str) -> list[str]:
        door = self._fleet["plans"][name].get("door_service")
        if not door or not door["carried"] + door["refused"]:
            return []
        return [
            f"Of the riders with door service, `{name}` carries {door['carried']:,} and refuses "
            f"{door['refused']:,}."
        ]
