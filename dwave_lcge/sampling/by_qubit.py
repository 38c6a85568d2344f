"""The parameters that a QPU takes by qubit, and that users may give by variable."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import dimod
import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import Structure
from dwave_lcge.sampling.parameters import Parameters, is_given
from dwave_lcge.sampling.states import starting_values
from dwave_lcge.sampling.wiring import Wiring
from dwave_lcge.support.arguments import real_number

BY_QUBIT = ("anneal_offsets", "flux_biases")


class ChipChangedError(ValueError):
    """What was meant for one working graph would go to another."""


def spread_over_chains(
    child: dimod.Sampler,
    parameters: Parameters,
    wiring: Wiring,
    variables: list[Hashable],
    vartype: dimod.Vartype,
) -> dict[str, Any]:
    """Return the parameters with values by qubit in place of those by variable.

    The wiring has one or more copies of these variables, in their order.
    """
    sent, owners = dict(parameters), wiring.owner % max(1, len(variables))
    for name in BY_QUBIT:
        if isinstance(given := parameters.get(name), Mapping):
            if Structure.of(child).relabelled:
                raise ValueError(
                    f"the child relabels its qubits, so give {name} as a list by qubit"
                )
            require_variables(name, given, variables)
            by_variable = np.array([real_number(name, given.get(v, 0)) for v in variables])
            if not np.isfinite(by_variable).all():
                raise ValueError(f"{name} has a value that is not a finite number")
            values = np.zeros(wiring.graph.topology.num_indices)
            values[wiring.qubits] = by_variable[owners]
            sent[name] = values.tolist()
    if (state := parameters.get("initial_state")) is not None:
        start = starting_values(state, variables, vartype, "initial_state")
        sent["initial_state"] = dict(zip(wiring.labels, start[owners].tolist(), strict=True))
    if parameters.get("initial_states") is not None:
        sent["initial_states"] = rows, labels = dimod.as_samples(parameters["initial_states"])
        if set(labels) == set(variables):  # or else they are by qubit already
            starts = np.empty((len(rows), len(variables)), np.int8)
            for at, row in enumerate(rows):
                starts[at] = starting_values((row, labels), variables, vartype, "initial_states")
            sent["initial_states"] = starts[:, owners], list(wiring.labels)
    return sent


def require_variables(name: str, given: Iterable[Hashable], variables: Iterable[Hashable]) -> None:
    known = set(variables)
    if unknown := [key for key in given if key not in known]:
        raise ValueError(f"{name} has {unknown[0]!r}, which is no variable of the model")


def lists_by_qubit(parameters: Parameters) -> list[str]:
    """Name the parameters whose values are given for one chip's qubits."""
    return [
        name
        for name in BY_QUBIT
        if is_given(parameters, name) and not isinstance(parameters[name], Mapping)
    ]


def require_same_chip(names: list[str], given_for: WorkingGraph, present: WorkingGraph) -> None:
    """Refuse to send these lists to another chip, even if it has as many qubits."""
    if names and not present.is_same(given_for):
        raise ChipChangedError(
            f"{names[0]} lists the qubits of {given_for.describe()}, and the sampler has since "
            f"changed to {present.describe()}: give a list for that chip, or values by variable"
        )
