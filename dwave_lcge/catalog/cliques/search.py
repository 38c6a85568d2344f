"""Run a method for a template. This loads the compiled code and SCIP, which is slow."""

from __future__ import annotations

from collections.abc import Generator, Iterator

from dwave_lcge.catalog.cliques.record import CliqueRecord, WorkDone
from dwave_lcge.catalog.options import MODELS, Options
from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.ilp.branching import solve_by_branching
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.search.annealing.cliques.climb import climb
from dwave_lcge.search.annealing.cliques.plan import plan_stages, total_steps
from dwave_lcge.search.annealing.cliques.salvage import salvage
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.annealing.cliques.warm_start import find_best_crosses
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget


def improve(
    start: CliqueRecord, options: Options, budget: Budget, outdated: CliqueSet | None = None
) -> Generator[CliqueRecord, None, None]:
    """Yield records as they come, none worse than the start. The caller may stop at any one.

    Args:
        outdated: Cliques for an earlier graph of the same solver, to be repaired.
    """
    load_kernels(budget, FOR_CLIQUES)
    chip, workers = Chip(start.cliques.graph), Workers(options.seed, budget.cores)
    if options.method in MODELS:
        yield start.merge(_solve_model(chip, workers, options, budget))
    else:
        yield from _anneal(chip, workers, start, options, budget, outdated)


def _anneal(
    chip: Chip,
    workers: Workers,
    start: CliqueRecord,
    options: Options,
    budget: Budget,
    outdated: CliqueSet | None,
) -> Iterator[CliqueRecord]:
    graph, done = chip.graph, start.work_done
    frontier = Frontier(start.cliques.frontier.cliques)
    if outdated is not None:
        salvage(chip, workers, outdated.frontier, frontier)
        done = done._replace(changes=graph.count_changes_from(outdated.graph))

    def make_record() -> CliqueRecord:
        cliques = frontier.cliques
        if options.method == "largest":
            cliques = [min(cliques, key=lambda clique: (-len(clique), clique.longest_chain))]
        return CliqueRecord(CliqueSet(graph, cliques), done)

    stages = plan_stages(graph, options.method, done.changes)
    if budget.spends_all_time:
        for _ in climb(chip, workers, frontier, plan_stages(graph, options.method), budget):
            yield make_record()
        if budget.undisturbed:
            finished = done.finished or workers.steps_taken >= total_steps(stages)
            done = done._replace(finished=finished, seconds=options.seconds or 0.0)
    else:
        for _ in climb(chip, workers, frontier, stages[done.stages :], budget):
            if budget.did_all_work:
                done = done._replace(stages=done.stages + 1)
            yield make_record()
        done = done._replace(finished=budget.did_all_work)
    yield make_record()


def _solve_model(chip: Chip, workers: Workers, options: Options, budget: Budget) -> CliqueRecord:
    """Solve the paper's model (E), or (H) if there is a rectangle ratio."""
    ratio = float(options.max_rectangle_ratio) if options.method == "heuristic" else None
    crossroads = Crossroads(chip.graph, chip.runs, 1.0 if ratio is None else ratio)
    start = find_best_crosses(chip, workers, crossroads, budget) if options.warm_start else []
    solve = solve_by_branching if options.method == "branching" else solve_with_scip
    chosen, bound = solve(crossroads, start, budget)
    chains = chip.runs.expand(crossroads.run_pairs(chosen))
    certificate = Certificate("E" if ratio is None else "H", len(chosen), bound, ratio)
    cliques = CliqueSet(chip.graph, [trim(chip, chains)] if chains else [], certificate)
    seconds = (options.seconds or 0.0) if budget.undisturbed else 0.0
    return CliqueRecord(cliques, WorkDone(seconds=seconds))
