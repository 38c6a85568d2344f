"""Lattices, which repeat, and the chains that repeat with them."""

import random

import dwave.graphs
import networkx as nx
import numpy as np
import pytest

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.embeddings.lattices import find_lattices
from dwave_lcge.embeddings.problems import LabelledProblem
from tests.helpers import assert_embeds, broken_graph, kept_of, longest, qubits

pytestmark = pytest.mark.usefixtures("hurried")


def king(x, y):
    return nx.strong_product(nx.path_graph(x), nx.path_graph(y))


def numbered(graph, first=0):
    return nx.convert_node_labels_to_integers(graph, first, "sorted")


def with_vacancies(graph):
    graph.remove_nodes_from(random.Random(1).sample(sorted(graph), len(graph) // 10))
    return graph


@pytest.mark.parametrize(
    ("graph", "cells"),
    [
        (king(12, 15), [([12, 15], 1, 4)]),
        (with_vacancies(numbered(king(12, 15), 1)), [([12, 15], 1, 4)]),
        (numbered(nx.grid_graph([3, 9, 8])), [([8, 9], 3, 8)]),
        (nx.hexagonal_lattice_graph(9, 9), [([5, 10], 4, 6)]),
        (nx.grid_2d_graph(30, 30, periodic=True), [([30, 30], 1, 2), ([15, 15], 4, 8)]),
        (nx.random_regular_graph(4, 200, seed=1), []),
        (nx.relabel_nodes(king(12, 12), str), [([12, 12], 1, 4)]),
        (nx.relabel_nodes(king(12, 12), lambda v: (*v, "a") if v[0] else v), []),
        (nx.relabel_nodes(king(12, 12), lambda v: (10**30 * v[0], v[1])), [([12, 12], 1, 4)]),
        (nx.relabel_nodes(numbered(king(12, 12)), lambda v: v if v < 99 else (v, 0)), []),
    ],
)
def test_labels_show_the_cell(graph, cells):
    problem = LabelledProblem.from_problem_like(graph)
    found = find_lattices(problem.graph, problem.coordinates)
    assert [(one.extent.tolist(), one.sites, len(one.bonds)) for one in found] == cells


def snaking(site, row):
    return site[0] * row + (row - 1 - site[1] if site[0] % 2 else site[1])


def wrapped(x, y, *steps):
    sites = list(np.ndindex(x, y))
    return nx.Graph(((a, b), ((a + i) % x, (b + j) % y)) for a, b in sites for i, j in steps)


def kagome_torus(side):
    bonds = [(0, 1, 0, 0), (1, 2, 0, 0), (0, 2, 0, 0), (1, 0, 1, 0), (2, 0, 0, 1), (1, 2, 1, -1)]
    return nx.Graph(
        ((x, y, a), ((x + i) % side, (y + j) % side, b))
        for x, y in np.ndindex(side, side)
        for a, b, i, j in bonds
    )


CUBIC = nx.cartesian_product(nx.grid_2d_graph(8, 9), nx.cycle_graph(4))
CUBIC = nx.relabel_nodes(CUBIC, lambda v: (*v[0], v[1]))
RELABELLED = {
    "floats": (CUBIC, lambda v: tuple(map(np.float64, v))),
    "a float in row order": (numbered(CUBIC), float),
    "PyQUBO": (CUBIC, lambda v: "s[{}][{}][{}]".format(*v)),
    "x17": (numbered(CUBIC), "x{}".format),
    "q_1_2": (king(12, 15), lambda v: f"q_{v[0] - 6}_{v[1]}"),
    "q-1-2": (king(12, 15), lambda v: "q-{}-{}".format(*v)),
    "halves": (king(12, 15), lambda v: (v[0] / 2, v[1] + 0.25)),
    "letters": (nx.grid_graph([2, 9, 8]), lambda v: (*v[:2], "AB"[v[2]])),
    "snake": (nx.grid_2d_graph(30, 50), lambda v: snaking(v, 50)),
    "king's snake": (king(12, 15), lambda v: snaking(v, 15)),
    "helical": (nx.circulant_graph(400, [1, 20]), int),
    "triangular torus": (numbered(wrapped(18, 20, (1, 0), (0, 1), (1, 1))), int),
    "other diagonal": (numbered(wrapped(24, 24, (1, 0), (0, 1), (1, -1))), int),
    "kagome torus": (numbered(kagome_torus(12)), int),
    "honeycomb torus": (numbered(nx.hexagonal_lattice_graph(12, 12, periodic=True)), int),
    "networkx's triangular torus": (
        numbered(nx.triangular_lattice_graph(18, 36, periodic=True)),
        int,
    ),
}


@pytest.mark.parametrize("name", RELABELLED)
def test_the_numbers_in_any_label_show_a_lattice(name):
    problem = LabelledProblem.from_problem_like(nx.relabel_nodes(*RELABELLED[name]))
    found = find_lattices(problem.graph, problem.coordinates)
    edges_per_site = problem.graph.degrees.max() / 2
    assert any(len(one.bonds) / one.sites == edges_per_site for one in found)


@pytest.mark.parametrize("relabel", [lambda graph: graph, numbered], ids=["tuples", "numbers"])
@pytest.mark.parametrize(
    ("chip", "lattice", "limit"),
    [
        (("pegasus", [6]), nx.grid_graph([12, 5, 5]), 2),
        (("zephyr", [4]), nx.grid_graph([16, 4, 4]), 2),
        (("pegasus", [5]), nx.grid_2d_graph(20, 16), 1),
        (("chimera", [8]), nx.grid_2d_graph(16, 16), 2),
    ],
)
def test_a_lattice_fills_a_whole_chip_and_loses_little_on_a_broken_one(
    chip, lattice, limit, relabel
):
    lattice = relabel(lattice)
    for broken, share in [(0, 1), (0.02, 0.93)]:
        graph = broken_graph(*chip, broken)
        part = LCGECliqueEmbedder(graph, cache=False).embed_part(
            lattice, limit, drop_couplings=True
        )
        kept = kept_of(lattice, part)
        assert_embeds(part.embedding, kept, graph)
        assert longest(part.embedding) <= limit
        assert len(kept.edges) >= share * len(lattice.edges)


@pytest.mark.parametrize(("family", "size"), [("pegasus", 4), ("zephyr", 2)])
def test_a_smaller_chip_keeps_its_shape_and_loses_only_what_is_broken(family, size):
    problem, graph = (
        getattr(dwave.graphs, f"{family}_graph")(size),
        broken_graph(family, [size + 1], 0.03),
    )
    best = max(
        sum(graph.has_edge(image(u), image(v)) for u, v in problem.edges)
        for image in getattr(dwave.graphs, f"{family}_sublattice_mappings")(problem, graph)
    )
    for labelled in (problem, nx.convert_node_labels_to_integers(problem)):
        part = LCGECliqueEmbedder(graph, cache=False).embed_part(labelled, 1, drop_couplings=True)
        assert_embeds(part.embedding, kept_of(labelled, part), graph)
        assert len(kept_of(labelled, part).edges) >= best


def test_embed_is_no_worse_for_a_pattern(monkeypatch):
    graph, problem, found = broken_graph("pegasus", [6], 0.02), nx.grid_graph([6, 5, 5]), []
    for _ in range(2):
        found.append(LCGECliqueEmbedder(graph, cache=False).embed(problem))
        assert_embeds(found[-1], problem, graph)
        monkeypatch.setattr("dwave_lcge.search.fitting.by_router.find_pattern", lambda _: [])
    assert (longest(found[0]), qubits(found[0])) <= (longest(found[1]), qubits(found[1]))
