"""What a QPU refuses, by D-Wave's pages on solver parameters and properties.

The limits come from the solver's properties, and one that it doesn't state is not checked. The
printed job, the strict mock and the warnings before a series of submissions all ask here.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.sampling.parameters import (
    Parameters,
    anneal_length,
    is_auto_scaled,
    is_given,
    is_reverse,
    read_numbers,
    read_schedule,
)
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.timing import estimate_timing, requested_timing

_ROUNDING = 1e-9  # the share by which a computed value may exceed its limit
_LONGEST_LABEL = 1024  # characters
_UNUSED = 3  # a qubit's value in a list for initial_state


class Submission(NamedTuple):
    """One problem as it reaches a QPU, with that QPU's description of itself."""

    model: dimod.BinaryQuadraticModel
    parameters: Parameters
    graph: WorkingGraph
    properties: Mapping[str, Any]
    known_parameters: Collection[str]

    def has(self, name: str) -> bool:
        return self.parameters.get(name) is not None

    def range_of(self, name: str) -> tuple[float, float]:
        low, high = self.properties.get(f"{name}_range") or (-math.inf, math.inf)
        return low, high


class Refusal(NamedTuple):
    rule: str
    reason: str  # with the value and the limit
    is_certain: bool = True  # or else D-Wave's pages disagree

    def __str__(self) -> str:
        start = "The QPU will refuse this" if self.is_certain else "This may be refused by the QPU"
        return f"{start}: {self.reason}"


def find_refusals(submission: Submission) -> list[Refusal]:
    """Return every rule that the submission breaks. No value of a parameter makes this raise."""
    found = [Refusal(rule.__name__, why) for rule in _RULES for why in rule(submission)]
    return [*found, *_check_duration(submission)]


def check_offsets_by_variable(
    offsets: Mapping[Hashable, float], properties: Mapping[str, Any]
) -> Iterator[Refusal]:
    """Yield what is refused on any qubit, for variables that have no chain yet."""
    ranges = read_numbers(properties.get("anneal_offset_ranges"))
    if ranges is not None and ranges.size:
        values, widest = np.array(list(offsets.values()), float), (ranges.min(), ranges.max())
        for reason in _check_within("anneal_offsets", values, widest):
            yield Refusal(_check_lists_by_qubit.__name__, reason)


def _check_names(sent: Submission) -> Iterator[str]:
    for name in sent.parameters:
        if name not in sent.known_parameters and not name.startswith("x_"):
            yield f"{name!r} is not one of its parameters"


def _check_numbers(sent: Submission) -> Iterator[str]:
    for name in (
        "num_reads",
        "annealing_time",
        "programming_thermalization",
        "readout_thermalization",
    ):
        if not sent.has(name):
            continue
        value, (low, high) = sent.parameters[name], sent.range_of(name)
        if name == "annealing_time" and sent.parameters.get("fast_anneal"):
            low, high = sent.range_of("fast_anneal_time")
        is_count = name == "num_reads"
        low = max(low, 1 if is_count else 0)
        if isinstance(value, bool) or not isinstance(
            value, numbers.Integral if is_count else numbers.Real
        ):
            yield f"{name} must be a {'whole ' if is_count else ''}number, not {value!r:.40}"
        elif not low <= sent.parameters[name] <= high:
            yield f"{name} must be from {low:g} to {high:g}, not {value}"


def _check_texts(sent: Submission) -> Iterator[str]:
    mode, label = sent.parameters.get("answer_mode"), sent.parameters.get("label")
    if mode is not None and not (isinstance(mode, str) and mode in ("raw", "histogram")):
        yield f"answer_mode must be 'raw' or 'histogram', not {mode!r:.40}"
    if label is None:
        return
    if not isinstance(label, str):
        yield f"label must be text, not {label!r:.40}"
        return
    if not 1 <= len(label) <= _LONGEST_LABEL:
        yield f"label must have 1 to {_LONGEST_LABEL} characters, not {len(label)}"
    try:
        label.encode("cp1252")
    except UnicodeEncodeError as error:
        yield f"label must be in Windows-1252, which lacks {label[error.start]!r}"


