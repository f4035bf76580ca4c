import gzip
import json

import pytest

from congregate import InputError
from street_files import ARCS, city_of, overpass_text, speeds, write
from warned import warned


@pytest.mark.parametrize("geom", [False, True])
def test_positions_on_nodes_or_ways(tmp_path, geom):
    (tmp_path / "a").write_bytes(gzip.compress(overpass_text(geom).encode()))
    assert speeds(city_of(tmp_path / "a").network) == dict.fromkeys(ARCS, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (overpass_text()[:-1] + ', "remark": "runtime error: out of memory"}', "out of memory"),
        (overpass_text()[:-9], "truncated"),
        (overpass_text().replace('"nodes"', '"center"'), "not as Overpass writes"),
        ('{"elements": [3]}', "not as Overpass writes"),
        ('{"elements": []}', "no streets"),
    ],
    ids=range(5),
)
def test_bad_answers(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        city_of(write(tmp_path / "a.json", text))


@pytest.mark.parametrize("geom", [False, True])
def test_an_answer_without_nodes_hides_barriers(tmp_path, geom):
    notes = warned(city_of(write(tmp_path / "a.json", overpass_text(geom))))
    assert ["barriers" in note for note in notes] == [True] * geom


def test_turn_bans_are_counted(tmp_path):
    ban = {"type": "relation", "id": 1, "tags": {"restriction": "no_u_turn"}}
    ban = json.dumps(ban | {"members": [{"ref": 3, "role": "from"}]})
    city = city_of(write(tmp_path / "a.json", f"{overpass_text()[:-2]}, {ban}]}}"))
    assert city.account["streets"]["turn_bans"] == 1
