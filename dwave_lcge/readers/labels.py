"""The labels of variables and qubits, restored from the form that they have in a file."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable

from dwave_lcge.support.textfiles import parse_data

# Levels of tuples within a label. More would come closer to Python's recursion limit.
_MAX_LABEL_DEPTH = 30
_TUPLE_ITEM = r"(-?[0-9]{1,9}|'[^'\\\\]{0,80}')"
_PRINTED_TUPLE = rf"\(({_TUPLE_ITEM}, ?){{1,9}}{_TUPLE_ITEM}\)"


def parse_label(value: object) -> Hashable:
    """Return the label, turning back integers and tuples that a text format made into strings."""
    if isinstance(value, float) and value.is_integer():  # as pandas and NumPy may save an index
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"0|-?[1-9]\d{0,17}", value, re.ASCII):
        return int(value)
    if isinstance(value, str) and re.fullmatch(_PRINTED_TUPLE, value):
        with contextlib.suppress(ValueError):
            return make_hashable(parse_data(value))
    return make_hashable(value)


def make_hashable(value: object, depth: int = 0) -> Hashable:
    """Return the value with its lists as tuples. Dictionaries and sets are refused."""
    if isinstance(value, dict | set):
        raise ValueError(f"{value!r:.40} is not a variable")
    if not isinstance(value, list | tuple):
        return value
    if depth > _MAX_LABEL_DEPTH:
        raise ValueError("a label is nested too deeply")
    return tuple(make_hashable(item, depth + 1) for item in value)
