"""A mock QPU that answers with the simulator. Pickles name this module."""

from __future__ import annotations

import multiprocessing
import os
import uuid
import zlib

import dimod
import numpy as np
from dimod.decorators import bqm_structured
from dwave.system.testing import MockDWaveSampler

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.sampling.limits import fill_in_limits
from dwave_lcge.sampling.parameters import Parameters, anneal_length, is_auto_scaled, is_reverse
from dwave_lcge.sampling.physics import fitted_physics
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.timing import estimate_timing
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.notices import warn
from dwave_lcge.support.threads import CopyableLock, import_lock

_IMITATED_PARAMETERS = {
    "annealing_time",
    "anneal_schedule",
    "answer_mode",
    "auto_scale",
    "label",
    "num_reads",
    "warnings",
}
_ROUNDING = 1e-9  # the share by which a bias may exceed its range
_seed_lock = CopyableLock()


class SimulatedQPU(MockDWaveSampler):
    """A mock whose answers resemble a QPU's. They are marked with ``info["simulated"]``.

    Args:
        seed: Decides the samples of the first call, of the second, and so on.
        **options: For ``MockDWaveSampler``.
    """

    _process: int | None = None  # the id of the process that made it, which earlier pickles lack

    def __init__(self, *, seed: int, **options: object) -> None:
        unused = {"substitute_sampler", "substitute_kwargs", "exact_solver_cutoff"}
        if given := sorted(name for name in unused if options.get(name) is not None):
            raise ValueError(f"simulate=True does its own sampling: leave out {given[0]}")
        super().__init__(**options)
        self._seeds = np.random.SeedSequence(seed)
        self._process = os.getpid()

    @bqm_structured
    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: object) -> dimod.SampleSet:
        """Simulate an anneal of a model on the qubits, and warn of parameters that are ignored.

        Raises:
            ValueError: A parameter is unknown or out of range, or the biases don't fit the ranges.
        """
        with import_lock:
            from dwave_lcge.sampling.simulator import simulate

        self._check_parameters(parameters)
        reads = self._read_num_reads(parameters)
        qubits = sorted_labels(bqm.variables)
        spins = dimod.BQM(bqm, dtype=np.float64).change_vartype(dimod.SPIN)
        vectors = spins.to_numpy_vectors(qubits, sort_indices=True)
        fields = vectors.linear_biases
        rows, columns, couplings = vectors.quadratic
        pairs = np.column_stack([rows, columns]).astype(np.int64)
        couplers = np.array(qubits, dtype=np.int64)[pairs]
        divisor = self._find_scale_divisor(couplers, fields, couplings, parameters)
        physics = fitted_physics(self._family, self._read_annealing_time(parameters))
        rng = self._spawn_rng()
        info = self._build_info(len(qubits), parameters)
        states = simulate(
            fields / divisor, pairs, couplings / divisor, reads, rng, usable_cores(), physics
        )
        values = states if bqm.vartype is dimod.SPIN else (states + 1) // 2
        sampleset: dimod.SampleSet = dimod.SampleSet.from_samples_bqm(
            (values, qubits), bqm, info=info
        )
        if parameters.get("answer_mode") != "raw":
            sampleset = sampleset.aggregate().slice(sorted_by="energy")
        return sampleset

    @property
    def _family(self) -> str:
        family: str = self.properties["topology"]["type"]
        return family

    def _build_info(self, num_qubits: int, parameters: Parameters) -> dict[str, object]:
        """Return the ``info`` of an answer, with the timing that a QPU would report."""
        estimate = estimate_timing(self.properties, num_qubits, parameters)
        if estimate is None:  # the mocks in earlier pickles have no timing data
            estimate = estimate_timing(fill_in_limits(self._family, {}), num_qubits, parameters)
        timing = estimate.as_reported() if estimate else {}
        info = {"simulated": True, "problem_id": str(uuid.uuid4()), "timing": timing}
        if parameters.get("label") is not None:
            info["problem_label"] = parameters["label"]
        return info

    def _spawn_rng(self) -> np.random.Generator:
        """Return the generator for the next call.

        The workers of a pool get other samples, whether they were sent this mock or made it.
        """
        if self._process != os.getpid():  # each task's copy starts at the same call
            return np.random.default_rng()
        with _seed_lock:
            (seeds,) = self._seeds.spawn(1)
        worker = multiprocessing.current_process().name
        if worker != "MainProcess":
            return np.random.default_rng([*seeds.generate_state(4), zlib.crc32(worker.encode())])
        return np.random.default_rng(seeds)

    def _check_parameters(self, parameters: Parameters) -> None:
        """Refuse unknown names and answer modes, and warn of what isn't imitated."""
        for name, value in parameters.items():
            if name not in self.parameters:
                raise ValueError(f"{name!r} is not a parameter of this sampler")
            if name not in _IMITATED_PARAMETERS and value is not None:
                self._warn_not_imitated(f"{name!r}, and ignores it")
        mode = parameters.get("answer_mode")
        if mode not in (None, "raw", "histogram"):
            raise ValueError(f"answer_mode must be 'raw' or 'histogram', not {mode!r}")

    def _read_num_reads(self, parameters: Parameters) -> int:
        given = parameters.get("num_reads")
        reads = check_whole_number("num_reads", 1 if given is None else given, least=1)
        _, most = self.properties["num_reads_range"]
        if reads > most:
            raise ValueError(f"num_reads must be at most {most}, not {reads}")
        return reads

    def _read_annealing_time(self, parameters: Parameters) -> float:
        """Return the length of the forward anneal that stands in for the one that was asked for."""
        usual: float = self.properties["default_annealing_time"]
        length = anneal_length(parameters)
        if length is None:
            return usual
        if is_reverse(parameters):
            self._warn_not_imitated("'anneal_schedule' in reverse, and ignores it")
            return usual
        kind = "fast_anneal" if parameters.get("fast_anneal") else "annealing"
        least, most = self.properties[f"{kind}_time_range"]
        if not least <= length <= most:
            raise ValueError(f"an anneal must take {least:g} to {most:g} µs, not {length:g}")
        schedule = parameters.get("anneal_schedule")
        if schedule is not None and len(schedule) > 2:
            self._warn_not_imitated("'anneal_schedule', and follows only its length")
        return length

    def _warn_not_imitated(self, what: str) -> None:
        if self.parameter_warnings:
            warn(f"the simulator can't imitate {what}")

    def _find_scale_divisor(
        self, couplers: IntArray, fields: FloatArray, couplings: FloatArray, parameters: Parameters
    ) -> float:
        """Return what the QPU would divide the biases by, and refuse biases that don't fit."""
        if not (np.isfinite(fields).all() and np.isfinite(couplings).all()):
            raise ValueError("the model has a bias that is not a finite number")
        topology = Topology.from_properties(self.properties["topology"])
        load = Ranges.from_properties(self.properties).measure_load(
            topology, couplers, fields, couplings
        )
        if is_auto_scaled(parameters):
            return load or 1.0
        if load > 1 + _ROUNDING:
            raise ValueError(
                f"the biases exceed the QPU's ranges by a factor of {load:.3g}: "
                "scale them down, or leave auto_scale on"
            )
        return 1.0
