"""One clique, as large as it can be: multi-run annealing and SCIP as a portfolio."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from dwave_lcge.cliques import Chains, Clique
from dwave_lcge.clock import Clock
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.ilp.sets import estimated_entries
from dwave_lcge.search import annealers
from dwave_lcge.search.crew import Budget, Crew
from dwave_lcge.search.short_chains import best_triangles
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.search.trimming import trim

# The shares of the budget, in order.
_OPENING, _MIDDLE, _ENDING, _FREEFORM, _SHORTENING = 0.15, 0.4, 0.25, 0.05, 0.15
_SHORTENING_PASSES = 3
_STEPS_PER_SCIP_ENTRY = 40  # SCIP joins in if its model is small against the budget
_STEPS_PER_SECOND = 2e6


def search_largest(terrain: Terrain, crew: Crew, known: Chains, budget: Budget) -> Clique:
    """The largest clique found, never smaller than the known one."""
    longest = terrain.graph.topology.full_chain_length
    valid = [known, *best_triangles(terrain, crew, longest, 2)]

    def race(starts: list[Chains], part: Budget) -> annealers.Annealer:
        return crew.race(lambda s, seed: annealers.for_runs(terrain, s, seed), starts, part, 3)

    leader = race([_as_runs(terrain, chains) for chains in valid], budget.spend(_OPENING))
    if not leader.finished and not budget.clock.over:
        middle = budget.spend(_MIDDLE, of=1 - _OPENING)
        with ThreadPoolExecutor(1, "dwave-lcge") as aside:
            by_scip = aside.submit(_ask_scip, terrain, leader.size, middle)
            leader = _resume(crew, leader, middle)
        ending = budget.spend(_ENDING, of=_ENDING + _FREEFORM + _SHORTENING)
        if len(by_scip.result()) > leader.size:
            leader = race([by_scip.result()], ending)
        else:
            leader = _resume(crew, leader, ending)

    clique = trim(terrain, max([*valid, terrain.runs.expand(leader.chains)], key=len))
    if not leader.finished and not budget.clock.over:
        # Chains that share runs: that helps where few qubits are left.
        loosened = crew.race(
            lambda start, seed: annealers.for_qubits(terrain, start, clique.longest + 4, seed),
            [clique.chains],
            budget.spend(_FREEFORM, of=_FREEFORM + _SHORTENING),
            rounds=1,
        )
        if loosened.size > len(clique):
            clique = trim(terrain, loosened.chains)
    if leader.finished:  # the size is proved, so the rest of a long time limit is not needed
        budget = Budget(budget.steps, budget.clock.lasting(_brief(budget)))
    return shorten(terrain, crew, clique, budget.spend(_SHORTENING, of=_SHORTENING))


def shorten(terrain: Terrain, crew: Crew, clique: Clique, budget: Budget) -> Clique:
    """The same size with shorter chains, if annealing qubit by qubit finds them."""
    for passes_left in range(_SHORTENING_PASSES, 0, -1):
        if budget.clock.over:
            break
        shorter = crew.race(
            lambda start, seed: annealers.for_shortening(terrain, start, seed),
            [clique.chains],
            budget.spend(1 / _SHORTENING_PASSES, of=passes_left / _SHORTENING_PASSES),
            rounds=1,
        )
        clique = trim(terrain, shorter.chains)
    return clique


def _brief(budget: Budget) -> float:
    seconds = budget.steps * _SHORTENING / _STEPS_PER_SECOND
    return seconds if budget.clock.timed else budget.clock.remaining


def _resume(crew: Crew, leader: annealers.Annealer, budget: Budget) -> annealers.Annealer:
    return leader if leader.finished else crew.race(type(leader).fork, [leader], budget, 4)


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
    clock: Clock = budget.clock
    steps = clock.remaining * _STEPS_PER_SECOND if clock.timed else budget.steps
    ratio = 0.0 if terrain.graph.topology.family == "chimera" else 1.0
    crossroads = Crossroads(terrain.graph, terrain.runs, ratio)
    if crossroads.matching_bound <= size:
        return []
    if estimated_entries(crossroads) * _STEPS_PER_SCIP_ENTRY > steps:
        return []
    return crossroads.run_pairs(
        solve_with_scip(crossroads, [], clock, brief=not clock.timed).chosen
    )
