"""One clique, as large as it can be: multi-run annealing and SCIP as a portfolio."""

from __future__ import annotations

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.ilp.sets import estimated_entries
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.short_chains import best_staircases
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.annealing.race import race, resume
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import in_background

_SHORTENING_SHARE = 0.15
_SHARES = (0.15, 0.4, 0.25, 0.05, _SHORTENING_SHARE)  # of the budget, for each phase in turn
_SHORTENING_PASSES = 3
_STEPS_PER_SCIP_ENTRY = 40  # SCIP joins in if its model is small against the budget
_STEPS_PER_SECOND = 2e6


def search_largest(chip: Chip, workers: Workers, known: Chains, budget: Budget) -> Clique:
    """The largest clique found, never smaller than the known one."""
    longest = chip.graph.topology.full_chain_length
    valid = [known, *best_staircases(chip, workers, longest, 2)]

    def race_from(starts: list[Chains], part: Budget) -> annealers.Annealer:
        return race(workers, lambda s, seed: annealers.for_runs(chip, s, seed), starts, part, 3)

    phases = budget.split(*_SHARES)
    leader = race_from([_as_runs(chip, chains) for chains in valid], next(phases))
    if not leader.finished and not budget.over:
        middle = next(phases)
        size = leader.size
        by_scip = in_background(lambda: _ask_scip(chip, size, middle))
        leader = resume(workers, leader, middle, rounds=4)
        crosses = by_scip.result()
        ending = next(phases)
        if len(crosses) > leader.size:
            leader = race_from([crosses], ending)
        else:
            leader = resume(workers, leader, ending, rounds=4)

    clique = trim(chip, max([*valid, chip.runs.expand(leader.chains)], key=len))
    if not leader.finished and not budget.over:
        # Chains that share runs: that helps where few qubits are left.
        loosened = race(
            workers,
            lambda start, seed: annealers.for_qubits(chip, start, clique.longest + 4, seed),
            [clique.chains],
            next(phases),
            rounds=1,
        )
        if loosened.size > len(clique):
            clique = trim(chip, loosened.chains)
    rest = budget.of_steps(budget.steps * _SHORTENING_SHARE)
    if rest.timed and len(clique) == chip.graph.ceiling:
        rest = rest.lasting(rest.steps / _STEPS_PER_SECOND)  # proved: the time is not needed
    return _shorten(chip, workers, clique, rest)


def _shorten(chip: Chip, workers: Workers, clique: Clique, budget: Budget) -> Clique:
    """The same size with shorter chains, if annealing qubit by qubit finds them."""
    for part in budget.split(*[1] * _SHORTENING_PASSES):
        if budget.over:
            break
        shorter = race(
            workers,
            lambda start, seed: annealers.for_shortening(chip, start, seed),
            [clique.chains],
            part,
            rounds=1,
        )
        clique = trim(chip, shorter.chains)
    return clique


def _as_runs(chip: Chip, chains: Chains) -> Chains:
    """The chains as sets of whole runs, without those that share a run with an earlier one."""
    taken: set[int] = set()
    result = []
    by_runs = [sorted(set(chip.runs.run_of[chain].tolist())) for chain in chains]
    for runs in sorted(by_runs, key=len):
        if len(runs) <= annealers.MOST_RUNS and taken.isdisjoint(runs):
            taken.update(runs)
            result.append(runs)
    return result or [by_runs[0][:1]]


def _ask_scip(chip: Chip, size: int, budget: Budget) -> Chains:
    """Crosses from (H) with m = 0, or (E) off Chimera, if they may beat this size.

    With few broken qubits SCIP finds perfect matchings that annealing can miss by one.
    """
    steps = budget.remaining * _STEPS_PER_SECOND if budget.timed else budget.steps
    ratio = 0.0 if chip.graph.topology.family == "chimera" else 1.0
    crossroads = Crossroads(chip.graph, chip.runs, ratio)
    if crossroads.matching_bound <= size:
        return []
    if estimated_entries(crossroads) * _STEPS_PER_SCIP_ENTRY > steps:
        return []
    return crossroads.run_pairs(
        solve_with_scip(crossroads, [], budget, brief=not budget.timed).chosen
    )
