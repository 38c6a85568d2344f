"""Sparse graphs of the kinds that people embed: lattices, meshes, trees and random networks."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import dwave.graphs
import networkx as nx
import numpy as np
from scipy.spatial import Delaunay


def _lattice(shape: tuple[int, ...], *steps: tuple[int, ...], wraps: bool = False) -> Any:
    """Each site is coupled to those that lie one of these steps away."""
    graph = nx.empty_graph(itertools.product(*map(range, shape)))
    for site, step in itertools.product(list(graph), steps):
        other = np.add(site, step)
        if (other := tuple((other % shape if wraps else other).tolist())) in graph:
            graph.add_edge(site, other)
    return graph


def _mesh(size: int, seed: int) -> Any:
    offsets, neighbours = Delaunay(
        np.random.default_rng(seed).random((size, 2))
    ).vertex_neighbor_vertices
    return nx.Graph(dict(enumerate(part.tolist() for part in np.split(neighbours, offsets[1:-1]))))


_SQUARE, _CUBIC = [(1, 0), (0, 1)], [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
FAMILIES: dict[str, Callable[[int], Any]] = {
    "square 48": lambda _: _lattice((48, 48), *_SQUARE),
    "square torus 30": lambda _: _lattice((30, 30), *_SQUARE, wraps=True),
    "triangular 32": lambda _: _lattice((32, 32), *_SQUARE, (1, 1)),
    "king 28": lambda _: _lattice((28, 28), *_SQUARE, (1, 1), (1, -1)),
    "honeycomb 24": lambda _: nx.hexagonal_lattice_graph(24, 24),
    "cubic 8": lambda _: _lattice((8, 8, 8), *_CUBIC),
    "cubic 10": lambda _: _lattice((10, 10, 10), *_CUBIC),
    "cubic 12": lambda _: _lattice((12, 12, 12), *_CUBIC),
    "hypercube 7": lambda _: nx.hypercube_graph(7),
    "mesh 1000": lambda seed: _mesh(1000, seed),
    "tree 1500": lambda seed: nx.random_labeled_tree(1500, seed=seed),
    "wheel 300": lambda _: nx.wheel_graph(300),
    "3-regular 1000": lambda seed: nx.random_regular_graph(3, 1000, seed),
    "4-regular 500": lambda seed: nx.random_regular_graph(4, 500, seed),
    "scale-free 500": lambda seed: nx.barabasi_albert_graph(500, 2, seed),
    "small world 600": lambda seed: nx.connected_watts_strogatz_graph(600, 6, 0.1, seed=seed),
}
# These run only when they are named: one fits no real chip, and one needs a larger chip.
EXTREMES: dict[str, Callable[[int], Any]] = {
    "4-regular 1800": lambda seed: nx.random_regular_graph(4, 1800, seed),
    "square 140": lambda _: _lattice((140, 140), *_SQUARE),
}


_BONDS = {
    "square": _SQUARE,
    "triangular": [*_SQUARE, (1, 1)],
    "king": [*_SQUARE, (1, 1), (1, -1)],
    "cubic": _CUBIC,
}
# From one of a cell's three sites to another, so many cells away.
_KAGOME = [(0, 1, 0, 0), (1, 2, 0, 0), (0, 2, 0, 0), (1, 0, 1, 0), (2, 0, 0, 1), (1, 2, 1, -1)]


def named_lattice(name: str) -> Any:
    """Such as "cubic 15x15x12", with coordinates as labels, or "pegasus 10"."""
    kind, sizes = name.split()
    shape = tuple(map(int, sizes.split("x")))
    if kind == "kagome":
        cells = set(itertools.product(*map(range, shape)))
        bonds = itertools.product(sorted(cells), _KAGOME)
        return nx.Graph(
            ((x, y, a), (x + i, y + j, b))
            for (x, y), (a, b, i, j) in bonds
            if (x + i, y + j) in cells
        )
    if kind in _BONDS:
        return _lattice(shape, *_BONDS[kind])
    return getattr(dwave.graphs, f"{kind}_graph")(*shape)


def shuffled(graph: Any, seed: int) -> Any:
    """With names in a random order, which then give nothing away and are no chip's qubits."""
    names = [f"v{number}" for number in np.random.default_rng(seed).permutation(len(graph))]
    edges = nx.relabel_nodes(graph, dict(zip(graph, names, strict=True))).edges
    return nx.Graph(sorted(map(sorted, edges)))


def cut_out(chip: Any, size: int, degree: float, seed: int) -> Any:
    """The qubits nearest to a random one, with as many of their couplers as this degree takes."""
    rng = np.random.default_rng(seed)
    centre = sorted(chip)[rng.integers(len(chip))]
    nearest = itertools.islice(nx.single_source_shortest_path_length(chip, centre), size)
    couplers = sorted(chip.subgraph(nearest).edges)
    return nx.Graph(couplers[i] for i in rng.permutation(len(couplers))[: int(size * degree / 2)])
