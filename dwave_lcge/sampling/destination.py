"""What the child sampler will do with a model, and the parameters that it needs by qubit."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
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
    return _has_composite(sampler, "SpinReversalTransformComposite")


def side_effects(child: Any, parameters: Mapping[str, Any], ranges: Ranges) -> Iterator[str]:
    """Yield what the composites below will do to this submission that the user may not expect."""
    if ranges.gauged and reverses_spins(child):
        start = "SpinReversalTransformComposite doesn't transform"
        if parameters.get("initial_state") is not None:
            yield (
                f"{start} initial_state, so this reverse anneal starts with about half of the "
                "chains' couplers violated: leave it out"
            )
        if _has(parameters, "flux_biases"):
            yield f"{start} flux_biases, so they push the wrong way half of the time"
    if ranges.fixed and _has_composite(child, "ScaleComposite"):
        yield "ScaleComposite rescales each model, so the scale is not fixed: leave it out"


def refusals(
    child: Any, parameters: Mapping[str, Any], model: Any, time: float | None
) -> Iterator[str]:
    """Yield the reasons for which the QPU's own description says that it will refuse a job."""
    properties = qpu_properties(child)
    for name in parameters.keys() - child.parameters.keys():
        yield f"{name!r} is not one of its parameters"
    gains = (
        [gain for _, gain in parameters["h_gain_schedule"]]
        if _has(parameters, "h_gain_schedule")
        else []
    )
    values = {name: [parameters.get(name)] for name in ("num_reads", "annealing_time")}
    values |= {"h_gain_schedule": gains, "problem_run_duration": [time]}
    if parameters.get("fast_anneal"):
        del values["annealing_time"]
        if any(model.linear.values()):
            yield "fast_anneal takes no linear biases"
    for name, given in values.items():
        low, high = properties.get(f"{name}_range") or (-np.inf, np.inf)
        if any(value is not None and not low <= value <= high for value in given):
            yield f"{name} must be from {low:g} to {high:g}"
    for name in BY_QUBIT:
        qubits = properties.get("num_qubits")
        if qubits and _has(parameters, name) and len(parameters[name]) != qubits:
            yield f"{name} must list {qubits} qubits, or be a mapping from variables"


def _has_composite(sampler: Any, name: str) -> bool:
    children = getattr(sampler, "children", None) or ()
    named = any(kind.__name__ == name for kind in type(sampler).__mro__)
    return named or any(_has_composite(child, name) for child in children)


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
            if not np.isfinite(values).all():
                raise ValueError(f"{name} has a value that is not a finite number")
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
