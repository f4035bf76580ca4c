"""A matrix in an OMX file, as a long table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.demand.requests import ENDS
from congregate.errors import InputError, some_of
from congregate.files.cells import keys
from congregate.files.header import find_column
from congregate.files.opening import damaged, open_bytes
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import warn

_MAX_ZONES, _MAX_FLOWS = 50_000, 10_000_000
_CELLS_AT_ONCE = 1_000_000
_AXIS = {"0": 0, "row": 0, "1": 1, "col": 1}


def omx_chunks(path: Path, settings: Demand) -> Iterator[Chunk]:
    """The cells that are not 0. Each has the number of its row as its line."""
    if not settings.zones:
        raise InputError(f"{path}: an OMX matrix goes by zones. Set demand.zones.")
    if settings.where:
        raise InputError(f"{path}: an OMX matrix has no columns for demand.where. Remove it.")
    try:
        import h5py
    except ImportError:
        raise InputError(f'{path}: OMX needs h5py. Run pip install "congregate[omx]".') from None
    try:
        with open_bytes(path) as stream, h5py.File(stream) as file:
            matrices, lookups = (
                {str(name): item for name, item in group.items() if isinstance(item, h5py.Dataset)}
                if isinstance(group := file.get(folder), h5py.Group)
                else {}
                for folder in ("data", "lookup")
            )
            yield from _chunks(path, matrices, lookups, settings.columns)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise damaged(path, error) from None


def _chunks(
    path: Path,
    matrices: Mapping[str, Any],
    lookups: Mapping[str, Any],
    named: Mapping[str, str],
) -> Iterator[Chunk]:
    if not (name := _one_of(path, "matrices", list(matrices), "trips", named.get("trips"))):
        raise InputError(f"{path}: this HDF5 file holds no OMX matrix.")
    matrix, headers, ids = matrices[name], {"trips": name}, []
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf" or max(matrix.shape) > _MAX_ZONES:
        raise InputError(
            f"{path}: {name} is no matrix of numbers between at most {_MAX_ZONES:,} zones."
        )
    choice = named.get("origin_zone")
    for axis, (end, size) in enumerate(zip(ENDS, matrix.shape, strict=True)):
        fitting = [key for key, lookup in lookups.items() if _fits(lookup, axis, size)]
        if axis and (not choice or find_column(fitting, [choice]) is None):
            choice = None  # the rows' lookup serves for the columns only if it fits them
        choice = named.get(role := f"{end}_zone", choice)
        if lookup := _one_of(path, f"lookups of {size:,} zones", fitting, role, choice):
            ids.append(_ids(path, lookup, lookups[lookup][()]))
        else:
            warn(
                "omx_without_lookup",
                f"{path.name} has no lookup of zones, so they are numbered from 1.",
            )
            ids.append(keys(pd.Series(np.arange(size) + 1)))
        headers[role] = lookup or "numbered from 1"

    unused = [key for key in (*matrices, *lookups) if key not in headers.values()]
    step, flows = _CELLS_AT_ONCE // max(1, matrix.shape[1]), 0
    for first in range(0, matrix.shape[0], step):
        block = matrix[first : first + step]
        row, column = np.nonzero((block != 0) & ~np.isin(block, matrix.attrs.get("NA", [])))
        if (flows := flows + len(row)) > _MAX_FLOWS:
            raise InputError(
                f"{path}: {name} has over {_MAX_FLOWS:,} flows, which is the limit. Cut it to the "
                "zones on the map."
            )
        cells = {
            "origin_zone": ids[0].array.take(first + row),
            "destination_zone": ids[1].array.take(column),
            "trips": block[row, column].astype(np.float64),
        }
        lines = first + row + 1
        yield Chunk(str(path), headers, pd.DataFrame(cells), lines, lines < 0, unused=unused)


def _fits(lookup: Any, axis: int, size: int) -> bool:
    """Whether a lookup can name the rows (0) or the columns (1). Its DIM may say which."""
    stated = np.ravel(lookup.attrs.get("DIM", axis))[0]
    word = (stated.decode() if isinstance(stated, bytes) else str(stated)).lower()[:3]
    return bool(lookup.shape == (size,)) and _AXIS.get(word, axis) == axis


def _one_of(path: Path, what: str, names: list[str], role: str, named: str | None) -> str | None:
    """That which is named, or else the only one, if there is any."""
    if named and (at := find_column(names, [named])) is not None:
        return names[at]
    if named or len(names) > 1:
        raise InputError(
            f"{path}: the {what} are: {some_of(names, 40) or 'none'}. Name one of them in "
            f"demand.columns.{role}."
        )
    return next(iter(names), None)


def _ids(path: Path, name: str, values: np.ndarray) -> pd.Series:
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
    if (twice := (ids := keys(pd.Series(texts, dtype=object))).duplicated()).any():
        raise InputError(f"{path}: the lookup {name} has the zone {ids[twice].iloc[0]} twice.")
    return ids
