import gc
import os
import signal
from pathlib import Path

import pytest

import congregate
from congregate.reuse import Memo
from congregate.simulation import inputs
from town import write_town

os.environ["MPLBACKEND"] = "agg"
gc.set_threshold(50_000)  # numba's many lasting objects make each collection slow


def pytest_make_parametrize_id(val, argname):
    """Keep file contents out of test names. Archives hold the time, and workers must agree."""
    return argname if isinstance(val, bytes) else None


def pytest_itemcollected(item):
    """Tests on real data or in a browser are slow."""
    if {"data", "browser"} & set(item.fixturenames):
        item.add_marker("slow")


class Forgetful(Memo):
    def reuse(self, *arguments):
        self.clear()
        return super().reuse(*arguments)


# Runs share no work unless a test asks for that, so that two runs that agree prove something.
inputs.LAST_TOWN = Forgetful()


@pytest.fixture
def reusing(monkeypatch):
    """Runs reuse each other's work, as they do for users. Its `clear` starts afresh."""
    monkeypatch.setattr(inputs, "LAST_TOWN", Memo())
    return inputs.LAST_TOWN


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    if not (folder := os.environ.get("CONGREGATE_TEST_DATA")):
        pytest.skip("CONGREGATE_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A GraphML file of a small grid town."""
    return write_town(tmp_path_factory.mktemp("town") / "town.graphml")


@pytest.fixture(scope="session")
def example():
    """The result of the bundled example."""
    return congregate.run()


@pytest.fixture
def hearing_ctrl_c():
    """Tests that a shell starts in the background ignore it, and so would their processes."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
