"""``find_embedding``, with the signature and the habits of minorminer's."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Hashable
from typing import Any

from dwave_lcge.catalog.cache import Cache, default_folder
from dwave_lcge.catalog.effort import Allowance
from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.template_builder import TemplateBuilder
from dwave_lcge.embeddings.fits import NoEmbeddingError
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ocean.fit_queries import fitted
from dwave_lcge.support.arguments import real_number, whole_number

_OWN_PARAMETERS = {"timeout", "random_seed"}
# Packing small cliques one by one makes hundreds of graphs, whose templates are not worth keeping.
_SHARE_WORTH_A_TEMPLATE = 0.25


def find_embedding(S: Any, T: Any, **parameters: Any) -> Any:
    """Embed ``S`` in ``T``, in place of ``minorminer.find_embedding``.

    A target that is no Chimera, Pegasus or Zephyr lattice in Ocean's labels goes to minorminer,
    and so does a call with any parameter but these two.

    Args:
        S: The problem, as a networkx graph or a list of edges.
        T: The chip, likewise.
        timeout: The most seconds to take. The search ends sooner if its usual work is done.
        random_seed: Seeds the search. The default is 0.

    Returns:
        ``{variable: [qubits]}``, or ``{}`` if no embedding was found.

    Examples:
        >>> import dwave.graphs
        >>> chip = list(dwave.graphs.pegasus_graph(2).edges)
        >>> sorted(find_embedding([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")], chip))
        ['a', 'b', 'c', 'd']
    """
    target = T if hasattr(T, "edges") else list(T)
    if parameters.keys() - _OWN_PARAMETERS or (graph := _lattice_of(target)) is None:
        import minorminer

        return minorminer.find_embedding(S, target, **parameters)
    timeout, seed = parameters.get("timeout"), parameters.get("random_seed")
    seconds = math.inf if timeout is None else real_number("timeout", timeout)
    seed = 0 if seed is None else whole_number("random_seed", seed, least=0)
    if not seconds >= 0:
        raise ValueError(f"timeout must not be negative, not {timeout}")
    problem = LabelledProblem.of(S)
    large = problem.graph.size >= _SHARE_WORTH_A_TEMPLATE * graph.ceiling
    fits = _builder(graph, seed, large, str(default_folder()))
    allowance = Allowance(None if seconds == math.inf else max(seconds, 1e-6), spends_all=False)
    try:
        return {v: list(chain) for v, chain in fitted(fits, problem, None, allowance).items()}
    except NoEmbeddingError:
        return {}


def _lattice_of(target: Any) -> WorkingGraph | None:
    try:
        if isinstance(target, list):
            return _recognised((), tuple(map(tuple, target)))
        if target.graph.get("family"):
            return working_graph(target)
        return _recognised(tuple(target.nodes), tuple(edge[:2] for edge in target.edges))
    except (ValueError, TypeError):
        return None


@functools.lru_cache(maxsize=4)
def _recognised(nodes: tuple[Hashable, ...], edges: tuple[Any, ...]) -> WorkingGraph | None:
    if not all(len(edge) == 2 for edge in edges):
        return None
    return recognise(nodes or list(set(itertools.chain.from_iterable(edges))), edges)


@functools.lru_cache(maxsize=4)
def _builder(graph: WorkingGraph, seed: int, keeps_template: bool, folder: str) -> FitBuilder:
    cache = Cache(folder)
    cliques = TemplateBuilder(graph, Options(seed=seed), cache if keeps_template else None)
    return FitBuilder(cliques, seed, cache)
