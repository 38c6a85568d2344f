"""The check of chains, and of all the cuts of a clique, against a working graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray

_FAULTS_NAMED = 5


class Fault(NamedTuple):
    chains: tuple[int, ...]
    message: str


def faults(clique: Clique, graph: WorkingGraph) -> list[Fault]:
    """All that is wrong. Misses of a chain that is itself at fault are left out."""
    qubits, chain_of, places, needs = clique.flat
    slot, found = _claim(qubits, chain_of, graph, range(len(clique)))
    blamed = {chain for fault in found for chain in fault.chains}

    a, b = slot.take(graph.couplers).T
    used = np.flatnonzero((a | b) >= 0)
    a, b = a[used], b[used]
    earlier, later = np.minimum(a, b), np.maximum(a, b)
    inner = chain_of[earlier] == chain_of[later]

    # Where each qubit is coupled to an earlier one, every cut is connected.
    attached = places == 0
    attached[later[inner]] = True
    for chain in sorted(set(chain_of[~attached].tolist()) - blamed):
        links = inner & (chain_of[later] == chain)
        if not _cuts_are_connected(
            clique.needed_from[chain], places[earlier[links]], places[later[links]]
        ):
            found.append(Fault((chain,), f"chain {chain} is not connected"))
            blamed.add(chain)

    # Two chains must meet in the first cut that has them both.
    in_time = np.maximum(needs[earlier], needs[later]) <= chain_of[later] + 1
    met = np.tri(len(clique), dtype=bool)
    met[chain_of[earlier[in_time]], chain_of[later[in_time]]] = True
    if not met.all():
        for first, second in np.argwhere(~met).tolist():
            if blamed.isdisjoint((first, second)):
                found.append(Fault((first, second), f"chains {first} and {second} do not meet"))
    return found


def problem_faults(
    chains: Chains, problem: Problem, graph: WorkingGraph, names: Sequence[Any] | None = None
) -> list[Fault]:
    """All that is wrong with one chain for each variable. The messages use the ``names``."""
    from scipy.sparse.csgraph import connected_components

    names = names or range(len(chains))
    qubits = np.array([qubit for chain in chains for qubit in chain], dtype=np.int64)
    chain_of = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    slot, found = _claim(qubits, chain_of, graph, names)
    blamed = {chain for fault in found for chain in fault.chains}
    ends = slot.take(graph.couplers)
    ends = ends[np.minimum(*ends.T) >= 0]
    inner = np.equal(*chain_of[ends].T)
    _, piece = connected_components(Problem(len(qubits), ends[inner]).matrix(), directed=False)
    pieces = np.bincount(chain_of[np.unique(piece, return_index=True)[1]], minlength=len(chains))
    for chain in sorted(set(np.flatnonzero(pieces != 1).tolist()) - blamed):
        state = "not connected" if chains[chain] else "missing or empty"
        found.append(Fault((chain,), f"chain {names[chain]} is {state}"))
        blamed.add(chain)
    for first, second in problem.edges[~problem.edges_among(chain_of[ends])].tolist():
        if blamed.isdisjoint((first, second)):
            message = f"chains {names[first]} and {names[second]} do not meet"
            found.append(Fault((first, second), message))
    return found


def require_embedding(chains: Chains, problem: Problem, graph: WorkingGraph) -> None:
    if len(chains) != problem.size:
        raise ValueError(f"there are {len(chains)} chains for {problem.size} variables")
    if found := problem_faults(chains, problem, graph):
        raise ValueError(f"the embedding does not fit the working graph: {_listed(found)}")


def require_same_topology(made_for: WorkingGraph, graph: WorkingGraph) -> None:
    if made_for.topology != graph.topology:
        raise ValueError(
            f"the template is for {made_for.topology}, and the chip is {graph.topology}"
        )


def require_valid(cliques: Iterable[Clique], graph: WorkingGraph) -> None:
    for clique in cliques:
        if graph.fingerprint not in clique.valid_on and (found := faults(clique, graph)):
            raise ValueError(
                f"the clique of size {len(clique)} does not fit the working graph: {_listed(found)}"
            )
        clique.valid_on.add(graph.fingerprint)


def _listed(found: list[Fault]) -> str:
    more = f"; and {len(found) - _FAULTS_NAMED} more" if len(found) > _FAULTS_NAMED else ""
    return "; ".join(fault.message for fault in found[:_FAULTS_NAMED]) + more


def _claim(
    qubits: IntArray, chain_of: IntArray, graph: WorkingGraph, names: Sequence[Any]
) -> tuple[IntArray, list[Fault]]:
    """Each qubit's place in the list or -1, and the qubits that are shared or not working."""
    found = []
    slot = np.full(graph.topology.num_indices, -1)
    slot[qubits] = np.arange(len(qubits))
    works = np.zeros(len(slot), dtype=bool)
    works[graph.qubits] = True
    for index in np.flatnonzero(~works[qubits] | (slot[qubits] != np.arange(len(qubits)))):
        chain, other = int(chain_of[index]), int(chain_of[slot[qubits[index]]])
        (label,) = graph.labels([qubits[index]])
        if works[qubits[index]]:
            message = f"chains {names[chain]} and {names[other]} share qubit {label}"
            found.append(Fault((chain, other), message))
        else:
            message = f"chain {names[chain]} uses qubit {label}, which is not working"
            found.append(Fault((chain,), message))
    return slot, found


def _cuts_are_connected(needs: list[int], earlier: IntArray, later: IntArray) -> bool:
    part = np.arange(len(needs))
    for place, need in enumerate(needs):
        for other in earlier[later == place]:
            part[part == part[other]] = part[place]
        ends_a_cut = place + 1 == len(needs) or needs[place + 1] > need
        if ends_a_cut and (part[: place + 1] != part[0]).any():
            return False
    return True
