"""A mock QPU that answers with the simulator."""

from __future__ import annotations

import multiprocessing
import os
import uuid
import zlib
from typing import Any

import dimod
import numpy as np
from dwave.system.testing import MockDWaveSampler

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.sampling.limits import limits_of
from dwave_lcge.sampling.parameters import anneal_length, is_reverse
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.timing import estimate_timing
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.notices import warn
from dwave_lcge.support.threads import CopyableLock, importing

_IMITATED = {
    "annealing_time",
    "anneal_schedule",
    "answer_mode",
    "auto_scale",
    "label",
    "num_reads",
    "warnings",
}
_ROUNDING = 1e-9
_seeding = CopyableLock()


class SimulatedQPU(MockDWaveSampler):
    """Its answers resemble a QPU's, and are marked with ``info["simulated"]``.

    Args:
        seed: Decides the samples of the first call, of the second, and so on.
    """

    _process: int | None = None  # that made it

    def __init__(self, *, seed: int, **options: Any) -> None:
        unused = {"substitute_sampler", "substitute_kwargs", "exact_solver_cutoff"}
        if given := sorted(name for name in unused if options.get(name) is not None):
            raise ValueError(f"simulate=True does its own sampling: leave out {given[0]}")
        super().__init__(**options)
        self._seeds = np.random.SeedSequence(seed)
        self._process = os.getpid()

    @dimod.bqm_structured
    def sample(self, bqm: Any, **parameters: Any) -> Any:
        with importing:
            from dwave_lcge.sampling.simulator import simulate

        reads = self._checked_reads(parameters)
        qubits = sorted(bqm.variables)
        spins = dimod.BQM(bqm, dtype=np.float64).change_vartype("SPIN")
        fields, (rows, columns, couplings), _ = spins.to_numpy_vectors(qubits, sort_indices=True)
        pairs = np.column_stack([rows, columns]).astype(np.int64)
        couplers = np.array(qubits, dtype=np.int64)[pairs]
        scale = self._scale(couplers, fields, couplings, parameters.get("auto_scale"))
        family = self.properties["topology"]["type"]
        physics, random = physics_of(family, self._checked_time(parameters)), self._random()
        # The mocks in earlier pickles have no timing data.
        estimate = estimate_timing(self.properties, len(qubits), parameters)
        estimate = estimate or estimate_timing(limits_of(family, {}), len(qubits), parameters)
        timing = estimate.as_reported() if estimate else {}
        states = simulate(
            fields / scale, pairs, couplings / scale, reads, random, usable_cores(), physics=physics
        )
        info = {"simulated": True, "problem_id": str(uuid.uuid4()), "timing": timing}
        if parameters.get("label") is not None:
            info["problem_label"] = parameters["label"]
        values = states if bqm.vartype is dimod.SPIN else (states + 1) // 2
        sampleset = dimod.SampleSet.from_samples_bqm((values, qubits), bqm, info=info)
        if parameters.get("answer_mode") == "raw":
            return sampleset
        return sampleset.aggregate().slice(sorted_by="energy")

    def _random(self) -> np.random.Generator:
        """The workers of a pool get other samples, whether they were sent this mock or made it."""
        if self._process != os.getpid():  # each task's copy starts at the same call
            return np.random.default_rng()
        with _seeding:
            (seeds,) = self._seeds.spawn(1)
        if (worker := multiprocessing.current_process().name) != "MainProcess":
            return np.random.default_rng([*seeds.generate_state(4), zlib.crc32(worker.encode())])
        return np.random.default_rng(seeds)

    def _checked_reads(self, parameters: dict[str, Any]) -> int:
        for name, value in parameters.items():
            if name not in self.parameters:
                raise ValueError(f"{name!r} is not a parameter of this sampler")
            if name not in _IMITATED and value is not None:
                self._warn(f"{name!r}, and ignores it")
        if (mode := parameters.get("answer_mode")) not in (None, "raw", "histogram"):
            raise ValueError(f"answer_mode must be 'raw' or 'histogram', not {mode!r}")
        reads = parameters.get("num_reads")
        reads = whole_number("num_reads", 1 if reads is None else reads, least=1)
        if reads > (most := self.properties["num_reads_range"][1]):
            raise ValueError(f"num_reads must be at most {most}, not {reads}")
        return reads

    def _checked_time(self, parameters: dict[str, Any]) -> float:
        """Return the length of the forward anneal that stands in for the one that was asked for."""
        usual: float = self.properties["default_annealing_time"]
        if (length := anneal_length(parameters)) is None:
            return usual
        if is_reverse(parameters):
            self._warn("'anneal_schedule' in reverse, and ignores it")
            return usual
        kind = "fast_anneal" if parameters.get("fast_anneal") else "annealing"
        least, most = self.properties[f"{kind}_time_range"]
        if not least <= length <= most:
            raise ValueError(f"an anneal must take {least:g} to {most:g} µs, not {length:g}")
        if (schedule := parameters.get("anneal_schedule")) is not None and len(schedule) > 2:
            self._warn("'anneal_schedule', and follows only its length")
        return length

    def _warn(self, what: str) -> None:
        if self.parameter_warnings:
            warn(f"the simulator can't imitate {what}")

    def _scale(self, couplers: Any, fields: Any, couplings: Any, auto_scale: Any) -> float:
        """What the QPU would divide the biases by."""
        if not (np.isfinite(fields).all() and np.isfinite(couplings).all()):
            raise ValueError("the model has a bias that is not a finite number")
        topology = Topology.from_properties(self.properties["topology"])
        load = Ranges.of(self.properties).load(topology, couplers, fields, couplings)
        if auto_scale is None or auto_scale:
            return load or 1.0
        if load > 1 + _ROUNDING:
            raise ValueError(
                f"the biases exceed the QPU's ranges by a factor of {load:.3g}: "
                "scale them down, or leave auto_scale on"
            )
        return 1.0
