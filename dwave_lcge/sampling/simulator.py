"""A classical stand-in for a QPU, fitted to runs and sweeps that others published.

An annealer that moves one qubit at a time can't turn a strong chain over, and so overrates weak
ones. A QPU behaves as if whole chains were in thermal equilibrium until they freeze, the long ones
first. So here each tightly coupled cluster of qubits also flips as a whole. The clusters come from
the couplings alone, which makes the simulator fair to any tool's embedding.

While the transverse field is strong, a break can tunnel along its chain, which lowers its energy.
So chains are softer early on, when a problem tears them, than late, when only heat breaks them.

Importing this module loads numba.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.errors import explain_numba_errors
from dwave_lcge.compiled.lanes import LANES
from dwave_lcge.sampling.kernels.annealing import (
    AnnealSchedule,
    ProgrammedModel,
    anneal_batch,
    make_logistic_noise,
)
from dwave_lcge.sampling.kernels.clusters import Groups, find_clusters
from dwave_lcge.sampling.physics import ADVANTAGE, Physics
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.threads import map_on_threads

_NOISE = make_logistic_noise()
# A cluster's weakest bond exceeds its strongest coupling to the rest by this factor. Less finds
# more clusters, which takes longer.
_CLUSTER_LEAD = 1.05
_MAX_CLUSTER_SIZE = 100  # qubits: a larger group doesn't flip as a whole


class _Clusters(NamedTuple):
    """The clusters, with the qubits in an order in which each is a range of *places*."""

    places: IntArray  # by qubit
    firsts: IntArray  # by cluster: its first place
    ends: IntArray  # by cluster: the place after its last
    signs: IntArray  # by qubit: its spin in a state that leaves every cluster unbroken


class _Entries(NamedTuple):
    """Each coupler once from each of its ends, in places, and sorted by that end."""

    offsets: IntArray  # the entries of a place run from its offset to the next one
    sources: IntArray
    targets: IntArray
    couplings: FloatArray


def simulate(
    fields: FloatArray,
    pairs: IntArray,
    couplings: FloatArray,
    reads: int,
    rng: np.random.Generator,
    cores: int = 1,
    physics: Physics = ADVANTAGE,
) -> IntArray:
    """Return spins as [read, qubit], for an Ising model that is scaled into the QPU's ranges.

    All reads share one draw of the control errors. The number of cores changes no result.
    """
    with explain_numba_errors():
        clusters = _find_clusters(len(fields), pairs, couplings)
        fields, couplings = _add_analog_errors(fields, pairs, couplings, physics, rng)
        model = _program_model(fields, pairs, couplings, clusters, physics)
        schedule = _build_schedule(physics)
        states = np.empty((reads, len(fields)), dtype=np.int8)
        batches = range(0, reads, LANES)
        seeds = rng.integers(1 << 62, size=len(batches))

        def run_batch(batch: int) -> None:
            spins = np.empty((len(fields), LANES), dtype=np.float32)
            rng_state = np.array([seeds[batch]], dtype=np.uint64)
            anneal_batch(model, schedule, _NOISE, rng_state, spins.ravel())
            first = batches[batch]
            states[first : first + LANES] = spins[clusters.places].T[: reads - first]

        map_on_threads(run_batch, range(len(batches)), cores)
    return states


@functools.lru_cache(maxsize=4)
def _build_schedule(physics: Physics) -> AnnealSchedule:
    """Return the sweeps of an anneal, after one at infinite temperature."""
    betas = np.geomspace(physics.first_beta, physics.last_beta, physics.sweeps)
    transverse_fields = np.linspace(physics.softening, 0, physics.sweeps)
    return AnnealSchedule(
        betas=np.append(0, betas).astype(np.float32),
        transverse_fields=np.append(0, transverse_fields).astype(np.float32),
    )


def _find_clusters(size: int, pairs: IntArray, couplings: FloatArray) -> _Clusters:
    """Find the groups of qubits that are coupled more tightly to each other than to the rest."""
    groups = Groups.from_single_qubits(size)
    order = np.argsort(-np.abs(couplings), kind="stable")[: np.count_nonzero(couplings)]
    strongest_pairs = np.ascontiguousarray(pairs[order], dtype=np.int64)
    count = find_clusters(
        groups, strongest_pairs, couplings[order], _CLUSTER_LEAD, _MAX_CLUSTER_SIZE
    )
    firsts = groups.place[groups.cluster_heads[:count]]
    return _Clusters(groups.place, firsts, firsts + groups.cluster_sizes[:count], groups.sign)


def _add_analog_errors(
    fields: FloatArray,
    pairs: IntArray,
    couplings: FloatArray,
    physics: Physics,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Return the fields and couplings with the leak through each coupler, and control errors."""
    from_other_end = couplings[:, None] * fields[pairs[:, ::-1]]
    leaked = np.bincount(pairs.ravel(), from_other_end.ravel(), len(fields))
    noisy_fields = rng.normal(fields - physics.leak * leaked, physics.control_error)
    noisy_couplings = rng.normal(couplings, physics.control_error)
    return noisy_fields, noisy_couplings


