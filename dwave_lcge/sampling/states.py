"""A caller's state: one value for each variable, checked against the model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import dimod
import numpy as np
from numpy.typing import NDArray

from dwave_lcge.sampling.parameters import read_numbers
from dwave_lcge.support.saved_labels import restore_mapping

# A mapping from variables to values, or one sample in any form that dimod reads.
State: TypeAlias = Mapping[Any, Any] | dimod.typing.SamplesLike


def list_state_values(state: State, variables: Iterable[Hashable], name: str) -> list[Any]:
    """Return the values of these variables, unchecked. ``name`` is the argument's, for messages."""
    variables = list(variables)
    state = restore_mapping(state, variables)
    values = state if isinstance(state, Mapping) else _to_mapping(state, name)
    try:
        return [values[variable] for variable in variables]
    except KeyError as error:
        raise ValueError(f"{name} has no value for variable {error.args[0]!r}") from None


def read_state_in_vartype(
    state: State, variables: list[Hashable], vartype: dimod.Vartype, name: str = "the state"
) -> NDArray[np.int8]:
    """Return the spins or the bits of these variables, and refuse any other value."""
    values = list_state_values(state, variables, name)
    if not _fits_vartype(vartype, values):
        index = next(i for i, value in enumerate(values) if not _fits_vartype(vartype, [value]))
        value = values[index].item() if isinstance(values[index], np.generic) else values[index]
        raise ValueError(
            f"{name} gives {variables[index]!r} the value {value!r:.40}, "
            f"but the model is {vartype.name}, with the values {min(vartype.value)} and 1"
        )
    return np.array(values, dtype=np.int8)


def read_state_in_either_vartype(
    state: State, variables: list[Hashable], vartype: dimod.Vartype, name: str
) -> NDArray[np.int8]:
    """Return the spins or the bits. As on a QPU, the whole state may be in the other vartype."""
    values = list_state_values(state, variables, name)
    other = dimod.BINARY if vartype is dimod.SPIN else dimod.SPIN
    if _fits_vartype(other, values):
        values = [1 if value == 1 else min(vartype.value) for value in values]
    return read_state_in_vartype(
        dict(zip(variables, values, strict=True)), variables, vartype, name
    )


def _to_mapping(sample: dimod.typing.SamplesLike, name: str) -> dict[Hashable, float]:
    """Return one sample in any of dimod's forms by variable, and refuse anything else."""
    message = f"{name} must be one state, such as {{variable: value}}"
    try:
        rows, labels = dimod.as_samples(sample)
    except (TypeError, ValueError):
        raise ValueError(message) from None
    if len(rows) != 1:
        raise ValueError(message)
    return dict(zip(labels, rows[0], strict=True))


def _fits_vartype(vartype: dimod.Vartype, values: Sequence[object]) -> bool:
    """Tell whether each value is one of the two that this vartype has."""
    found = read_numbers(values)
    return found is not None and found.ndim == 1 and bool(np.isin(found, list(vartype.value)).all())
