"""Make the Coquimbo example: python data/cut_coquimbo.py aequilibrae-1.7.2-*.whl

`pip download --no-deps aequilibrae==1.7.2` fetches the wheel. Of its Coquimbo model, this keeps the
zones whose centres lie in a box, with their population, and the streets in and around them.
"""

import io
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import shapely

TARGET = Path(__file__).parents[1] / "sim" / "congregate" / "example" / "coquimbo"
BOX = shapely.box(-71.37, -29.995, -71.295, -29.92)
MARGIN = 0.003  # degrees, about 300 m, so that streets on a zone's border stay connected

with zipfile.ZipFile(sys.argv[1]) as wheel, tempfile.TemporaryDirectory() as folder:
    model = zipfile.ZipFile(io.BytesIO(wheel.read("aequilibrae/reference_files/coquimbo.zip")))
    database = model.extract("project_database.sqlite", folder)
    zones, links = (gpd.read_file(database, layer=name) for name in ("zones", "links"))

zones = zones[BOX.contains(shapely.centroid(zones.geometry.to_numpy()))]
zones = zones.assign(population=zones["population"].round().astype(int))
zones = zones.set_geometry(zones.set_precision(1e-5))[["zone_id", "population", "geometry"]]

links = links[links["link_type"] != "centroid_connector"]
links = links[links.intersects(zones.union_all().buffer(MARGIN))]
streets = links.assign(
    highway=links["link_type"],
    oneway=links["direction"].map({0: "no", 1: "yes", -1: "-1"}),
    maxspeed=links["speed_ab"].round().astype("Int64"),
)[["name", "highway", "oneway", "maxspeed", "geometry"]]

TARGET.mkdir(exist_ok=True)
zones.to_file(TARGET / "zones.geojson", index=False, COORDINATE_PRECISION=5)
streets.to_parquet(TARGET / "streets.parquet", index=False, compression="zstd")
print(f"{len(streets):,} streets; {len(zones)} zones with {zones['population'].sum():,} residents")
