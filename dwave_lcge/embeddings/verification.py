"""Check chains, and all the cuts of a clique, against a working graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray

_MAX_FAULTS_NAMED = 5  # in one error message. The others are only counted


class Fault(NamedTuple):
    """One thing that is wrong with an embedding."""

    chains: tuple[int, ...]  # the one or two chains that it concerns
    message: str


def find_clique_faults(clique: Clique, graph: WorkingGraph) -> list[Fault]:
    """Return all that is wrong with any cut of a clique.

    That two chains don't meet is left out if one of them has a fault of its own.
    """
    qubits, owner, position, needed_from = clique.flattened
    entry_by_qubit, found = _check_qubits(qubits, owner, graph, range(len(clique)))
    blamed = {chain for fault in found for chain in fault.chains}

    # The couplers between the clique's qubits, each as its earlier and its later entry.
    a, b = entry_by_qubit.take(graph.couplers).T
    used = np.flatnonzero((a | b) >= 0)  # neither is -1
    a, b = a[used], b[used]
    earlier = np.minimum(a, b)
    later = np.maximum(a, b)
    is_within_chain = owner[earlier] == owner[later]

    # Where each qubit is coupled to an earlier one, every cut is connected. Only the other chains
    # need the slow check.
    is_attached = position == 0
    is_attached[later[is_within_chain]] = True
    for chain in sorted(set(owner[~is_attached].tolist()) - blamed):
        links = is_within_chain & (owner[later] == chain)
        if not _is_connected_in_every_cut(
            clique.needed_from[chain], position[earlier[links]], position[later[links]]
        ):
            found.append(Fault((chain,), f"chain {chain} is not connected"))
            blamed.add(chain)

    # Two chains must meet in the first cut that has them both.
    is_in_time = np.maximum(needed_from[earlier], needed_from[later]) <= owner[later] + 1
    met = np.tri(len(clique), dtype=bool)  # only the pairs above the diagonal are open
    met[owner[earlier[is_in_time]], owner[later[is_in_time]]] = True
    if not met.all():
        for first, second in np.argwhere(~met).tolist():
            if blamed.isdisjoint((first, second)):
                found.append(Fault((first, second), f"chains {first} and {second} do not meet"))
    return found


def find_embedding_faults(
    chains: Chains, problem: Problem, graph: WorkingGraph, names: Sequence[object] | None = None
) -> list[Fault]:
    """Return all that is wrong with an embedding that has one chain for each variable.

    The messages call the chains by their ``names``, or else by their numbers. That two chains don't
    meet is left out if one of them has a fault of its own.
    """
    names = names or range(len(chains))
    qubits = np.array([qubit for chain in chains for qubit in chain], dtype=np.int64)
    owner = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    entry_by_qubit, found = _check_qubits(qubits, owner, graph, names)
    blamed = {chain for fault in found for chain in fault.chains}

    couplers = entry_by_qubit.take(graph.couplers)
    couplers = couplers[np.minimum(*couplers.T) >= 0]
    components = _count_components(owner, couplers, len(chains))
    for chain in sorted(set(np.flatnonzero(components != 1).tolist()) - blamed):
        state = "not connected" if chains[chain] else "missing or empty"
        found.append(Fault((chain,), f"chain {names[chain]} is {state}"))
        blamed.add(chain)

    for first, second in problem.edges[~problem.mark_edges(owner[couplers])].tolist():
        if blamed.isdisjoint((first, second)):
            message = f"chains {names[first]} and {names[second]} do not meet"
            found.append(Fault((first, second), message))
    return found


def require_embedding(chains: Chains, problem: Problem, graph: WorkingGraph) -> None:
    """Raise ``ValueError`` unless the chains embed the problem in the graph."""
    if len(chains) != problem.size:
        raise ValueError(f"there are {len(chains)} chains for {problem.size} variables")
    if found := find_embedding_faults(chains, problem, graph):
        raise ValueError(f"the embedding does not fit the working graph: {_describe(found)}")


def require_same_topology(made_for: WorkingGraph, graph: WorkingGraph) -> None:
    """Raise ``ValueError`` if a template was made for another topology than the graph's."""
    if made_for.topology != graph.topology:
        raise ValueError(
            f"the template is for {made_for.topology}, and the chip is {graph.topology}"
        )


def require_valid(cliques: Iterable[Clique], graph: WorkingGraph) -> None:
    """Raise ``ValueError`` unless all cuts of all cliques are valid in the graph.

    A clique remembers the graphs that it has passed on, and is not checked against them again.
    """
    for clique in cliques:
        if graph.fingerprint in clique.valid_on:
            continue
        if found := find_clique_faults(clique, graph):
            raise ValueError(
                f"the clique of size {len(clique)} does not fit the working graph: "
                + _describe(found)
            )
        clique.valid_on.add(graph.fingerprint)


def _describe(found: list[Fault]) -> str:
    """Return the messages of the first few faults, and the number of the others."""
    messages = [fault.message for fault in found[:_MAX_FAULTS_NAMED]]
    if len(found) > _MAX_FAULTS_NAMED:
        messages.append(f"and {len(found) - _MAX_FAULTS_NAMED} more")
    return "; ".join(messages)


def _check_qubits(
    qubits: IntArray, owner: IntArray, graph: WorkingGraph, names: Sequence[object]
) -> tuple[IntArray, list[Fault]]:
    """Find the qubits that are shared or not working, given all chains' qubits and their owners.

    Returns:
        For each linear index its entry in ``qubits``, or -1; and the faults.
    """
    entries = np.arange(len(qubits))
    entry_by_qubit = np.full(graph.topology.num_indices, -1)
    entry_by_qubit[qubits] = entries  # a shared qubit keeps only one of its entries
    works = np.zeros(graph.topology.num_indices, dtype=bool)
    works[graph.qubits] = True
    found = []
    for entry in np.flatnonzero(~works[qubits] | (entry_by_qubit[qubits] != entries)):
        qubit = qubits[entry]
        chain = int(owner[entry])
        (label,) = graph.labels([qubit])
        if works[qubit]:
            other = int(owner[entry_by_qubit[qubit]])
            message = f"chains {names[chain]} and {names[other]} share qubit {label}"
            found.append(Fault((chain, other), message))
        else:
            message = f"chain {names[chain]} uses qubit {label}, which is not working"
            found.append(Fault((chain,), message))
    return entry_by_qubit, found


def _count_components(owner: IntArray, couplers: IntArray, num_chains: int) -> IntArray:
    """Return each chain's number of connected pieces. The ``couplers`` index ``owner``."""
    from scipy.sparse.csgraph import connected_components

    links = Problem(len(owner), couplers[np.equal(*owner[couplers].T)])
    _, component = connected_components(links.adjacency_matrix(), directed=False)
    _, first_entries = np.unique(component, return_index=True)
    return np.bincount(owner[first_entries], minlength=num_chains)


def _is_connected_in_every_cut(needed_from: list[int], earlier: IntArray, later: IntArray) -> bool:
    """Tell whether one chain is connected in each of its cuts.

    Its couplers join the positions ``earlier[i]`` and ``later[i]``.
    """
    component = np.arange(len(needed_from))
    for position, size in enumerate(needed_from):
        for other in earlier[later == position]:
            component[component == component[other]] = component[position]
        ends_a_cut = position + 1 == len(needed_from) or needed_from[position + 1] > size
        if ends_a_cut and (component[: position + 1] != component[0]).any():
            return False
    return True
