"""Speed limits as OpenStreetMap writes them."""

import re
from functools import cache

KPH_PER_MPH = 1.609344
_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KPH_PER_MPH, "knots": 1.852}
_WORDS = {"walk": 6.0, "none": 130.0, "urban": 50.0, "living_street": 10.0}
_WORDS |= {"rural": 90.0, "motorway": 120.0, "expressway": 110.0}  # where no table has the country
# Where osmnx's table has no entry, or a typical speed in place of the limit.
_IMPLICIT = {"de:rural": 100.0, "de:motorway": 130.0, "de:living_street": 6.0, "fr:motorway": 130.0}
_IMPLICIT |= {"nl:rural": 80.0}


def limit_kph(tag: str, highway: str) -> float:
    """The limit on a street of this class, or 0 if the tag gives none.

    The lowest in a `;` list counts. Of lanes, parted by `|`, the fastest does.
    """
    lanes = ([_one(part.strip(), highway) for part in lane.split(";")] for lane in tag.split("|"))
    return max(min(filter(None, limits), default=0.0) for limits in lanes)


def _one(text: str, highway: str) -> float:
    text = text.lower()
    if match := re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?)\s*([a-z/]*)", text):
        return float(match[1].replace(",", ".")) * _UNITS.get(match[2], 0.0)
    if match := re.fullmatch(r"([a-z]{2})[-\w]*:(?:zone:?)?(\d{1,3})\s*(mph)?", text):
        return float(match[2]) * (KPH_PER_MPH if match[3] or match[1] in ("gb", "uk", "us") else 1)
    if not (match := re.fullmatch(r"([a-z]{2})(-\w+)?:([\w:]+)", text)):
        return _WORDS.get(text, 0.0)
    country, kind = match[1].replace("uk", "gb"), match[3]
    places = country + (match[2] or ""), country
    codes = [f"{place}:{kind}{road}" for place in places for road in (f":{highway}", "")]
    known = _implicit_limits()
    return next((known[code] for code in codes if code in known), _WORDS.get(kind, 0.0))


@cache
def _implicit_limits() -> dict[str, float]:
    """The limits that codes such as `FR:rural` stand for. osmnx is slow to import, so it waits."""
    from osmnx import routing

    table = routing._IMPLICIT_MAXSPEEDS
    return {code.lower().replace("uk:", "gb:"): kph for code, kph in table.items()} | _IMPLICIT
