"""One timed and checked attempt at a problem, by us or by minorminer."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import minorminer
from dwave.embedding import verify_embedding

from benchmarks import common
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template import get_cliques
from dwave_lcge.hardware.graph import WorkingGraph


class Attempt(NamedTuple):
    embedding: dict[Any, Any]  # empty if none was found
    seconds: float
    megabytes: float

    @property
    def longest(self) -> int | None:
        return max(map(len, self.embedding.values()), default=None)

    @property
    def qubits(self) -> int | None:
        return sum(map(len, self.embedding.values())) or None

    def cells(self, name: str) -> common.Row:
        figures = {"longest": self.longest, "qubits": self.qubits, "s": round(self.seconds, 2)}
        return {f"{name} {key}": value for key, value in figures.items()}


def attempt(find: Callable[[], Any], problem: Any, graph: WorkingGraph) -> Attempt:
    began = time.perf_counter()
    try:
        embedding = dict(find())
    except (ValueError, RuntimeError):  # our refusal, and minorminer's
        embedding = {}
    found = Attempt(embedding, time.perf_counter() - began, common.peak_megabytes())
    if embedding:
        verify_embedding(embedding, problem, graph.to_networkx())
    return found


def fit(
    problem: Any, graph: WorkingGraph, time_limit: float | None = None, cache: str | bool = False
) -> Attempt:
    """The compiled code is loaded before the clock starts."""
    common.load_search()
    return attempt(
        lambda: LCGECliqueEmbedder(graph, cache=cache).embed(problem, time_limit), problem, graph
    )


def clique(problem: Any, template: Any) -> Attempt:
    return attempt(lambda: template.clique(list(problem)), problem, get_cliques(template).graph)


def general(
    problem: Any, graph: WorkingGraph, seconds: float, cliques: list[Chains] | None = None
) -> Attempt:
    """minorminer, perhaps from the nearest of busclique's cliques (Zbinden et al., 2020)."""
    target, options = graph.to_networkx(), {"timeout": seconds, "random_seed": 1}
    if cliques:
        chains = cliques[min(len(problem), len(cliques)) - 1]
        options["initial_chains"] = dict(zip(problem, chains, strict=False))
    return attempt(lambda: minorminer.find_embedding(problem, target, **options), problem, graph)
