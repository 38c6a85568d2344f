"""Turn chains that all meet into a clique that has no spare qubit at any size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.search.annealing.kernels.board import pad_chains
from dwave_lcge.search.annealing.kernels.peeling import Peeling, peel_clique
from dwave_lcge.search.chip import Chip

# The factor on a qubit's worth for each place that it lies before the longest chain's end. Both
# are tried: the first saves qubits, and the second shortens the longest chain.
_DISCOUNTS = (1.0, 0.5)
_MIN_QUBIT_WORTH = 1e-3  # added, so that every qubit counts however great its discount


class _Cost(NamedTuple):
    """Sums over the cuts of a clique. Less is better."""

    longest_chains: int
    qubits: int


def trim(chip: Chip, chains: Chains, sizes_above: int = 0) -> Clique:
    """Trim the chains, and order them for the best cuts at the sizes above the given one."""
    min_size = sizes_above + 1

    def cost(clique: Clique) -> _Cost:
        needed_from = clique.flattened.needed_from
        cuts_per_qubit = len(clique) + 1 - np.maximum(needed_from, min_size)
        return _Cost(sum(clique.longest_by_size[min_size:]), int(cuts_per_qubit.sum()))

    return min((_peel(chip, chains, discount) for discount in _DISCOUNTS), key=cost)


def _peel(chip: Chip, chains: Chains, discount: float) -> Clique:
    """Take the clique apart, and order its chains and qubits by the size that first needs them."""
    members, lengths = pad_chains(chains)
    worth = np.cumprod(np.full(members.shape[1], discount)) + _MIN_QUBIT_WORTH
    peeling = Peeling.from_chains(chip.graph.topology.num_indices, members, lengths.copy(), worth)
    peel_clique(peeling, chip.qubit_graph)
    needed_from = peeling.needed_from
    kept = []
    for row, length in zip(members, lengths, strict=True):
        qubits = row[:length]
        kept.append(qubits[needed_from[qubits] <= len(chains)])
    kept.sort(key=lambda qubits: needed_from[qubits[0]])
    return Clique(
        [qubits.tolist() for qubits in kept], [needed_from[qubits].tolist() for qubits in kept]
    )
