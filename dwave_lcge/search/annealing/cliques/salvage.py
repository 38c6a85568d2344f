"""What is left of a template's cliques after the graph has changed."""

from __future__ import annotations

import collections

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.embeddings.verification import faults
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers


def salvage(chip: Chip, workers: Workers, outdated: Frontier, frontier: Frontier) -> None:
    """Offer each old clique, less at most one chain for each lost part."""

    def survivor(clique: Clique) -> Clique | None:
        if not faults(clique, chip.graph):
            return clique
        chains = _working_chains(chip, clique.chains)
        return trim(chip, chains, outdated.size_within(clique.longest - 1)) if chains else None

    for clique in filter(None, workers.map(survivor, outdated.cliques)):
        frontier.offer(clique)


def _working_chains(chip: Chip, chains: Chains) -> Chains:
    blamed = [set(fault.chains) for fault in faults(Clique.uncut(chains), chip.graph)]
    dropped = set()
    while blamed:
        ((worst, _),) = collections.Counter(c for group in blamed for c in group).most_common(1)
        dropped.add(worst)
        blamed = [group for group in blamed if worst not in group]
    return [chain for index, chain in enumerate(chains) if index not in dropped]
