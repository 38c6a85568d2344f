"""The child's parameters: copies that the caller can't change, and what they say of the anneal."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import ItemsView, Iterator, KeysView, Mapping, Sized, ValuesView
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from dwave_lcge.samplesets import PlainStrengths
from dwave_lcge.support.arrays import FloatArray

Parameters = Mapping[str, Any]  # the keyword arguments of a sampler, whose values may be anything

_IMMUTABLE = {bool, int, float, str, type(None)}


class Schedule(NamedTuple):
    """The points of an ``anneal_schedule`` or of an ``h_gain_schedule``."""

    times: FloatArray  # in microseconds
    values: FloatArray  # s or the gain


def copy_containers(value: Any) -> Any:
    """Copy lists, arrays, mappings and the like to any depth. Other objects are shared.

    A composite may take a callback or a random generator, which must stay the caller's own.
    """
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) is tuple:
        return tuple(copy_containers(list(value)))
    if isinstance(value, list | Iterator | KeysView | ValuesView | ItemsView):
        items = list(value)
        # A list by qubit has thousands of numbers, which needn't be visited one by one.
        return items if set(map(type, items)) <= _IMMUTABLE else list(map(copy_containers, items))
    if isinstance(value, PlainStrengths):  # it carries its setting
        return copy.copy(value)
    if isinstance(value, Mapping):
        return dict(zip(value, copy_containers(value.values()), strict=True))
    return copy.deepcopy(value) if isinstance(value, Sized) else value


def to_float_or_infinity(number: SupportsFloat) -> float:
    """Return it as a float, which is infinite for an integer too large for one."""
    try:
        return float(number)
    except OverflowError:
        return -math.inf if isinstance(number, numbers.Real) and number < 0 else math.inf


def has_nonempty(parameters: Parameters, name: str) -> bool:
    """Tell whether a list is given. The QPU takes an empty one as none."""
    value = parameters.get(name)
    return value is not None and not (isinstance(value, Sized) and len(value) == 0)


def is_auto_scaled(parameters: Parameters) -> bool:
    """Tell whether the QPU will scale the model, which it does unless it is told not to."""
    return parameters.get("auto_scale") is None or bool(parameters["auto_scale"])


def read_numbers(values: object) -> FloatArray | None:
    """Return nested lists of finite numbers as an array, and None for anything else."""
    try:
        array = np.asarray(values)
    except ValueError:  # rows of different lengths
        return None
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        return None
    if array.dtype == np.float32:  # the client sends the shortest digits that give the same value
        array = array.astype(str)
    return array.astype(float)


def read_schedule(schedule: object) -> Schedule | None:
    """Return a schedule's points, or None if it is no list of one or more pairs of numbers."""
    points = read_numbers(schedule)
    if points is None or points.shape[1:] != (2,) or not len(points):
        return None
    return Schedule(*points.T)


def is_reverse(parameters: Parameters) -> bool:
    """Tell whether the parameters ask for a reverse anneal, which starts at s = 1."""
    points = read_schedule(parameters.get("anneal_schedule"))
    return points is not None and bool(points.values[0] == 1)


def anneal_length(parameters: Parameters) -> float | None:
    """Return the microseconds that the parameters give to an anneal, or None for the default.

    Raises:
        ValueError: They give two lengths, or one that is malformed.
    """
    time, schedule = parameters.get("annealing_time"), parameters.get("anneal_schedule")
    if schedule is None:
        if time is not None and not isinstance(time, numbers.Real):
            raise ValueError(f"annealing_time must be a number of microseconds, not {time!r:.60}")
        return None if time is None else to_float_or_infinity(time)
    if time is not None:
        raise ValueError("give only one of annealing_time and anneal_schedule")
    points = read_schedule(schedule)
    if points is None or len(points.times) < 2:
        raise ValueError(
            f"anneal_schedule must list two or more (time, s) pairs, not {schedule!r:.60}"
        )
    return float(points.times[-1])
