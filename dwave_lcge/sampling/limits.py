"""The ranges and the timing of each generation, for a chip that states none of its own."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from dwave.cloud.testing.mocks import qpu_problem_timing_data

# These are the properties of Advantage_system4.1.
_ADVANTAGE_TIMING = qpu_problem_timing_data("advantage")
_ADVANTAGE: dict[str, object] = {
    "h_range": [-4.0, 4.0],
    "j_range": [-1.0, 1.0],
    "extended_j_range": [-2.0, 1.0],
    "per_qubit_coupling_range": [-18.0, 15.0],
    "problem_run_duration_range": [0.0, 1e6],
    "problem_timing_data": _ADVANTAGE_TIMING,
}
# These are the properties of Advantage2_system1.5, with the readout times rounded.
_ADVANTAGE2 = _ADVANTAGE | {
    "h_range": [-6.0, 6.0],
    "h_gain_schedule_range": [-1.0, 1.0],
    "per_qubit_coupling_range": None,
    "per_group_coupling_range": [-13.0, 10.0],
    "problem_timing_data": {
        **_ADVANTAGE_TIMING,
        "typical_programming_time": 33636.7,
        "qpu_delay_time_per_sample": 60.57,
        "readout_time_model_parameters": [
            *(0.0, 0.8591, 1.636, 2.5286, 3.6624),  # log10 of the qubits
            *(1.3671, 1.6499, 1.7857, 1.9906, 1.9906),  # log10 of the microseconds
        ],
        "reverse_annealing_without_reinit_prog_time_delta": 28.18,
        "reverse_annealing_with_reinit_delay_time_delta": -44.5,
        "reverse_annealing_without_reinit_delay_time_delta": -41.5,
    },
}
# A chip that states ``j_range`` and not one of these doesn't have it.
_OPTIONAL_RANGES = ("extended_j_range", "per_qubit_coupling_range", "per_group_coupling_range")


def fill_in_limits(family: str, stated: Mapping[str, object]) -> dict[str, Any]:
    """Complete the stated limits with those of the topology's generation. None means no limit."""
    usual = copy.deepcopy(_ADVANTAGE2 if family == "zephyr" else _ADVANTAGE)
    if stated.get("j_range"):
        usual |= dict.fromkeys(_OPTIONAL_RANGES)
    return usual | {name: value for name, value in stated.items() if value is not None}
