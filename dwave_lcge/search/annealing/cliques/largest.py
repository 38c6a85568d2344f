"""One clique, as large as it can be: multi-run annealing and SCIP as a portfolio."""

from __future__ import annotations

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.ilp.sets import estimated_entries
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.short_chains import best_triangles
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import Terrain
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import in_background

_SHORTENING_SHARE = 0.15
_SHARES = (0.15, 0.4, 0.25, 0.05, _SHORTENING_SHARE)  # of the budget, for each phase in turn
_SHORTENING_PASSES = 3
_STEPS_PER_SCIP_ENTRY = 40  # SCIP joins in if its model is small against the budget
_STEPS_PER_SECOND = 2e6


def search_largest(terrain: Terrain, workers: Workers, known: Chains, budget: Budget) -> Clique:
    """The largest clique found, never smaller than the known one."""
    longest = terrain.graph.topology.full_chain_length
    valid = [known, *best_triangles(terrain, workers, longest, 2)]

    def race(starts: list[Chains], part: Budget) -> annealers.Annealer:
        return workers.race(lambda s, seed: annealers.for_runs(terrain, s, seed), starts, part, 3)

    phases = budget.split(*_SHARES)
    leader = race([_as_runs(terrain, chains) for chains in valid], next(phases))
    if not leader.finished and not budget.over:
        middle = next(phases)
        size = leader.size
        by_scip = in_background(lambda: _ask_scip(terrain, size, middle))
        leader = workers.resume(leader, middle, rounds=4)
        crosses = by_scip.result()
        ending = next(phases)
        if len(crosses) > leader.size:
            leader = race([crosses], ending)
        else:
            leader = workers.resume(leader, ending, rounds=4)

    clique = trim(terrain, max([*valid, terrain.runs.expand(leader.chains)], key=len))
    if not leader.finished and not budget.over:
        # Chains that share runs: that helps where few qubits are left.
        loosened = workers.race(
            lambda start, seed: annealers.for_qubits(terrain, start, clique.longest + 4, seed),
            [clique.chains],
            next(phases),
            rounds=1,
        )
        if loosened.size > len(clique):
            clique = trim(terrain, loosened.chains)
    rest = budget.of_steps(budget.steps * _SHORTENING_SHARE)
    if rest.timed and len(clique) == terrain.graph.ceiling:
        rest = rest.lasting(rest.steps / _STEPS_PER_SECOND)  # proved: the time is not needed
    return _shorten(terrain, workers, clique, rest)


def _shorten(terrain: Terrain, workers: Workers, clique: Clique, budget: Budget) -> Clique:
    """The same size with shorter chains, if annealing qubit by qubit finds them."""
    for part in budget.split(*[1] * _SHORTENING_PASSES):
        if budget.over:
            break
        shorter = workers.race(
            lambda start, seed: annealers.for_shortening(terrain, start, seed),
            [clique.chains],
            part,
            rounds=1,
        )
        clique = trim(terrain, shorter.chains)
    return clique


def _as_runs(terrain: Terrain, chains: Chains) -> Chains:
    """The chains as sets of whole runs, without those that share a run with an earlier one."""
    taken: set[int] = set()
    result = []
    by_runs = [sorted(set(terrain.runs.run_of[chain].tolist())) for chain in chains]
    for runs in sorted(by_runs, key=len):
        if len(runs) <= annealers.MOST_RUNS and taken.isdisjoint(runs):
            taken.update(runs)
            result.append(runs)
    return result or [by_runs[0][:1]]


def _ask_scip(terrain: Terrain, size: int, budget: Budget) -> Chains:
    """Crosses from (H) with m = 0, or (E) off Chimera, if they may beat this size.

    With few broken qubits SCIP finds perfect matchings that annealing can miss by one.
    """
    steps = budget.remaining * _STEPS_PER_SECOND if budget.timed else budget.steps
    ratio = 0.0 if terrain.graph.topology.family == "chimera" else 1.0
    crossroads = Crossroads(terrain.graph, terrain.runs, ratio)
    if crossroads.matching_bound <= size:
        return []
    if estimated_entries(crossroads) * _STEPS_PER_SCIP_ENTRY > steps:
        return []
    return crossroads.run_pairs(
        solve_with_scip(crossroads, [], budget, brief=not budget.timed).chosen
    )
