"""Barriers, built into the graph so that no search needs to know of them."""

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints


def split_barriers(
    nodes: pd.DataFrame, xy: Floats, edges: pd.DataFrame, points: Floats, starts: Ints
) -> tuple[pd.DataFrame, Floats, pd.DataFrame, Floats, Ints]:
    """These parts of a network, with each edge at a barrier ending at a node of its own.

    Links of no length join those nodes to the barrier's, for whoever may pass it.
    """
    if "bars_cars" not in nodes:
        return nodes, xy, edges, points, starts
    bars_cars, bars_walkers = (nodes.pop(f"bars_{who}").to_numpy() for who in ("cars", "walkers"))
    ends = np.r_[edges["u"], edges["v"]]
    drives = np.tile(edges["forward"] | edges["backward"], 2)
    walks = np.tile(edges["walkable"], 2)
    in_the_way = bars_cars & (np.bincount(ends, drives, len(nodes)) > 1)
    in_the_way |= bars_walkers & (np.bincount(ends, walks, len(nodes)) > 1)
    if not len(cut := np.flatnonzero(in_the_way[ends])):
        return nodes, xy, edges, points, starts

    barriers, copies = ends[cut], len(nodes) + np.arange(len(cut))
    ends[cut] = copies
    driven, walked = drives[cut] & ~bars_cars[barriers], walks[cut] & ~bars_walkers[barriers]
    links = edges.iloc[cut % len(edges)].assign(u=copies, v=barriers, length_m=0.0, at_grade=False)
    links = links.assign(walkable=walked, forward=driven, backward=driven)[driven | walked]
    edges = edges.assign(u=ends[: len(edges)], v=ends[len(edges) :])
    added = nodes.iloc[barriers].assign(node_id=unused_ids(nodes["node_id"], len(cut)))
    return (
        pd.concat([nodes, added], ignore_index=True),
        np.r_[xy, xy[barriers]],
        pd.concat([edges, links], ignore_index=True),
        np.r_[points, np.repeat(xy[links["v"]], 2, axis=0)],
        np.r_[starts, starts[-1] + 2 * np.arange(1, len(links) + 1)],
    )


def unused_ids(ids: pd.Series, count: int) -> list[int] | list[str]:
    """Negative ids for what congregate adds, as numbers or text like the source's own."""
    numbers = pd.api.types.is_integer_dtype(ids)
    taken = ids[ids < 0] if numbers else ids[ids.str.fullmatch(r"-\d{1,18}")]
    first = min(map(int, taken), default=0) - 1
    fresh = range(first, first - count, -1)
    return list(fresh) if numbers else list(map(str, fresh))
