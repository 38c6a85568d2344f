"""Three classical stand-ins for a QPU. They are simulations, and prove nothing about one."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from dwave.samplers import (
    PathIntegralAnnealingSampler,
    RotorModelAnnealingSampler,
    SimulatedAnnealingSampler,
)

H_RANGE, J_RANGE = (-6, 6), (-2, 1)
_CONTROL_ERROR = 0.01
_PROGRESS = np.linspace(0, 1, 500)
_SCHEDULE = {
    "beta_schedule_type": "custom",
    "Hp_field": 8 * _PROGRESS**2 + 0.01,
    "Hd_field": 8 * (1 - _PROGRESS) ** 3,
}
# The thermal one makes 1,000 sweeps. The path integral is 25 times as slow as the others.
SIMULATORS: dict[str, tuple[Any, dict[str, Any]]] = {
    "thermal": (SimulatedAnnealingSampler, {"num_reads": 16, "beta_range": (0.1, 8)}),
    "path integral": (PathIntegralAnnealingSampler, _SCHEDULE | {"num_reads": 4}),
    "rotor": (RotorModelAnnealingSampler, _SCHEDULE | {"num_reads": 16}),
}


def simulate(simulator: str, spins: Any, seed: int) -> Any:
    """Samples of an embedded Ising model, scaled to fill the ranges and then disturbed."""
    fields, (rows, columns, couplings), _, labels = spins.to_numpy_vectors(return_labels=True)
    load = max(
        (values / end).max()
        for values, ends in [(fields, H_RANGE), (couplings, J_RANGE)]
        for end in ends
    )
    random = np.random.default_rng(seed)
    fields, couplings = (random.normal(part / load, _CONTROL_ERROR) for part in (fields, couplings))
    programmed = dimod.BQM.from_numpy_vectors(
        fields, (rows, columns, couplings), 0, "SPIN", variable_order=labels
    )
    kind, options = SIMULATORS[simulator]
    return kind().sample(programmed, seed=seed, **options)
