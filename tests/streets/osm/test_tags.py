import pytest

from congregate.streets.osm.tags import barrier, classify
from street_files import ROAD, tags_of


@pytest.mark.parametrize(
    ("tags", "uses"),
    [
        ("highway=residential", "walk forward backward"),
        ("highway=residential,oneway=yes", "walk forward"),
        ("highway=residential,oneway=-1", "walk backward"),
        ("highway=primary,junction=roundabout", "walk forward"),
        ("highway=motorway", "forward"),
        ("highway=motorway,oneway=no", "forward backward"),
        ("highway=trunk,motorroad=yes", "forward backward"),
        ("highway=residential,access=private", ""),
        ("highway=residential,access=no,foot=yes", "walk"),
        ("highway=residential,access=no,motor_vehicle=yes", "forward backward"),
        ("highway=residential,motor_vehicle=no", "walk"),
        ("highway=residential,access=destination", "walk forward backward"),
        ("highway=primary,foot=no", "forward backward"),
        ("highway=primary,sidewalk=separate", "walk forward backward"),
        ("highway=primary,foot=no,sidewalk:both=separate", "walk forward backward"),
        ("highway=cycleway", ""),
        ("highway=cycleway,foot=designated", "walk"),
        ("highway=cycleway,segregated=no", "walk"),
        ("highway=service", "walk"),
        ("highway=steps", "walk"),
        ("highway=construction,foot=yes", ""),
        ("highway=proposed", ""),
        ("highway=residential,access=no,motor_vehicle=permit", ""),
        ("highway=residential,access=no,motorcar=unknown,foot=maybe", ""),
        ("highway=residential,motorcar=unknown", "walk forward backward"),
        ("highway=residential,motor_vehicle=destination;delivery", "walk forward backward"),
        ("highway=residential,motor_vehicle=agricultural;forestry", "walk"),
        ("highway=residential,access=private; destination", "walk forward backward"),
        ("highway=residential,motor_vehicle:backward=no", "walk forward"),
        ("highway=residential,vehicle=no,vehicle:backward=yes", "walk backward"),
        ("highway=residential,vehicle:forward=no,motorcar=yes", "walk forward backward"),
        ("highway=primary,oneway=reversible", "walk"),
        ("highway=primary,oneway=alternating", "walk forward backward"),
        ("highway=primary,junction=circular", "walk forward"),
    ],
)
def test_tag_rules(tags, uses):
    street = classify(tags_of(tags))
    found = {"walk": street.walkable, "forward": street.forward, "backward": street.backward}
    assert [use for use, allowed in found.items() if allowed] == uses.split()


def test_of_a_merged_edge_the_strictest_part_counts():
    assert not classify(ROAD | {"access": ["yes", "private"]}).forward


def test_a_passage_through_a_building_is_at_street_level():
    assert classify(ROAD | {"tunnel": "building_passage"}).at_grade
    assert not classify(ROAD | {"tunnel": "yes"}).at_grade


@pytest.mark.parametrize(
    ("tags", "barred"),
    [
        ("barrier=bollard", "cars"),
        ("barrier=bollard,access=yes", "cars"),
        ("barrier=bollard,motor_vehicle=yes", ""),
        ("barrier=bollard,locked=yes", "cars"),
        ("barrier=gate", ""),
        ("barrier=toll_booth", ""),
        ("barrier=gate,access=private", "cars walkers"),
        ("barrier=gate,access=private,foot=yes", "cars"),
        ("barrier=gate,locked=yes", "cars walkers"),
        ("barrier=lift_gate,foot=no", "walkers"),
        ("barrier=fence", "cars walkers"),
        ("access=no", ""),
    ],
)
def test_barriers(tags, barred):
    assert barrier(tags_of(tags)) == ("cars" in barred, "walkers" in barred)


@pytest.mark.parametrize(
    ("tags", "kph"),
    [
        ("maxspeed=DE:urban", 50),
        ("maxspeed=DE:rural", 100),
        ("maxspeed=FR:rural", 80),
        ("maxspeed=RU:urban", 60),
        ("maxspeed=GB:nsl_single", 96.56),
        ("maxspeed=XX:urban", 50),
        ("maxspeed=DE:zone:20", 20),
        ("maxspeed=DE:zone20", 20),
        ("zone:maxspeed=GB:20", 32.19),
        ("maxspeed=40,maxspeed:type=DE:urban", 40),
        ("maxspeed=walk", 6),
        ("maxspeed=10 knots", 18.52),
        ("maxspeed=25 mph", 40.23),
        ("maxspeed=60|50|", 60),
        ("maxspeed=signals;70;60", 60),
        ("maxspeed=signals", 30),
        ("maxspeed=0", 30),
    ],
)
def test_speed_limits(tags, kph):
    street = classify(ROAD | tags_of(tags))
    assert street.speed_kph == street.back_speed_kph == pytest.approx(kph, abs=0.01)


def test_speed_limits_by_direction():
    street = classify(ROAD | {"maxspeed": "50", "maxspeed:backward": "70"})
    assert (street.speed_kph, street.back_speed_kph) == (50, 70)
