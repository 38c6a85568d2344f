"""Anneal the paper's crosses, as a start for the exact methods."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.search.annealing.annealers import make_run_pair_annealer
from dwave_lcge.search.annealing.cliques.short_chains import lay_staircases
from dwave_lcge.search.annealing.race import race
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

# More time gives a better start, and leaves the solver less.
_SECONDS_PER_CROSSROAD = 2e-4
_MAX_TIME_SHARE = 0.3  # of the time that is left

_STAIRCASES = 2  # to start from: more variety, or more time for each
_ROUNDS = 4  # more copy the leader sooner, and fewer let the annealers differ for longer


def find_best_crosses(
    chip: Chip, workers: Workers, crossroads: Crossroads, budget: Budget
) -> list[int]:
    """Return the indices of many crossroads of the model whose crosses all meet."""
    if not len(crossroads):
        return []
    runs = chip.runs
    barred = np.ones((len(runs), len(runs)), dtype=bool)
    barred[crossroads.vertical, crossroads.horizontal] = False
    barred[crossroads.horizontal, crossroads.vertical] = False
    crossings = Adjacency.from_edges(len(runs), runs.crossings)
    staircases = lay_staircases(chip, workers, chip.graph.topology.full_chain_length, _STAIRCASES)
    starts = [_to_run_pairs(chip, crossroads, chains) for chains in staircases or [[]]]
    seconds = min(_SECONDS_PER_CROSSROAD * len(crossroads), _MAX_TIME_SHARE * budget.remaining)
    bound = crossroads.matching_bound
    best = race(
        workers,
        lambda start, seed: make_run_pair_annealer(crossings, barred, start, bound, seed),
        starts,
        budget.lasting(seconds).of_steps(0),
        _ROUNDS,
    )
    return crossroads.find(best.chains)


def _to_run_pairs(chip: Chip, crossroads: Crossroads, l_shapes: Chains) -> Chains:
    """Turn L-shaped chains into crosses that the model allows, each a pair of runs."""
    end_runs = (chip.runs.run_of[[chain[0], chain[-1]]] for chain in l_shapes)
    return crossroads.run_pairs(crossroads.repair(crossroads.find(end_runs)))
