"""The time that a submission takes on a QPU, by the solver's own timing data."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from dwave.cloud.solver import StructuredSolver


def anneal_length(parameters: Mapping[str, Any]) -> float | None:
    """Return the microseconds that the parameters give to an anneal, or None for the default."""
    time, schedule = parameters.get("annealing_time"), parameters.get("anneal_schedule")
    if schedule is None:
        if time is not None and not isinstance(time, numbers.Real):
            raise ValueError(f"annealing_time must be a number of microseconds, not {time!r:.60}")
        return None if time is None else float(time)
    if time is not None:
        raise ValueError("give only one of annealing_time and anneal_schedule")
    try:
        _, *_, (end, _) = ((float(time), float(progress)) for time, progress in schedule)
    except (TypeError, ValueError):
        raise ValueError(
            f"anneal_schedule must list two or more (time, s) pairs, not {schedule!r:.60}"
        ) from None
    return end


def access_time(
    properties: Mapping[str, Any], num_qubits: int, parameters: Mapping[str, Any]
) -> float | None:
    """Estimate the QPU access time in microseconds, as dwave-cloud-client does.

    Returns:
        None if the solver states no timing data that the client can read.

    Raises:
        ValueError: The parameters contradict each other, so that a QPU would refuse them.
    """
    solver: Any = SimpleNamespace(properties=properties)  # all that the estimate reads
    try:
        StructuredSolver.estimate_qpu_access_time(solver, 1)
    except (KeyError, ValueError):
        return None
    anneal_length(parameters)  # names what is wrong, where the estimate would only fail
    # The estimate asks for the truth of its arguments, which an array doesn't have.
    given = {
        name: value.tolist() if hasattr(value, "tolist") else value
        for name, value in parameters.items()
        if value is not None
    }
    return float(StructuredSolver.estimate_qpu_access_time(solver, max(1, num_qubits), **given))


def timing_of(
    properties: Mapping[str, Any], num_qubits: int, parameters: Mapping[str, Any]
) -> dict[str, float] | None:
    """Split the estimated access time into the parts that a QPU reports."""
    if (total := access_time(properties, num_qubits, parameters)) is None:
        return None

    def for_reads(reads: int, others: Mapping[str, Any]) -> float:
        return access_time(properties, num_qubits, {**others, "num_reads": reads}) or 0.0

    data, programming = properties["problem_timing_data"], for_reads(0, parameters)
    known = "default_annealing_time", "qpu_delay_time_per_sample", "default_readout_thermalization"
    readout = for_reads(1, {}) - for_reads(0, {}) - sum(data[name] for name in known)
    anneal = anneal_length(parameters) or data["default_annealing_time"]
    return {
        "qpu_anneal_time_per_sample": anneal,
        "qpu_readout_time_per_sample": readout,
        "qpu_delay_time_per_sample": for_reads(1, parameters) - programming - anneal - readout,
        "qpu_sampling_time": total - programming,
        "qpu_programming_time": programming,
        "qpu_access_time": total,
        "qpu_access_overhead_time": 0.0,
        "total_post_processing_time": 0.0,
        "post_processing_overhead_time": 0.0,
    }
