"""What a QPU refuses, by D-Wave's pages on solver parameters and properties.

The limits come from the solver's properties, and one that it doesn't state is not checked. The
printed job, the strict mock and the warnings before a series of submissions all ask here. Each rule
is a function in ``_RULES`` that yields a reason for each way in which a submission breaks it.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.sampling.parameters import (
    Parameters,
    Schedule,
    anneal_length,
    has_nonempty,
    is_auto_scaled,
    is_reverse,
    read_numbers,
    read_schedule,
)
from dwave_lcge.sampling.ranges import LimitedValues, Range, Ranges
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.timing import estimate_timing, read_timing_from_parameters
from dwave_lcge.support.arrays import FloatArray

_ROUNDING = 1e-9  # the share by which a computed value may exceed its limit
_MAX_LABEL_LENGTH = 1024  # characters
_UNUSED_QUBIT = 3  # the value of such a qubit in a list for initial_state
_DURATION = "duration"  # the name of that rule


class Submission(NamedTuple):
    """One problem as it reaches a QPU, with that QPU's description of itself."""

    model: dimod.BinaryQuadraticModel
    parameters: Parameters
    graph: WorkingGraph
    properties: Mapping[str, Any]
    known_parameters: Collection[str]

    def has(self, name: str) -> bool:
        """Tell whether the parameter is given, and isn't None."""
        return self.parameters.get(name) is not None

    def stated_range(self, name: str) -> Range:
        """Return the solver's range for this quantity, which is unbounded if it states none."""
        low, high = self.properties.get(f"{name}_range") or (-math.inf, math.inf)
        return low, high


class Refusal(NamedTuple):
    """One way in which a submission breaks a rule."""

    rule: str  # its name, so that a series of submissions is warned of it only once
    reason: str  # with the value and the limit
    is_certain: bool = True  # False where D-Wave's pages disagree

    @property
    def is_about_duration(self) -> bool:
        return self.rule == _DURATION

    def __str__(self) -> str:
        start = "The QPU will refuse this" if self.is_certain else "This may be refused by the QPU"
        return f"{start}: {self.reason}"


def find_refusals(submission: Submission) -> list[Refusal]:
    """Return every rule that the submission breaks. No value of a parameter makes this raise."""
    found = [Refusal(rule.__name__, why) for rule in _RULES for why in rule(submission)]
    qubits = submission.model.num_variables
    too_long = check_duration(submission.properties, qubits, submission.parameters)
    return [*found, too_long] if too_long else found


def check_duration(
    properties: Mapping[str, Any], qubits: int, parameters: Parameters
) -> Refusal | None:
    """Return the refusal of a submission that takes longer than the solver allows.

    One of D-Wave's pages counts the whole access time, and another only the busy time. Between the
    two, the refusal is not certain.
    """
    timing = estimate_timing(properties, qubits, parameters)
    default_anneal = properties.get("default_annealing_time") or 0.0
    timing = timing or read_timing_from_parameters(parameters, default_anneal)
    _, most = properties.get("problem_run_duration_range") or (0, math.inf)
    if timing is None or timing.access_time <= most:
        return None
    least = timing.time_without_programming_or_delay
    reason = (
        f"problem_run_duration must be at most {most / 1e3:g} ms, and a submission takes "
        f"{timing.access_time / 1e3:.1f} ms, or {least / 1e3:.1f} ms without "
        "programming and delay. Take fewer reads in each"
    )
    return Refusal(_DURATION, reason, is_certain=least > most)


def check_offsets_against_widest_range(
    offsets: Mapping[Hashable, float], properties: Mapping[str, Any]
) -> Iterator[Refusal]:
    """Yield what is refused on any qubit, for variables that have no chain yet."""
    ranges = read_numbers(properties.get("anneal_offset_ranges"))
    if ranges is not None and ranges.size:
        values = np.array(list(offsets.values()), float)
        widest = float(ranges.min()), float(ranges.max())
        for reason in _check_within("anneal_offsets", values, widest):
            yield Refusal(_check_offsets_and_flux_biases.__name__, reason)


def _check_names(sent: Submission) -> Iterator[str]:
    """The solver has each parameter, unless its name starts with ``x_``."""
    for name in sent.parameters:
        if name not in sent.known_parameters and not name.startswith("x_"):
            yield f"{name!r} is not one of its parameters"


def _check_numbers(sent: Submission) -> Iterator[str]:
    """The number of reads and each time lie in their ranges."""
    for name in (
        "num_reads",
        "annealing_time",
        "programming_thermalization",
        "readout_thermalization",
    ):
        if not sent.has(name):
            continue
        is_fast_time = name == "annealing_time" and sent.parameters.get("fast_anneal")
        low, high = sent.stated_range("fast_anneal_time" if is_fast_time else name)
        value = sent.parameters[name]
        if name == "num_reads":
            is_valid, noun = isinstance(value, numbers.Integral), "whole number"
            low = max(low, 1)
        else:
            is_valid, noun = isinstance(value, numbers.Real), "number"
            low = max(low, 0)
        if isinstance(value, bool) or not is_valid:
            yield f"{name} must be a {noun}, not {value!r:.40}"
        elif not low <= value <= high:
            yield f"{name} must be from {low:g} to {high:g}, not {value}"


