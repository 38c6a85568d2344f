"""From chains that meet to a clique with no spare qubit at any size."""

from __future__ import annotations

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.search.annealing.kernels.board import padded
from dwave_lcge.search.annealing.kernels.peeling import Peel, peel_clique
from dwave_lcge.search.chip import Chip

# How much less a qubit counts for each step below the longest chain's end. The first choice
# saves qubits, the last shortens the longest chain.
_DISCOUNTS = (1.0, 0.5)


def trim(chip: Chip, chains: Chains, sizes_above: int = 0) -> Clique:
    """Trim the chains, and order them for the best cuts at the sizes above the given one."""

    def cost(clique: Clique) -> tuple[int, int]:
        needs = np.maximum(clique.flat[3], sizes_above + 1)
        return sum(clique.longest_by_size[sizes_above + 1 :]), int((len(clique) + 1 - needs).sum())

    return min((_peeled(chip, chains, discount) for discount in _DISCOUNTS), key=cost)


def _peeled(chip: Chip, chains: Chains, discount: float) -> Clique:
    members, lengths = padded(chains)
    worth = np.cumprod(np.full(members.shape[1], discount)) + 1e-3
    peel = Peel.of(chip.graph.topology.num_indices, members, lengths.copy(), worth)
    peel_clique(peel, chip.qubit_graph)
    kept = []
    for row, length in zip(members, lengths, strict=True):
        qubits = row[:length]
        kept.append(qubits[peel.needed_from[qubits] <= len(chains)])
    kept.sort(key=lambda qubits: peel.needed_from[qubits[0]])
    return Clique([q.tolist() for q in kept], [peel.needed_from[q].tolist() for q in kept])
