"""Heat-bath annealing of qubits, and of the clusters that flip as a whole until they freeze."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.compiled.lanes import LANES, add, exceeds, load, spread, store, times

_NOISE_BITS = 13


def logistic_noise() -> Any:
    """Quantiles in a fixed random order. A draw is a window of them, one for each lane."""
    shares = (np.random.default_rng(0).permutation(1 << _NOISE_BITS) + 0.5) / (1 << _NOISE_BITS)
    noise = np.log(shares / (1 - shares)).astype(np.float32)
    return np.concatenate([noise, noise[:LANES]])


class Program(NamedTuple):
    """A scaled model, numbered so that each cluster is a range of qubits."""

    fields: Any
    offsets: Any
    neighbours: Any
    couplings: Any  # by neighbour
    softening: Any  # by neighbour: what a transverse field of 1 takes off the coupling
    start: Any  # [qubit] -> its spin where every cluster is whole, or 0 if it is in none
    clusters: Any  # [cluster] -> its first qubit, and the one after its last
    freezing: Any  # [cluster] -> the inverse temperature at which it stops flipping
    cut_offsets: Any
    cut: Any  # (inner qubit, outer qubit) for each coupler that leaves a cluster
    cut_couplings: Any


@helper
def _draw(state: Any, noise: Any) -> Any:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return load(noise, signed(state[0] >> np.uint64(64 - _NOISE_BITS)))


@helper
def _spin(spins: Any, qubit: int) -> Any:
    return load(spins, LANES * signed(qubit))


@kernel
def anneal(program: Program, schedule: Any, noise: Any, state: Any, spins: Any) -> None:
    """Fill ``spins``, which has the lanes of one qubit after the other.

    The schedule has an inverse temperature and a transverse field for each sweep. The first is 0.
    """
    fields, couplings, cut = program.fields, program.couplings, program.cut
    zero = spread(0)
    for qubit in range(len(fields)):
        spin = exceeds(_draw(state, noise), zero)
        store(spins, LANES * qubit, spread(program.start[qubit]) if program.start[qubit] else spin)
    for sweep in range(len(schedule)):
        beta, transverse = schedule[sweep, 0], schedule[sweep, 1]
        doubled = spread(2 * beta)
        for cluster in range(len(program.freezing)):
            if beta > program.freezing[cluster]:
                continue
            first, end, energy = program.clusters[cluster, 0], program.clusters[cluster, 1], zero
            for qubit in range(first, end):
                energy = add(energy, times(spread(fields[unsigned(qubit)]), _spin(spins, qubit)))
            for index in range(program.cut_offsets[cluster], program.cut_offsets[cluster + 1]):
                at = unsigned(index)
                pair = times(_spin(spins, cut[at, 0]), _spin(spins, cut[at, 1]))
                energy = add(energy, times(spread(program.cut_couplings[at]), pair))
            stays = exceeds(_draw(state, noise), times(doubled, energy))
            for qubit in range(first, end):
                store(spins, LANES * qubit, times(stays, _spin(spins, qubit)))
        for qubit in range(len(fields) if beta else 0):
            field = spread(fields[qubit])
            for index in range(program.offsets[qubit], program.offsets[qubit + 1]):
                at = unsigned(index)
                coupling = spread(couplings[at] - transverse * program.softening[at])
                field = add(field, times(coupling, _spin(spins, program.neighbours[at])))
            store(spins, LANES * qubit, exceeds(_draw(state, noise), times(doubled, field)))


class Groups(NamedTuple):
    """Qubits joined so far. Each group is a linked list, and is known by its first qubit."""

    group: Any  # [qubit]
    following: Any  # [qubit] -> the next in its group, or -1
    last: Any  # [group]
    size: Any  # [group]
    bond: Any  # [group] -> the weakest coupling that joined it
    sign: Any  # [qubit] -> its spin where those couplings are satisfied
    found: Any  # [cluster] -> its first qubit and its size


@kernel
def find_clusters(groups: Groups, pairs: Any, couplings: Any, lead: float, largest: int) -> int:
    """Join qubits by these couplers, the strongest first, and return the number of clusters.

    A cluster is a group whose weakest bond exceeds its strongest tie to the rest by the lead.
    """
    count = 0
    for index in range(len(couplings)):
        first, second, strength = pairs[index, 0], pairs[index, 1], abs(couplings[index])
        head, tail = groups.group[first], groups.group[second]
        if head == tail:
            continue
        for group in (head, tail):
            if groups.bond[group] > lead * strength and groups.size[group] <= largest:
                groups.found[count, 0], groups.found[count, 1] = group, groups.size[group]
                count += 1
        if groups.size[head] < groups.size[tail]:
            head, tail = tail, head
        turn = -1 if groups.sign[first] * groups.sign[second] * couplings[index] > 0 else 1
        qubit = tail
        while qubit >= 0:
            groups.group[qubit], groups.sign[qubit] = head, turn * groups.sign[qubit]
            qubit = groups.following[qubit]
        groups.following[groups.last[head]], groups.last[head] = tail, groups.last[tail]
        groups.size[head] += groups.size[tail]
        groups.bond[head] = strength
    for group in range(len(groups.group)):
        if groups.group[group] == group and 1 < groups.size[group] <= largest:
            groups.found[count, 0], groups.found[count, 1] = group, groups.size[group]
            count += 1
    place = 0  # from here on, ``last`` gives each qubit's place in the order of the lists
    for group in range(len(groups.group)):
        qubit = group if groups.group[group] == group else -1
        while qubit >= 0:
            groups.last[qubit], qubit = place, groups.following[qubit]
            place += 1
    return count
