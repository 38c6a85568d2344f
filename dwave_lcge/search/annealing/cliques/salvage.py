"""Keep what still works of a template's cliques after the graph has changed."""

from __future__ import annotations

import collections

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.embeddings.verification import find_clique_faults
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers


def salvage(chip: Chip, workers: Workers, outdated: Frontier, frontier: Frontier) -> None:
    """Offer each old clique to the frontier, less at most one chain per lost qubit or coupler."""

    def trim_valid_part(chains: Chains) -> Clique | None:
        size_below = outdated.size_within(max(map(len, chains)) - 1)
        valid = _drop_faulty_chains(chip, chains)
        return trim(chip, valid, size_below) if valid else None

    def keep_valid_part(clique: Clique) -> Clique | None:
        return trim_valid_part(clique.chains) if find_clique_faults(clique, chip.graph) else clique

    for clique in filter(None, workers.map(keep_valid_part, outdated.cliques)):
        frontier.offer(clique)
    # A length may have been served by a cut of a longer clique, which now comes apart differently.
    lost_cuts = [
        outdated.chains(size)
        for length, size in outdated.sizes_by_length().items()
        if frontier.size_within(length) < size
    ]
    for clique in filter(None, workers.map(trim_valid_part, lost_cuts)):
        frontier.offer(clique)


def _drop_faulty_chains(chip: Chip, chains: Chains) -> Chains:
    """Drop the chain that is involved in most faults, again and again until none is left."""
    chains_by_fault = [
        set(fault.chains)
        for fault in find_clique_faults(Clique.from_whole_chains(chains), chip.graph)
    ]
    dropped = set()
    while chains_by_fault:
        counts = collections.Counter(chain for involved in chains_by_fault for chain in involved)
        worst, _ = counts.most_common(1)[0]
        dropped.add(worst)
        chains_by_fault = [involved for involved in chains_by_fault if worst not in involved]
    return [chain for index, chain in enumerate(chains) if index not in dropped]
