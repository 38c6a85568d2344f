"""Labels and parameters as plain data, and the way back. docs/formats.rst has the forms."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping, Set
from typing import Any

import numpy as np

FORMAT = "dwave-lcge-recipe"
VERSION = 1
BY_VARIABLE = ("anneal_offsets", "flux_biases", "initial_state")
_ARRAY_TYPES = {np.dtype(code).name for code in "?bhilqBHILQfd"}  # others are written as lists


def write_label(label: object) -> Any:
    """Return a label as plain data. Equal labels give equal data, which is never read back."""
    if isinstance(label, np.generic):
        label = label.item()
    if label is None or isinstance(label, str):
        return label
    if isinstance(label, int) or (isinstance(label, float) and math.isfinite(label)):
        return int(label) if label == int(label) else label
    if isinstance(label, tuple):
        return [write_label(part) for part in label]
    if isinstance(label, frozenset):
        return {"set": sorted(map(write_label, label), key=repr)}
    return {"object": repr(label)}


def spell_label(label: Hashable) -> str:
    """Return the text by which a label is matched with its ``repr`` in a recipe."""
    return repr(write_label(label))


def write_value(value: object) -> Any:
    """Return a parameter's value as plain data.

    Raises:
        TypeError: It is no data, but a function or another object.
    """
    if isinstance(value, np.float32):  # the client sends the shortest digits that give this value
        return float(str(value))
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, np.ndarray) and value.dtype.name in _ARRAY_TYPES:
        return {"array": value.tolist(), "dtype": value.dtype.name}
    if isinstance(value, list | range | np.ndarray):
        return [write_value(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": write_value(list(value))}
    if isinstance(value, Set):
        return {"set": sorted(map(write_value, value), key=repr)}
    if isinstance(value, Mapping):
        return {"mapping": [write_value(list(item)) for item in value.items()]}
    raise TypeError(f"{value!r:.60} is not plain data")


def read_value(data: object) -> Any:
    """Return what ``write_value`` was given."""
    if isinstance(data, list):
        return [read_value(item) for item in data]
    match data:
        case {"tuple": list(items)}:
            return tuple(read_value(items))
        case {"array": list(items), "dtype": str(name)} if name in _ARRAY_TYPES:
            return np.array(items, name)
        case {"set": list(items)}:
            return set(read_value(items))
        case {"mapping": list(items)}:
            return dict(read_value(items))
        case dict():
            raise ValueError(f"{data!r:.60} is no tuple, array, set or mapping")
    return data
