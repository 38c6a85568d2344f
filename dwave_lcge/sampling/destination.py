"""What the composites between us and the QPU will do with a job."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import innermost_samplers, qpu_properties
from dwave_lcge.sampling.parameters import Parameters, is_auto_scaled, is_given, read_numbers
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.rules import Refusal, Submission
from dwave_lcge.sampling.spins import to_spins

# Ocean's composites that change a submission. Going by their names spares importing them.
_SPIN_REVERSAL = "SpinReversalTransformComposite"
_ANCILLAS = "LinearAncillaComposite"
_SCALE = "ScaleComposite"
_REVERSE_BATCH = "ReverseBatchStatesComposite"
_REVERSE_ADVANCE = "ReverseAdvanceComposite"
_ADVANCE_SCHEDULES = [[[0, 1], [1, 0.35], [9, 0.35], [10, 1]]]  # that composite's default
_LISTED_IN_VAIN = "spin_reversal_variables"  # its composite passes it on
_TILING = "TilingComposite"
_SETS_ITSELF = {
    _ANCILLAS: "flux_biases",
    _REVERSE_ADVANCE: "anneal_schedule",
    _REVERSE_BATCH: "initial_state",
}


class Repeated(NamedTuple):
    submission: Submission
    times: int


def ranges_of(child: dimod.Sampler, parameters: Parameters) -> Ranges:
    """Return the ranges, and the rule for scaling into them, that these parameters bring."""
    ranges = Ranges.of(qpu_properties(child))
    if _has_composite(child, _ANCILLAS):  # each linear bias becomes a coupling of either sign
        end = min(map(abs, ranges.quadratic))
        ranges = ranges._replace(linear=(-end, end))
    # D-Wave's documentation rules out auto-scaling together with flux biases.
    has_flux_biases = is_given(parameters, "flux_biases") or _has_composite(child, _ANCILLAS)
    if has_flux_biases or not is_auto_scaled(parameters):
        ranges = ranges._replace(most_scale=1.0)
    if is_given(parameters, "h_gain_schedule"):
        ranges = ranges.under_gain(parameters["h_gain_schedule"])
    transforms = parameters.get("num_spin_reversal_transforms")
    gauged = _has_composite(child, _SPIN_REVERSAL) if transforms is None else transforms
    return ranges.under_spin_reversal() if gauged else ranges


def side_effects(child: dimod.Sampler, parameters: Parameters, ranges: Ranges) -> Iterator[str]:
    """Yield what the composites below will do to this submission that the user may not expect."""
    if ranges.gauged and _has_composite(child, _SPIN_REVERSAL):
        start = f"{_SPIN_REVERSAL} doesn't transform"
        if parameters.get("initial_state") is not None:
            yield (
                f"{start} initial_state, so this reverse anneal starts with about half of the "
                "chains' couplers violated: leave it out"
            )
        if is_given(parameters, "flux_biases"):
            yield f"{start} flux_biases, so they push the wrong way half of the time"
    if ranges.fixed and _has_composite(child, _SCALE):
        yield f"{_SCALE} rescales each model, so the scale is not fixed: leave it out"


def find_clashes(
    child: dimod.Sampler, model: dimod.BinaryQuadraticModel, parameters: Parameters
) -> Iterator[Refusal]:
    """Yield the parameters that can't get through a composite below us."""
    for composite, name in _SETS_ITSELF.items():
        if name in parameters and _has_composite(child, composite):
            yield Refusal(name, f"{composite} sets {name} itself, so leave that out")
    if parameters.get("initial_state") is None:
        return
    uses_other_qubits = {_TILING: True}
    if _has_composite(child, _ANCILLAS):
        greatest = max(map(abs, to_spins(model).linear.values()), default=0)
        tolerance = read_numbers(parameters.get("h_tolerance", 0))
        uses_other_qubits[_ANCILLAS] = tolerance is not None and bool(np.any(greatest > tolerance))
    for composite, does_so in uses_other_qubits.items():
        if does_so and _has_composite(child, composite):
            reason = f"{composite} uses other qubits than ours, and gives them no initial_state"
            yield Refusal("initial_state", reason)