def _check_answer_mode_and_label(sent: Submission) -> Iterator[str]:
    """The answer mode is one of two, and the label is text that the solver can store."""
    mode = sent.parameters.get("answer_mode")
    if mode is not None and not (isinstance(mode, str) and mode in ("raw", "histogram")):
        yield f"answer_mode must be 'raw' or 'histogram', not {mode!r:.40}"
    label = sent.parameters.get("label")
    if label is None:
        return
    if not isinstance(label, str):
        yield f"label must be text, not {label!r:.40}"
        return
    if not 1 <= len(label) <= _MAX_LABEL_LENGTH:
        yield f"label must have 1 to {_MAX_LABEL_LENGTH} characters, not {len(label)}"
    try:
        label.encode("cp1252")
    except UnicodeEncodeError as error:
        yield f"label must be in Windows-1252, which lacks {label[error.start]!r}"


def _check_anneal_schedule(sent: Submission) -> Iterator[str]:
    """The schedule runs from s = 0 or 1 to s = 1, within the limits on points, time and slope."""
    if not sent.has("anneal_schedule"):
        return
    schedule = sent.parameters["anneal_schedule"]
    is_fast = sent.parameters.get("fast_anneal")
    if sent.has("annealing_time"):
        yield "give only one of annealing_time and anneal_schedule"
    points = read_schedule(schedule)
    if points is None:
        yield f"anneal_schedule must list (time, s) pairs, not {schedule!r:.60}"
        return
    max_points = sent.properties.get("max_anneal_schedule_points") or math.inf
    if is_reverse(sent.parameters):
        max_points += 1
    yield from _check_points("anneal_schedule", points, 2 if is_fast else max_points)
    times, progress = points
    yield from _check_within("s in anneal_schedule", progress, (0, 1))
    if progress[0] not in (0, 1):
        yield f"anneal_schedule must start at s = 0, or at 1 in reverse, not at {progress[0]:g}"
    if progress[-1] != 1:
        yield f"anneal_schedule must end at s = 1, not at {float(progress[-1])}"
    shortest, longest = sent.stated_range("fast_anneal_time" if is_fast else "annealing_time")
    if times[-1] > longest:
        yield f"anneal_schedule must end by {longest:g} µs, not at {times[-1]:.10g}"
    steps, rises = np.diff(times), np.abs(np.diff(progress))
    slope = (rises[steps > 0] / steps[steps > 0]).max(initial=0)
    if shortest > 0 and slope * shortest > 1 + _ROUNDING:
        yield f"anneal_schedule's slope must be at most {1 / shortest:g} per µs, not {slope:.10g}"


def _check_fast_anneal(sent: Submission) -> Iterator[str]:
    """A fast anneal has no linear biases, no gain schedule and no initial state."""
    if not sent.parameters.get("fast_anneal"):
        return
    for name in ("h_gain_schedule", "initial_state", "reinitialize_state"):
        if has_nonempty(sent.parameters, name):
            yield f"fast_anneal takes no {name}"
    # A QUBO has no exact form without fields. An Ising model has, and reaches the QPU as it is.
    spins = to_spins(sent.model, drops_rounding=sent.model.vartype is dimod.BINARY)
    field = max(spins.linear.values(), key=abs, default=0)
    if field:
        yield f"fast_anneal takes no linear biases, and the Ising model has one of {field:.3g}"


def _check_gain_schedule(sent: Submission) -> Iterator[str]:
    """The gains lie in their range, and their schedule ends with the anneal."""
    if not has_nonempty(sent.parameters, "h_gain_schedule"):
        return
    schedule = sent.parameters["h_gain_schedule"]
    points = read_schedule(schedule)
    if points is None:
        yield f"h_gain_schedule must list (time, gain) pairs, not {schedule!r:.60}"
        return
    max_points = sent.properties.get("max_h_gain_schedule_points") or math.inf
    yield from _check_points("h_gain_schedule", points, max_points)
    times, gains = points
    yield from _check_within(
        "a gain in h_gain_schedule", gains, sent.stated_range("h_gain_schedule")
    )
    try:
        end = anneal_length(sent.parameters) or sent.properties.get("default_annealing_time")
    except ValueError:  # another rule says why
        return
    if end and not math.isclose(times[-1], end, rel_tol=_ROUNDING):
        yield f"h_gain_schedule must end with the anneal, at {end:g} µs, not at {times[-1]:.10g}"


def _check_offsets_and_flux_biases(sent: Submission) -> Iterator[str]:
    """Offsets and flux biases list every qubit, and flux biases go with a fixed scale."""
    for name in ("anneal_offsets", "flux_biases"):
        if not has_nonempty(sent.parameters, name):
            continue
        values = read_numbers(sent.parameters[name])
        qubits = sent.properties.get("num_qubits")
        if values is None or values.ndim != 1:
            yield f"{name} must list finite numbers, not {sent.parameters[name]!r:.60}"
        elif qubits and len(values) != qubits:
            yield f"{name} must list {qubits} qubits, not {len(values)}"
        elif name == "anneal_offsets":
            yield from _check_offsets(values, sent.properties.get("anneal_offset_ranges"))
    if has_nonempty(sent.parameters, "flux_biases") and is_auto_scaled(sent.parameters):
        yield "flux_biases need auto_scale=False, and it is on"


