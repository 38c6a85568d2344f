"""The kernels stay within their arrays, which in ordinary runs nothing checks."""

import os

import networkx as nx
import numpy as np
import pytest

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.search.routing.router import Router
from dwave_lcge.testing import mock_sampler
from tests.helpers import ROOT, assert_embeds, graph_of, kept_of, run_python


def test_random_requests_with_the_bounds_checked(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("compiled"))
    monkeypatch.chdir(ROOT)
    outcomes = run_python("-m", "tests.search.random_requests", 0, 60).split()[1::2]
    assert len(outcomes) == 60
    assert set(outcomes) == {"whole", "part", "copies", "batch", "refused"}


def kagome(side):
    graph = nx.grid_2d_graph(side, side)
    graph.add_edges_from(((x, y), (x + 1, y + 1)) for x, y in np.ndindex(side - 1, side - 1))
    return graph.subgraph(site for site in graph if not (site[0] % 2 and site[1] % 2))


@pytest.mark.parametrize(
    ("chip", "problem"),
    [("pegasus:4", kagome(14)), ("chimera:4", nx.hexagonal_lattice_graph(13, 4))],
)
def test_a_lattice_may_end_within_its_cells(hurried, chip, problem):
    qpu = mock_sampler(chip, 0.03)
    part = LCGECliqueEmbedder(qpu).embed_part(problem)
    assert_embeds(part.embedding, kept_of(problem, part), graph_of(qpu))


@pytest.mark.parametrize("start", [[[0], [8]], [[0], []]])
def test_bad_chains_are_stopped_at_a_kernels_door(start):
    chip, edge = smallest_chip(), Problem.complete(2)
    with pytest.raises(IndexError):
        Router(chip, edge, start, 0)
    with pytest.raises(IndexError):
        ProblemAnnealer(chip, edge, start, 2, np.random.default_rng(0))
