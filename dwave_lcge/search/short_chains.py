"""The largest clique at one chain length."""

from __future__ import annotations

from dwave_lcge.cliques import Chains
from dwave_lcge.plan import Stage
from dwave_lcge.search import annealers
from dwave_lcge.search.crew import Budget, Crew
from dwave_lcge.search.starts import triangle
from dwave_lcge.search.terrain import Terrain

_ROUNDS = 7
_FREEFORM_LENGTH = 3  # up to here, irregular chains beat crosses
_FREEFORM_SHARE, _POLISH_SHARE = 0.7, 0.04


def best_triangles(terrain: Terrain, crew: Crew, longest: int, count: int) -> list[Chains]:
    """Valid cliques of L shapes, the largest first."""
    found = crew.map(lambda seed: triangle(terrain, longest, seed), crew.seeds(count))
    return sorted(filter(None, found), key=len, reverse=True)


def search_length(
    terrain: Terrain, crew: Crew, stage: Stage, known: Chains, budget: Budget
) -> Chains:
    """Anneal crosses from the known clique and from triangles, then loosen their shape."""
    longest, starts = stage.longest, [known]
    if not stage.mends and not budget.clock.over:
        triangles = best_triangles(terrain, crew, longest, terrain.triangles_to_try(budget.steps))
        # A chip-wide triangle has no room to step aside from broken couplers, so more ignore them.
        chip_wide = longest == terrain.graph.topology.full_chain_length
        rough = crew.map(
            lambda seed: triangle(terrain, longest, seed, cautious=False),
            crew.seeds(3 if chip_wide else 1),
        )
        starts = [known, *triangles[:2]] if chip_wide else [known, known, *triangles[:3]]
        starts += filter(None, rough)
    loose = _FREEFORM_SHARE if longest <= _FREEFORM_LENGTH else _POLISH_SHARE
    parts = budget.split(1 - loose, loose)
    crosses = crew.race(
        lambda start, seed: annealers.for_crosses(terrain, start, longest, seed),
        starts,
        next(parts),
        1 if stage.mends else _ROUNDS,
    )
    if crosses.finished or budget.clock.over:
        return crosses.chains
    return crew.race(
        lambda start, seed: annealers.for_qubits(terrain, start, longest, seed),
        [crosses.chains],
        next(parts),
        rounds=1,
    ).chains
