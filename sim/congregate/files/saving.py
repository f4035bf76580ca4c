"""Files and folders that appear whole or not at all."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from congregate.errors import InputError, brief
from congregate.files.naming import portable, utf8_path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a path at which to make a file or folder, which then takes the target's place.

    Until then the target is untouched, whether writing fails, the disk fills or the process dies.
    Any library can write to the path, whatever the system's encoding.
    """
    target = target.resolve()
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        scratch.mkdir(parents=True)
        draft = scratch / portable(target.name)
        with utf8_path(scratch) as folder:
            yield folder / draft.name
        for path in draft.rglob("*") if draft.is_dir() else [draft]:
            if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
                with path.open("rb+") as stream:
                    os.fsync(stream.fileno())
        if draft.is_dir() and target.is_dir():
            _exchange(draft, target)
        else:
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written: {brief(error)}. What was there is unchanged."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _exchange(draft: Path, target: Path) -> None:
    """Swap two folders: in one step where the system can, else by way of a visible backup."""
    old, new = os.fsencode(draft), os.fsencode(target)
    with suppress(AttributeError):  # a C library without these calls
        if sys.platform == "linux" and not ctypes.CDLL(None).renameat2(-100, old, -100, new, 2):
            return
        if sys.platform == "darwin" and not ctypes.CDLL(None).renamex_np(old, new, 2):
            return
    backup = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.previous")
    target.rename(backup)
    try:
        draft.rename(target)
    except BaseException:
        backup.rename(target)
        raise
    shutil.rmtree(backup, ignore_errors=True)
