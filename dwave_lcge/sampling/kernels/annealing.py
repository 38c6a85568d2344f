"""Heat-bath annealing of qubits, and of the clusters that flip as a whole until they freeze.

A *batch* of reads anneals side by side, with one read in each lane of a vector.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.compiled.lanes import LANES, add, broadcast, compare_greater, load, multiply, store
from dwave_lcge.support.arrays import FloatArray, IntArray

_NOISE_BITS = 13  # log2 of the table's length: more has finer tails, and takes more of the cache
# Knuth's linear congruential generator for 64 bits.
_LCG_MULTIPLIER = 6364136223846793005
_LCG_INCREMENT = 1442695040888963407


def make_logistic_noise() -> FloatArray:
    """Return the quantiles of the logistic distribution, in a fixed random order.

    One draw is a window of them, with one for each lane.
    """
    shares = (np.random.default_rng(0).permutation(1 << _NOISE_BITS) + 0.5) / (1 << _NOISE_BITS)
    noise = np.log(shares / (1 - shares)).astype(np.float32)
    return np.concatenate([noise, noise[:LANES]])


class AnnealSchedule(NamedTuple):
    """One value for each sweep. The first sweep has a beta of 0, and flips only clusters."""

    betas: FloatArray
    transverse_fields: FloatArray


class ProgrammedModel(NamedTuple):
    """A scaled model with its analog errors, numbered so that each cluster is a range of qubits."""

    fields: FloatArray  # by qubit
    offsets: IntArray  # a qubit's entries run from its offset to the next one
    neighbours: IntArray  # by entry
    couplings: FloatArray  # by entry
    softening: FloatArray  # by entry: what a transverse field of 1 takes off the coupling
    start: FloatArray  # by qubit: its spin where every cluster is unbroken, or 0 if it is in none
    cluster_firsts: IntArray  # by cluster: its first qubit
    cluster_ends: IntArray  # by cluster: the qubit after its last
    freezing_betas: FloatArray  # by cluster: the inverse temperature at which it stops flipping
    cut_offsets: IntArray  # a cluster's cut pairs run from its offset to the next one
    cut_pairs: IntArray  # (inner qubit, outer qubit) for each coupler that leaves a cluster
    cut_couplings: FloatArray  # by cut pair


@kernel
def anneal_batch(
    model: ProgrammedModel,
    schedule: AnnealSchedule,
    noise: FloatArray,
    rng_state: IntArray,
    spins: FloatArray,
) -> None:
    """Anneal one batch into ``spins``, which has the lanes of one qubit after the other."""
    for qubit in range(len(model.fields)):
        random_spin = compare_greater(_draw_noise(rng_state, noise), broadcast(0))
        start = model.start[qubit]
        store(spins, LANES * qubit, broadcast(start) if start else random_spin)
    for sweep in range(len(schedule.betas)):
        beta = schedule.betas[sweep]
        _flip_clusters(model, beta, noise, rng_state, spins)
        if beta:
            _update_qubits(model, beta, schedule.transverse_fields[sweep], noise, rng_state, spins)


@helper
def _flip_clusters(
    model: ProgrammedModel, beta: float, noise: FloatArray, rng_state: IntArray, spins: FloatArray
) -> None:
    """Flip each cluster that hasn't frozen as a whole, with the heat-bath probability."""
    fields, cut_pairs = model.fields, model.cut_pairs
    twice_beta = broadcast(2 * beta)
    for cluster in range(len(model.freezing_betas)):
        if beta > model.freezing_betas[cluster]:
            continue
        first, end = model.cluster_firsts[cluster], model.cluster_ends[cluster]
        energy = broadcast(0)  # of the terms whose sign a flip turns
        for qubit in range(first, end):
            energy = add(
                energy, multiply(broadcast(fields[unsigned(qubit)]), _load_spin_lanes(spins, qubit))
            )
        for index in range(model.cut_offsets[cluster], model.cut_offsets[cluster + 1]):
            cut = unsigned(index)
            inner, outer = cut_pairs[cut, 0], cut_pairs[cut, 1]
            product = multiply(_load_spin_lanes(spins, inner), _load_spin_lanes(spins, outer))
            energy = add(energy, multiply(broadcast(model.cut_couplings[cut]), product))
        # This is -1 in the lanes that flip and 1 in the others, so that no lane needs a branch.
        sign = compare_greater(_draw_noise(rng_state, noise), multiply(twice_beta, energy))
        for qubit in range(first, end):
            store(spins, LANES * qubit, multiply(sign, _load_spin_lanes(spins, qubit)))


@helper
def _update_qubits(
    model: ProgrammedModel,
    beta: float,
    transverse_field: float,
    noise: FloatArray,
    rng_state: IntArray,
    spins: FloatArray,
) -> None:
    """Draw each qubit's spin anew, from its heat-bath probability in the field that it feels."""
    twice_beta = broadcast(2 * beta)
    for qubit in range(len(model.fields)):
        field = broadcast(model.fields[qubit])
        for index in range(model.offsets[qubit], model.offsets[qubit + 1]):
            entry = unsigned(index)
            coupling = broadcast(model.couplings[entry] - transverse_field * model.softening[entry])
            field = add(field, multiply(coupling, _load_spin_lanes(spins, model.neighbours[entry])))
        spin = compare_greater(_draw_noise(rng_state, noise), multiply(twice_beta, field))
        store(spins, LANES * qubit, spin)


@helper
def _draw_noise(rng_state: IntArray, noise: FloatArray) -> Any:
    """Advance the generator, and return a logistic random number in each lane."""
    rng_state[0] = rng_state[0] * np.uint64(_LCG_MULTIPLIER) + np.uint64(_LCG_INCREMENT)
    return load(noise, signed(rng_state[0] >> np.uint64(64 - _NOISE_BITS)))


@helper
def _load_spin_lanes(spins: FloatArray, qubit: int) -> Any:
    """Return the qubit's spin in each lane."""
    return load(spins, LANES * signed(qubit))
