"""The search's best crosses, as a start for the exact methods."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.short_chains import best_staircases
from dwave_lcge.search.annealing.race import race
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_SECONDS_PER_CROSSROAD = 2e-4
_MOST_OF_THE_TIME = 0.3


def best_crosses(chip: Chip, workers: Workers, crossroads: Crossroads, budget: Budget) -> list[int]:
    """Crossroads of the model whose crosses all meet."""
    if not len(crossroads):
        return []
    runs, longest = chip.runs, chip.graph.topology.full_chain_length
    barred = np.ones((len(runs), len(runs)), dtype=bool)
    barred[crossroads.vertical, crossroads.horizontal] = False
    barred[crossroads.horizontal, crossroads.vertical] = False
    crossings = Adjacency.of(len(runs), runs.crossings)
    starts = [
        crossroads.run_pairs(
            crossroads.repaired(crossroads.find(runs.run_of[[c[0], c[-1]]] for c in chains))
        )
        for chains in best_staircases(chip, workers, longest, 2) or [[]]
    ]
    seconds = min(_SECONDS_PER_CROSSROAD * len(crossroads), _MOST_OF_THE_TIME * budget.remaining)
    bound = crossroads.matching_bound
    best = race(
        workers,
        lambda start, seed: annealers.for_run_pairs(crossings, barred, start, bound, seed),
        starts,
        budget.lasting(seconds).of_steps(0),
        rounds=4,
    )
    return crossroads.find(best.chains)