def _program_model(
    fields: FloatArray,
    pairs: IntArray,
    couplings: FloatArray,
    clusters: _Clusters,
    physics: Physics,
) -> ProgrammedModel:
    """Return the model as the kernel takes it, with each qubit at its place."""
    size = len(fields)
    entries = _list_entries(size, clusters.places[pairs], couplings)
    cut_clusters, cut = _find_cut_entries(clusters, entries)
    qubit_by_place = np.argsort(clusters.places)
    opened = np.bincount(clusters.firsts, minlength=size + 1)
    closed = np.bincount(clusters.ends, minlength=size + 1)
    is_in_cluster = np.cumsum(opened - closed)[:-1] > 0
    return ProgrammedModel(
        fields=fields[qubit_by_place].astype(np.float32),
        offsets=entries.offsets,
        neighbours=entries.targets.astype(np.int32),
        couplings=entries.couplings.astype(np.float32),
        softening=(entries.couplings * _compute_chain_softening(clusters, entries)).astype(
            np.float32
        ),
        start=np.where(is_in_cluster, clusters.signs[qubit_by_place], 0).astype(np.float32),
        cluster_firsts=clusters.firsts,
        cluster_ends=clusters.ends,
        freezing_betas=physics.cluster_freezing_beta(clusters.ends - clusters.firsts),
        cut_offsets=np.searchsorted(cut_clusters, np.arange(len(clusters.firsts) + 1)),
        cut_pairs=np.column_stack([entries.sources[cut], entries.targets[cut]]).astype(np.int32),
        cut_couplings=entries.couplings[cut].astype(np.float32),
    )


def _list_entries(size: int, pairs: IntArray, couplings: FloatArray) -> _Entries:
    sources, targets = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.argsort(sources, kind="stable")
    offsets = np.searchsorted(sources[order], np.arange(size + 1))
    return _Entries(offsets, sources[order], targets[order], np.tile(couplings, 2)[order])


def _find_cut_entries(clusters: _Clusters, entries: _Entries) -> tuple[IntArray, IntArray]:
    """Return the cluster and the entry of each coupler that leaves a cluster, in their order."""
    first_entries = entries.offsets[clusters.firsts]
    counts = entries.offsets[clusters.ends] - first_entries
    cluster = np.repeat(np.arange(len(counts)), counts)
    entry = _concatenate_ranges(first_entries, counts)
    targets = entries.targets[entry]
    leaves = (targets < clusters.firsts[cluster]) | (targets >= clusters.ends[cluster])
    return cluster[leaves], entry[leaves]


def _compute_chain_softening(clusters: _Clusters, entries: _Entries) -> FloatArray:
    """Return for each entry what a break there gains by spreading over its chain, from 0 to 1.

    A break hops between the L - 1 links of a chain, and the lowest such state lies cos(pi / L)
    below one that stays put. The chains are the clusters that hold no smaller one.
    """
    size = len(clusters.places)
    order = np.lexsort((-clusters.ends, clusters.firsts))  # each before those that it holds
    firsts, ends = clusters.firsts[order], clusters.ends[order]
    is_chain = ends <= np.append(firsts[1:], size)
    lengths = (ends - firsts)[is_chain]
    chain_by_place = np.full(size, -1)
    members = _concatenate_ranges(firsts[is_chain], lengths)
    chain_by_place[members] = np.repeat(np.arange(len(lengths)), lengths)
    gains = np.append(np.cos(np.pi / lengths), 0)  # the last is for the -1 of a qubit in no chain
    chains = chain_by_place[entries.sources]
    return np.where(chains == chain_by_place[entries.targets], gains[chains], 0)


def _concatenate_ranges(starts: IntArray, lengths: IntArray) -> IntArray:
    """Return ``range(start, start + length)`` for each start, one after the other."""
    shifts = starts - (lengths.cumsum() - lengths)
    numbers: IntArray = np.repeat(shifts, lengths) + np.arange(lengths.sum())
    return numbers
