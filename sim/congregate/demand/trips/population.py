"""A MATSim population as a table of trips, with a row for each leg."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.formats import is_matsim_network
from congregate.demand.requests import ENDS, Ground
from congregate.demand.trips.plans import Leg, legs_of
from congregate.errors import InputError
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.files.header import Choose
from congregate.files.notes import note_once
from congregate.files.table import Chunk, read_table
from congregate.files.xml import elements
from congregate.settings import Demand

ON_DEMAND = ["*drt*", "*taxi*"]  # the modes that are read unless `demand.where` names others
_LEGS_AT_ONCE = 100_000


def population_chunks(
    path: Path, choose: Choose, settings: Demand, ground: Ground, notes: list[str]
) -> Iterator[Chunk]:
    """Each leg has its number in the file as its line."""
    population, count = _Population(path, settings, ground), 0
    legs = population.legs()
    while some := list(islice(legs, _LEGS_AT_ONCE)):
        if any(leg.early for _, _, leg in some):
            note_once(
                notes,
                f"{path.name}: some activities have a duration but no end, and follow a leg with "
                "no travel time. That leg is taken to last no time, so the next starts early.",
            )
        for chunk in read_table(population.table(some), choose, notes, name=str(path)):
            yield replace(chunk, lines=chunk.lines + count)
        count += len(some)
    if not count:
        raise InputError(f"{path}: no plan in this population has a leg between two activities.")


class _Population:
    """Its coordinates are in `demand.crs`, or else the system that it names, or the streets'."""

    def __init__(self, path: Path, settings: Demand, ground: Ground) -> None:
        self._path, self._ground = path, ground
        self._given = parse_crs(settings.crs, "demand.crs") if settings.crs else None
        self._stated = ""

    def legs(self) -> Iterator[tuple[str, int, Leg]]:
        """Each with its person's id, and its number in the plan."""
        for kind, element in elements(self._path, {"attribute", "person"}):
            if kind == "person":
                for number, leg in enumerate(legs_of(element), start=1):
                    yield element.get("id", ""), number, leg
            elif element.get("name") == "coordinateReferenceSystem":
                self._stated = (element.text or "").strip()

    def table(self, numbered: list[tuple[str, int, Leg]]) -> pd.DataFrame:
        """With points as a table would have them: in `demand.crs`, or else in degrees."""
        persons, _, legs = zip(*numbered, strict=True)
        table = pd.DataFrame(
            {
                "trip_id": [f"{person}_{number}" for person, number, _ in numbered],
                "person": persons,
                "mode": [leg.mode for leg in legs],
                "dep_time": pd.to_timedelta([leg.time_s for leg in legs], "s"),
            }
        )
        for end in ENDS:
            activities = [getattr(leg, end) for leg in legs]
            table[f"{end}_activity"] = [activity.get("type", "") for activity in activities]
            table[[f"{end}_x", f"{end}_y"]] = self._points(activities)
        return table

    def _points(self, activities: list[dict[str, str]]) -> Floats:
        """An activity without coordinates is in the middle of its link."""
        streets_crs, target = self._ground.street_crs, self._given or WGS84
        named = self._stated.lower() not in ("", "atlantis") and not self._given  # that is no place
        where = f"{self._path}, for want of demand.crs"
        own = parse_crs(self._stated, where) if named else self._given or streets_crs
        xy = _coordinates(activities)
        unplaced, xy = np.isnan(xy).any(axis=1), transform(xy, own, target)
        links = pd.Series([activity.get("link", "") for activity in activities])
        if (on_link := unplaced & (links != "").to_numpy()).any():
            middles = self._middles.reindex(links[on_link]).to_numpy()
            xy[on_link] = transform(middles, streets_crs, target)
        return xy

    @cached_property
    def _middles(self) -> pd.DataFrame:
        """Of the links of the street file, by id."""
        if not (streets := self._ground.street_file) or not is_matsim_network(streets):
            raise InputError(
                f"{self._path}: some activities have a link but no coordinates. Set streets.path "
                "to the MATSim network that has those links."
            )
        found: dict[str, dict[str, dict[str, str]]] = {"node": {}, "link": {}}
        for kind, element in elements(streets, found):
            found[kind][element.get("id", "")] = dict(element.attrib)
        nodes, links = found.values()
        start, end = (
            _coordinates([nodes.get(link.get(side, ""), {}) for link in links.values()])
            for side in ("from", "to")
        )
        return pd.DataFrame((start + end) / 2, list(links))


def _coordinates(places: list[dict[str, str]]) -> Floats:
    axes = [pd.to_numeric([place.get(axis) for place in places], "coerce") for axis in "xy"]
    return np.column_stack(axes).astype(np.float64)
