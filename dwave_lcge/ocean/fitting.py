"""Chains for a caller's problem, in its own labels, with or without minorminer's parameters."""

from __future__ import annotations

import json
import logging
import math
import secrets
from collections import OrderedDict
from dataclasses import replace
from typing import Any

import numpy as np

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.embeddings.bounds import unreachable_pair
from dwave_lcge.embeddings.clique_queries import Embedding, labelled
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request, count_qubits, longest_chain
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.support.budget import Budget

logger = logging.getLogger("dwave_lcge")

_MOST_REMEMBERED = 1000
_NEXT_SEED = 1 << 32  # far from the seeds that people choose
# The unseeded calls that failed. The very same call then tries another seed.
_failures: OrderedDict[str, int] = OrderedDict()


def fit(catalog: Catalog, problem: LabelledProblem, plan: ProblemPlan, budget: Budget) -> Chains:
    """Return the plan's chains, unless the caller's pins or labels are an answer already."""
    pins = plan.request.pins
    if len(pins.fixed) == problem.graph.size:
        chains = [pins.fixed[variable] for variable in range(problem.graph.size)]
        if not chains or not problem_faults(chains, problem.graph, catalog.graph):
            return chains
    chains = [] if pins or plan.fresh else own_qubits(problem, catalog.graph)
    return chains or plan.answer(catalog, budget)


def fit_with_parameters(
    catalog: Catalog,
    problem: LabelledProblem,
    longest: int | None,
    parameters: EmbeddingParameters,
    budget: Budget | None = None,
    by_template: bool = True,
) -> Chains:
    """Fit with minorminer's habits about pins, seeds and tries."""
    graph, budget = catalog.graph, budget or parameters.budget(catalog.options.time_limit)
    if parameters.needs_minorminer:
        return _suspended(graph, problem, longest, parameters)
    pins = parameters.pins(problem, graph)
    if pair := unreachable_pair(problem.graph, graph, pins):
        names = " and ".join(repr(problem.labels[variable]) for variable in pair)
        message = f"the chains of {names} must meet, and fixed_chains or restrict_chains part them"
        logger.warning("no embedding: %s", message)
        raise NoEmbeddingError(message)
    seed = secrets.randbits(62) if parameters.fresh else parameters.seed_or(catalog.options.seed)
    request = request_for(problem, longest)._replace(pins=pins, work_factor=parameters.work_factor)
    plan = ProblemPlan(request, seed, parameters.fresh, by_template)
    repeats = parameters.seed is None and not parameters.fresh
    call = json.dumps([graph.fingerprint, plan.key(graph), budget.seconds])
    first = _failures.get(call, 0) if repeats else 0
    for attempt in range(first, first + parameters.attempts):
        if attempt:  # the template's clique would only fail again
            plan = replace(plan, seed=seed + attempt * _NEXT_SEED, by_template=False)
        try:
            chains = fit(catalog, problem, plan, budget)
        except NoEmbeddingError as error:
            failure = error
            if not ((error.nearest or plan.is_clique) and budget.remaining):
                break
        else:
            if budget.log:
                qubits, longest = count_qubits(chains), longest_chain(chains)
                budget.log(f"found {qubits} qubits, in chains of up to {longest}")
            return chains
    if budget.log:
        budget.log(str(failure))
    if repeats:
        _failures[call] = first + 1
        while len(_failures) > _MOST_REMEMBERED:
            _failures.popitem(last=False)
    raise failure


def request_for(problem: LabelledProblem, longest: int | None) -> Request:
    return Request(problem.graph, longest, coordinates=problem.coordinates)


def by_minorminer(reason: str, source: Any, target: Any, parameters: EmbeddingParameters) -> Any:
    import minorminer

    logger.warning("minorminer embeds this problem, because %s", reason)
    return minorminer.find_embedding(source, target, **parameters.given)


def _suspended(
    graph: WorkingGraph, problem: LabelledProblem, longest: int | None, given: EmbeddingParameters
) -> Chains:
    source = [(problem.labels[u], problem.labels[v]) for u, v in problem.graph.edges.tolist()]
    source += [(variable, variable) for variable in problem.labels]
    found = by_minorminer("it has suspend_chains", source, graph.label_pairs(graph.couplers), given)
    chains = checked_chains(found, problem, graph)
    if chains is None or longest_chain(chains) > (longest or math.inf):
        raise NoEmbeddingError("minorminer found no embedding within the limits that were given")
    return chains


def checked_chains(embedding: Any, problem: LabelledProblem, graph: WorkingGraph) -> Chains | None:
    """Return someone else's embedding in linear indices, if it is valid."""
    listed = [embedding.get(variable, ()) for variable in problem.labels]
    qubits = to_indices(graph.topology, graph.style, [qubit for chain in listed for qubit in chain])
    each = iter(qubits.tolist())
    chains = [[next(each) for _ in chain] for chain in listed]
    return None if (qubits < 0).any() or problem_faults(chains, problem.graph, graph) else chains


def in_order(graph: WorkingGraph, problem: LabelledProblem, chains: Chains) -> Embedding:
    embedding = labelled(graph, problem.labels, chains)
    return {variable: embedding[variable] for variable in problem.variables}


def own_qubits(problem: LabelledProblem, graph: WorkingGraph) -> Chains:
    """Return one qubit each, if the variables are working qubits and the edges working couplers."""
    if not problem.labels or isinstance(problem.labels[0], tuple) == (graph.style == "int"):
        return []
    qubits = to_indices(graph.topology, graph.style, problem.labels)
    if (qubits < 0).any() or len(problem.graph.edges) > len(graph.couplers):
        return []
    if not graph.topology.has_couplers(qubits[problem.graph.edges]).all():
        return []
    chains: Chains = np.c_[qubits].tolist()
    return [] if problem_faults(chains, problem.graph, graph) else chains
