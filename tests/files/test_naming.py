"""Files with accents in their names, on a system whose encoding is not UTF-8."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pytest

import congregate
from congregate.files import naming
from congregate.report import export
from congregate.streets.read import read_network
from street_files import LINKS, grid_lines, grid_osm, matsim_text, write

NAME = "Łódź"  # which Latin-1 cannot write


@pytest.fixture(scope="module")
def latin_1(tmp_path_factory):
    """The environment of a process in such a locale."""
    folder = tmp_path_factory.mktemp("locales")
    if shutil.which("localedef"):
        make = ["localedef", "-i", "de_CH", "-f", "ISO-8859-1", folder / "de_CH.ISO-8859-1"]
        subprocess.run(make, capture_output=True)
    if not any(folder.rglob("LC_CTYPE")):
        pytest.skip("localedef cannot make a Latin-1 locale")
    return os.environ | {"LOCPATH": str(folder), "LC_ALL": "de_CH.ISO-8859-1", "PYTHONUTF8": "0"}


def write_streets(folder):
    write(folder / "a.osm", grid_osm())
    with pa.output_stream(str(folder / "a.zst"), compression="zstd") as stream:
        stream.write(matsim_text().encode())
    lines = grid_lines(name=[NAME])
    lines.to_parquet(folder / "a.parquet")
    for suffix in "shp", "gpkg", "geojson":
        lines.to_file(folder / f"a.{suffix}", encoding="utf-8")


def read_and_write_in_zurich(plain):
    """This runs in the other locale, with an accent in the temporary folder too."""
    assert sys.getfilesystemencoding() == "iso8859-1"
    (folder := plain.with_name("Zürich")).mkdir()
    (temporary := plain.with_name("tèmp")).mkdir()
    tempfile.tempdir = str(temporary)
    for file in plain.iterdir():
        shutil.copy(file, folder / f"Höngg{file.suffix}")
    for suffix in "osm", "zst", "parquet", "shp", "gpkg", "geojson":
        edges = read_network(folder / f"Höngg.{suffix}").edges
        assert len(edges) == len(LINKS)
        assert set(edges["name"]) == ({""} if suffix in ("osm", "zst") else {NAME})

    scenario = congregate.Scenario(
        streets={"path": folder / "Höngg.shp"}, cover={"algorithms": ["nearest"]}
    )
    congregate.run(scenario).save(folder / "Läufe")
    result = congregate.load(folder / "Läufe")
    for to in "geojson", "gpkg", "csv":
        assert NAME.encode() in export(result, folder / f"Plätze.{to}", to=to).read_bytes()
    assert not list(temporary.iterdir())


@pytest.mark.slow
def test_accents_under_latin_1(latin_1, tmp_path):
    (plain := tmp_path / "plain").mkdir()
    write_streets(plain)
    script = f"""
import sys, pathlib
sys.path += {[str(folder) for folder in Path(__file__).parents[:2]]!r}
import test_naming
test_naming.read_and_write_in_zurich(pathlib.Path(sys.argv[1]))
"""
    subprocess.run([sys.executable, "-c", script, plain], env=latin_1, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_folder_whose_name_is_not_utf_8(tmp_path):
    """An archive from an older system may unpack so."""
    write_streets(tmp_path)
    (folder := tmp_path / os.fsdecode(b"Z\xfcrich")).mkdir()
    for file in list(tmp_path.glob("a.*")):
        file.rename(folder / file.name)
    for suffix in "osm", "zst", "parquet", "shp":
        assert len(read_network(folder / f"a.{suffix}").edges) == len(LINKS)


def test_on_windows_osmium_gets_the_code_page(monkeypatch):
    monkeypatch.setattr(naming, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(naming, "locale", SimpleNamespace(getencoding=lambda: "cp1252"))
    assert naming.system_name(Path("Zürich")) == b"Z\xfcrich"
    with pytest.raises(congregate.InputError, match="code page, cp1252"):
        naming.system_name(Path(NAME))