def _check_anneal_schedule(sent: Submission) -> Iterator[str]:
    if not sent.has("anneal_schedule"):
        return
    schedule, is_fast = sent.parameters["anneal_schedule"], sent.parameters.get("fast_anneal")
    if sent.has("annealing_time"):
        yield "give only one of annealing_time and anneal_schedule"
    if (points := read_schedule(schedule)) is None:
        yield f"anneal_schedule must list (time, s) pairs, not {schedule!r:.60}"
        return
    most_points = sent.properties.get("max_anneal_schedule_points") or math.inf
    if is_reverse(sent.parameters):
        most_points += 1
    yield from _check_points("anneal_schedule", points, 2 if is_fast else most_points)
    times, progress = points.T
    yield from _check_within("s in anneal_schedule", progress, (0, 1))
    if progress[0] not in (0, 1):
        yield f"anneal_schedule must start at s = 0, or at 1 in reverse, not at {progress[0]:g}"
    if progress[-1] != 1:
        yield f"anneal_schedule must end at s = 1, not at {float(progress[-1])}"
    shortest, longest = sent.range_of("fast_anneal_time" if is_fast else "annealing_time")
    if times[-1] > longest:
        yield f"anneal_schedule must end by {longest:g} µs, not at {times[-1]:.10g}"
    steps, rises = np.diff(times), np.abs(np.diff(progress))
    slope = (rises[steps > 0] / steps[steps > 0]).max(initial=0)
    if shortest > 0 and slope * shortest > 1 + _ROUNDING:
        yield f"anneal_schedule's slope must be at most {1 / shortest:g} per µs, not {slope:.10g}"


def _check_fast_anneal(sent: Submission) -> Iterator[str]:
    if not sent.parameters.get("fast_anneal"):
        return
    for name in ("h_gain_schedule", "initial_state", "reinitialize_state"):
        if is_given(sent.parameters, name):
            yield f"fast_anneal takes no {name}"
    # A QUBO has no exact form without fields. An Ising model has, and reaches the QPU as it is.
    spins = to_spins(sent.model, drops_rounding=sent.model.vartype is dimod.BINARY)
    if field := max(spins.linear.values(), key=abs, default=0):
        yield f"fast_anneal takes no linear biases, and the Ising model has one of {field:.3g}"


def _check_gain_schedule(sent: Submission) -> Iterator[str]:
    if not is_given(sent.parameters, "h_gain_schedule"):
        return
    schedule = sent.parameters["h_gain_schedule"]
    if (points := read_schedule(schedule)) is None:
        yield f"h_gain_schedule must list (time, gain) pairs, not {schedule!r:.60}"
        return
    most_points = sent.properties.get("max_h_gain_schedule_points") or math.inf
    yield from _check_points("h_gain_schedule", points, most_points)
    times, gains = points.T
    yield from _check_within("a gain in h_gain_schedule", gains, sent.range_of("h_gain_schedule"))
    try:
        end = anneal_length(sent.parameters) or sent.properties.get("default_annealing_time")
    except ValueError:  # another rule says why
        return
    if end and not math.isclose(times[-1], end, rel_tol=_ROUNDING):
        yield f"h_gain_schedule must end with the anneal, at {end:g} µs, not at {times[-1]:.10g}"


def _check_lists_by_qubit(sent: Submission) -> Iterator[str]:
    for name in ("anneal_offsets", "flux_biases"):
        if not is_given(sent.parameters, name):
            continue
        values, qubits = read_numbers(sent.parameters[name]), sent.properties.get("num_qubits")
        if values is None or values.ndim != 1:
            yield f"{name} must list finite numbers, not {sent.parameters[name]!r:.60}"
        elif qubits and len(values) != qubits:
            yield f"{name} must list {qubits} qubits, not {len(values)}"
        elif name == "anneal_offsets":
            yield from _check_offsets(values, sent.properties.get("anneal_offset_ranges"))
    if is_given(sent.parameters, "flux_biases") and is_auto_scaled(sent.parameters):
        yield "flux_biases need auto_scale=False, and it is on"


def _check_offsets(offsets: NDArray[np.float64], stated: object) -> Iterator[str]:
    ranges = read_numbers(stated)
    if ranges is None or ranges.shape != (len(offsets), 2):
        return
    outside = np.flatnonzero((offsets < ranges[:, 0]) | (offsets > ranges[:, 1]))
    if len(outside):
        qubit = outside[0]
        others = f" ({len(outside)} qubits are out of range)" if len(outside) > 1 else ""
        yield (
            f"anneal_offsets must be from {ranges[qubit, 0]:g} to {ranges[qubit, 1]:g} "
            f"for qubit {qubit}, not {offsets[qubit]:.10g}{others}"
        )


