"""A second opinion on answers: path-integral annealing, which "auto" does not tune with."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from dwave.samplers import PathIntegralAnnealingSampler

_CONTROL_ERROR = 0.01
_PROGRESS = np.linspace(0, 1, 500)
_SCHEDULE = {
    "beta_schedule_type": "custom",
    "Hp_field": 8 * _PROGRESS**2 + 0.01,
    "Hd_field": 8 * (1 - _PROGRESS) ** 3,
}


def anneal(spins: Any, load: float, reads: int, seed: int) -> Any:
    """Samples of an embedded Ising model, divided by its load on the ranges and then disturbed."""
    fields, (rows, columns, couplings), _, labels = spins.to_numpy_vectors(return_labels=True)
    random = np.random.default_rng(seed)
    fields, couplings = (random.normal(part / load, _CONTROL_ERROR) for part in (fields, couplings))
    programmed = dimod.BQM.from_numpy_vectors(
        fields, (rows, columns, couplings), 0, "SPIN", variable_order=labels
    )
    return PathIntegralAnnealingSampler().sample(
        programmed, seed=seed, num_reads=reads, **_SCHEDULE
    )
