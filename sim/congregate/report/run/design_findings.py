"""A designed list, in plain sentences."""

from typing import Any

from congregate.report.words import count

_SOURCES = {
    "drawn": "from other draws of the same demand",
    "history": "from the trips in design.history",
    "hindsight": "with hindsight, from the run's own trips",
}


def design_sentence(design: dict[str, Any]) -> str:
    """Where the list comes from, and how it did in training."""
    kept = f", {design['kept']:,} of them kept," * bool(design["kept"])
    saving = (
        ""
        if design["saving"] is None
        else f"keeps {design['saving']:.0%} of what a free choice of stops saves, and "
    )
    return (
        f"The list of {count(design['stops'], 'stop')}{kept} was designed "
        f"{_SOURCES[design['source']]}. "
        f"In training it {saving}reaches {design['reach']:.1%} of the trip ends."
    )
