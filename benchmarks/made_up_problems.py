"""Made-up models of the kinds that people bring, each from a seed."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import dimod
import networkx as nx
import numpy as np


def _choose_one(bqm: Any, groups: Iterable[Iterable[Any]], penalty: float) -> Any:
    for group in groups:
        bqm.add_linear_equality_constraint([(variable, 1) for variable in group], penalty, -1)
    return bqm


def _permutation(bqm: Any, size: int, penalty: float) -> Any:
    cells = np.arange(size * size).reshape(size, size)
    return _choose_one(bqm, [*cells.tolist(), *cells.T.tolist()], penalty)


def tour(cities: int, random: np.random.Generator) -> Any:
    places, bqm = random.uniform(size=(cities, 2)), dimod.BQM("BINARY")
    for (here, there), step in itertools.product(
        itertools.permutations(range(cities), 2), range(cities)
    ):
        distance = float(np.linalg.norm(places[here] - places[there]))
        bqm.add_quadratic(here * cities + step, there * cities + (step + 1) % cities, distance)
    return _permutation(bqm, cities, 1.0)


def assignment(workers: int, random: np.random.Generator) -> Any:
    costs = dict(enumerate(random.uniform(size=workers * workers)))
    return _permutation(dimod.BQM(costs, {}, 0, "BINARY"), workers, 1.0)


def knapsack(items: int, random: np.random.Generator) -> Any:
    weights, values = random.integers(1, 20, (2, items)).tolist()
    bqm = dimod.BQM({item: -value for item, value in enumerate(values)}, {}, 0, "BINARY")
    weights += [1, 2, 4, 8]  # slack
    bqm.add_linear_equality_constraint(enumerate(weights), 1.0, -(sum(weights) // 3))
    return bqm


def partition(count: int, random: np.random.Generator) -> Any:
    bqm = dimod.BQM("SPIN")
    bqm.add_linear_equality_constraint(enumerate(random.integers(1, 100, count).tolist()), 1.0, 0)
    return bqm


def dense_glass(spins: int, random: np.random.Generator) -> Any:
    couplings = {edge: random.normal() for edge in itertools.combinations(range(spins), 2)}
    return dimod.BQM({}, couplings, 0, "SPIN")


def sparse_glass(spins: int, random: np.random.Generator) -> Any:
    graph = nx.random_regular_graph(6, spins, int(random.integers(1 << 30)))
    return dimod.BQM({}, {edge: random.choice([-1, 1]) for edge in graph.edges}, 0, "SPIN")


def dense_cut(nodes: int, random: np.random.Generator) -> Any:
    graph = nx.gnp_random_graph(nodes, 0.8, int(random.integers(1 << 30)))
    return dimod.BQM({}, dict.fromkeys(graph.edges, 1), 0, "SPIN")


def weighted_cut(nodes: int, random: np.random.Generator) -> Any:
    graph = nx.gnp_random_graph(nodes, 0.6, int(random.integers(1 << 30)))
    return dimod.BQM({}, {edge: random.uniform(0, 1) for edge in graph.edges}, 0, "SPIN")


def disk_packing(disks: int, random: np.random.Generator) -> Any:
    """An independent set of nearby points: short chains, and fields that set the QPU's scale."""
    graph = nx.random_geometric_graph(disks, 1.5 / disks**0.5, seed=int(random.integers(1 << 30)))
    return dimod.BQM(dict.fromkeys(graph, -1), dict.fromkeys(graph.edges, 2), 0, "BINARY")


_KINDS: dict[str, tuple[Callable[[int, np.random.Generator], Any], int]] = {
    "tour": (tour, 7),
    "assignment": (assignment, 9),
    "knapsack": (knapsack, 30),
    "partition": (partition, 40),
    "dense glass": (dense_glass, 50),
    "sparse glass": (sparse_glass, 120),
    "dense cut": (dense_cut, 100),
    "weighted cut": (weighted_cut, 140),
    "disk packing": (disk_packing, 200),
}


def made_up_problems(seed: int, growth: float = 1) -> dict[str, Any]:
    """One model of each kind, without its offset."""
    models = {}
    for name, (make, size) in _KINDS.items():
        models[name] = make(round(growth * size), np.random.default_rng(seed))
        models[name].offset = 0
    return models
