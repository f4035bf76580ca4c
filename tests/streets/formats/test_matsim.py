import gzip

import numpy as np
import pytest

from congregate import InputError
from street_files import ARCS, city_of, matsim_text, speeds, write
from town import CRS, EAST, NORTH
from warned import warned


def test_links_keep_their_speed_length_and_modes(tmp_path):
    more = '<link from="1" to="12" modes="rail"/><link from="4" to="13" length="150" modes="walk"/>'
    city = city_of(write(tmp_path / "network.xml", matsim_text(more)))
    assert speeds(city.network) == {(u, v): 36 if u < v else 18 for u, v in ARCS}
    assert sorted(city.network.edges.query("walkable")["length_m"]) == [110] * 24 + [150]
    assert (len(city.stops), city.network.timed) == (12, False)
    assert warned(city) == ["1 link is open to neither cars nor walkers, and so left out."]


def test_classes_come_from_the_links_attributes(tmp_path):
    more = '<link from="1" to="12" freespeed="Infinity"><attributes>'
    more += '<attribute name="type">motorway</attribute></attributes></link>'
    network = city_of(write(tmp_path / "network.xml", matsim_text(more))).network
    assert speeds(network)[1, 12] == 100
    assert network.edges["walkable"].sum() == 24


def test_opposite_links_of_unlike_lengths_are_two_streets(tmp_path):
    more = '<link from="1" to="12" length="200"/><link from="12" to="1" length="900"/>'
    streets = city_of(write(tmp_path / "network.xml", matsim_text(more))).network.table
    one_way = streets[streets["forward"] != streets["backward"]]
    assert sorted(one_way[["u", "v", "length_m"]].values.tolist()) == [[1, 12, 200], [12, 1, 900]]


def test_a_fast_link_with_no_type_is_not_walked(tmp_path):
    more = '<link from="1" to="12" freespeed="33.3"/><link from="4" to="13" freespeed="27.8"/>'
    city = city_of(write(tmp_path / "network.xml", matsim_text(more)))
    assert city.network.edges.query("not walkable")["highway"].tolist() == ["motorway"]
    assert warned(city) == [
        "A link with no type and over 100 km/h counts as a motorway. That holds for 1 link."
    ]


def test_turn_bans_are_counted(tmp_path):
    more = '<link from="1" to="12"><attributes><attribute name="disallowedNextLinks">'
    more += '{"car":[["a"],["b","c"]],"bus":[["a"]]}</attribute></attributes></link>'
    assert "2 turn restrictions" in warned(city_of(write(tmp_path / "n.xml", matsim_text(more))))[0]


@pytest.mark.parametrize("name", ["Atlantis", ""])
def test_plain_metres(tmp_path, name):
    text = matsim_text().replace(CRS, name).replace('x="500', 'x="1').replace('y="5300', 'y="-2')
    city = city_of(write(tmp_path / "network.xml", text))
    assert np.ptp(city.stop_xy, axis=0) == pytest.approx([300, 300], abs=0.01)
    assert "plain metres" in warned(city)[0]


def test_matsims_names_for_coordinate_systems(tmp_path):
    named = city_of(write(tmp_path / "network.xml", matsim_text().replace(CRS, "WGS84_UTM32N")))
    assert named.network.origin.crs.to_epsg() == 32632
    with pytest.raises(InputError, match=r"streets\.crs"):
        city_of(write(tmp_path / "network.xml", matsim_text().replace(CRS, "")))


def test_drt_stops_are_in_the_system_of_the_streets(tmp_path):
    stops = [f'<stopFacility id="s{n}" x="{EAST + 100 * n}" y="{NORTH + 5}"/>' for n in range(4)]
    text = f"<transitSchedule><transitStops>{''.join(stops)}</transitStops></transitSchedule>"
    (path := tmp_path / "drtstops.xml.gz").write_bytes(gzip.compress(text.encode()))
    city = city_of(write(tmp_path / "network.xml", matsim_text()), {"path": path})
    assert (city.stops["stop_id"].tolist(), warned(city)) == (["s0", "s1", "s2", "s3"], [])
    assert city.stop_xy[3] == pytest.approx([EAST + 300, NORTH + 5])


def test_a_link_with_no_modes_is_for_nobody(tmp_path):
    city = city_of(write(tmp_path / "n.xml", matsim_text('<link from="1" to="12" modes=""/>')))
    assert set(speeds(city.network)) == set(ARCS) and "neither cars nor" in warned(city)[0]


def test_stops_in_atlantis_follow_the_network(tmp_path):
    network = write(tmp_path / "n.xml", matsim_text().replace(CRS, "Atlantis"))
    text = '<transitSchedule><attributes><attribute name="coordinateReferenceSystem">Atlantis'
    text += f'</attribute></attributes><stopFacility id="s" x="{EAST + 100}" y="{NORTH}"/>'
    stops = write(tmp_path / "drtstops.xml", text + "</transitSchedule>")
    city = city_of(network, {"path": stops}, crs=CRS)
    assert city.stop_xy.round().tolist() == [[EAST + 100, NORTH]]
