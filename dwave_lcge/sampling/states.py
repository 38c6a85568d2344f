"""A caller's state: one value for each variable, checked against the model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import dimod
import numpy as np
from numpy.typing import NDArray

from dwave_lcge.sampling.parameters import read_numbers

State: TypeAlias = Mapping[Hashable, Any] | dimod.typing.SamplesLike


def read_state(state: State, variables: Iterable[Hashable], name: str) -> list[Any]:
    """Return the values of these variables, from a mapping or from one sample in any form."""
    if not isinstance(state, Mapping):
        try:
            rows, labels = dimod.as_samples(state)
        except (TypeError, ValueError):
            rows = labels = []
        if len(rows) != 1:
            raise ValueError(f"{name} must be one state, such as {{variable: value}}")
        state = dict(zip(labels, rows[0], strict=True))
    try:
        return [state[variable] for variable in variables]
    except KeyError as error:
        raise ValueError(f"{name} has no value for variable {error.args[0]!r}") from None


def binary_values(
    state: State, variables: list[Hashable], vartype: dimod.Vartype, name: str = "the state"
) -> NDArray[np.int8]:
    """Return the spins or the bits of these variables, and refuse any other value."""
    values = read_state(state, variables, name)
    if not _are_of(vartype, values):
        odd = next(at for at, value in enumerate(values) if not _are_of(vartype, [value]))
        value = values[odd].item() if isinstance(values[odd], np.generic) else values[odd]
        raise ValueError(
            f"{name} gives {variables[odd]!r} the value {value!r:.40}, "
            f"but the model is {vartype.name}, with the values {min(vartype.value)} and 1"
        )
    return np.array(values, dtype=np.int8)


def starting_values(
    state: State, variables: list[Hashable], vartype: dimod.Vartype, name: str
) -> NDArray[np.int8]:
    """Return ``binary_values``. As on a QPU, the whole state may be in the other vartype."""
    values = read_state(state, variables, name)
    other = dimod.BINARY if vartype is dimod.SPIN else dimod.SPIN
    if _are_of(other, values):
        values = [1 if value == 1 else min(vartype.value) for value in values]
    return binary_values(dict(zip(variables, values, strict=True)), variables, vartype, name)


def _are_of(vartype: dimod.Vartype, values: list[Any]) -> bool:
    found = read_numbers(values)
    return found is not None and found.ndim == 1 and bool(np.isin(found, list(vartype.value)).all())
