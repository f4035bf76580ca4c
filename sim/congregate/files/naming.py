"""A file's name, as the libraries that are not written in Python need it.

Python finds a file under any name. Those libraries turn the name into UTF-8 and hand it to the
system, which fails for `Zürich` wherever the system's own encoding is another. So they get either
an open stream, or a name from here.
"""

import locale
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from congregate.errors import InputError
from congregate.files.opening import companions


def system_name(path: Path) -> bytes:
    """The name in the system's encoding, for osmium, which passes it on as it is."""
    if sys.platform != "win32":
        return os.fsencode(path)
    try:
        return str(path).encode(locale.getencoding())
    except UnicodeEncodeError:
        raise InputError(
            f"{path}: the reader of OpenStreetMap takes only names in this system's code page, "
            f"{locale.getencoding()}. Use a folder and a name with plain letters."
        ) from None


def portable(name: str) -> str:
    """A name whose bytes on disk are its UTF-8: this one, or else one with its accents replaced."""
    if os.fsencode(name) == name.encode("utf-8", "replace"):
        return name
    return "".join(letter if letter.isascii() else "_" for letter in name)


@contextmanager
def utf8_path(path: Path) -> Iterator[Path]:
    """A path by which GDAL and Arrow find an existing file or folder.

    On Windows both convert the name themselves. Elsewhere it may take links in a temporary folder.
    """
    if portable(str(path)) == str(path):
        yield path
        return
    usual = tempfile.gettempdir()
    with tempfile.TemporaryDirectory(dir=usual if portable(usual) == usual else "/tmp") as folder:
        for each in [path] if path.is_dir() else companions(path):
            Path(folder, portable(each.name)).symlink_to(each.absolute())
        yield Path(folder, portable(path.name))
