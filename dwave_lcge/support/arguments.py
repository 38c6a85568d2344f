"""Checks of a caller's arguments, with messages that name them."""

from __future__ import annotations

import numbers
from typing import TypeGuard


def is_real(value: object) -> TypeGuard[float]:
    """Tell whether it is a real number of any type, NumPy's included."""
    return isinstance(value, numbers.Real)


def is_whole(value: object) -> TypeGuard[int]:
    """Tell whether it is an integer of any type, NumPy's included, but not a bool."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_whole_number(name: str, value: object, least: int) -> int:
    """Return the argument ``name`` as an int, if it is a whole number of at least ``least``."""
    if not is_whole(value):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def check_real_number(name: str, value: object) -> float:
    """Return the argument ``name`` as a float, if it is a real number."""
    if not is_real(value) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)
