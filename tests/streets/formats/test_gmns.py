import pytest

from congregate import InputError, Scenario
from congregate.simulation.inputs import input_files
from street_files import ARCS, LINKS, city_of, gmns_files, speeds, write
from warned import warned


@pytest.mark.parametrize(
    ("length", "config", "kph"),
    [
        (110, "", 25),
        (0.11, "", 25),
        (0.06835, "", 40.23),
        (360.9, "", 40.23),
        (0.11, "dataset_name,long_length,speed,crs\nTown,kilometer,mph,4326\n", 40.23),
    ],
)
def test_units_are_stated_or_told_from_the_map(tmp_path, length, config, kph):
    files = gmns_files(length) | ({"config.csv": config} if config else {})
    city = city_of(write(tmp_path / "net", files))
    assert speeds(city.network) == dict.fromkeys(ARCS, kph)
    assert city.network.edges["length_m"].tolist() == pytest.approx([110] * 24, abs=0.01)
    assert bool(warned(city)) != bool(config)


def test_directions_uses_and_connectors(tmp_path):
    more = "1,12,true,141,60,arterial,auto\n4,13,0,141,,,walk\n31,22,0,141,,centroid connector,\n"
    city = city_of(write(tmp_path / "net", gmns_files(more=more)), speed_unit="kph")
    assert speeds(city.network) == dict.fromkeys(ARCS, 25) | {(1, 12): 60}
    assert city.network.edges["walkable"].sum() == 26
    assert warned(city) == ["1 line is not a street: centroid connector."]


def test_tables_as_a_spreadsheet_saves_them(tmp_path):
    for name, text in gmns_files(0.1).items():
        saved = "Town;;\r\n\r\n" + text.upper().replace(",", ";").replace(".", ",") + ";;\r\n"
        (tmp_path / name.title()).write_text(saved, encoding="utf-16")
    assert speeds(city_of(tmp_path).network) == dict.fromkeys(ARCS, 25)


@pytest.mark.parametrize(
    ("more", "message"),
    [("1,99,1,100,25,,\n", "1 to 99 names a node"), ("1,12,1,far,25,,\n", "line 26: length is")],
)
def test_bad_rows_are_named(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        city_of(write(tmp_path / "net", gmns_files(more=more)))


def test_a_config_that_says_nothing(tmp_path):
    with pytest.raises(InputError, match=r"config\.csv: no column"):
        city_of(write(tmp_path / "net", gmns_files() | {"config.csv": "a,b\n1,2\n"}))


def test_a_coordinate_system_that_only_looks_like_a_dict(tmp_path):
    with pytest.raises(InputError, match="not a coordinate system"):
        city_of(write(tmp_path / "net", gmns_files() | {"config.csv": "crs\n{[1]:2}\n"}))


def test_an_absurd_length_is_not_cut_into_stops(tmp_path):
    path = write(tmp_path / "net", gmns_files(more="1,12,false,1e15,25,local,\n"))
    with pytest.raises(InputError, match=r"spacing_m = 500 .* longest is 1e\+12 km"):
        city_of(path, {"spacing_m": 500})


def test_a_sweep_ships_the_whole_folder(tmp_path):
    files = input_files(Scenario(streets={"path": write(tmp_path / "net", gmns_files())}))
    assert set(files["streets.path"]) == {"node.csv", "link.csv"}


def test_undirected_links_listed_both_ways_are_one_street(tmp_path):
    back = "".join(f"{v},{u},false,100,25,local,NULL\n" for u, v in LINKS)
    city = city_of(write(tmp_path / "net", gmns_files(more=back)))
    assert (len(city.stops), len(city.network.edges)) == (12, 24)


def test_a_stated_unit_must_fit_the_map(tmp_path):
    files = gmns_files() | {"config.csv": "dataset_name,long_length\nTown,km\n"}
    with pytest.raises(InputError, match="their unit is 1 m"):
        city_of(write(tmp_path / "net", files))


def test_a_wrong_unit_is_overridden(tmp_path):
    files = gmns_files(328) | {"config.csv": "long_length,speed\nmile,mph\n"}
    with pytest.raises(InputError, match=r'streets\.length_unit = "ft"'):
        city_of(write(tmp_path / "net", files))
    length_m = city_of(tmp_path / "net", length_unit="ft").network.edges["length_m"]
    assert length_m.tolist() == pytest.approx([100] * 24, abs=0.1)


def more_arcs(tmp_path, more, files=None, **streets):
    city = city_of(write(tmp_path / "net", gmns_files(more=more) | (files or {})), **streets)
    return {arc: kph for arc, kph in speeds(city.network).items() if arc not in ARCS}, warned(city)


def test_uses_in_groups(tmp_path):
    groups = {"use_group.csv": 'use_group,uses\nMotor,"sov, truck"\nany,"motor, walk, any"\n'}
    more = "1,12,1,141,,,any\n4,13,1,141,,,bus\n31,22,1,141,,,pkw\n"
    arcs, notes = more_arcs(tmp_path, more, groups)
    assert set(arcs) == {(1, 12)} and "Links for pkw are not driven" in notes[-1]
    arcs, _ = more_arcs(tmp_path, more, groups, drive_as=["bus", "PKW"])
    assert set(arcs) == {(1, 12), (4, 13), (31, 22)}


def test_lanes(tmp_path):
    rows = [f"{u}-{v},{u},{v},1\n" for u, v in ARCS] + ["a,1,12,0\nb,4,13,1\nc,31,22,2\n"]
    files = {
        "link.csv": "link_id,from_node_id,to_node_id,lanes\n" + "".join(rows),
        "lane.csv": "link_id,allowed_uses\nb,bus\nb,bike\nc,bus\nc,auto\n",
    }
    arcs, notes = more_arcs(tmp_path, "", files)
    assert set(arcs) == {(31, 22)} and "1 link has 0 lanes" in notes[1]


def test_a_sidewalk_is_no_way_back(tmp_path):
    city = city_of(write(tmp_path / "net", gmns_files(more="2,1,false,100,,sidewalk,walk\n")))
    assert set(speeds(city.network)) == set(ARCS)


def test_tracks_and_speeds_with_units(tmp_path):
    more = "1,12,1,141,25 mph,,\n4,13,1,141,,tram,\n31,22,1,141,,Light Rail,\n"
    assert more_arcs(tmp_path, more)[0] == {(1, 12): 40.23}
    with pytest.raises(InputError, match=r"link\.csv: 'furlongs' is no unit"):
        more_arcs(tmp_path, "1,12,1,141,25 furlongs,,\n")


def test_headers_cut_to_ten_letters(tmp_path):
    header, _, rows = gmns_files(more="1,12,1,141,,,walk\n")["link.csv"].partition("\n")
    cut = ",".join(name[:10] for name in header.split(","))
    city = city_of(write(tmp_path / "net", gmns_files() | {"link.csv": f"{cut}\n{rows}"}))
    assert (set(speeds(city.network)), set(city.stops["road_class"])) == ({*ARCS}, {"residential"})


def test_a_link_that_is_driven_with_no_lanes(tmp_path):
    files = gmns_files(more="1,12,false,141,25,local,,0\n")
    files["link.csv"] = files["link.csv"].replace("allowed_uses", "allowed_uses,lanes")
    city = city_of(write(tmp_path / "gmns", files), speed_unit="kph")
    assert (1, 12) in speeds(city.network) and warned(city)[0].startswith("1 link has 0 lanes")
