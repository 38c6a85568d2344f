"""What the child sampler will do with a model, and the parameters that it needs by qubit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import dimod
import numpy as np

from dwave_lcge.hardware.targets import Structure, qpu_properties
from dwave_lcge.sampling.arguments import one_state
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.wiring import Wiring
from dwave_lcge.support.arguments import real_number

BY_QUBIT = ("anneal_offsets", "flux_biases")


def ranges_of(child: Any, parameters: Mapping[str, Any]) -> Ranges:
    """Return the ranges, and the rule for scaling into them, that these parameters bring."""
    ranges = Ranges.of(qpu_properties(child))
    # D-Wave's documentation rules out auto-scaling together with flux biases.
    auto_scale = parameters.get("auto_scale")
    if _has(parameters, "flux_biases") or (auto_scale is not None and not auto_scale):
        ranges = ranges._replace(most_scale=1.0)
    if _has(parameters, "h_gain_schedule"):
        ranges = ranges.under_gain(parameters["h_gain_schedule"])
    transforms = parameters.get("num_spin_reversal_transforms")
    gauged = reverses_spins(child) if transforms is None else transforms
    return ranges.under_spin_reversal() if gauged else ranges


def reverses_spins(sampler: Any) -> bool:
    """Tell whether it, or a composite below it, is Ocean's for spin reversal transforms."""
    named = any(kind.__name__ == "SpinReversalTransformComposite" for kind in type(sampler).__mro__)
    return named or any(map(reverses_spins, getattr(sampler, "children", None) or ()))


def by_qubit(
    child: Any, parameters: Mapping[str, Any], wiring: Wiring, variables: list[Hashable]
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
            values = np.zeros(wiring.graph.topology.num_indices)
            values[wiring.qubits] = np.array(
                [real_number(name, given.get(v, 0)) for v in variables]
            )[owners]
            sent[name] = values.tolist()
    if parameters.get("initial_state") is not None:
        state = one_state(parameters["initial_state"])
        if missing := [v for v in variables if v not in state]:
            raise ValueError(f"initial_state has no value for variable {missing[0]!r}")
        spins = np.array([int(state[v]) for v in variables], dtype=int)[owners].tolist()
        sent["initial_state"] = dict(zip(wiring.labels, spins, strict=True))
    if parameters.get("initial_states") is not None:
        sent["initial_states"] = states, labels = dimod.as_samples(parameters["initial_states"])
        column = {label: index for index, label in enumerate(labels)}
        if column.keys() == set(variables):  # or else they are by qubit already
            sent["initial_states"] = (
                states[:, [column[v] for v in variables]][:, owners],
                wiring.labels,
            )
    return sent


def require_variables(name: str, given: Mapping[Any, Any], variables: Any) -> None:
    known = set(variables)
    if unknown := [key for key in given if key not in known]:
        raise ValueError(f"{name} has {unknown[0]!r}, which is no variable of the model")


def _has(parameters: Mapping[str, Any], name: str) -> bool:
    return parameters.get(name) is not None and len(parameters[name]) > 0
