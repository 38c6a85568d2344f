"""Find the tightly coupled clusters of a model, by joining qubits as Kruskal's algorithm does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.jit import helper, kernel
from dwave_lcge.support.arrays import FloatArray, IntArray


class Groups(NamedTuple):
    """The qubits joined so far. Each group is a linked list, and is known by its first qubit."""

    group: IntArray  # by qubit
    following: IntArray  # by qubit: the next in its group, or -1
    last: IntArray  # by group: its last qubit
    size: IntArray  # by group
    bond: FloatArray  # by group: the size of the weakest coupling that joined it
    sign: IntArray  # by qubit: its spin where the couplings that joined its group are satisfied
    place: IntArray  # by qubit, at the end: its place in an order in which each cluster is a range
    cluster_heads: IntArray  # by cluster: its first qubit
    cluster_sizes: IntArray  # by cluster

    @classmethod
    def from_single_qubits(cls, count: int) -> Groups:
        """Put each of this many qubits in a group of its own."""
        return cls(
            group=np.arange(count),
            following=np.full(count, -1),
            last=np.arange(count),
            size=np.ones(count, dtype=np.int64),
            bond=np.zeros(count),
            sign=np.ones(count, dtype=np.int64),
            place=np.zeros(count, dtype=np.int64),
            cluster_heads=np.zeros(count, dtype=np.int64),
            cluster_sizes=np.zeros(count, dtype=np.int64),
        )


@kernel
def find_clusters(
    groups: Groups, pairs: IntArray, couplings: FloatArray, lead: float, max_size: int
) -> int:
    """Join qubits by these couplers, the strongest first, and return the number of clusters.

    A cluster is a group whose weakest bond exceeds its strongest coupling to the rest by the
    factor ``lead``. One cluster may hold others.
    """
    count = 0
    for index in range(len(couplings)):
        first, second = pairs[index, 0], pairs[index, 1]
        if groups.group[first] == groups.group[second]:
            continue
        strength = abs(couplings[index])
        for group in (groups.group[first], groups.group[second]):
            if groups.bond[group] > lead * strength and groups.size[group] <= max_size:
                _record_cluster(groups, count, group)
                count += 1
        _join_groups(groups, first, second, couplings[index])
    # The groups that are left have no coupling to the rest.
    for group in range(len(groups.group)):
        if groups.group[group] == group and 1 < groups.size[group] <= max_size:
            _record_cluster(groups, count, group)
            count += 1
    _assign_places(groups)
    return count


@helper
def _record_cluster(groups: Groups, cluster: int, group: int) -> None:
    groups.cluster_heads[cluster] = group
    groups.cluster_sizes[cluster] = groups.size[group]


@helper
def _join_groups(groups: Groups, first: int, second: int, coupling: float) -> None:
    """Append the smaller of two qubits' groups to the larger, turned to satisfy their coupling."""
    larger, smaller = groups.group[first], groups.group[second]
    if groups.size[larger] < groups.size[smaller]:
        larger, smaller = smaller, larger
    turn = -1 if groups.sign[first] * groups.sign[second] * coupling > 0 else 1
    qubit = smaller
    while qubit >= 0:
        groups.group[qubit] = larger
        groups.sign[qubit] *= turn
        qubit = groups.following[qubit]
    groups.following[groups.last[larger]] = smaller
    groups.last[larger] = groups.last[smaller]
    groups.size[larger] += groups.size[smaller]
    groups.bond[larger] = abs(coupling)


@helper
def _assign_places(groups: Groups) -> None:
    """Number the qubits along the lists. Those only ever grew, so each cluster is a range."""
    place = 0
    for group in range(len(groups.group)):
        if groups.group[group] != group:
            continue
        qubit = group
        while qubit >= 0:
            groups.place[qubit] = place
            place += 1
            qubit = groups.following[qubit]
