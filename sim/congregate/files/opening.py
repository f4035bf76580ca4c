"""Opening a user's file, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import hashlib
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree

import pyarrow as pa

from congregate.errors import InputError, brief

_DECOMPRESSORS = {b"\x1f\x8b": gzip.GzipFile, b"BZh": bz2.BZ2File, b"\xfd7zXZ": lzma.LZMAFile}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP, _ZSTD = b"PK\x03\x04", b"\x28\xb5\x2f\xfd"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
LEGACY_ENCODING = "cp1252"


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, decompressed. Any failure to read it becomes an InputError.

    A file in a zip archive is named as if the archive were a folder.
    """
    outer, inner = file_and_part(path)
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(outer.open("rb"))
            magic = stream.read(8)
            if inner and not magic.startswith(_ZIP):
                raise FileNotFoundError
            stream.seek(0)
            for prefix, decompress in _DECOMPRESSORS.items():
                if magic.startswith(prefix):
                    stream = cast(IO[bytes], stack.enter_context(decompress(path)))
            if magic.startswith(_ZSTD):
                stream = stack.enter_context(io.BufferedReader(pa.input_stream(stream, "zstd")))
            if magic.startswith(_ZIP):
                archive = stack.enter_context(zipfile.ZipFile(outer))
                if member := _open_member(archive, path, inner):
                    stream = stack.enter_context(member)
            yield stream
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be read: {brief(error)}.") from None
    except (OSError, *_DAMAGE) as error:
        raise damaged(path, error) from None


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """The file on disk, and what a path names inside it: an archive's member, or a map's layer."""
    file = next((folder for folder in path.parents if folder.is_file()), path)
    return file, None if file == path else path.relative_to(file).as_posix()


def damaged(path: Path, error: Exception) -> InputError:
    """The error for a file that a parser gave up on."""
    return InputError(
        f"{path}: the file is truncated or damaged ({brief(error)}). Save or download it again."
    )


def archive_members(path: Path) -> list[str]:
    """The files in a zip archive, with numbers in order. Of a GTFS feed, only its stops."""
    return _only_stops_of_feed(all_members(path))


def all_members(path: Path) -> list[str]:
    """The files in a zip archive. None for a workbook or any other file."""
    try:
        with path.open("rb") as stream:
            is_archive = stream.read(4) == _ZIP
            return _members(zipfile.ZipFile(stream)) if is_archive else []
    except (OSError, ValueError, *_DAMAGE):
        return []  # opening it will name the cause


def _members(archive: zipfile.ZipFile) -> list[str]:
    names = [
        name
        for name in archive.namelist()
        if not re.search(r"/$|__MACOSX|_SUCCESS$|(^|/)\.[^./]", name)
    ]
    if "[Content_Types].xml" in names or "mimetype" in names:
        return []
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def _only_stops_of_feed(names: list[str]) -> list[str]:
    return ["stops.txt"] if "stops.txt" in names else names


def _open_member(archive: zipfile.ZipFile, path: Path, name: str | None) -> IO[bytes] | None:
    """The named or only file in an archive, or None if the archive is itself a spreadsheet."""
    names = [name] if name else _only_stops_of_feed(_members(archive))
    if len(names) > 1:
        raise InputError(f"{path}: the archive holds {len(names)} files. Unpack it and name one.")
    try:
        return archive.open(names[0]) if names else None
    except KeyError:
        raise FileNotFoundError from None
    except (RuntimeError, ValueError) as error:  # a password, or a rare compression
        raise InputError(f"{path}: cannot be unpacked: {brief(error)}. Unpack it first.") from None


def read_head(path: Path, size: int = 1 << 20) -> bytes:
    """The start of a file's content, from which its kind is told. An empty file is refused."""
    with open_bytes(path) as stream:
        head = stream.read(size)
    if is_blank(head):
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return head


def is_blank(head: bytes) -> bool:
    """Whether these bytes are only white space and byte order marks, in UTF-8 or UTF-16."""
    return not head.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe")


def guess_encoding(head: bytes) -> str | None:
    """The encoding of text that starts with these bytes, or None if they are not text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > 0.8 * len(high) and not low.count(0):
            return encoding
    if sum(byte < 9 for byte in head[:4096]) > 2 + len(head[:4096]) / 100:  # control characters
        return None
    # Another code page's letters are seldom valid UTF-8, so a few stray bytes are outvoted.
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    stray = len(re.findall("[\udc80-\udcff]", text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - stray
    return "utf-8" if stray <= valid else LEGACY_ENCODING


@contextmanager
def open_text(path: Path, encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
    """The file's text, with line ends left as they are."""
    with open_bytes(path) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding, errors, newline="")
        except UnicodeError:
            raise InputError(
                f"{path}: the text is not valid {encoding}. Save the file as UTF-8, or name a "
                "table's code page in the scenario's `encoding` key."
            ) from None


def read_text(path: Path) -> str:
    """The whole text of a small file."""
    if not (encoding := guess_encoding(read_head(path))):
        raise InputError(f"{path}: this is not a text file. Check the path.")
    with open_text(path, encoding) as stream:
        return stream.read()


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None


def companions(path: Path) -> list[Path]:
    """All files that make up an input: a folder's files, a shapefile's parts, or the file alone."""
    path, _ = file_and_part(path)
    if path.is_dir():
        folder = path / "base" if (path / "base/nodes.csv").exists() else path  # FleetPy's layout
        return sorted(p for p in folder.glob("*") if p.is_file())
    if path.suffix.lower() == ".shp" and path.exists():
        return sorted(p for p in path.parent.glob("*") if p.stem == path.stem and p.is_file())
    return [path]


def checksum(path: Path) -> str:
    """The SHA-256 of a file as it lies on disk."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {brief(error)}.") from None


def head_text(path: Path) -> str:
    """The start of any file as text, in which to look for its root element or another mark."""
    head = read_head(path, 8192)
    return head.decode(guess_encoding(head) or "latin-1", "replace")


def elements(path: Path, kinds: Container[str]) -> Iterator[tuple[str, ElementTree.Element]]:
    """The elements of these kinds, as each one ends. It is emptied after its turn."""
    try:
        with open_bytes(path) as stream:
            for _, element in ElementTree.iterparse(stream):
                if (kind := element.tag.rpartition("}")[2]) in kinds:
                    yield kind, element
                    element.clear()
    except ElementTree.ParseError as error:
        raise damaged(path, error) from None
    except InputError:
        raise
    except (ValueError, LookupError) as error:  # an encoding that the parser lacks
        raise InputError(f"{path}: {brief(error)}. Save the file as UTF-8.") from None


def attributes(element: ElementTree.Element) -> dict[str, str]:
    """An element's own attributes, and those that MATSim lists below it."""
    more = element.iterfind("{*}attributes/{*}attribute")
    return {item.get("name", ""): (item.text or "").strip() for item in more} | element.attrib
