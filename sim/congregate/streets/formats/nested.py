"""JSON, in a file or in the cells of a layer."""

import ast
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from congregate.files.opening import damaged, read_text


def read_json(path: Path) -> Any:
    """The content of a file."""
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None


def nested(cell: Any) -> Any:
    """A cell as a list or a dict, or None if it is empty. Other text raises ValueError.

    Parquet has such values as they are, while other formats hold their JSON, or the text that
    Python prints for them.
    """
    if isinstance(cell, str) and cell.startswith(("{'", "[{'")):
        try:
            return ast.literal_eval(cell)
        except (SyntaxError, MemoryError):
            raise ValueError("a list that cannot be read") from None
    if isinstance(cell, str):
        return json.loads(cell) if cell.strip() else None
    if isinstance(cell, np.ndarray | tuple):
        return list(cell)
    return cell if isinstance(cell, list | dict) else None


def is_nested(cell: Any) -> bool:
    """Whether a cell holds a dict or a list of them, though perhaps cut short."""
    if isinstance(cell, str):
        return bool(re.match(r"[\s\[]*\{", cell))
    return isinstance(cell, dict) or any(isinstance(item, dict) for item in nested(cell) or ())
