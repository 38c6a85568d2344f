"""Run a method for a template. This loads the compiled code and SCIP, which is slow."""

from __future__ import annotations

from collections.abc import Generator, Iterator

from dwave_lcge.catalog.options import MODELS, Options
from dwave_lcge.catalog.records import Effort, TemplateRecord
from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.ilp.branching import solve_by_branching
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.scip import solve_with_scip
from dwave_lcge.search.annealing.cliques.climb import climb
from dwave_lcge.search.annealing.cliques.plan import stages_for, total_steps
from dwave_lcge.search.annealing.cliques.salvage import salvage
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.annealing.cliques.warm_start import best_crosses
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget


def improve(
    start: TemplateRecord, options: Options, budget: Budget, outdated: CliqueTemplate | None = None
) -> Generator[TemplateRecord, None, None]:
    """Yield results as they come, none worse than the start. The caller may stop at any one.

    ``outdated`` is a template for an earlier graph of the same solver, to be repaired.
    """
    load_kernels(budget, FOR_CLIQUES)
    chip, workers = Chip(start.template.graph), Workers(options.seed, budget.cores)
    if options.method in MODELS:
        yield start.joined(_solve_model(chip, workers, options, budget))
    else:
        yield from _search(chip, workers, start, options, budget, outdated)


def _search(
    chip: Chip,
    workers: Workers,
    start: TemplateRecord,
    options: Options,
    budget: Budget,
    outdated: CliqueTemplate | None,
) -> Iterator[TemplateRecord]:
    graph, effort = chip.graph, start.effort
    frontier = Frontier(start.template.frontier.cliques)
    if outdated is not None:
        salvage(chip, workers, outdated.frontier, frontier)
        effort = effort._replace(changes=graph.changes_from(outdated.graph))

    def result() -> TemplateRecord:
        cliques = frontier.cliques
        if options.method == "largest":
            cliques = [min(cliques, key=lambda clique: (-len(clique), clique.longest))]
        return TemplateRecord(CliqueTemplate(graph, cliques), effort)

    stages = stages_for(graph, options.method, effort.changes)
    if budget.timed:
        plan = stages_for(graph, options.method)
        for _ in climb(chip, workers, frontier, plan, budget):
            yield result()
        if budget.undisturbed:
            finished = effort.finished or workers.steps_taken >= total_steps(stages)
            effort = effort._replace(finished=finished, seconds=options.seconds or 0.0)
    else:
        for _ in climb(chip, workers, frontier, stages[effort.stages :], budget):
            effort = effort._replace(stages=effort.stages + budget.did_all_work)
            yield result()
        effort = effort._replace(finished=budget.did_all_work)
    yield result()


def _solve_model(chip: Chip, workers: Workers, options: Options, budget: Budget) -> TemplateRecord:
    ratio = float(options.max_rectangle_ratio) if options.method == "heuristic" else None
    crossroads = Crossroads(chip.graph, chip.runs, 1.0 if ratio is None else ratio)
    start = best_crosses(chip, workers, crossroads, budget) if options.warm_start else []
    solve = solve_by_branching if options.method == "branching" else solve_with_scip
    chosen, bound = solve(crossroads, start, budget)
    chains = chip.runs.expand(crossroads.run_pairs(chosen))
    certificate = Certificate("E" if ratio is None else "H", len(chosen), bound, ratio)
    template = CliqueTemplate(chip.graph, [trim(chip, chains)] if chains else [], certificate)
    return TemplateRecord(template, Effort(seconds=(options.seconds or 0.0) * budget.undisturbed))
