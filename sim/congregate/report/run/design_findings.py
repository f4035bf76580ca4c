"""A designed list, in plain sentences."""

from typing import Any

import pandas as pd

from congregate.report.words import count

_SOURCES = {
    "drawn": "from other draws of the same demand",
    "history": "from the trips in design.history",
    "hindsight": "with hindsight, from the run's own trips",
}


def design_sentence(design: dict[str, Any]) -> str:
    """Where the list comes from, and how it did in training."""
    kept = f", {design['kept']:,} of them kept," * bool(design["kept"])
    saving = ""
    if design["saving"] is not None:
        share = "all" if design["saving"] >= 0.995 else f"{design['saving']:.0%}"
        saving = f"keeps {share} of what a free choice of stops saves, and "
    return (
        f"The list of {count(design['stops'], 'stop')}{kept} was designed "
        f"{_SOURCES[design['source']]}. "
        f"In training it {saving}reaches {design['reach']:.1%} of the trip ends."
    )


def curve_text(design: dict[str, Any]) -> pd.DataFrame:
    """The lists that were tried in training, by their size."""
    curve = curve_of(design)
    text = {
        "Stops": curve["stops"].map("{:,}".format),
        "Driving saved": (1 - curve["distance_ratio"]).map("{:.1%}".format).str.replace("-", "−"),
        "Ends in reach": curve["reach"].map("{:.1%}".format),
        "Mean walk": curve["mean_walk_m"].map("{:,.0f} m".format),
    }
    return pd.DataFrame(text)


def curve_of(design: dict[str, Any]) -> pd.DataFrame:
    curve = pd.DataFrame(design["curve"]).astype({"distance_ratio": float, "mean_walk_m": float})
    return curve.sort_values("stops", kind="stable")
