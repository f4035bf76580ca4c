"""What a report says of the local VC-dimension, and of the overlaps within batches."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import geopandas as gpd
import numpy as np

from congregate.report.covers import overnight
from congregate.report.words import counted, listed, number_text, percent
from congregate.results.endpoints import endpoint_table
from congregate.results.record import Record

# Beyond any of these, the search would take longer than the rest of the report.
_MOST_ENDPOINTS = 60_000
_MOST_BATCHES = 3_000
_MOST_WALKS = 1_000_000


class ShownEndpoints(NamedTuple):
    """The rows of `result.endpoints` for all of a run's batches, or for a random sample."""

    table: gpd.GeoDataFrame
    exact: bool
    is_sample: bool

    def title(self) -> str:
        """For a legend."""
        notes = ["lower bounds"] * (not self.exact) + ["a sample of batches"] * self.is_sample
        return "Local VC-dimension" + (f" ({'; '.join(notes)})" if notes else "")


_SHOWN: WeakKeyDictionary[Record, ShownEndpoints] = WeakKeyDictionary()


def shown_endpoints(result: Record) -> ShownEndpoints:
    if result not in _SHOWN:
        sizes = result.batches["endpoints"]
        times_too_large = max(
            1,
            sizes.sum() / _MOST_ENDPOINTS,
            len(sizes) / _MOST_BATCHES,
            len(result.walks) / _MOST_WALKS,
        )
        wanted = math.ceil(round(len(sizes) / times_too_large, 6))
        chosen = np.random.default_rng(0).permutation(len(sizes))[:wanted]
        table, exact = endpoint_table(result, np.sort(chosen))
        _SHOWN[result] = ShownEndpoints(table, exact, len(chosen) < len(sizes))
    return _SHOWN[result]


def local_vc_sentence(result: Record) -> str:
    """How many endpoints have each value."""
    shown = shown_endpoints(result)
    values = shown.table["local_vc"]
    ends = f"{len(values):,} trip ends{' in a sample of the batches' if shown.is_sample else ''}"
    at_least = "" if shown.exact else "at least "
    shares = values.value_counts(normalize=True).sort_index()
    if len(shares) == 1:
        return f"The local VC-dimension is {at_least}{values.max()} for all {ends}."
    parts = [f"{percent(share)} have {at_least}{value}" for value, share in shares.items()]
    parts[0] = parts[0].replace("have", "have a local VC-dimension of")
    return f"Of {ends}, {listed(parts)}."


def overlap_sentence(result: Record) -> str:
    """How many others of its batch an endpoint could share a stop with."""
    nights = overnight(result.batches)
    batches = result.batches if nights.all() else result.batches[~nights]
    when = "by day " if nights.any() and not nights.all() else ""
    if not (pairs := batches["overlaps"].sum()):
        return f"No batch {when}has two trip ends that can walk to the same stop."
    per_batch = number_text(pairs / len(batches), 2)
    per_end = number_text(2 * pairs / batches["endpoints"].sum(), 2)
    return (
        f"On average, a batch {when}has {counted(per_batch, 'pair')} of trip ends that can walk to "
        f"the same stop, and a trip end is in {counted(per_end, 'such pair')}."
    )