def _check_offsets(offsets: FloatArray, stated: object) -> Iterator[str]:
    """Each offset lies in its own qubit's range, if the solver states those."""
    ranges = read_numbers(stated)
    if ranges is None or ranges.shape != (len(offsets), 2):
        return
    lows, highs = ranges.T
    outside = np.flatnonzero((offsets < lows) | (offsets > highs))
    if len(outside):
        qubit = outside[0]
        others = f" ({len(outside)} qubits are out of range)" if len(outside) > 1 else ""
        yield (
            f"anneal_offsets must be from {lows[qubit]:g} to {highs[qubit]:g} "
            f"for qubit {qubit}, not {offsets[qubit]:.10g}{others}"
        )


def _check_initial_state(sent: Submission) -> Iterator[str]:
    """An initial state goes with a reverse anneal, and has a value for each qubit in use."""
    if not has_nonempty(sent.parameters, "initial_state"):
        if is_reverse(sent.parameters):
            yield "an anneal_schedule that starts at s = 1 needs an initial_state"
        return
    if not is_reverse(sent.parameters):
        yield "initial_state needs a reverse anneal_schedule, which starts at s = 1"
    state = sent.parameters["initial_state"]
    if not isinstance(state, Mapping):
        values = read_numbers(state)
        qubits = sent.properties.get("num_qubits")
        if values is None or values.ndim != 1 or (qubits and len(values) != qubits):
            yield f"initial_state must be a mapping, or list {qubits} qubits, not {state!r:.60}"
            return
        state = dict(enumerate(values.tolist()))
        for qubit, given in state.items():
            if given != _UNUSED_QUBIT and qubit not in sent.model.variables:
                yield (
                    f"initial_state must have {_UNUSED_QUBIT} for unused qubit {qubit}, "
                    f"not {given:g}"
                )
                break
    for qubit in sent.model.variables:
        value = state.get(qubit)
        if not (isinstance(value, numbers.Real | np.bool_) and value in (-1, 0, 1)):
            yield f"initial_state must have a spin or a bit for qubit {qubit}, not {value!s:.40}"
            return


def _check_biases(sent: Submission) -> Iterator[str]:
    """The biases are finite, and without ``auto_scale`` they lie in the ranges."""
    qubits = list(sent.model.variables)
    vectors = to_spins(sent.model).to_numpy_vectors(qubits)
    fields = vectors.linear_biases
    rows, columns, couplings = vectors.quadratic
    if not (np.isfinite(fields).all() and np.isfinite(couplings).all()):
        yield "the model has a bias that is not a finite number"
        return
    if is_auto_scaled(sent.parameters):
        return
    topology = sent.graph.topology
    ranges = Ranges.from_properties(sent.properties)
    couplers = to_indices(topology, sent.graph.style, qubits)[np.column_stack([rows, columns])]
    limited = list(ranges.limited_values(topology, couplers, fields, couplings))
    gain_schedule = read_schedule(sent.parameters.get("h_gain_schedule"))
    if gain_schedule is not None:
        gained = np.outer(gain_schedule.values, fields).ravel()
        limited.append(LimitedValues("a linear bias times its gain", gained, ranges.linear))
    for name, values, (low, high) in limited:
        slack = _ROUNDING * (high - low)
        yield from _check_within(f"without auto_scale, {name}", values, (low, high), slack)


def _check_points(name: str, points: Schedule, max_points: float) -> Iterator[str]:
    """A schedule has an allowed number of points, whose times rise from 0."""
    times = points.times
    if not 2 <= len(times) <= max_points:
        allowed = "2" if max_points == 2 else f"2 to {max_points:g}"
        yield f"{name} must have {allowed} points, not {len(times)}"
    if times[0] != 0:
        yield f"{name} must start at time 0, not at {times[0]:g}"
    stalls = np.flatnonzero(np.diff(times) <= 0)
    if len(stalls):
        yield f"{name}'s times must rise, and {times[stalls[0] + 1]:g} follows {times[stalls[0]]:g}"


def _check_within(
    name: str, values: FloatArray, allowed: Range, slack: float = 0.0
) -> Iterator[str]:
    """Name the value that lies furthest outside the range, if by more than the slack."""
    low, high = allowed
    excess = np.maximum(low - values, values - high)
    if excess.max(initial=0) > slack:
        yield f"{name} must be from {low:g} to {high:g}, not {values[excess.argmax()]:.10g}"


_RULES: tuple[Callable[[Submission], Iterator[str]], ...] = (
    _check_names,
    _check_numbers,
    _check_answer_mode_and_label,
    _check_anneal_schedule,
    _check_fast_anneal,
    _check_gain_schedule,
    _check_offsets_and_flux_biases,
    _check_initial_state,
    _check_biases,
)
