"""Saving a GTFS-Flex feed, zipped or as a folder, where that destroys nobody's work.

A feed's version is a checksum of its files, which tells an untouched export from any other feed.
"""

import hashlib
import logging
import re
import zipfile
from pathlib import Path

from congregate.errors import InputError
from congregate.exports.flex import VERSION, Feed
from congregate.files.saving import replacing

Files = dict[str, bytes]
_INFO, _SEAL = "feed_info.txt", rb"congregate-[0-9a-z]{8}"


def save_feed(feed: Feed, path: Path) -> None:
    """A name that ends in .zip makes an archive, and any other a folder."""
    zipped = path.suffix.lower() == ".zip"
    if path.resolve() == Path.cwd() or (path.exists() and not _is_replaceable(path, zipped)):
        raise InputError(
            f"{path} exists and is not an earlier feed as it was exported, so it is left as it is. "
            "Name a new folder or .zip file."
        )
    files = _sealed({name: text.encode() for name, text in feed.files.items()})
    with replacing(path) as draft:
        if zipped:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in sorted(files.items()):
                    archive.writestr(name, content)
        else:
            draft.mkdir()
            for name, content in files.items():
                (draft / name).write_bytes(content)
    logging.getLogger("congregate").warning(
        "Before you publish the feed, replace its placeholders:%s",
        "".join(f"\n  {text}" for text in feed.placeholders),
    )


def _sealed(files: Files) -> Files:
    """The files with their checksum as the version, in place of any earlier one."""
    info = re.sub(_SEAL, VERSION.encode(), files[_INFO])
    checksum = hashlib.sha256(repr(sorted((files | {_INFO: info}).items())).encode()).hexdigest()
    return files | {_INFO: re.sub(_SEAL, f"congregate-{checksum[:8]}".encode(), info)}


def _is_replaceable(path: Path, zipped: bool) -> bool:
    """Whether this is an empty folder, or an export in which nothing was changed or added."""
    try:
        root = zipfile.Path(path) if zipped else path
        if not any(root.iterdir()):
            return True
        if not re.search(_SEAL, (root / _INFO).read_bytes()):
            return False
        files = {file.name: file.read_bytes() for file in root.iterdir()}
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile):
        return False
    return files == _sealed(files)
