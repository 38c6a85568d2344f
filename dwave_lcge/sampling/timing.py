"""The time that a submission takes on a QPU, by the solver's own timing data."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

from dwave.cloud.solver import StructuredSolver

from dwave_lcge.sampling.parameters import Parameters, anneal_length, is_reverse, to_float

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
        return self.programming + self.busy_time + self.reads * self.delay

    @property
    def busy_time(self) -> float:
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
    if (asked := requested_timing(parameters, 0.0)) is None:
        return None
    # The client takes a pause of 0 for none given, so a given one goes in as the default.
    data = dict(properties.get("problem_timing_data") or {})
    data |= {f"default_{n}": parameters[n] for n in _PAUSES if parameters.get(n) is not None}
    anneal = asked.anneal or data.get("default_annealing_time", 0.0)
    kind: dict[str, object] = {"annealing_time": anneal}
    if is_reverse(parameters):
        kind = {
            "anneal_schedule": [(0, 1), (anneal, 1)],
            "initial_state": [1],
            "reinitialize_state": parameters.get("reinitialize_state") in (None, True),
        }

    def estimate(reads: int, data: Mapping[str, Any], **options: Any) -> float:
        solver: Any = SimpleNamespace(properties={"problem_timing_data": data})  # all that it reads
        qubits = max(1, num_qubits)
        return float(StructuredSolver.estimate_qpu_access_time(solver, qubits, reads, **options))

    def one_read(data: Mapping[str, Any], **options: Any) -> float:
        return estimate(1, data, **options) - estimate(0, data, **options)

    try:
        unpaused = data | {"default_readout_thermalization": 0}
        readout = one_read(unpaused, annealing_time=1) - 1 - data["qpu_delay_time_per_sample"]
        delay = one_read(unpaused, **kind) - anneal - readout
        decorrelates = bool(parameters.get("reduce_intersample_correlation"))
        whole = one_read(data, **kind, reduce_intersample_correlation=decorrelates)
        pause = whole - anneal - readout - delay
        return Timing(estimate(0, data, **kind), asked.reads, anneal, readout, delay, pause)
    except (KeyError, ValueError):
        return None


def requested_timing(parameters: Parameters, default_anneal: float) -> Timing | None:
    """Return the times that the parameters alone tell, or None if they make no sense."""
    try:
        anneal = anneal_length(parameters)
    except ValueError:
        return None
    reads = 1 if parameters.get("num_reads") is None else parameters["num_reads"]
    programming, pause = (0 if parameters.get(n) is None else parameters[n] for n in _PAUSES)
    if not isinstance(reads, numbers.Integral) or not 1 <= to_float(reads) < math.inf:
        return None
    if anneal is not None and not 0 < anneal < math.inf:
        return None
    if not all(
        isinstance(t, numbers.Real) and 0 <= to_float(t) < math.inf for t in (programming, pause)
    ):
        return None
    return Timing(programming, int(reads), anneal or default_anneal, 0.0, 0.0, pause)
