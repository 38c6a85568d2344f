"""Find one clique that is as large as can be, by annealing chains of whole runs and by SCIP."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.embeddings.requests import longest_chain
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.ilp.sets import estimated_entries
from dwave_lcge.search.annealing.annealers import (
    MAX_RUNS,
    Annealer,
    affordable_steps,
    make_cross_annealer,
    make_qubit_annealer,
    make_run_annealer,
    make_shortening_annealer,
)
from dwave_lcge.search.annealing.cliques.short_chains import lay_staircases
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.annealing.race import race, resume
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import run_in_background

# Shares of the budget, for each step in turn.
_OPENING_SHARE = 0.15  # racing from the starts
_MIDDLE_SHARE = 0.36  # going on with the best, while SCIP works too
_ENDING_SHARE = 0.22  # going on with the better of those two
_CROSSES_SHARE = 0.07  # crosses that may share runs, which win on a small Zephyr
_LOOSENING_SHARE = 0.05  # adding chains qubit by qubit
_SHORTENING_SHARE = 0.15

_STAIRCASES = 2  # to start from: more variety, or more work for each
# More rounds copy the leader sooner, and fewer let the annealers differ for longer.
_ROUNDS_FROM_STARTS = 3
_ROUNDS_WHEN_RESUMED = 4
_LOOSENING_QUBITS = 4  # by which the longest chain may grow to let more chains in
_SHORTENING_PASSES = 3  # each one starts from trimmed chains, and presses on their longest
_STEPS_PER_SCIP_ENTRY = 40  # SCIP joins in if the budget has this much for each entry of its model
_STEPS_PER_SECOND = 2e6  # about, to convert between time and work


def search_largest(chip: Chip, workers: Workers, known: Chains, budget: Budget) -> Clique:
    """Return the largest clique found, which is never smaller than the known one."""
    full_length = chip.graph.topology.full_chain_length
    starts = [known, *lay_staircases(chip, workers, full_length, _STAIRCASES)]
    parts = budget.split(
        _OPENING_SHARE,
        _MIDDLE_SHARE,
        _ENDING_SHARE,
        _CROSSES_SHARE,
        _LOOSENING_SHARE,
        _SHORTENING_SHARE,
    )
    best = _race_runs(chip, workers, [_to_runs(chip, chains) for chains in starts], next(parts))
    if not best.is_finished and not budget.over:
        best = _resume_beside_scip(chip, workers, best, parts)
    clique = trim(chip, max([*starts, chip.runs.expand(best.chains)], key=len))
    if not best.is_finished and not budget.over:
        crosses = _anneal_long_crosses(chip, workers, starts, next(parts))
        if len(crosses) > len(clique):
            clique = trim(chip, crosses)
        clique = _loosen(chip, workers, clique, next(parts))

    shortening = budget.of_steps(budget.steps * _SHORTENING_SHARE)
    # A clique that is proved to be the largest doesn't need the rest of a time limit.
    can_end_early = budget.timed and len(clique) == chip.graph.clique_bound
    if can_end_early:
        shortening = shortening.lasting(shortening.steps / _STEPS_PER_SECOND)
    return _shorten(chip, workers, clique, shortening)


def _race_runs(chip: Chip, workers: Workers, starts: list[Chains], budget: Budget) -> Annealer:
    """Race annealers from starts whose chains list runs, and return the best."""
    return race(workers, partial(make_run_annealer, chip), starts, budget, _ROUNDS_FROM_STARTS)


def _resume_beside_scip(
    chip: Chip, workers: Workers, best: Annealer, parts: Iterator[Budget]
) -> Annealer:
    """Spend the next part on both the annealer and SCIP, and one more on the larger result."""
    middle = next(parts)
    scip_result = run_in_background(partial(_ask_scip, chip, best.size, middle))
    best = resume(workers, best, middle, _ROUNDS_WHEN_RESUMED)
    crosses = scip_result.result()
    ending = next(parts)
    if len(crosses) > best.size:
        return _race_runs(chip, workers, [crosses], ending)
    return resume(workers, best, ending, _ROUNDS_WHEN_RESUMED)


def _anneal_long_crosses(
    chip: Chip, workers: Workers, starts: list[Chains], budget: Budget
) -> Chains:
    """Return the most crosses found with one qubit more than the full length."""
    max_length = chip.graph.topology.full_chain_length + 1
    fitting = [start for start in starts if longest_chain(start) <= max_length]
    return race(
        workers,
        lambda start, seed: make_cross_annealer(chip, start, max_length, seed),
        [max(fitting, key=len, default=[])],
        budget,
        rounds=1,
    ).chains


def _loosen(chip: Chip, workers: Workers, clique: Clique, budget: Budget) -> Clique:
    """Seek a larger clique whose chains may share runs, which helps where few qubits are left."""
    max_length = clique.longest_chain + _LOOSENING_QUBITS
    loosened = race(
        workers,
        lambda start, seed: make_qubit_annealer(chip, start, max_length, seed),
        [clique.chains],
        budget,
        rounds=1,
    )
    return trim(chip, loosened.chains) if loosened.size > len(clique) else clique


def _shorten(chip: Chip, workers: Workers, clique: Clique, budget: Budget) -> Clique:
    """Return a clique of the same size, with shorter chains if annealing finds them."""
    make_annealer = partial(make_shortening_annealer, chip)
    for part in budget.split(*[1] * _SHORTENING_PASSES):
        if budget.over:
            break
        shorter = race(workers, make_annealer, [clique.chains], part, rounds=1)
        clique = trim(chip, shorter.chains)
    return clique


def _to_runs(chip: Chip, chains: Chains) -> Chains:
    """Return the chains as lists of runs, without those that share a run with a shorter one."""
    taken: set[int] = set()
    kept = []
    runs_by_chain = [sorted(set(chip.runs.run_of[chain].tolist())) for chain in chains]
    for runs in sorted(runs_by_chain, key=len):
        if len(runs) <= MAX_RUNS and taken.isdisjoint(runs):
            taken.update(runs)
            kept.append(runs)
    return kept or [runs_by_chain[0][:1]]  # an annealer needs at least one chain


def _ask_scip(chip: Chip, size_to_beat: int, budget: Budget) -> Chains:
    """Return SCIP's crosses as pairs of runs, or none if it can't win or its model is too large.

    The model is (H) with m = 0 on Chimera, and (E) elsewhere. With few broken qubits SCIP finds
    perfect matchings that annealing can miss by one.
    """
    steps = affordable_steps(budget, _STEPS_PER_SECOND)
    rectangle_ratio = 0.0 if chip.graph.topology.family == "chimera" else 1.0
    crossroads = Crossroads(chip.graph, chip.runs, rectangle_ratio)
    if crossroads.matching_bound <= size_to_beat:
        return []
    if estimated_entries(crossroads) * _STEPS_PER_SCIP_ENTRY > steps:
        return []
    needs_work_limit = not budget.timed  # without a time limit, nothing else would stop SCIP
    solution = solve_with_scip(crossroads, [], budget, brief=needs_work_limit)
    return crossroads.run_pairs(solution.chosen)
