import geopandas as gpd
import pytest
import shapely

from congregate import Scenario
from congregate.settings.scenario import resolved
from congregate.simulation.inputs import Contents, load_city
from congregate.simulation.requests import load_requests
from congregate.simulation.ridership import load_ridership
from congregate.warning import collecting
from town import CRS, EAST, NORTH
from warned import noting


@pytest.fixture(scope="session")
def strips(tmp_path_factory):
    """The town in three zones from west to east, with the ids 01, 02 and 03."""
    boxes = [shapely.box(EAST + x, NORTH - 9, EAST + x + 210, NORTH + 609) for x in (-15, 195, 405)]
    path = tmp_path_factory.mktemp("zones") / "zones.geojson"
    gpd.GeoDataFrame({"GEOID": ["01", "02", "03"]}, geometry=boxes, crs=CRS).to_file(path)
    return path


@pytest.fixture(scope="session")
def town_city(town):
    return load_city(Scenario(streets={"path": town}))


@pytest.fixture
def requests_from(town_city, tmp_path):
    """The requests that a file's content, a file or a data frame gives in the town.

    `sections` are those of the scenario other than [demand].
    """

    def load(source, notes=None, extras=(), sections=None, **demand):
        path, trips = tmp_path / "trips.csv", None
        if isinstance(source, str | bytes):
            path.write_bytes(source if isinstance(source, bytes) else source.encode())
        elif hasattr(source, "columns"):
            trips = source
        else:
            path = source
        scenario = Scenario(demand={"path": path, **demand}, **sections or {})
        with noting(notes):
            return load_requests(scenario, town_city, trips, extras)

    return load


@pytest.fixture
def ridership_from(town_city):
    """The ridership of a scenario's sections in the town, and the warnings by their codes.

    Warnings with one code are joined.
    """

    def load(trips=None, demand=None, **sections):
        demand = (demand or {}) | ({} if trips is None else {"path": "trips.csv"})
        with collecting() as warnings:
            scenario = resolved(Scenario(demand=demand, **sections))
            town_city.memo.clear()
            ridership = load_ridership(scenario, town_city, trips, Contents({}, ""))
        return ridership, {
            code: " ".join(t for c, t in warnings if c == code) for code, _ in warnings
        }

    return load


@pytest.fixture
def od(requests_from, strips):
    """As `requests_from`, for flows between the strips."""
    return lambda source, **more: requests_from(source, **{"model": "od", "zones": strips} | more)
