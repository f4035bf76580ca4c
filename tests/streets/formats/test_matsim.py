from street_files import ARCS, city_of, matsim_text, speeds, write


def test_links_keep_their_speed_length_and_modes(tmp_path):
    more = '<link from="1" to="12" modes="rail"/><link from="4" to="13" length="150" modes="walk"/>'
    city = city_of(write(tmp_path / "network.xml", matsim_text(more)))
    assert speeds(city.network) == {(u, v): 36 if u < v else 18 for u, v in ARCS}
    assert sorted(city.network.edges.query("walkable")["length_m"]) == [110] * 24 + [150]
    assert (len(city.stops), city.network.timed) == (12, False)
    assert city.notes == ["1 links are open to neither cars nor walkers, and are left out."]


def test_classes_come_from_the_links_attributes(tmp_path):
    more = '<link from="1" to="12" freespeed="Infinity"><attributes>'
    more += '<attribute name="type">motorway</attribute></attributes></link>'
    network = city_of(write(tmp_path / "network.xml", matsim_text(more))).network
    assert speeds(network)[1, 12] == 100
    assert network.edges["walkable"].sum() == 24
