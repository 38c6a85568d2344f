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
from typing import Any

import numpy as np

from dwave_lcge.compiled.errors import blaming_numba
from dwave_lcge.compiled.lanes import LANES
from dwave_lcge.sampling.kernels.annealing import (
    Groups,
    Program,
    anneal,
    find_clusters,
    logistic_noise,
)
from dwave_lcge.sampling.physics import ADVANTAGE, Physics
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.threads import map_on_threads

_NOISE = logistic_noise()
_LEAD, _LARGEST_CLUSTER = 1.05, 100


def simulate(
    fields: Any,
    pairs: IntArray,
    couplings: Any,
    reads: int,
    random: np.random.Generator,
    cores: int = 1,
    physics: Physics = ADVANTAGE,
) -> Any:
    """[read, qubit] -> spin, for an Ising model that is scaled into the QPU's ranges."""
    with blaming_numba():
        program, place = _program(fields, pairs, couplings, physics, random)
        schedule, states = _schedule(physics), np.empty((reads, len(fields)), dtype=np.int8)

        def run(batch: tuple[int, int]) -> None:
            first, seed = batch
            spins = np.empty((len(fields), LANES), dtype=np.float32)
            anneal(program, schedule, _NOISE, np.array([seed], dtype=np.uint64), spins.ravel())
            states[first : first + LANES] = spins[place].T[: reads - first]

        firsts = range(0, reads, LANES)
        map_on_threads(
            run, zip(firsts, random.integers(1 << 62, size=len(firsts)), strict=True), cores
        )
    return states


@functools.lru_cache(maxsize=4)
def _schedule(physics: Physics) -> Any:
    betas = np.geomspace(*physics.betas, physics.sweeps)
    transverse = np.linspace(physics.softening, 0, physics.sweeps)
    return np.pad(np.column_stack([betas, transverse]), ((1, 0), (0, 0))).astype(np.float32)


def _program(
    fields: Any, pairs: IntArray, couplings: Any, physics: Physics, random: np.random.Generator
) -> tuple[Program, IntArray]:
    """The disturbed model for the kernel, and each qubit's place in it."""
    size = len(fields)
    place, clusters, signs = _clusters(size, pairs, couplings)
    leaked = np.bincount(pairs.ravel(), (couplings[:, None] * fields[pairs[:, ::-1]]).ravel(), size)
    fields = fields - physics.leak * leaked
    fields, couplings = (random.normal(part, physics.control_error) for part in (fields, couplings))
    source, target = np.concatenate([place[pairs], place[pairs[:, ::-1]]]).T
    order = np.argsort(source, kind="stable")
    source, target, both = source[order], target[order], np.tile(couplings, 2)[order]
    offsets = np.searchsorted(source, np.arange(size + 1))

    first, end = clusters.T
    counts = offsets[end] - offsets[first]
    cluster = np.repeat(np.arange(len(clusters)), counts)
    entry = np.arange(len(cluster)) + (offsets[first] - counts.cumsum() + counts)[cluster]
    leaves = (target[entry] < first[cluster]) | (target[entry] >= end[cluster])
    cluster, entry = cluster[leaves], entry[leaves]

    by_place = np.argsort(place)
    depth = np.cumsum(np.bincount(first, minlength=size + 1) - np.bincount(end, minlength=size + 1))
    program = Program(
        fields=fields[by_place].astype(np.float32),
        offsets=offsets,
        neighbours=target.astype(np.int32),
        couplings=both.astype(np.float32),
        softening=(both * _mobility(size, clusters, source, target)).astype(np.float32),
        start=(signs[by_place] * (depth[:-1] > 0)).astype(np.float32),
        clusters=clusters,
        freezing=physics.freezes_at(end - first),
        cut_offsets=np.searchsorted(cluster, np.arange(len(clusters) + 1)),
        cut=np.column_stack([source[entry], target[entry]]).astype(np.int32),
        cut_couplings=both[entry].astype(np.float32),
    )
    return program, place


def _clusters(size: int, pairs: IntArray, couplings: Any) -> tuple[IntArray, IntArray, IntArray]:
    """Each qubit's place, the clusters as ranges of places, and spins that leave them whole."""
    groups = Groups(
        group=np.arange(size),
        following=np.full(size, -1),
        last=np.arange(size),
        size=np.ones(size, dtype=np.int64),
        bond=np.zeros(size),
        sign=np.ones(size, dtype=np.int64),
        found=np.zeros((size, 2), dtype=np.int64),
    )
    order = np.argsort(-np.abs(couplings), kind="stable")[: np.count_nonzero(couplings)]
    strongest_first = np.ascontiguousarray(pairs[order], dtype=np.int64), couplings[order]
    count = find_clusters(groups, *strongest_first, _LEAD, _LARGEST_CLUSTER)
    heads, sizes = groups.found[:count].T
    first = groups.last[heads]
    return groups.last, np.column_stack([first, first + sizes]), groups.sign


def _mobility(size: int, clusters: IntArray, source: IntArray, target: IntArray) -> Any:
    """For each coupler: what a break there gains by spreading over its chain, from 0 to 1.

    A break hops between the L - 1 links of a chain, and the lowest such state lies cos(pi / L)
    below one that stays put. The chains are the clusters that hold no smaller one.
    """
    first, end = clusters[np.lexsort((-clusters[:, 1], clusters[:, 0]))].T
    innermost = end <= np.append(first[1:], size)
    first, lengths = first[innermost], (end - first)[innermost]
    chain, mobility = np.full(size, -1), np.append(np.cos(np.pi / lengths), 0)
    members = np.repeat(first - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    chain[members] = np.repeat(np.arange(len(first)), lengths)
    return np.where(chain[source] == chain[target], mobility[chain[source]], 0)
