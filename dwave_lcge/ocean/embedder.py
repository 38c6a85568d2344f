"""Embeddings for a sampler or a graph."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from dataclasses import asdict
from typing import Any

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.template_builder import TemplateBuilder
from dwave_lcge.embeddings.clique_queries import EVERYTHING, Need
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.template_format import read_graph
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ocean.fit_queries import FitQueries, Result
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.textfiles import StrPath


class LCGECliqueEmbedder(FitQueries, Versioned):
    """Find embeddings with short chains on a broken chip: for cliques, and for any problem.

    Nothing is searched until a clique is asked for, and then only as far as that clique needs.

    Args:
        target: A structured sampler, or a Chimera, Pegasus or Zephyr graph.
        method: ``"auto"`` for the shortest chains at every size, or ``"largest"`` for one large
            clique. ``"exact"`` and ``"heuristic"`` solve the paper's models (E) and (H) with SCIP,
            and ``"branching"`` solves (E) without it.
        max_rectangle_ratio: The m of model (H), from 0 to 1.
        warm_start: Start the models' solvers from the search's best crosses.
        time_limit: Seconds of wall time. By default ``"auto"`` and ``"largest"`` do a fixed amount
            of work, so that their results repeat, and the others stop after 60 s.
        seed: Seeds the search.
        cache: True for the user's cache, False for none, or a folder.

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

    _REBUILT = ("_options", "_builder", "_fits")

    def __init__(
        self,
        target: Any,
        method: str = "auto",
        *,
        max_rectangle_ratio: float = 0.0,
        warm_start: bool = True,
        time_limit: float | None = None,
        seed: int = 0,
        cache: bool | StrPath = True,
    ) -> None:
        self._options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        self._builder = TemplateBuilder(working_graph(target), self._options, open_cache(cache))
        self._fits = FitBuilder(self._builder, seed, self._builder.cache)

    @property
    def broken_qubits(self) -> list[Hashable]:
        """The qubits that an ideal chip has and this one lacks."""
        graph = self._builder.graph
        return graph.labels(graph.broken_qubits)

    @property
    def broken_couplers(self) -> list[tuple[Hashable, Hashable]]:
        """The couplers that are missing between working qubits."""
        graph = self._builder.graph
        return graph.label_pairs(graph.broken_couplers)

    @property
    def template(self) -> CliqueTemplate:
        """The whole template, for every size."""
        return self._builder.template_for(EVERYTHING)

    def _state(self) -> dict[str, Any]:
        cache = self._builder.cache
        return {
            "options": asdict(self._options),
            "cache": cache and str(cache.folder),
            "found": self._fits.state(),
        }

    def _rebuild(self, state: dict[str, Any]) -> None:
        graph = read_graph(state["found"]["template"])
        LCGECliqueEmbedder.__init__(self, graph, **state["options"], cache=state["cache"])
        self._fits.restore(state["found"])

    def _with_fits(self, ask: Callable[[FitBuilder], Result]) -> Result:
        return ask(self._fits)

    def _cliques_for(self, need: Need) -> tuple[WorkingGraph, Frontier]:
        return self._builder.graph, self._builder.template_for(need).frontier


def open_cache(cache: bool | StrPath) -> Cache | None:
    if cache is False or cache is None:
        return None
    if cache is not True and not isinstance(cache, (str, os.PathLike)):
        raise TypeError(f"cache must be True, False or a folder, not {cache!r}")
    return Cache(None if cache is True else cache)
