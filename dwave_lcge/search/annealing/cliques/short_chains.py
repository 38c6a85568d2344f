"""The largest clique at one chain length."""

from __future__ import annotations

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.plan import Stage
from dwave_lcge.search.annealing.cliques.starts import triangle
from dwave_lcge.search.chip import Terrain
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_ROUNDS = 4
_FREEFORM_LENGTH = 3  # up to here, irregular chains beat crosses
_FREEFORM_SHARE, _POLISH_SHARE = 0.7, 0.03


def best_triangles(terrain: Terrain, workers: Workers, longest: int, count: int) -> list[Chains]:
    """Valid cliques of L shapes, the largest first."""
    found = workers.map(lambda seed: triangle(terrain, longest, seed), workers.seeds(count))
    return sorted(filter(None, found), key=len, reverse=True)


def search_length(
    terrain: Terrain, workers: Workers, stage: Stage, known: Chains, budget: Budget
) -> Chains:
    """Anneal crosses from the known clique and from triangles, then loosen their shape."""
    longest = stage.longest

    def race(best: Chains, part: Budget, rounds: int) -> annealers.Annealer:
        fresh = [] if stage.mends or part.over else _fresh_starts(terrain, workers, longest, part)
        return workers.race(
            lambda start, seed: annealers.for_crosses(terrain, start, longest, seed),
            [best, *fresh],
            part,
            1 if stage.mends else rounds,
        )

    loose = _FREEFORM_SHARE if longest <= _FREEFORM_LENGTH else _POLISH_SHARE
    parts = budget.split(0.55 * (1 - loose), 0.45 * (1 - loose), loose)
    leader = race(known, next(parts), _ROUNDS)
    if not leader.finished and not budget.over:
        # Some starts lead nowhere, however long they are annealed.
        if leader.stalled and not stage.mends:
            leader = race(leader.chains, next(parts), _ROUNDS - 1)
        else:
            leader = workers.resume(leader, next(parts), 1 if stage.mends else _ROUNDS)
    if leader.finished or budget.over:
        return leader.chains
    return workers.race(
        lambda start, seed: annealers.for_qubits(terrain, start, longest, seed),
        [leader.chains],
        next(parts),
        rounds=1,
    ).chains


def _fresh_starts(terrain: Terrain, workers: Workers, longest: int, budget: Budget) -> list[Chains]:
    """The best of several valid triangles, and some that ignore the broken couplers."""
    valid = best_triangles(terrain, workers, longest, terrain.triangles_to_try(budget.steps))
    rough = workers.map(
        lambda seed: triangle(terrain, longest, seed, cautious=False), workers.seeds(3)
    )
    return valid[:2] + list(filter(None, rough))