def _check_initial_state(sent: Submission) -> Iterator[str]:
    if not is_given(sent.parameters, "initial_state"):
        if is_reverse(sent.parameters):
            yield "an anneal_schedule that starts at s = 1 needs an initial_state"
        return
    if not is_reverse(sent.parameters):
        yield "initial_state needs a reverse anneal_schedule, which starts at s = 1"
    state = sent.parameters["initial_state"]
    if not isinstance(state, Mapping):
        values, qubits = read_numbers(state), sent.properties.get("num_qubits")
        if values is None or values.ndim != 1 or len(values) != (qubits or len(values)):
            yield f"initial_state must be a mapping, or list {qubits} qubits, not {state!r:.60}"
            return
        state = dict(enumerate(values.tolist()))
        if idle := [q for q in state if state[q] != _UNUSED and q not in sent.model.variables]:
            given = state[idle[0]]
            yield f"initial_state must have {_UNUSED} for unused qubit {idle[0]}, not {given:g}"
    for qubit in sent.model.variables:
        value = state.get(qubit)
        if not (isinstance(value, numbers.Real | np.bool_) and value in (-1, 0, 1)):
            yield f"initial_state must have a spin or a bit for qubit {qubit}, not {value!s:.40}"
            return


def _check_biases(sent: Submission) -> Iterator[str]:
    qubits = list(sent.model.variables)
    fields, (rows, columns, couplings), _ = to_spins(sent.model).to_numpy_vectors(qubits)
    if not (np.isfinite(fields).all() and np.isfinite(couplings).all()):
        yield "the model has a bias that is not a finite number"
        return
    if is_auto_scaled(sent.parameters):
        return
    topology, ranges = sent.graph.topology, Ranges.of(sent.properties)
    couplers = to_indices(topology, sent.graph.style, qubits)[np.column_stack([rows, columns])]
    limited = list(ranges.limited_values(topology, couplers, fields, couplings))
    if (points := read_schedule(sent.parameters.get("h_gain_schedule"))) is not None:
        gained = np.outer(points[:, 1], fields).ravel()
        limited.append(("a linear bias times its gain", gained, ranges.linear))
    for name, values, (low, high) in limited:
        slack = _ROUNDING * (high - low)
        yield from _check_within(f"without auto_scale, {name}", values, (low, high), slack)


def _check_duration(sent: Submission) -> Iterator[Refusal]:
    """One of D-Wave's pages counts the whole access time, and another only the busy time."""
    timing = estimate_timing(sent.properties, sent.model.num_variables, sent.parameters)
    default_anneal = sent.properties.get("default_annealing_time") or 0.0
    timing = timing or requested_timing(sent.parameters, default_anneal)
    most = sent.range_of("problem_run_duration")[1]
    if timing is None or timing.access_time <= most:
        return
    reason = (
        f"problem_run_duration must be at most {most / 1e3:g} ms, and a submission takes "
        f"{timing.access_time / 1e3:.1f} ms, or {timing.busy_time / 1e3:.1f} ms without "
        "programming and delay. Take fewer reads in each"
    )
    yield Refusal("duration", reason, is_certain=timing.busy_time > most)


def _check_points(name: str, points: NDArray[np.float64], most: float) -> Iterator[str]:
    times = points[:, 0]
    if not 2 <= len(points) <= most:
        allowed = "2" if most == 2 else f"2 to {most:g}"
        yield f"{name} must have {allowed} points, not {len(points)}"
    if times[0] != 0:
        yield f"{name} must start at time 0, not at {times[0]:g}"
    if len(stalls := np.flatnonzero(np.diff(times) <= 0)):
        yield f"{name}'s times must rise, and {times[stalls[0] + 1]:g} follows {times[stalls[0]]:g}"


def _check_within(
    name: str, values: NDArray[np.float64], allowed: tuple[float, float], slack: float = 0.0
) -> Iterator[str]:
    low, high = allowed
    excess = np.maximum(low - values, values - high)
    if excess.max(initial=0) > slack:
        yield f"{name} must be from {low:g} to {high:g}, not {values[excess.argmax()]:.10g}"


_RULES: tuple[Callable[[Submission], Iterator[str]], ...] = (
    _check_names,
    _check_numbers,
    _check_texts,
    _check_anneal_schedule,
    _check_fast_anneal,
    _check_gain_schedule,
    _check_lists_by_qubit,
    _check_initial_state,
    _check_biases,
)
