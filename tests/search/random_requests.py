"""Random requests, for a process in which the kernels check their bounds.

``python -m tests.search.random_requests FIRST END`` runs those seeds, at a twentieth of the effort.
"""

import itertools
import random
import sys

import dimod
import networkx as nx

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.embeddings.requests import NoEmbeddingError
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.search import work
from dwave_lcge.search.patterns import tilings
from dwave_lcge.testing import mock_sampler
from tests.helpers import (
    HURRIED,
    assert_disjoint_batch,
    assert_disjoint_copies,
    assert_embeds,
    broken_graph,
    cut_out,
    graph_of,
    kept_of,
    longest,
)

CHIPS = [
    ("chimera", [4]),
    ("chimera", [6, 9, 2]),
    ("pegasus", [3]),
    ("pegasus", [4]),
    ("zephyr", [2]),
    ("zephyr", [3]),
]


def lattice(rng):
    """It has several sites to a cell, and may have vacancies, strides and wrapped edges."""
    sites, wraps = rng.choice([1, 1, 2, 3, 4]), [rng.random() < 0.25 for _ in range(2)]
    x = rng.randint(4, 16)
    shape = x, max(4, rng.randint(110, 260) // (x * sites))
    steps = [
        (1, 0),
        (0, 1),
        *rng.sample([(0, 0), (1, 1), (1, -1), (2, 0), (0, 0)], rng.randint(0, 3)),
    ]
    bonds = [
        (rng.randrange(sites), rng.randrange(sites), step) for step in steps * (1 + (sites > 1))
    ]
    graph = nx.empty_graph(itertools.product(*map(range, (*shape, sites))))
    for cell, (first, second, step) in itertools.product(
        itertools.product(*map(range, shape)), bonds
    ):
        moved = zip(cell, step, shape, wraps, strict=True)
        other = (*((at + by) % end if wrap else at + by for at, by, end, wrap in moved), second)
        if other in graph and other != (*cell, first):
            graph.add_edge((*cell, first), other)
    holes, share = rng.choice([0, 0, 2, 3]), rng.choice([0, 0, 0.1])
    graph.remove_nodes_from(
        [v for v in graph if rng.random() < share or (holes and v[0] % holes == v[1] % holes == 1)]
    )
    stride = rng.choice([1, 1, 2, 3])
    names = [
        lambda v: (stride * v[0] - 5, v[1], v[2]),
        lambda v: (v[0] * shape[1] + v[1]) * sites + v[2],
        lambda v: (v[0], sites * v[1] + v[2]),
        lambda v: f"{'ABCD'[v[2]]}_{v[0]}_{stride * v[1]}",
    ]
    return nx.relabel_nodes(graph, rng.choice(names))


def other_problem(rng):
    size, seed = rng.randint(4, 60), rng.randrange(1000)
    return rng.choice(
        [
            lambda: nx.gnp_random_graph(size, rng.random() ** 2, seed),
            lambda: nx.barabasi_albert_graph(2 * size, rng.randint(1, 3), seed),
            lambda: nx.connected_watts_strogatz_graph(3 * size, 4, 0.05, seed=seed),
            lambda: nx.complete_bipartite_graph(rng.randint(1, 8), size),
        ]
    )()


def check_batch(seed):
    """Check the chains of a batch that overflows a small chip."""
    rng = random.Random(seed)
    family, shape = rng.choice(CHIPS)
    chip = mock_sampler(broken_graph(family, shape, rng.choice([0, 0.2]), 0.03, seed))
    graphs = [nx.gnp_random_graph(rng.randint(1, 7), rng.random(), rng) for _ in range(60)]
    models = [dimod.generators.ran_r(1, graph) for graph in graphs]
    batch = CliqueTemplateComposite(chip, fit=True, cache=False).prepare_many(models, 1)
    assert_disjoint_batch(batch, graphs, graph_of(chip))
    return "batch"


def check(seed):
    """Check one request, and return what kind of answer it got."""
    rng = random.Random(seed)
    graph = broken_graph(
        *rng.choice(CHIPS), rng.choice([0, 0.03, 0.2]), rng.choice([0, 0.03]), seed
    )
    problem = lattice(rng) if rng.random() < 0.65 else other_problem(rng)
    if seed % 10 == 1:
        problem = cut_out(graph, rng.randint(30, 120), rng.randint(6, 14), seed)
    embedder, limit = (
        LCGECliqueEmbedder(graph, seed=seed, cache=False),
        rng.choice([None, None, 1, 2, 4, 2**31]),
    )
    try:
        if seed % 5 == 0:
            kind, count = "copies", rng.choice([None, 2]) if len(problem) > 20 else 3
            found = embedder.copies(problem, count, limit)
            assert_disjoint_copies(found, problem, graph)
        elif seed % 5 < 3:
            kind = "whole"
            found = [embedder.embed(problem, max_chain_length=limit)]
            assert_embeds(found[0], problem, graph)
        else:
            kind = "part"
            part = embedder.embed_part(problem, limit, rng.random() < 0.5)
            assert_embeds(part.embedding, kept_of(problem, part), graph)
            found = [part.embedding]
    except NoEmbeddingError:
        assert kind != "part", "some part of every problem fits"
        # What fits on the chip's largest clique is always found, once.
        if kind == "whole" and len(problem) <= working_graph(graph).clique_bound:
            assert len(embedder.largest_clique(limit)) < len(problem)
        return "refused"
    assert max(map(longest, found)) <= (limit or len(graph))
    return kind


if __name__ == "__main__":
    work.LIMITS = HURRIED
    tilings._FURTHER_TRIES = 3  # they only repeat a cell that has been annealed
    for seed in range(*map(int, sys.argv[1:])):
        print(seed, end=" ", flush=True)
        print(check_batch(seed) if seed % 20 == 19 else check(seed))
