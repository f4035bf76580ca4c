"""A list to hand over: each stop with a name for its sign, its worth, and a substitute."""

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.design.prices import Prices
from congregate.design.swaps import Listing, substitutes
from congregate.simulation.design.curve import DOOR_S
from congregate.stops.city import City
from congregate.stops.names import distinct_names


def list_table(city: City, prices: Prices, listed: Flags, days: int) -> pd.DataFrame:
    """The prices are those of so many days.

    A stop whose ends no other could take gets the nearest unlisted one, if there is any.
    """
    stops, others = np.flatnonzero(listed), np.flatnonzero(~listed)
    listing, xy = Listing.of(prices, DOOR_S, stops), city.stop_xy
    spare = substitutes(listing)
    for at in np.flatnonzero(spare < 0) if len(others) else ():
        spare[at] = others[np.hypot(*(xy[others] - xy[stops[at]]).T).argmin()]
    both = np.r_[stops, np.unique(spare[spare >= 0])]  # so that no substitute takes a listed name
    spare_names, ids = pd.Series(distinct_names(city, both), both), city.stops["stop_id"]
    return pd.DataFrame(
        {
            "stop_id": ids.array.take(stops),
            "name": distinct_names(city, stops),
            "drop_cost_s": np.maximum(listing.loss_s[stops], 0) / days,
            "kept": np.isin(stops, city.kept),
            "substitute_id": ids.convert_dtypes().array.take(spare, allow_fill=True),
            "substitute_name": spare_names.reindex(spare, fill_value="").to_numpy(),
            "hazard": city.stops["hazard"].array.take(stops),
        }
    )
