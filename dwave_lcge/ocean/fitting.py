"""Chains for a caller's problem, in its own labels, with or without minorminer's parameters."""

from __future__ import annotations

import logging
import secrets
from collections import OrderedDict
from typing import Any

import numpy as np

from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.embeddings.bounds import unreachable_pair
from dwave_lcge.embeddings.clique_queries import Embedding, labelled
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.support.budget import Budget

logger = logging.getLogger("dwave_lcge")

_MOST_REMEMBERED = 1000
_NEXT_SEED = 1 << 32  # far from the seeds that people choose
# By graph and problem: the unseeded calls that failed. The next one tries another seed.
_failures: OrderedDict[tuple[str, str], int] = OrderedDict()


def labelled_fit(
    fits: FitBuilder, problem: LabelledProblem, request: Request, budget: Budget
) -> Embedding:
    graph = fits.graph
    if (fixed := request.pins.fixed) and len(fixed) == problem.graph.size:
        chains = [fixed[variable] for variable in range(len(fixed))]
        if not problem_faults(chains, problem.graph, graph):
            return in_order(graph, problem, chains)
    if not (request.pins or request.fresh) and (chains := as_it_lies(problem, graph)):
        return in_order(graph, problem, chains)
    return in_order(graph, problem, fits.embed(request._replace(labels=problem.labels), budget))


def fit_with_parameters(
    fits: FitBuilder,
    problem: LabelledProblem,
    request: Request,
    parameters: EmbeddingParameters,
    budget: Budget,
) -> Embedding:
    """As ``labelled_fit``, with minorminer's habits about pins, seeds and tries."""
    request = request._replace(
        pins=parameters.pins(problem, fits.graph), effort=parameters.effort, fresh=parameters.fresh
    )
    if pair := unreachable_pair(problem.graph, fits.graph, request.pins):
        names = " and ".join(repr(problem.labels[variable]) for variable in pair)
        message = f"the chains of {names} must meet, and fixed_chains or restrict_chains part them"
        logger.warning("no embedding: %s", message)
        raise NoEmbeddingError(message)
    key = fits.graph.fingerprint, problem.graph.fingerprint
    repeats = parameters.seed is None and not parameters.fresh
    seed = (
        secrets.randbits(62) if parameters.fresh else fits.seed if repeats else parameters.seed or 0
    )
    first = _failures.get(key, 0) if repeats else 0
    for attempt in range(first, first + parameters.attempts):
        # The template's clique would only fail again.
        by_template = request.by_template and not attempt
        request = request._replace(seed=seed + attempt * _NEXT_SEED, by_template=by_template)
        try:
            found = labelled_fit(fits, problem, request, budget)
        except NoEmbeddingError as error:
            failure = error
            if not ((error.nearest or request.is_clique) and budget.remaining):
                break
        else:
            if budget.tell:
                lengths = list(map(len, found.values())) or [0]
                budget.tell(f"found {sum(lengths)} qubits, in chains of up to {max(lengths)}")
            return found
    if budget.tell:
        budget.tell(str(failure))
    if repeats:
        _failures[key] = first + 1
        while len(_failures) > _MOST_REMEMBERED:
            _failures.popitem(last=False)
    raise failure


def by_minorminer(reason: str, source: Any, target: Any, parameters: EmbeddingParameters) -> Any:
    import minorminer

    logger.warning("minorminer embeds this problem, because %s", reason)
    return minorminer.find_embedding(source, target, **parameters.given)


def in_order(graph: WorkingGraph, problem: LabelledProblem, chains: Chains) -> Embedding:
    embedding = labelled(graph, problem.labels, chains)
    return {variable: embedding[variable] for variable in problem.variables}


def as_it_lies(problem: LabelledProblem, graph: WorkingGraph) -> Chains:
    """One qubit each, if the variables are working qubits and the edges working couplers."""
    if not problem.labels or isinstance(problem.labels[0], tuple) == (graph.style == "int"):
        return []
    qubits = to_indices(graph.topology, graph.style, problem.labels)
    if (qubits < 0).any() or not graph.topology.has_couplers(qubits[problem.graph.edges]).all():
        return []
    chains: Chains = np.c_[qubits].tolist()
    return [] if problem_faults(chains, problem.graph, graph) else chains
