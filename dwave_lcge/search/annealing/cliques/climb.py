"""The climb over chain lengths, behind ``method="auto"``.

Its stages come in a fixed order, and each depends only on the seed and on the cliques before it.
So a climb can stop as soon as a request is served, and go on later to the same result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.search.annealing.cliques.largest import search_largest
from dwave_lcge.search.annealing.cliques.plan import LARGEST, Stage, total_steps
from dwave_lcge.search.annealing.cliques.short_chains import search_length
from dwave_lcge.search.annealing.cliques.starts import (
    find_single_qubit_clique,
    lay_staircase,
    lay_triangle,
    lay_wedge,
)
from dwave_lcge.search.annealing.cliques.thinning import thin_cliques
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_WEDGES = 2  # tried before thinning, each to another side: more may save qubits, and take longer


def climb(
    chip: Chip, workers: Workers, frontier: Frontier, stages: list[Stage], budget: Budget
) -> Iterator[Stage]:
    """Improve the frontier stage by stage, and yield each stage that is complete."""
    if not frontier.size or any(stage.max_length == 1 for stage in stages):
        frontier.offer(trim(chip, find_single_qubit_clique(chip)))
    may_skip_fresh_starts = budget.timed or any(stage.is_repair for stage in stages)
    if may_skip_fresh_starts:
        _offer_quick_cliques(chip, workers, frontier, stages, budget)
    for index, stage in enumerate(stages):
        if budget.over:
            return
        if _can_gain(chip, frontier, stage):
            share = _time_share(chip, frontier, stage, stages[index:], budget)
            _run_stage(chip, workers, frontier, stage, budget.share(share).of_steps(stage.steps))
        if not budget.interrupted:
            yield stage


def _can_gain(chip: Chip, frontier: Frontier, stage: Stage) -> bool:
    """Whether the bounds and the known cliques leave this stage anything to find."""
    if stage.max_length == LARGEST:
        return frontier.size < chip.graph.clique_bound
    size = frontier.size_within(stage.max_length)
    if stage.fills_gap and size == frontier.size:
        return False
    return stage.max_length > 1 and size < chip.clique_bound(stage.max_length)


def _time_share(
    chip: Chip, frontier: Frontier, stage: Stage, stages_left: list[Stage], budget: Budget
) -> float:
    """Return the share of the time left that a stage may take. Only a time limit is shared out."""
    if not budget.timed:
        return 1
    # Until the largest clique is known, any of the gap below it may need filling.
    useful_stages = [
        later
        for later in stages_left
        if (later.fills_gap and not stage.fills_gap) or _can_gain(chip, frontier, later)
    ]
    return stage.steps / total_steps(useful_stages)


def _run_stage(
    chip: Chip, workers: Workers, frontier: Frontier, stage: Stage, budget: Budget
) -> None:
    """Run one stage with seeds of its own, and offer what it finds to the frontier."""
    # Fixed work must repeat. Under a time limit the seeds also change with what has been found.
    progress_seed = frontier.size if budget.timed else 0
    workers.reseed(stage.max_length, progress_seed)
    if stage.max_length == LARGEST:
        clique = search_largest(chip, workers, frontier.chains(frontier.size), budget)
        frontier.offer(_mark_made_for(clique, chip.graph.topology.full_chain_length + 1))
    else:
        _run_length_stage(chip, workers, frontier, stage, budget)


def _run_length_stage(
    chip: Chip, workers: Workers, frontier: Frontier, stage: Stage, budget: Budget
) -> None:
    """Find the largest clique of the stage's length, and then chains for each size that it adds."""
    max_length = stage.max_length
    size_below = frontier.size_within(max_length - 1)

    def make_clique(chains: Chains) -> Clique:
        return _mark_made_for(trim(chip, chains, size_below), max_length)

    parts = budget.split(1 - stage.thinning_share, stage.thinning_share)
    known = frontier.chains(frontier.size_within(max_length))
    found = search_length(chip, workers, stage, known, next(parts))
    if len(found) > len(known):
        frontier.offer(make_clique(found))
    if stage.is_repair:
        return  # the salvaged cliques were made for their sizes
    thinning_budget = next(parts)
    if not stage.fills_gap and not thinning_budget.over:
        # Where a wedge is large enough, it is often the start with fewer qubits.
        (first_seed,) = workers.draw_seeds(1)
        seeds = range(first_seed, first_seed + _WEDGES)
        for chains in workers.map(lambda seed: lay_wedge(chip, max_length, seed), seeds):
            if len(chains) > size_below:
                frontier.offer(make_clique(chains))
    thinned = thin_cliques(chip, workers, frontier, max_length, thinning_budget)
    for clique in workers.map(make_clique, thinned):
        frontier.offer(clique)


def _mark_made_for(clique: Clique, max_length: int) -> Clique:
    """Note the length that was sought, if the clique's chains came out shorter.

    That keeps it from taking over the sizes that earlier stages serve.
    """
    return replace(clique, made_for=max_length) if clique.longest_chain < max_length else clique


def _offer_quick_cliques(
    chip: Chip, workers: Workers, frontier: Frontier, stages: list[Stage], budget: Budget
) -> None:
    """Lay the widest staircase and quick triangles below it, for stages that may try none."""
    full_length = chip.graph.topology.full_chain_length
    shorter = [stage.max_length for stage in stages if 1 < stage.max_length < full_length]
    lengths = [full_length, *shorter]

    def lay_clique(max_length: int, seed: int) -> Clique | None:
        if max_length == full_length:
            chains = lay_staircase(chip, max_length, seed)
        elif budget.over:
            return None
        else:
            chains = lay_triangle(chip, max_length, seed)
        return trim(chip, chains) if len(chains) > frontier.size_within(max_length) else None

    tasks = zip(lengths, workers.draw_seeds(len(lengths)), strict=True)
    for clique in filter(None, workers.map(lambda task: lay_clique(*task), tasks)):
        frontier.offer(clique)
