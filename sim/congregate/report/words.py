"""Plain words for the names and numbers of a run.

In a sentence, a plan or an algorithm is written as its identifier in backticks. A page turns that
into its title and colour.

Two rules hold for all text. A number is written out, and never with an exponent: `number_text`
takes the place of the format "g". A noun and its verb agree with their count as it is shown, by
`count` and `agreeing` in errors.py, or by `counted` if the count need not be whole.
"""

import math

from congregate.results.figures import PlanFigures, RiderFigures, measure_of
from congregate.results.measures import MEASURES
from congregate.settings.cover import FRACTIONAL

_NAMES = {
    "door": ("At the door", "Riders board and alight at the nearest point of a street."),
    "corner": ("Nearest stop", "Each rider walks to the nearest stop."),
    "all": ("Any stop in reach", "The dispatcher picks among all stops within the rider's walk."),
    "adaptive": ("Stops that pay", "A stop opens once the time that it saves has paid its price."),
    "offline": ("Hindsight cover", "The cheapest cover found with all requests known beforehand."),
    "signed": ("Signed stops", "The stops of a given file; ends out of their reach get the door."),
    "designed": ("Designed stops", "A fixed list, chosen beforehand for the fleet's driving."),
}
# An algorithm has one name, which is its identifier in plain writing.
_ALGORITHMS = {
    "planned": "Opens the stops that a forecast of demand expects to be shared.",
    "street_cover": "Opens stops from a cover of the streets, which was made without any trips.",
    "first_fit": "Opens a rider's nearest stop only if no open one is in reach.",
    "learn_or_cover": "Draws stops by lot, and favours those near riders who found none open.",
    "greedy": "Opens the stop that covers most of a batch for its cost.",
    "nearest": "Opens every rider's nearest stop.",
    "trivial": "Opens fractions of stops, for one trip end after another.",
    "dedicated": "Opens fractions of stops, for a whole batch at one rate.",
    "projection": "Opens fractions of stops, with the least change that covers a batch.",
}
_ALGORITHMS |= {
    f"rounded_{name}": f"Rounds the fractions that {name.capitalize()} opens to whole stops."
    for name in FRACTIONAL
}
PAPERS_INDEX = {"trivial": "B,T", "dedicated": "B,D"}
"""The paper calls its algorithms ALG, with these superscripts."""

REASONS = {
    "off_network": "an end is too far from any walkable street",
    "no_stop_in_reach": "an end has no stop within the walk limit",
    "missing_coordinates": "an end is empty, (0, 0) or not a number",
    "unreadable_time": "the time cannot be read",
    "stray_time": "the date lies most of a year or more from the others",
    "clock_change": "the local time is skipped or repeated by a clock change",
    "unknown_zone": "a zone id is not in the zones file",
    "unknown_node": "a node id is not in the network",
    "cut_off": "an end lies on streets that are cut off from the rest",
    "outside_hours": "the time lies outside service.hours",
    "outside_area": "an end lies outside service.area",
    "booked_after_ride": "it was booked after the time of the ride",
    "time_and_arrive_by": "the row has both a time and an appointment",
    "unreadable_booking": "the time of the booking or the appointment cannot be read",
    "unreadable_wheelchair": "the wheelchair cell says neither yes nor no",
    "no_wheelchair_place": "the vehicles have no place for a wheelchair",
    "unknown_stop": "a stop id is not among the stops",
    "malformed_row": "the row has more cells than the header",
    "repeated_row": "the row repeats an earlier one, id and all",
    "closed_day": "nobody rode on that day of the log",
}
CAUSES = {
    "no_shift": "no van on shift",
    "too_far": "all too far",
    "full": "all full",
    "promises": "others' promises",
    "party_too_large": "party too large",
    "on_break": "driver on a break",
}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_FEW = 20  # a mean count below this keeps a decimal
HAZARDS = {"trunk": "trunk road", "fast": "fast road", "roundabout": "roundabout"}


def title(name: str, hindsight: bool = False) -> str:
    """A plan or an algorithm in plain words. A user's own keeps its name."""
    return _words(name, hindsight)[0]


def meaning(name: str, hindsight: bool = False) -> str:
    return _words(name, hindsight)[1]


def label(name: str, gap: str = " ", hindsight: bool = False) -> str:
    """The title, with the identifier beside it if that is another word."""
    text = title(name, hindsight)
    return f"{text}{gap}({name})" if has_two_names(name) else text


