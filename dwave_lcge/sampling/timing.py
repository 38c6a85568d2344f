"""The time that a submission takes on a QPU, by the solver's own timing data."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from dwave.cloud.solver import StructuredSolver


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
    # The estimate asks for the truth of its arguments, which an array doesn't have.
    given = {
        name: value.tolist() if hasattr(value, "tolist") else value
        for name, value in parameters.items()
        if value is not None
    }
    return float(StructuredSolver.estimate_qpu_access_time(solver, max(1, num_qubits), **given))
