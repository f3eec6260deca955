"""Convert NumPy results to what JSON can hold."""

from typing import Any

import numpy as np


def to_jsonable(value: Any) -> Any:
    """Return the same content as plain lists, dicts and numbers, with None for NaN and infinity."""
    if isinstance(value, dict):
        return {key: to_jsonable(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [to_jsonable(entry) for entry in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value