def has_two_names(name: str) -> bool:
    """Whether a title is more than the identifier in plain writing."""
    return name in _NAMES


def _words(name: str, hindsight: bool) -> tuple[str, str]:
    """`hindsight` says whether the designed list was made with it."""
    if hindsight and name == "designed":
        return "Hindsight list", "A fixed list, designed from the very trips that it carries."
    if name in _ALGORITHMS:
        return name.replace("_", " ").capitalize(), _ALGORITHMS[name]
    return _NAMES.get(name, (name, "Your own algorithm."))


def plain(sentence: str) -> str:
    """A sentence for the terminal, whose tables use the identifiers."""
    return sentence.replace("`", "")


def spelled(number: int) -> str:
    """Up to ten, in a word."""
    return _NUMBERS[number] if 0 <= number < len(_NUMBERS) else f"{number:,}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def number_text(value: float, figures: int = 6) -> str:
    """To so many figures, or to all of its whole part, with no zeros after its last decimal."""
    if not (value and math.isfinite(value)):
        return f"{value:z.0f}"
    decimals = max(0, figures - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if decimals else text


def noun_for(figure: str, noun: str) -> str:
    """A noun that agrees with a figure as it is shown: "1" takes "van", and "1.0" takes "vans"."""
    return noun if figure == "1" else f"{noun}s"


def counted(figure: str, noun: str) -> str:
    """A figure that is already text, such as a mean or a range, with its noun."""
    return f"{figure} {noun_for(figure, noun)}"


def percent(share: float) -> str:
    """A share that reads as 0% or 100% only if it is."""
    return "over 99%" if 0.99 < share < 1 else "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def share_text(share: float) -> str:
    """A share that the user set, with all its digits."""
    return f"{number_text(100 * share)}%"


def compare(value: float, reference: float) -> str:
    change = value / reference - 1 if reference else math.inf if value else 0
    if abs(change) < 0.0005:
        return "the same as"
    if math.isinf(change):
        return "more than"
    return f"{abs(change):.1%} {'less' if change < 0 else 'more'} than"


def money(amount: float, currency: str, figures: int = 4) -> str:
    """With cents below 1,000, and to so many figures above. A code such as CLP gets a space."""
    size = abs(amount)
    digits = f"{size:,.2f}" if size < 1000 else f"{float(f'{size:.{figures}g}'):,.0f}"
    sign, space = "−" if amount < 0 else "", " " if currency[-1:].isalpha() else ""
    return f"{sign}{currency}{space}{digits}"


def duration(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    if seconds < 89.5:
        return f"{seconds:.0f} s"
    if seconds < 2 * 3600:
        return f"{seconds / 60:.1f}".removesuffix(".0") + " min"
    length, unit = (3600, "hours") if seconds < 72 * 3600 else (86_400, "days")
    return f"{seconds / length:,.1f}".removesuffix(".0") + f" {unit}"


def measure_header(key: str) -> str:
    """A measure's label above a column. Times are shown in minutes."""
    measure = MEASURES[key]
    return f"{measure.label} (min)" if measure.unit == "s" else measure.label


def measure_text(key: str, value: float | None, currency: str = "", figures: int = 4) -> str:
    """A value in its measure's format. Empty if there is none."""
    unit, digits = MEASURES[key].unit, MEASURES[key].digits
    if value is None or math.isnan(value):
        return ""
    if unit == "money":
        return money(value, currency, figures)
    if unit == "share":
        return "100%" if value == 1 else f"{min(value, 0.999):.{digits}%}"
    if unit == "s":
        return f"{value / 60:.1f}"
    if not digits and value < _FEW and value % 1 and not unit:  # a mean of a few vans, over seeds
        digits = 1
    return f"{value:,.{digits}f} {unit}".strip()


def figure_text(figures: RiderFigures, key: str, currency: str = "") -> str:
    """One of a plan's or a group's measures. Empty if it is not known."""
    return measure_text(key, measure_of(figures, key), currency)


def margin_text(plan: PlanFigures, key: str, currency: str = "") -> str:
    """What follows `figure_text` to give half the measure's interval. Empty if there is none."""
    value = measure_of(plan, key)
    interval = plan.get("intervals", {}).get(key)
    if not value or not interval:
        return ""
    half = max(abs(end - value) for end in interval)
    if math.isinf(half) or half <= 1e-9 * abs(value):
        return ""
    if key == "riders_per_day" and value >= _FEW:  # as whole as the figure itself
        half = math.ceil(half)
    return f" ± {measure_text(key, half, currency, 2)}"