def predict_submissions(
    child: dimod.Sampler,
    graph: WorkingGraph,
    model: dimod.BinaryQuadraticModel,
    parameters: Parameters,
) -> list[Repeated]:
    """Follow a job down through the composites, and return what reaches the QPU how often."""
    *composites, qpu = _samplers_from(child)
    first = Submission(model, parameters, graph, qpu_properties(child), qpu.parameters)
    found = [Repeated(first, 1)] if model.num_variables else []
    for composite in composites:
        found = [
            Repeated(below.submission, above.times * below.times)
            for above in found
            for below in _pass_through(composite, above.submission)
        ]
    return found


def _pass_through(composite: dimod.Sampler, above: Submission) -> list[Repeated]:
    given, consumed = above.parameters, _own_parameters(composite) - set(above.known_parameters)
    passed = {name: value for name, value in given.items() if name not in consumed}
    below = above._replace(parameters=passed)
    any_state = dict.fromkeys(above.model.variables, 1)
    # The composite will itself refuse a bad value of its own parameters, before it submits.
    with contextlib.suppress(TypeError, ValueError):
        if _is_a(composite, _SPIN_REVERSAL):
            times = given.get("num_spin_reversal_transforms") or 1
            return [
                Repeated(below, int(times) if given.get("srts") is None else len(given["srts"]))
            ]
        if _is_a(composite, _REVERSE_BATCH):  # its num_reads counts submissions
            states = given.get("initial_states")
            times = passed.pop("num_reads", None) or (len(states[0]) if states else 1)
            passed["initial_state"] = any_state
            return [Repeated(below, int(times))]
        if _is_a(composite, _REVERSE_ADVANCE):
            passed.setdefault("initial_state", any_state)
            schedules = given.get("anneal_schedules")
            return [
                Repeated(below._replace(parameters=passed | {"anneal_schedule": schedule}), 1)
                for schedule in (_ADVANCE_SCHEDULES if schedules is None else schedules)
            ]
        if _is_a(composite, _ANCILLAS):
            passed["flux_biases"] = [0] * above.properties["num_qubits"]
            below = below._replace(model=_clip_fields(above.model, given.get("h_tolerance", 0)))
        if _is_a(composite, _SCALE):
            below = below._replace(model=_rescale(above.model, given))
    return [Repeated(below, 1)]


def _clip_fields(model: dimod.BinaryQuadraticModel, most: float) -> dimod.BinaryQuadraticModel:
    spins = to_spins(model)
    for qubit, field in list(spins.iter_linear()):
        spins.set_linear(qubit, np.clip(field, -most, most))
    return spins


def _rescale(model: dimod.BinaryQuadraticModel, given: Parameters) -> dimod.BinaryQuadraticModel:
    scaled = model.copy()
    ignored: dict[str, Any] = {
        n: given.get(n) for n in ("ignored_variables", "ignored_interactions")
    }
    if given.get("scalar") is None:
        scaled.normalize(given.get("bias_range", 1), given.get("quadratic_range"), **ignored)
    else:
        scaled.scale(given["scalar"], **ignored)
    return scaled


def _own_parameters(composite: dimod.Sampler) -> set[str]:
    """Some composites list their parameters, and others only name them in ``sample``."""
    listed = composite.parameters.keys() - composite.children[0].parameters.keys()
    named = inspect.signature(composite.sample).parameters.values()
    keywords = {one.name for one in named if one.kind is not one.VAR_KEYWORD}
    return {*listed, *keywords} - {_LISTED_IN_VAIN}


def _samplers_from(child: dimod.Sampler) -> list[dimod.Sampler]:
    """Return the samplers on the way from the child to the QPU, with both."""
    qpu, way = innermost_samplers(child)[0], [child]
    while way[-1] is not qpu:
        way.append(next(one for one in way[-1].children if _leads_to(one, qpu)))
    return way


def _leads_to(sampler: dimod.Sampler, qpu: dimod.Sampler) -> bool:
    children = getattr(sampler, "children", None) or ()
    return sampler is qpu or any(_leads_to(one, qpu) for one in children)


def _has_composite(child: dimod.Sampler, name: str) -> bool:
    children = getattr(child, "children", None) or ()
    return _is_a(child, name) or any(_has_composite(one, name) for one in children)


def _is_a(sampler: dimod.Sampler, name: str) -> bool:
    return any(kind.__name__ == name for kind in type(sampler).__mro__)
