"""Whether meeting points pay, in plain sentences."""

import pandas as pd

from congregate.report.words import compare, count, duration, listed
from congregate.results.comparison import MOST_RIDERS, SAME_SHARE, comparison, fleet_of
from congregate.results.record import Record


class Verdict:
    """The comparison of a run's plans.

    `baseline` is `corner`, or else `door`. `best` drives least per rider among the plans that
    carry about as large a share as the baseline, or a larger one: refusing the awkward riders is
    no saving. `sparse` is the best of those that use at most half as many stops as `best`,
    or else the one with so few stops that carries most.
    """

    def __init__(self, result: Record) -> None:
        self._fleet = fleet_of(result)
        self._size_for = result.scenario.fleet and result.scenario.fleet.size_for
        self.table = comparison(self._fleet)
        table = self.table[self.table["carried"] > 0]
        self.baseline = next((name for name in ("corner", "door") if name in table.index), None)
        shares = table["carried_share"]
        self._share = shares[self.baseline] if self.baseline else shares.max()
        fair = table[shares >= self._share - SAME_SHARE]
        # A tie goes to the baseline, so that no plan is said to beat it.
        order = fair.assign(rival=fair.index != self.baseline).round({"vehicle_m_per_rider": 1})
        ranked = order.sort_values(["vehicle_m_per_rider", "rival"], kind="stable")
        self.best: str | None = next(iter(ranked.index), None)
        least_m = fair["vehicle_m_per_rider"].min()
        self._cheaper = list(table.index[table["vehicle_m_per_rider"] < least_m])
        few = table["stops_used"].between(1, ranked["stops_used"].head(1).sum() / 2)
        ranking = [*ranked.index, *shares.sort_values(ascending=False, kind="stable").index]
        self.sparse: str | None = next((name for name in ranking if few[name]), None)

    def findings(self) -> list[str]:
        """The answer, most important first."""
        if not self.best:
            if self.table["refused"].any():
                return ["No plan carried anybody: no vehicle could keep the promise to riders."]
            return ["Nobody needed a vehicle, so there are no plans to compare."]
        best = self.table.loc[self.best]
        doors = ""
        if best["door_ends"] > 0:
            doors = f", serves {count(best['door_ends'], 'trip end')} at the door"
        where = f"It uses {count(best['stops_used'], 'stop')}{doors}, and refuses"
        sentences = [
            self._headline(self.best),
            f"{where if best['stops_used'] else 'It refuses'} {self._refusals(best)}. "
            f"On average its riders walk {best['mean_walk_m']:,.0f} m at each end, board "
            f"{duration(best['mean_wait_s'])} after asking, and arrive after "
            f"{duration(best['mean_trip_s'])}{self._time_against(self.best)}.",
        ]
        if self.sparse:
            row = self.table.loc[self.sparse]
            opening = f"With at most half as many stops, `{self.sparse}` drives least: "
            if row["carried_share"] < self._share - SAME_SHARE:
                opening = (
                    "Every plan with at most half as many stops refuses more riders. The closest "
                    f"is `{self.sparse}`, which carries {row['carried_share']:.1%} with "
                )
            doors = f", {count(row['door_ends'], 'trip end')} at the door," * bool(row["door_ends"])
            sentences.append(
                f"{opening}{count(row['stops_used'], 'stop')}{doors} and "
                f"{self._distance(self.sparse)}. Its riders "
                f"walk {row['mean_walk_m']:,.0f} m and arrive after "
                f"{duration(row['mean_trip_s'])}{self._time_against(self.sparse)}."
            )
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
        if best == self.baseline:
            return f"No plan beats `{best}`{fairly}: it drives {metres}."
        futile = " Meeting points save no driving here." * (best == "door" and not fairly)
        return f"`{best}` drives least{fairly}: {self._distance(best)}.{futile}"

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
            f"To carry {100 * self._size_for:g}% of the riders, `{least}` needs the fewest "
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
