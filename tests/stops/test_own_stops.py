import json

import pytest

from congregate import InputError
from service import log
from street_files import write
from town import lon_lat, quick

POINTS = {502: lon_lat(100, 110), 501: lon_lat(300, 310)}


@pytest.mark.parametrize(("column", "ids"), [(None, [502, 501]), ("stop_id", ["s502", "s501"])])
def test_feature_ids_are_kept_unless_a_column_gives_ids(town, tmp_path, column, ids):
    features = [
        {"type": "Feature", "id": n, "properties": {column: f"s{n}"} if column else {}}
        | {"geometry": {"type": "Point", "coordinates": point}}
        for n, point in POINTS.items()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    stops = quick(town, stops__path=write(tmp_path / "s.geojson", text)).stops
    assert stops["stop_id"].tolist() == ids


def test_a_feed_may_be_a_folder(town, tmp_path):
    feed = write(tmp_path / "feed", {"agency.txt": "agency_id,agency_name\n1,Town\n"})
    with pytest.raises(InputError, match=r"stops\.txt"):
        quick(town, stops__path=feed)
    rows = "".join(f"{n},{lat},{lon}\n" for n, (lon, lat) in POINTS.items())
    write(feed / "stops.txt", "stop_id,stop_lat,stop_lon\n" + rows)
    assert quick(town, stops__path=feed).stops["stop_id"].tolist() == [502, 501]


@pytest.mark.parametrize("max_m", [300, 80])
def test_a_rider_at_a_stop_off_the_street_walks_straight_to_it(town, tmp_path, max_m):
    rows = ["{},{},{}\n".format(n, *lon_lat(*xy)) for n, xy in enumerate([(250, -60), (500, 400)])]
    stops = write(tmp_path / "stops.csv", "id,lon,lat\n" + "".join(rows))
    trips = log((0, 250, -60, 500, 400), (1, 260, -60, 500, 400), (2, 250, -10, 500, 400))
    walks = quick(town, trips=trips, stops__path=stops, walking__max_m=max_m).walks
    assert walks.query("stop_id == 0 and walk_m < 200")["walk_m"].round().tolist() == [0, 10, 70]
