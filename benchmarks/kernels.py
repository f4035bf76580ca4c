"""The compiled parts, each against its baseline. Every row first checks that the answers agree."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import plain_cover, plain_walks
from benchmarks.case import Case, Row, faster, timed
from congregate.cover import Batch, Dedicated, Projection, offline_optimum, vc_dimension
from congregate.cover.batch import distinct_rows
from congregate.cover.vc import VCDimension, _counting_bound, _narrow
from congregate.limits import DEFAULT_VC_BUDGET
from congregate.settings import Stops
from congregate.stops.city import City


def walks(case: Case) -> Iterator[Row]:
    graph, points = plain_walks.load(str(case.streets), str(case.trips))
    ids, xy = case.city.stops["stop_id"].to_numpy(), points.get_coordinates().to_numpy()

    def ours() -> Batch:  # from the loaded network on, with its stops and indexes built anew
        city = City(case.city.network, Stops(), 100)
        found = city.walker(300).walk_sets(city.snapper.snap(xy, 100))
        return Batch(found.indptr, found.indices, len(ids))

    ours_s, batch = timed(ours)
    plain_s, plain = timed(lambda: plain_walks.walk_sets(graph, points, set(ids.tolist())), 2)
    same = np.mean([set(ids[row]) == set(walks) for row, walks in zip(batch, plain, strict=True)])
    assert same > 0.995, same  # the baseline also snaps to fragments that reach no stop
    yield faster(f"Snapping and walk sets, {len(xy):,} endpoints", ours_s, plain_s, 8)


def fractional(case: Case) -> Iterator[Row]:
    batches, costs = case.batches(), case.city.costs
    matrices = [plain_cover.matrix(batch) for batch in batches]
    network = case.city.walker(300).largest_walk_set()

    def play(kind: type[Dedicated | Projection], d: float, **options: float) -> float:
        algorithm = kind(costs, d, **options)
        for batch in batches:
            algorithm.cover(batch)
        return algorithm.cost

    plain_s, plain = timed(lambda: plain_cover.stepped_dedicated(matrices, network), 3)
    assert np.isclose(play(Dedicated, network, step=0.001), plain)
    for work, kind, d, target in [
        ("`dedicated`, exact", Dedicated, network, 20),
        ('`projection`, d = "network"', Projection, network, 3),
        ("`projection`, d = m", Projection, len(costs), 1),
    ]:
        ours_s, cost = timed(partial(play, kind, d))
        assert np.isclose(cost, plain, rtol=0.3)
        yield faster(work, ours_s, plain_s, target)


def vc(case: Case) -> Iterator[Row]:
    for max_m in (300, 500):
        batches = case.batches(max_m)
        ours_s, ours = timed(lambda batches=batches: [vc_dimension(batch) for batch in batches])
        plain_s, plain = timed(lambda batches=batches: list(map(plain_cover.bitset_vc, batches)), 1)
        assert [each.value for each in ours if each.exact] == plain
        yield faster(f"Exact VC of all batches, {max_m} m", ours_s, plain_s, 50)


def long_walks(case: Case) -> Iterator[Row]:
    batches = case.batches(1500)[::4]
    ours_s, ours = timed(lambda: [vc_dimension(batch) for batch in batches], 1)
    plain_s, plain = timed(lambda: list(map(_searched_upwards, batches)), 1)
    assert all(a.value <= b.upper and b.value <= a.upper for a, b in zip(ours, plain, strict=True))
    gaps = [np.array([each.upper - each.value for each in side]) for side in (ours, plain)]
    row = faster("VC bounds of every fourth batch, 1,500 m", ours_s, plain_s, 2)
    result = f"{row.result}; mean gap {gaps[0].mean():.1f} against {gaps[1].mean():.1f}"
    yield row._replace(result=result, met=row.met and bool((gaps[0] <= gaps[1]).all()))


def _searched_upwards(batch: Batch) -> VCDimension:
    """The full search alone, with no probes."""
    rows = distinct_rows(batch)
    start = VCDimension(1, _counting_bound(batch.sizes[rows].tolist(), batch.m), ())
    return _narrow(batch, rows, start, DEFAULT_VC_BUDGET)


def offline_cover(case: Case) -> Iterator[Row]:
    whole = Batch.join(case.batches())
    ours_s, ours = timed(lambda: offline_optimum([whole], case.city.costs), 2)
    assert whole.coverage(np.isin(range(whole.m), ours.stops)).all()
    plain_s, plain = timed(lambda: plain_cover.milp_cover(whole, 10 * ours_s), 1)
    assert plain >= ours.lp - 1e-6
    times = f"{ours_s:.3g} s", f"{plain_s:.3g} s"
    result = f"{ours.best:g} stops against {plain:g}"
    yield Row("Offline cover", *times, result, "at least as good", ours.best <= plain + 1e-6)
