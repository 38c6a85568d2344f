"""The requests that ``benchmarks.compare`` makes. Each is built from a seed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import dimod
import dwave.graphs
import networkx as nx

from benchmarks.graphs import FAMILIES, named_lattice, shuffled


class Case(NamedTuple):
    name: str
    call: str  # a method of the embedder, or another call that the worker knows
    make_problem: Callable[[int], Any]
    options: dict[str, Any] = {}  # noqa: RUF012


def fixed(problem: object) -> Callable[[int], Any]:
    return lambda _: problem


def random_graph(size: int, density: float) -> Callable[[int], nx.Graph]:
    return lambda seed: shuffled(nx.gnp_random_graph(size, density, seed=seed), seed)


def regular(degree: int, size: int) -> Callable[[int], nx.Graph]:
    return lambda seed: shuffled(nx.random_regular_graph(degree, size, seed), seed)


def unlabelled(make: Callable[[int], nx.Graph]) -> Callable[[int], nx.Graph]:
    return lambda seed: shuffled(make(seed), seed)


def lattice(name: str) -> Callable[[int], nx.Graph]:
    return lambda _: named_lattice(name)


def with_loose_variables(seed: int) -> nx.Graph:
    return nx.union(random_graph(20, 0.3)(seed), nx.empty_graph("abcde"))


def model(graph: Callable[[int], nx.Graph], vartype: str, size: float = 1) -> Callable[[int], Any]:
    return lambda seed: dimod.generators.uniform(graph(seed), vartype, -size, size, seed=seed)


def independent_set(seed: int) -> dimod.BinaryQuadraticModel:
    graph = random_graph(40, 0.3)(seed)
    return dimod.generators.maximum_independent_set(graph.edges, graph.nodes)


def saved(make: Callable[[int], dimod.ConstrainedQuadraticModel]) -> Callable[[int], bytes]:
    """dimod can't pickle a model with constraints."""
    return lambda seed: make(seed).to_file().read()


KNAPSACK = saved(lambda seed: dimod.generators.random_knapsack(20, seed=seed))
BIN_PACKING = saved(lambda seed: dimod.generators.random_bin_packing(5, seed=seed))

QUICK = [
    Case("clique 20", "clique", fixed(20)),
    Case("small random 12", "embed", random_graph(12, 0.5)),
    Case("small random 30", "embed", random_graph(30, 0.3)),
    Case("small with loose variables", "embed", with_loose_variables),
    Case(
        "small with initial chains",
        "find_embedding",
        regular(3, 20),
        {"initial_chains": {"v0": [900]}},
    ),
    Case("small after a lost qubit", "repair", random_graph(30, 0.3)),
    Case("sparse 3-regular 200", "embed", regular(3, 200)),
    Case(
        "sparse tree 300", "embed", unlabelled(lambda seed: nx.random_labeled_tree(300, seed=seed))
    ),
    Case("mid-density 10-regular 70", "embed", regular(10, 70)),
    Case("dense random 45", "embed", random_graph(45, 0.6)),
    Case("lattice king 30x30", "embed", lattice("king 30x30")),
    Case("part of random 150", "embed_part", random_graph(150, 0.3), {"max_chain_length": 2}),
    Case("copies of random 20, 6", "copies", random_graph(20, 0.2), {"count": 6}),
    Case("copies of clique 10, 6", "copies", fixed(10), {"count": 6}),
    Case("auto, spin glass 30", "prepare", model(random_graph(30, 0.3), "SPIN")),
    Case("auto, independent set 40", "prepare", independent_set),
    Case(
        "auto, fixed scale",
        "prepare",
        model(random_graph(30, 0.3), "BINARY"),
        {"auto_scale": False},
    ),
    Case("constraints, knapsack 20", "prepare", KNAPSACK),
]
FULL = [
    *QUICK,
    Case("clique template", "template", fixed(None)),
    Case("biclique, largest at length 3", "largest_balanced_biclique", fixed(3)),
    Case(
        "small with a fixed chain",
        "find_embedding",
        regular(4, 30),
        {"fixed_chains": {"v0": [900]}},
    ),
    Case("sparse 4-regular 500", "embed", unlabelled(FAMILIES["4-regular 500"])),
    Case("sparse scale-free 500", "embed", unlabelled(FAMILIES["scale-free 500"])),
    Case("sparse tree 1500", "embed", unlabelled(FAMILIES["tree 1500"])),
    Case("sparse 5-regular 70, limit 2", "embed", regular(5, 70), {"max_chain_length": 2}),
    Case("sparse, too large", "embed", regular(6, 2500)),
    Case("mid-density hypercube 7", "embed", unlabelled(FAMILIES["hypercube 7"])),
    Case("mid-density hypercube 8", "embed", unlabelled(lambda _: nx.hypercube_graph(8))),
    Case("mid-density 8-regular 200", "embed", regular(8, 200)),
    Case("dense random 100", "embed", random_graph(100, 0.5)),
    Case("dense, nearly clique 30", "embed", random_graph(30, 0.97)),
    Case("dense bipartite 30x40", "embed", fixed(nx.complete_bipartite_graph(30, 40))),
    Case("lattice cubic 10x10x10", "embed", lattice("cubic 10x10x10")),
    Case("lattice chimera 6", "embed", fixed(dwave.graphs.chimera_graph(6, coordinates=True))),
    Case(
        "part of cubic 15x15x12", "embed_part", lattice("cubic 15x15x12"), {"max_chain_length": 2}
    ),
    Case("part of 6-regular 6000", "embed_part", regular(6, 6000)),
    Case(
        "part of random 120, dense", "embed_part", random_graph(120, 0.7), {"max_chain_length": 3}
    ),
    Case(
        "part with dropped couplings",
        "embed_part",
        random_graph(120, 0.7),
        {"max_chain_length": 3, "drop_couplings": True},
    ),
    Case("copies of 3-regular 100, all", "copies", regular(3, 100)),
    Case("auto, QUBO 60", "prepare", model(random_graph(60, 0.3), "BINARY")),
    Case("auto, 3 copies", "prepare", model(random_graph(16, 0.5), "SPIN"), {"copies": 3}),
    Case("constraints, bin packing 5", "prepare", BIN_PACKING),
]
# Small requests that load every kernel, so that no case pays for compiling.
WARM_UP = [
    Case("", "clique", fixed(12)),
    Case("", "prepare", model(random_graph(20, 0.7), "SPIN")),
    Case("", "embed_part", lattice("king 11x11"), {"max_chain_length": 1}),
    Case("", "copies", fixed(6), {"count": 2}),
]
