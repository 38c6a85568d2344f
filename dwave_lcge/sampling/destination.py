"""What the composites between us and the QPU will do with a job."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Iterator
from typing import NamedTuple

import dimod
import numpy as np
from dimod.core.sampler import Sampler

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import innermost_samplers, qpu_properties
from dwave_lcge.sampling.parameters import Parameters, has_nonempty, is_auto_scaled, read_numbers
from dwave_lcge.sampling.ranges import Ranges, symmetric_part
from dwave_lcge.sampling.rules import Refusal, Submission
from dwave_lcge.sampling.spins import to_spins

# Ocean's composites that change a submission. Going by their names spares importing them.
_SPIN_REVERSAL = "SpinReversalTransformComposite"
_ANCILLAS = "LinearAncillaComposite"
_SCALE = "ScaleComposite"
_REVERSE_BATCH = "ReverseBatchStatesComposite"
_REVERSE_ADVANCE = "ReverseAdvanceComposite"
_TILING = "TilingComposite"
_TRUNCATE = "TruncateComposite"

_DEFAULT_ADVANCE_SCHEDULES = [[[0, 1], [1, 0.35], [9, 0.35], [10, 1]]]  # of the reverse advance
# Its composite lists this parameter as its own, and yet passes it on.
_LISTED_BUT_PASSED_ON = "spin_reversal_variables"
# The parameter that each of these composites sets, so that the caller's would clash with it.
_SETS_ITSELF = {
    _ANCILLAS: "flux_biases",
    _REVERSE_ADVANCE: "anneal_schedule",
    _REVERSE_BATCH: "initial_state",
}

# Why several models can't share a submission to each of these composites.
_AGAINST_SHARING = {
    _ANCILLAS: "needs free qubits beside each chain",
    _REVERSE_ADVANCE: "would choose its states by the energy of all models together",
    _REVERSE_BATCH: "makes a submission for each state: give initial_state as a list instead",
    _TRUNCATE: "would choose its reads by the energy of all models together",
}


class RepeatedSubmission(NamedTuple):
    """A submission, and how often it is made for one job."""

    submission: Submission
    times: int


def effective_ranges(child: Sampler, parameters: Parameters) -> Ranges:
    """Return the ranges, and the rule for scaling into them, that these parameters bring."""
    ranges = Ranges.from_properties(qpu_properties(child))
    if _has_composite(child, _ANCILLAS):  # each linear bias becomes a coupling of either sign
        ranges = ranges._replace(linear=symmetric_part(ranges.quadratic))
    # D-Wave's documentation rules out auto-scaling together with flux biases.
    has_flux_biases = has_nonempty(parameters, "flux_biases") or _has_composite(child, _ANCILLAS)
    if has_flux_biases or not is_auto_scaled(parameters):
        ranges = ranges._replace(max_scale=1.0)
    if has_nonempty(parameters, "h_gain_schedule"):
        ranges = ranges.under_gain(parameters["h_gain_schedule"])
    transforms = parameters.get("num_spin_reversal_transforms")
    flips_spins = _has_composite(child, _SPIN_REVERSAL) if transforms is None else transforms
    return ranges.under_spin_reversal() if flips_spins else ranges


def find_composite_warnings(
    child: Sampler, parameters: Parameters, ranges: Ranges
) -> Iterator[str]:
    """Yield what the composites below will do to this submission that the user may not expect."""
    if ranges.has_spin_reversal and _has_composite(child, _SPIN_REVERSAL):
        start = f"{_SPIN_REVERSAL} doesn't transform"
        if parameters.get("initial_state") is not None:
            yield (
                f"{start} initial_state, so this reverse anneal starts with about half of the "
                "chains' couplers violated: leave it out"
            )
        if has_nonempty(parameters, "flux_biases"):
            yield f"{start} flux_biases, so they push the wrong way half of the time"
    if ranges.has_fixed_scale and _has_composite(child, _SCALE):
        yield f"{_SCALE} rescales each model, so the scale is not fixed: leave it out"


def find_composite_refusals(
    child: Sampler, model: dimod.BinaryQuadraticModel, parameters: Parameters
) -> Iterator[Refusal]:
    """Yield the parameters that can't get through a composite below us."""
    for composite, name in _SETS_ITSELF.items():
        if name in parameters and _has_composite(child, composite):
            yield Refusal(name, f"{composite} sets {name} itself, so leave that out")
    if parameters.get("initial_state") is None:
        return
    adding_qubits = [_TILING] if _has_composite(child, _TILING) else []
    if _has_composite(child, _ANCILLAS) and _needs_ancillas(model, parameters):
        adding_qubits.append(_ANCILLAS)
    for composite in adding_qubits:
        reason = f"{composite} uses other qubits than ours, and gives them no initial_state"
        yield Refusal("initial_state", reason)


def require_sharing_allowed(child: Sampler) -> None:
    """Refuse a composite below us that would spoil a submission of several models."""
    for composite, reason in _AGAINST_SHARING.items():
        if _has_composite(child, composite):
            raise ValueError(f"models can't share a submission through {composite}, which {reason}")


def predict_submissions(
    child: Sampler,
    graph: WorkingGraph,
    model: dimod.BinaryQuadraticModel,
    parameters: Parameters,
) -> list[RepeatedSubmission]:
    """Follow a job down through the composites, and return what reaches the QPU how often."""
    *composites, qpu = _path_to_qpu(child)
    first = Submission(model, parameters, graph, qpu_properties(child), qpu.parameters)
    found = [RepeatedSubmission(first, 1)] if model.num_variables else []
    for composite in composites:
        found = [
            RepeatedSubmission(below.submission, above.times * below.times)
            for above in found
            for below in _predict_composite_output(composite, above.submission)
        ]
    return found


