"""What is left of a template's cliques after the graph has changed."""

from __future__ import annotations

import collections

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.embeddings.verification import faults
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers


def salvage(chip: Chip, workers: Workers, outdated: Frontier, frontier: Frontier) -> None:
    """Offer the best old clique of each length, less at most one chain for each lost part."""

    def survivor(length_and_size: tuple[int, int]) -> Clique | None:
        longest, size = length_and_size
        chains = _working_chains(chip, outdated.chains(size))
        return trim(chip, chains, outdated.size_within(longest - 1)) if chains else None

    for clique in filter(None, workers.map(survivor, outdated.sizes_by_length().items())):
        frontier.offer(clique)


def _working_chains(chip: Chip, chains: Chains) -> Chains:
    blamed = [set(fault.chains) for fault in faults(Clique.uncut(chains), chip.graph)]
    dropped = set()
    while blamed:
        ((worst, _),) = collections.Counter(c for group in blamed for c in group).most_common(1)
        dropped.add(worst)
        blamed = [group for group in blamed if worst not in group]
    return [chain for index, chain in enumerate(chains) if index not in dropped]
