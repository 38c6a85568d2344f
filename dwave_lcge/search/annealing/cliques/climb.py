"""The climb over chain lengths, behind ``method="auto"``.

Its stages come in a fixed order, and each depends only on the seed and on the cliques before it.
So a climb can stop as soon as a request is served, and go on later to the same result.
"""

from __future__ import annotations

from collections.abc import Iterator

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.search.annealing.cliques.largest import search_largest
from dwave_lcge.search.annealing.cliques.plan import LARGEST, Stage
from dwave_lcge.search.annealing.cliques.short_chains import search_length
from dwave_lcge.search.annealing.cliques.starts import single_qubit_clique, triangle, triangles
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_THRIFTY_LENGTH = 7  # beyond it, a cut of the largest clique wastes a small share of its qubits


def climb(
    chip: Chip, workers: Workers, frontier: Frontier, stages: list[Stage], budget: Budget
) -> Iterator[Stage]:
    """Improve the frontier stage by stage, and yield each stage that is complete."""
    if not frontier.size or any(stage.longest == 1 for stage in stages):
        frontier.offer(trim(chip, single_qubit_clique(chip)))
    if budget.timed or any(stage.repairs for stage in stages):
        _lay_foundation(chip, workers, frontier, stages, budget)
    for index, stage in enumerate(stages):
        if budget.over:
            return
        if _can_gain(chip, frontier, stage):
            # Until the largest clique is known, any of the gap below it may need filling.
            ahead = [
                later
                for later in stages[index:]
                if later.fills_gap > stage.fills_gap or _can_gain(chip, frontier, later)
            ]
            share = stage.steps / sum(s.steps for s in ahead) if budget.timed else 1
            part = budget.part(share).of_steps(stage.steps)
            workers.reseed(stage.longest, frontier.size if budget.timed else 0)
            if stage.longest == LARGEST:
                frontier.offer(search_largest(chip, workers, frontier.chains(frontier.size), part))
            else:
                known = frontier.chains(frontier.size_within(stage.longest))
                found = search_length(chip, workers, stage, known, part)
                _offer(chip, frontier, found, stage.longest)
                if stage.longest <= _THRIFTY_LENGTH:
                    _offer_thrifty(chip, workers, frontier, stage.longest)
        if not budget.interrupted:
            yield stage


def _can_gain(chip: Chip, frontier: Frontier, stage: Stage) -> bool:
    if stage.longest == LARGEST:
        return frontier.size < chip.graph.ceiling
    size = frontier.size_within(stage.longest)
    if stage.fills_gap and size == frontier.size:
        return False
    return stage.longest > 1 and size < chip.ceiling(stage.longest)


def _offer(chip: Chip, frontier: Frontier, chains: Chains, longest: int) -> None:
    if len(chains) > frontier.size_within(longest):
        frontier.offer(trim(chip, chains, frontier.size_within(longest - 1)))


def _offer_thrifty(chip: Chip, workers: Workers, frontier: Frontier, longest: int) -> None:
    """Narrow triangles, which need fewer qubits at the low end of this length's sizes."""
    below = frontier.size_within(longest - 1)
    useful = [
        chains for chains in triangles(chip, longest, *workers.seeds(1)) if len(chains) > below
    ]
    for clique in workers.map(lambda chains: trim(chip, chains, below), useful):
        frontier.offer(clique)


def _lay_foundation(
    chip: Chip, workers: Workers, frontier: Frontier, stages: list[Stage], budget: Budget
) -> None:
    """A triangle at every length, the largest first, for stages that may not get to try one."""
    full = chip.graph.topology.full_chain_length
    lengths = [full, *(stage.longest for stage in stages if 1 < stage.longest < full)]

    def lay(longest: int, seed: int) -> Clique | None:
        chains = [] if budget.over and longest < full else triangle(chip, longest, seed)
        return trim(chip, chains) if len(chains) > frontier.size_within(longest) else None

    tasks = zip(lengths, workers.seeds(len(lengths)), strict=True)
    for clique in filter(None, workers.map(lambda task: lay(*task), tasks)):
        frontier.offer(clique)
