"""A list that starts from an earlier one changes only where it must."""

import numpy as np
import pytest

from congregate import InputError
from congregate.report import export
from service import serve

DESIGN = {"fleet__plans": ["designed"], "size": 14, "service__days": 1}


def blocks_apart(a, b):
    return np.hypot(a // 100 - b // 100, a % 100 - b % 100)


def test_a_small_edit_changes_only_stops_nearby(tmp_path):
    first = serve(design={}, **DESIGN)
    start, listed = export(first, tmp_path / "signs.csv", to="csv"), set(first.design["stop_id"])
    same = serve(design={"start": start}, seed=1, **DESIGN)
    assert set(same.design["stop_id"]) == listed and not same.design["new"].any()

    vetoed = first.design.nlargest(2, "drop_cost_s")["stop_id"].tolist()
    kept = min(set(first.stops["stop_id"]) - listed)
    (tmp_path / "no.csv").write_text("stop_id\n{}\n{}\n".format(*vetoed))
    (tmp_path / "kept.csv").write_text(f"stop_id\n{kept}\n")
    design = {"start": start, "keep": tmp_path / "kept.csv"}
    second = serve(design=design, stops__exclude=tmp_path / "no.csv", **DESIGN)
    new = set(second.design.query("new")["stop_id"])
    assert set(second.design["stop_id"]) == listed - set(vetoed) | new and kept in new
    assert all(min(blocks_apart(stop, each) for each in vetoed) <= 3.4 for stop in new - {kept})
    assert second.summary["design"]["start"] == {
        "stayed": len(listed) - 2,
        "dropped": 2,
        "added": 3,
    }

    fewer = serve(design={"start": start, "stops": len(listed) - 3}, **DESIGN)
    assert set(fewer.design["stop_id"]) < listed and len(fewer.design) == len(listed) - 3


def test_a_bad_start_is_improved_and_a_foreign_one_refused(tmp_path):
    (start := tmp_path / "signs.csv").write_text("stop_id\n2\n3\n102\n103\n")
    assert serve(design={"start": start}, **DESIGN).summary["design"]["start"]["added"] >= 2
    start.write_text("stop_id\n77777\n")
    with pytest.raises(InputError, match=r"no stop of design\.start"):
        serve(design={"start": start}, **DESIGN)
