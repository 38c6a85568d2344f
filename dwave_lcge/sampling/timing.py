"""The time that a submission takes on a QPU, by the solver's own timing data."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

from dwave.cloud.solver import StructuredSolver

from dwave_lcge.sampling.parameters import (
    Parameters,
    anneal_length,
    is_reverse,
    to_float_or_infinity,
)

_PAUSES = ("programming_thermalization", "readout_thermalization")


class Timing(NamedTuple):
    """The estimated parts of one submission, in microseconds."""

    programming: float
    reads: int
    anneal: float  # for each read, as are the next three
    readout: float
    delay: float  # the solver's own
    pause: float  # the one that the parameters ask for

    @property
    def access_time(self) -> float:
        return self.programming + self.time_without_programming_or_delay + self.reads * self.delay

    @property
    def time_without_programming_or_delay(self) -> float:
        """The access time without programming and delay."""
        return self.reads * (self.anneal + self.readout + self.pause)

    def as_reported(self) -> dict[str, float]:
        """Return it as a QPU's ``info["timing"]``."""
        return {
            "qpu_anneal_time_per_sample": self.anneal,
            "qpu_readout_time_per_sample": self.readout,
            "qpu_delay_time_per_sample": self.delay + self.pause,
            "qpu_sampling_time": self.access_time - self.programming,
            "qpu_programming_time": self.programming,
            "qpu_access_time": self.access_time,
            "qpu_access_overhead_time": 0.0,
            "total_post_processing_time": 0.0,
            "post_processing_overhead_time": 0.0,
        }


def estimate_timing(
    properties: Mapping[str, Any], num_qubits: int, parameters: Parameters
) -> Timing | None:
    """Estimate the times with dwave-cloud-client, and with the defaults that D-Wave documents.

    Returns:
        None if the solver states no timing data that the client can read, or if the parameters
        give no number of reads or no length of the anneal.
    """
    requested = read_timing_from_parameters(parameters, default_anneal=0.0)
    if requested is None:
        return None
    data = dict(properties.get("problem_timing_data") or {})
    # The client takes a pause of 0 for none given, so a given one goes in as the default.
    for name in _PAUSES:
        if parameters.get(name) is not None:
            data[f"default_{name}"] = parameters[name]
    anneal = requested.anneal or data.get("default_annealing_time", 0.0)
    anneal_options = _build_client_anneal_options(parameters, anneal)
    decorrelates = bool(parameters.get("reduce_intersample_correlation"))
    client = _ClientEstimate(data, num_qubits)
    unpaused = _ClientEstimate(data | {"default_readout_thermalization": 0}, num_qubits)
    # The client gives only totals, so each part is a difference between two of them.
    try:
        readout = unpaused.time_per_read(annealing_time=1) - 1 - data["qpu_delay_time_per_sample"]
        delay = unpaused.time_per_read(**anneal_options) - anneal - readout
        whole = client.time_per_read(**anneal_options, reduce_intersample_correlation=decorrelates)
        programming = client.access_time(0, **anneal_options)
    except (KeyError, ValueError):
        return None
    pause = whole - anneal - readout - delay
    return Timing(programming, requested.reads, anneal, readout, delay, pause)


def read_timing_from_parameters(parameters: Parameters, default_anneal: float) -> Timing | None:
    """Return the times that the parameters alone tell, or None if they make no sense."""
    try:
        anneal = anneal_length(parameters)
    except ValueError:
        return None
    reads = 1 if parameters.get("num_reads") is None else parameters["num_reads"]
    programming, pause = (0 if parameters.get(n) is None else parameters[n] for n in _PAUSES)
    if not isinstance(reads, numbers.Integral) or not 1 <= to_float_or_infinity(reads) < math.inf:
        return None
    if anneal is not None and not 0 < anneal < math.inf:
        return None
    if not (_is_duration(programming) and _is_duration(pause)):
        return None
    anneal = anneal or default_anneal
    return Timing(programming, int(reads), anneal, readout=0.0, delay=0.0, pause=pause)


class _ClientEstimate(NamedTuple):
    """dwave-cloud-client's estimate for a solver with these timing data, in microseconds."""

    timing_data: Mapping[str, object]
    num_qubits: int

    def access_time(self, reads: int, **options: object) -> float:
        # The client's method reads nothing else of its solver.
        solver = SimpleNamespace(properties={"problem_timing_data": self.timing_data})
        qubits = max(1, self.num_qubits)
        return float(StructuredSolver.estimate_qpu_access_time(solver, qubits, reads, **options))

    def time_per_read(self, **options: object) -> float:
        return self.access_time(1, **options) - self.access_time(0, **options)


def _build_client_anneal_options(parameters: Parameters, length: float) -> dict[str, object]:
    """Return the client's options for an anneal of this length, in the parameters' direction."""
    if not is_reverse(parameters):
        return {"annealing_time": length}
    return {
        "anneal_schedule": [(0, 1), (length, 1)],
        "initial_state": [1],
        "reinitialize_state": parameters.get("reinitialize_state") in (None, True),
    }


def _is_duration(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 <= to_float_or_infinity(value) < math.inf
