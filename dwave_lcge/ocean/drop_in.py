"""``find_embedding``, with the signature and the habits of minorminer's."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import Any

from dwave_lcge.catalog.cache import Cache, default_folder
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ocean.fitting import by_minorminer, fit_with_parameters, in_order
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.plans.problem import OverlapPlan
from dwave_lcge.support.recent import Recent

# Of the chip's ceiling on cliques. Packing small problems one by one makes hundreds of graphs,
# whose templates are worth neither the wait nor keeping.
_SHARE_WORTH_A_TEMPLATE, _LEAST_FOR_A_TEMPLATE = 0.25, 16

_recognised: Recent[WorkingGraph | None] = Recent(4)


def find_embedding(S: Any, T: Any, **parameters: Any) -> Any:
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
        ``{variable: [qubits]}``, or ``{}`` if no embedding was found.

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
    problem = LabelledProblem.of(source)
    checked = checked.for_variables(problem.variables)
    if checked.needs_minorminer:
        return by_minorminer("it has suspend_chains", source, target, checked)
    if (graph := _lattice_of(target)) is None:
        return by_minorminer("the target is no lattice in Ocean's labels", source, target, checked)
    problem, seed = problem.including(checked.fixed_variables), checked.seed_or(0)
    large = problem.graph.size >= max(
        _LEAST_FOR_A_TEMPLATE, _SHARE_WORTH_A_TEMPLATE * graph.ceiling
    )
    by_template = large or problem.graph.density < 1
    catalog = _catalog(graph, seed, str(default_folder()) if by_template else None)
    wants_pair = parameters.get("return_overlap")
    try:
        found, valid = fit_with_parameters(catalog, problem, None, checked, None, by_template), True
    except NoEmbeddingError as error:
        if not wants_pair:
            return {}
        plan = OverlapPlan(Request(problem.graph, pins=checked.pins(problem, graph)), seed, True)
        found = error.nearest or catalog.fit(plan, checked.budget()).nearest or []
        valid = not problem_faults(found, problem.graph, graph)
    chains = {variable: list(chain) for variable, chain in in_order(graph, problem, found).items()}
    return (chains, valid) if wants_pair else chains


def _lattice_of(target: Any) -> WorkingGraph | None:
    try:
        if not isinstance(target, list):
            return working_graph(target)
        edges = list(map(tuple, target))
        return _recognised.get(edges, lambda: _lattice_with(edges))
    except (ValueError, TypeError):
        return None


def _lattice_with(edges: list[tuple[Any, ...]]) -> WorkingGraph | None:
    if not all(len(edge) == 2 for edge in edges):
        return None
    couplers = [edge for edge in edges if edge[0] != edge[1]]  # a loop names a qubit
    return recognise(list(set(itertools.chain.from_iterable(edges))), couplers)


@functools.lru_cache(maxsize=8)
def _catalog(graph: WorkingGraph, seed: int, folder: str | None) -> Catalog:
    return Catalog(graph, Options(seed=seed), Cache(folder) if folder else None)
