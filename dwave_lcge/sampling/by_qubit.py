"""The parameters that a QPU takes by qubit, and that users may give by variable."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import dimod
import numpy as np
from dimod.core.sampler import Sampler

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import Structure
from dwave_lcge.sampling.parameters import Parameters, has_nonempty
from dwave_lcge.sampling.qubit_table import QubitTable
from dwave_lcge.sampling.states import read_state_in_either_vartype
from dwave_lcge.support.arguments import check_real_number
from dwave_lcge.support.arrays import FloatArray

BY_QUBIT = ("anneal_offsets", "flux_biases")


class ChipChangedError(ValueError):
    """The sampler has changed to another working graph than a job or a list was meant for."""


def spread_over_chains(
    child: Sampler,
    parameters: Parameters,
    table: QubitTable,
    variables: list[Hashable],
    vartype: dimod.Vartype,
) -> dict[str, object]:
    """Return the parameters with values by qubit in place of those by variable.

    Args:
        table: The chains of one or more copies of these variables, in their order.
    """
    sent = dict(parameters)
    variable_by_qubit = table.owner % max(1, len(variables))
    for name in BY_QUBIT:
        given = parameters.get(name)
        if not isinstance(given, Mapping):
            continue
        if not given:  # a list of zeros would still need a fixed scale
            del sent[name]
            continue
        if Structure.from_sampler(child).relabelled:
            raise ValueError(f"the child relabels its qubits, so give {name} as a list by qubit")
        values = np.zeros(table.graph.topology.num_indices)
        values[table.indices] = _read_numbers_by_variable(name, given, variables)[variable_by_qubit]
        sent[name] = values.tolist()
    if parameters.get("initial_state") is not None:
        start = read_state_in_either_vartype(
            parameters["initial_state"], variables, vartype, "initial_state"
        )
        by_qubit = start[variable_by_qubit].tolist()
        sent["initial_state"] = dict(zip(table.labels, by_qubit, strict=True))
    if parameters.get("initial_states") is not None:
        rows, labels = dimod.as_samples(parameters["initial_states"])
        if set(labels) == set(variables):
            starts = np.empty((len(rows), len(variables)), np.int8)
            for index, row in enumerate(rows):
                state = row, labels
                starts[index] = read_state_in_either_vartype(
                    state, variables, vartype, "initial_states"
                )
            sent["initial_states"] = starts[:, variable_by_qubit], list(table.labels)
        else:  # they are by qubit already
            sent["initial_states"] = rows, labels
    return sent


def _read_numbers_by_variable(
    name: str, given: Mapping[Hashable, object], variables: list[Hashable]
) -> FloatArray:
    """Check a parameter's numbers by variable, and return them in this order, with 0 for none."""
    refuse_unknown_variables(name, given, variables)
    values = np.array([check_real_number(name, given.get(variable, 0)) for variable in variables])
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a value that is not a finite number")
    return values


def refuse_unknown_variables(
    name: str, given: Iterable[Hashable], variables: Iterable[Hashable]
) -> None:
    """Refuse a key of the parameter ``name`` that is none of these variables."""
    known = set(variables)
    for key in given:
        if key not in known:
            raise ValueError(f"{name} has {key!r}, which is no variable of the model")


def find_per_qubit_lists(parameters: Parameters) -> list[str]:
    """Return the names of the parameters that are given as lists, for one chip's qubits."""
    return [
        name
        for name in BY_QUBIT
        if has_nonempty(parameters, name) and not isinstance(parameters[name], Mapping)
    ]


def require_same_chip(names: list[str], given_for: WorkingGraph, present: WorkingGraph) -> None:
    """Refuse to send these lists to another chip, even if it has as many qubits."""
    if names and not present.is_same(given_for):
        raise ChipChangedError(
            f"{names[0]} lists the qubits of {given_for.describe()}, and the sampler has since "
            f"changed to {present.describe()}: give a list for that chip, or values by variable"
        )
