"""The climb over chain lengths, behind ``method="auto"``.

Its stages come in a fixed order, and each depends only on the seed and on the cliques before it.
So a climb can stop as soon as a request is served, and go on later to the same result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.search.annealing.cliques.largest import search_largest
from dwave_lcge.search.annealing.cliques.plan import LARGEST, Stage
from dwave_lcge.search.annealing.cliques.short_chains import search_length
from dwave_lcge.search.annealing.cliques.starts import (
    single_qubit_clique,
    staircase,
    triangle,
    wedge,
)
from dwave_lcge.search.annealing.cliques.thinning import thinned_cliques
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget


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
            part = budget.share(share).of_steps(stage.steps)
            workers.reseed(stage.longest, frontier.size if budget.timed else 0)
            if stage.longest == LARGEST:
                known = frontier.chains(frontier.size)
                clique = search_largest(chip, workers, known, part)
                frontier.offer(_made_for(clique, chip.graph.topology.full_chain_length + 1))
            else:
                _climb_to(chip, workers, frontier, stage, part)
        if not budget.interrupted:
            yield stage


def _can_gain(chip: Chip, frontier: Frontier, stage: Stage) -> bool:
    if stage.longest == LARGEST:
        return frontier.size < chip.graph.ceiling
    size = frontier.size_within(stage.longest)
    if stage.fills_gap and size == frontier.size:
        return False
    return stage.longest > 1 and size < chip.ceiling(stage.longest)


def _climb_to(
    chip: Chip, workers: Workers, frontier: Frontier, stage: Stage, budget: Budget
) -> None:
    """Find the largest clique of the stage's length, and then chains for each size that it adds."""
    longest, below = stage.longest, frontier.size_within(stage.longest - 1)

    def trimmed(chains: Chains) -> Clique:
        return _made_for(trim(chip, chains, below), longest)

    parts = budget.split(1 - stage.thinning, stage.thinning)
    known = frontier.chains(frontier.size_within(longest))
    found = search_length(chip, workers, stage, known, next(parts))
    if len(found) > len(known):
        frontier.offer(trimmed(found))
    if stage.repairs:
        return  # the salvaged cliques were made for their sizes
    part = next(parts)
    if not stage.fills_gap and not part.over:
        # Where a wedge is large enough, it is often the thriftier start.
        (seed,) = workers.seeds(1)
        for chains in workers.map(lambda turn: wedge(chip, longest, seed + turn), range(2)):
            if len(chains) > below:
                frontier.offer(trimmed(chains))
    thinned = thinned_cliques(chip, workers, frontier, longest, part)
    for clique in workers.map(trimmed, thinned):
        frontier.offer(clique)


def _made_for(clique: Clique, longest: int) -> Clique:
    """A clique that came out shorter than was sought must leave earlier stages their sizes."""
    return replace(clique, made_for=longest) if clique.longest < longest else clique


def _lay_foundation(
    chip: Chip, workers: Workers, frontier: Frontier, stages: list[Stage], budget: Budget
) -> None:
    """Lay the widest staircase and quick triangles below it, for stages that may try none."""
    full = chip.graph.topology.full_chain_length
    lengths = [full, *(stage.longest for stage in stages if 1 < stage.longest < full)]

    def lay(longest: int, seed: int) -> Clique | None:
        if budget.over and longest < full:
            return None
        chains = (triangle if longest < full else staircase)(chip, longest, seed)
        return trim(chip, chains) if len(chains) > frontier.size_within(longest) else None

    tasks = zip(lengths, workers.seeds(len(lengths)), strict=True)
    for clique in filter(None, workers.map(lambda task: lay(*task), tasks)):
        frontier.offer(clique)
