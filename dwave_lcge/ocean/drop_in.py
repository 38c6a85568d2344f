"""``find_embedding``, with the signature and the habits of minorminer's."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import networkx as nx

from dwave_lcge.catalog.cache import Cache, default_folder
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import LabelledProblem, ProblemLike
from dwave_lcge.embeddings.requests import NoEmbeddingError, Request, nearest_attempt
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ocean.given_chains import call_minorminer
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.plans.problem import OverlapPlan
from dwave_lcge.support.recent import Recent

# A smaller clique is searched like any problem. Packing small problems one by one makes hundreds
# of graphs, whose templates are worth neither the wait nor keeping.
_SHARE_WORTH_A_TEMPLATE = 0.25  # of the chip's ceiling on cliques
_LEAST_FOR_A_TEMPLATE = 16  # variables

_recognised: Recent[WorkingGraph | None] = Recent(4)


def find_embedding(
    S: ProblemLike, T: nx.Graph | Iterable[Sequence[Hashable]], **parameters: Any
) -> Any:
    """Embed ``S`` in ``T``, in place of ``minorminer.find_embedding``.

    It takes all of minorminer's parameters. A call with ``suspend_chains``, or whose target is no
    Chimera, Pegasus or Zephyr lattice in Ocean's labels, goes to minorminer and is logged.

    Args:
        S: The problem, as a networkx graph or a list of edges.
        T: The chip, likewise.
        timeout: The most seconds to take. The search ends sooner if its usual work is done.
        random_seed: Seeds the search. Without it, calls repeat unless they have one of the
            parameters below, or the last one failed.
        tries: After a failure, search again for each further ten.
        chainlength_patience: Scales the effort. The default is 10.
        threads: The most cores to use. The default is all.
        verbose: Print the progress, or with ``interactive`` log it.
        return_overlap: Return ``(chains, valid)``, with the nearest attempt if none is valid.
        fixed_chains: ``{variable: qubits}`` that stay as they are.
        restrict_chains: ``{variable: qubits}`` that a chain must stay within.
        initial_chains: ``{variable: qubits}`` to start from.

    Returns:
        ``{variable: [qubits]}``, or ``{}`` if no embedding was found. With ``return_overlap`` it is
        a pair.

    Raises:
        TypeError: A parameter is none of minorminer's.
        ValueError: A fixed chain is broken, disconnected or overlaps another.

    Examples:
        >>> import dwave.graphs
        >>> chip = list(dwave.graphs.pegasus_graph(2).edges)
        >>> ring = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
        >>> sorted(find_embedding(ring, chip))
        ['a', 'b', 'c', 'd']
        >>> find_embedding(ring, chip, fixed_chains={"a": [30]})["a"]
        [30]
    """
    checked = EmbeddingParameters(parameters)
    target = T if hasattr(T, "edges") else list(T)
    source = list(S) if isinstance(S, Iterator) else S
    problem = LabelledProblem.from_problem_like(source)
    checked = checked.resolve_keys(problem.variables)
    if checked.needs_minorminer:
        return call_minorminer("it has suspend_chains", source, target, checked)
    if (graph := _read_lattice(target)) is None:
        return call_minorminer(
            "the target is no lattice in Ocean's labels", source, target, checked
        )

    problem = problem.with_variables(checked.fixed_variables)
    least_size = max(_LEAST_FOR_A_TEMPLATE, _SHARE_WORTH_A_TEMPLATE * graph.clique_bound)
    uses_template = problem.graph.size >= least_size or problem.graph.density < 1
    folder = str(default_folder()) if uses_template else None
    service = _cached_service(graph, checked.seed_or(0), folder)
    try:
        chains = service.search_like_minorminer(problem, checked, uses_template=uses_template)
        is_valid = True
    except NoEmbeddingError as error:
        if not parameters.get("return_overlap"):
            return {}
        chains = nearest_attempt(error) or _route_with_overlaps(service, problem, checked)
        is_valid = not find_embedding_faults(chains, problem.graph, graph)
    embedding = {v: list(chain) for v, chain in service.label(problem, chains).items()}
    return (embedding, is_valid) if parameters.get("return_overlap") else embedding


def _route_with_overlaps(
    service: ChainService, problem: LabelledProblem, parameters: EmbeddingParameters
) -> Chains:
    request = Request(problem.graph, pins=parameters.make_pins(problem, service.graph))
    plan = OverlapPlan(request, service.seed, fresh=True)
    return service.catalog.problems.get(plan, parameters.make_budget()).nearest or []


def _read_lattice(target: nx.Graph | list[Sequence[Hashable]]) -> WorkingGraph | None:
    """Return the working graph, or None if the target is no lattice that we know."""
    try:
        if not isinstance(target, list):
            return working_graph(target)
        edges = list(map(tuple, target))
        return _recognised.get(edges, lambda: _recognise_edges(edges))
    except (ValueError, TypeError):
        return None


def _recognise_edges(edges: list[tuple[Hashable, ...]]) -> WorkingGraph | None:
    if not all(len(edge) == 2 for edge in edges):
        return None
    couplers = [edge for edge in edges if edge[0] != edge[1]]  # a loop names a qubit
    return recognise(list(set(itertools.chain.from_iterable(edges))), couplers)


@functools.lru_cache(maxsize=8)
def _cached_service(graph: WorkingGraph, seed: int, folder: str | None) -> ChainService:
    return ChainService(Catalog(graph, Options(seed=seed), Cache(folder) if folder else None))
