"""``LCGECliqueEmbedder``: embeddings for a sampler or a graph. Pickles name this module."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dwave_lcge.catalog.cache import open_cache
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.clique_queries import check_max_length
from dwave_lcge.hardware.targets import Target, working_graph
from dwave_lcge.ocean.queries import Answer, ChainQueries
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.support.notices import Notices
from dwave_lcge.support.pickling import SavedState, Versioned
from dwave_lcge.support.textfiles import StrPath


class LCGECliqueEmbedder(ChainQueries, Versioned):
    """Find embeddings with short chains on a broken chip: for cliques, and for any problem.

    Nothing is searched until chains are asked for, and then only as far as they need.

    Args:
        target: A structured sampler, or a Chimera, Pegasus or Zephyr graph.
        method: How cliques are sought. ``"auto"`` gives the shortest chains at every size, and
            ``"largest"`` one large clique. ``"exact"`` and ``"heuristic"`` solve the paper's models
            (E) and (H) with SCIP, and ``"branching"`` solves (E) without it.
        max_rectangle_ratio: Only for ``"heuristic"``: the paper's m, from 0 to 1. With less, that
            model tries fewer places for a chain, and is quicker. With 1 it is ``"exact"``.
        warm_start: Whether the solvers of those models start from a clique that our search found.
        time_limit: Seconds for each search. By default ``"auto"`` and ``"largest"`` do a fixed
            amount of work, so that their results repeat, and the others stop after 60 s.
        seed: Decides the search's random choices.
        cache: True for the user's cache, False for none, or a folder.

    Attributes:
        max_chain_length: The most qubits in a chain, for every later request but ``template``. It
            starts as None, for no limit, and can be set. A method's own limit can only lower it.

    Raises:
        TypeError: The target is no structured sampler or graph, or an option has the wrong type.
        ValueError: Its topology is unknown, or an option is out of range.

    Examples:
        >>> import dwave.graphs
        >>> embedder = LCGECliqueEmbedder(dwave.graphs.chimera_graph(3), cache=False)
        >>> embedder.largest_clique_size
        13
        >>> len(embedder.largest_clique(max_chain_length=4))
        12
        >>> sorted(embedder.embed([("a", "b"), ("b", "c")]))
        ['a', 'b', 'c']
    """

    _REBUILT = ("_catalog", "_notices")

    max_chain_length: int | None = None

    def __init__(
        self,
        target: Target,
        method: str = "auto",
        *,
        max_rectangle_ratio: float = 0.0,
        warm_start: bool = True,
        time_limit: float | None = None,
        seed: int = 0,
        cache: bool | StrPath = True,
    ) -> None:
        options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        self._catalog = Catalog(working_graph(target), options, open_cache(cache))
        self._notices = Notices()

    @property
    def seed(self) -> int:
        """The seed that the constructor was given."""
        return int(self._catalog.options.seed)

    @property
    def broken_qubits(self) -> list[Any]:
        """The qubits of a perfect chip that this one lacks."""
        graph = self._catalog.graph
        return graph.labels(graph.broken_qubits)

    @property
    def broken_couplers(self) -> list[tuple[Any, Any]]:
        """The couplers that are missing between working qubits."""
        graph = self._catalog.graph
        return graph.label_pairs(graph.broken_couplers)

    def _ask(self, question: Callable[[ChainService], Answer]) -> Answer:
        max_length = check_max_length(self.max_chain_length)
        return question(ChainService(self._catalog, max_length, self._notices))

    def _state(self) -> SavedState:
        return self._catalog.to_state()

    def _rebuild(self, state: SavedState) -> None:
        self._catalog = Catalog.from_state(state)
        self._notices = Notices()