def _needs_ancillas(model: dimod.BinaryQuadraticModel, parameters: Parameters) -> bool:
    """Tell whether a field exceeds ``h_tolerance``, above which it is moved to an ancilla."""
    greatest = max((abs(field) for field in to_spins(model).linear.values()), default=0)
    tolerance = read_numbers(parameters.get("h_tolerance", 0))
    return tolerance is not None and bool(np.any(greatest > tolerance))


def _predict_composite_output(composite: Sampler, above: Submission) -> list[RepeatedSubmission]:
    """Return what one composite submits to its child when it is given this submission."""
    given = above.parameters
    consumed = _find_consumed_parameters(composite) - set(above.known_parameters)
    passed = {name: value for name, value in given.items() if name not in consumed}
    below = above._replace(parameters=passed)  # the branches below still change ``passed``
    some_state = dict.fromkeys(above.model.variables, 1)  # stands in for those that it will send
    # The composite will itself refuse a bad value of its own parameters, before it submits.
    with contextlib.suppress(TypeError, ValueError):
        if _is_a(composite, _SPIN_REVERSAL):
            return [RepeatedSubmission(below, _count_spin_reversals(given))]
        if _is_a(composite, _REVERSE_BATCH):  # its num_reads counts submissions
            times = passed.pop("num_reads", None) or _count_initial_states(given)
            passed["initial_state"] = some_state
            return [RepeatedSubmission(below, int(times))]
        if _is_a(composite, _REVERSE_ADVANCE):
            passed.setdefault("initial_state", some_state)
            schedules = given.get("anneal_schedules")
            if schedules is None:
                schedules = _DEFAULT_ADVANCE_SCHEDULES
            each = [passed | {"anneal_schedule": schedule} for schedule in schedules]
            return [RepeatedSubmission(below._replace(parameters=one), 1) for one in each]
        if _is_a(composite, _ANCILLAS):
            passed["flux_biases"] = [0] * above.properties["num_qubits"]
            below = below._replace(
                model=_clip_fields_to_tolerance(above.model, given.get("h_tolerance", 0))
            )
        if _is_a(composite, _SCALE):
            below = below._replace(model=_rescale(above.model, given))
    return [RepeatedSubmission(below, 1)]


def _count_spin_reversals(parameters: Parameters) -> int:
    if parameters.get("srts") is not None:
        return len(parameters["srts"])
    return int(parameters.get("num_spin_reversal_transforms") or 1)


def _count_initial_states(parameters: Parameters) -> int:
    if not parameters.get("initial_states"):
        return 1
    rows, _ = parameters["initial_states"]
    return len(rows)


def _clip_fields_to_tolerance(
    model: dimod.BinaryQuadraticModel, max_field: float
) -> dimod.BinaryQuadraticModel:
    """Return the Ising model with only as much of each field as the ancillas leave on its qubit."""
    spins = to_spins(model)
    for qubit, field in list(spins.iter_linear()):
        spins.set_linear(qubit, np.clip(field, -max_field, max_field))
    return spins


def _rescale(model: dimod.BinaryQuadraticModel, given: Parameters) -> dimod.BinaryQuadraticModel:
    """Return the model as ``ScaleComposite`` scales it under these parameters."""
    scaled: dimod.BinaryQuadraticModel = model.copy()
    variables, interactions = given.get("ignored_variables"), given.get("ignored_interactions")
    if given.get("scalar") is None:
        bias_range, quadratic_range = given.get("bias_range", 1), given.get("quadratic_range")
        scaled.normalize(
            bias_range,
            quadratic_range,
            ignored_variables=variables,
            ignored_interactions=interactions,
        )
    else:
        scaled.scale(
            given["scalar"], ignored_variables=variables, ignored_interactions=interactions
        )
    return scaled


def _find_consumed_parameters(composite: Sampler) -> set[str]:
    """Return the names of the parameters that the composite takes for itself.

    Some composites list theirs, and others only name them in ``sample``.
    """
    listed = composite.parameters.keys() - _children(composite)[0].parameters.keys()
    named = inspect.signature(composite.sample).parameters.values()
    keywords = {one.name for one in named if one.kind is not one.VAR_KEYWORD}
    return {*listed, *keywords} - {_LISTED_BUT_PASSED_ON}


def _path_to_qpu(child: Sampler) -> list[Sampler]:
    """Return the samplers on the way from the child to the QPU, with both."""
    qpu = innermost_samplers(child)[0]
    path = [child]
    while path[-1] is not qpu:
        path.append(next(one for one in _children(path[-1]) if _contains_sampler(one, qpu)))
    return path


def _children(sampler: Sampler) -> list[Sampler]:
    return list(getattr(sampler, "children", None) or ())


def _contains_sampler(sampler: Sampler, qpu: Sampler) -> bool:
    return sampler is qpu or any(_contains_sampler(one, qpu) for one in _children(sampler))


def _has_composite(child: Sampler, class_name: str) -> bool:
    """Tell whether the child, or any sampler below it, is of this class."""
    below = _children(child)
    return _is_a(child, class_name) or any(_has_composite(one, class_name) for one in below)


def _is_a(sampler: Sampler, class_name: str) -> bool:
    return any(kind.__name__ == class_name for kind in type(sampler).__mro__)
