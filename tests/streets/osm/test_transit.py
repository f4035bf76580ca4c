import pytest

from congregate.streets.osm.tags import barrier, classify
from street_files import tags_of


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        ("highway=residential,motor_vehicle=no,psv=yes", (0, 3, 3)),
        ("highway=residential,access=no,taxi=yes", (0, 0, 3)),
        ("highway=residential,access=no,psv=yes,taxi=no", (0, 3, 0)),
        ("highway=residential,access=private", (0, 0, 0)),
        ("highway=residential,bus=no", (3, 3, 3)),
        ("highway=busway", (0, 3, 0)),
        ("highway=pedestrian,bus=yes,oneway=yes", (0, 1, 0)),
        ("highway=service", (0, 0, 0)),
        ("highway=platform,bus=yes", (0, 0, 0)),
        ("highway=primary,oneway=yes,oneway:bus=no", (1, 3, 1)),
        ("highway=primary,vehicle:backward=no,bus:backward=designated", (1, 3, 1)),
        ("highway=primary,motor_vehicle:forward=no,psv:forward=yes,taxi=no", (2, 3, 2)),
        ("highway=primary,access=no,psv=yes,bus:backward=no", (0, 1, 3)),
        ("highway=primary,oneway=yes,taxi:backward=yes", (1, 1, 3)),
        ("highway=primary,oneway=yes,bus=yes", (1, 1, 1)),
        ("highway=primary,oneway=yes,oneway:psv=-1", (1, 3, 3)),
        ("highway=primary,oneway=yes,oneway:psv=no,oneway:taxi=yes", (1, 3, 1)),
        ("highway=primary,oneway:motor_vehicle=yes,oneway:bus=no", (1, 3, 1)),
        ("highway=primary,oneway:motorcar=-1", (2, 3, 3)),
        ("highway=primary,oneway=yes,access:backward=yes", (1, 1, 1)),
        ("highway=busway,oneway:bus=yes", (0, 1, 0)),
        ("highway=service,bus:forward=designated", (0, 1, 0)),
        ("highway=residential,impassable=yes,psv=yes", (0, 0, 0)),
        ("highway=residential,smoothness=impassable", (0, 0, 0)),
    ],
)
def test_streets_for_cars_buses_and_taxis(tags, ways):
    streets = [classify(tags_of(tags), modes) for modes in ((), ("bus",), ("taxi",))]
    assert tuple(street.forward + 2 * street.backward for street in streets) == ways


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ("barrier=bus_trap", (True, False, True)),
        ("barrier=bollard,psv=yes", (True, False, False)),
        ("barrier=gate,access=no,taxi=yes", (True, True, False)),
        ("barrier=bollard", (True, True, True)),
    ],
)
def test_barriers_for_cars_buses_and_taxis(tags, stopped):
    assert tuple(barrier(tags_of(tags), modes)[0] for modes in ((), ("bus",), ("taxi",))) == stopped
