import json

import pytest

from congregate import InputError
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
