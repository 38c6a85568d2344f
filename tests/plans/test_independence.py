"""Neither its labels nor earlier requests make an answer worse."""

import json
import random
import tracemalloc

import networkx as nx
import pytest

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, find_embedding
from dwave_lcge.catalog.cache import Cache, seal
from dwave_lcge.catalog.problems import files as problem_files
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_embeds, broken_graph, graph_of, longest, qubits

CHIP = broken_graph("zephyr", [2], 0.04)
SMALL, GRID = nx.gnp_random_graph(24, 0.3, seed=1), nx.grid_2d_graph(10, 10)


def shuffled(graph, seed):
    names = random.Random(seed).sample(range(len(graph)), len(graph))
    return nx.relabel_nodes(graph, {v: f"v{name}" for v, name in zip(graph, names, strict=True)})


@pytest.mark.parametrize(
    ("chip", "lattice"),
    [
        ("pegasus:6", nx.grid_graph([12, 5, 5])),
        ("zephyr:4", nx.grid_2d_graph(17, 16, periodic=True)),
        ("chimera:8", nx.hexagonal_lattice_graph(7, 8)),
    ],
)
def test_a_lattice_is_no_worse_with_its_labels_than_with_shuffled_ones(chip, lattice):
    qpu = mock_sampler(chip, broken=0.02)
    ours, *others = (
        LCGECliqueEmbedder(qpu, cache=False).embed(problem)
        for problem in (lattice, shuffled(lattice, 1), shuffled(lattice, 2))
    )
    assert_embeds(ours, lattice, graph_of(qpu))
    # The qubits of one problem differ by about 3 % between seeds.
    assert (longest(ours), qubits(ours)) <= max(
        (longest(one), 1.03 * qubits(one)) for one in others
    )


def test_a_lattice_that_fits_a_limit_is_kept_whole():
    embedder = LCGECliqueEmbedder(mock_sampler("pegasus:6", broken=0.02))
    assert not embedder.embed_part(nx.grid_graph([12, 5, 5]), 2).missing_variables


REQUESTS = [
    lambda embedder: embedder.embed(SMALL),
    lambda embedder: embedder.embed(GRID),
    lambda embedder: embedder.embed(nx.convert_node_labels_to_integers(GRID, ordering="sorted")),
    lambda embedder: embedder.embed(
        nx.relabel_nodes(GRID, {v: chr(200 + i) for i, v in enumerate(GRID)})
    ),
    lambda embedder: embedder.embed_part(SMALL),
    lambda embedder: embedder.embed_part(SMALL, 1),
    lambda embedder: embedder.embed_part(nx.grid_2d_graph(15, 15)),
    lambda embedder: embedder.copies(nx.wheel_graph(7), 3),
    lambda embedder: embedder.clique(9),
    lambda embedder: embedder.clique(20),
]


def test_a_request_after_any_others_gives_what_it_gives_alone(careless):
    alone = [ask(LCGECliqueEmbedder(CHIP, cache=False)) for ask in REQUESTS]
    for seed in range(2):
        embedder = LCGECliqueEmbedder(CHIP, cache=f"cache {seed}")
        for index in random.Random(seed).sample(range(len(REQUESTS)), len(REQUESTS)):
            assert REQUESTS[index](embedder) == alone[index]


def test_searches_against_the_clock_leave_the_default_as_good_as_alone(hurried):
    def figures(embedder):
        part, copies = embedder.embed_part(SMALL).embedding, embedder.copies(nx.wheel_graph(9))
        return [(longest(one), qubits(one)) for one in (part, embedder.clique(20))], copies

    alone, copies = figures(LCGECliqueEmbedder(CHIP, cache=False))
    hasty = LCGECliqueEmbedder(CHIP, time_limit=0.05)
    hasty.embed_part(SMALL), hasty.embed(nx.wheel_graph(9)), hasty.clique(20)
    assert not any(entry.record.finished for entry in problem_files.list_entries(Cache()))
    after, same = figures(LCGECliqueEmbedder(CHIP))
    assert all(one <= other for one, other in zip(after, alone, strict=True))
    assert same == copies


def test_a_failure_changes_the_seed_of_no_other_call(hurried):
    problem = nx.relabel_nodes(SMALL, "x{}".format)
    expected = LCGECliqueEmbedder(CHIP, cache=False).embed(problem)
    limits = {"max_chain_length": 1, "embedding_parameters": {"timeout": 900}}
    with pytest.raises(ValueError, match="no embedding"):
        CliqueTemplateComposite(mock_sampler(CHIP), fit=True, **limits).sample_ising(
            {}, dict.fromkeys(problem.edges, 1)
        )
    assert {v: tuple(chain) for v, chain in find_embedding(problem, CHIP).items()} == expected


def test_a_lattice_that_version_0_1_0_cached_is_searched_again_and_not_lost(hurried, monkeypatch):
    found = LCGECliqueEmbedder(CHIP).embed(GRID)
    (entry,) = problem_files.list_entries(Cache())
    content = json.loads(entry.path.read_text())
    del content["recipe"]["lattice"], content["checksum"]
    entry.path.unlink()
    entry.path.with_name(Cache().path(working_graph(CHIP), content["recipe"]).name).write_text(
        seal(content)
    )
    runs = []
    monkeypatch.setattr(ProblemPlan, "run", lambda *_: runs.append("in vain"))
    assert (LCGECliqueEmbedder(CHIP).embed(GRID), runs) == (found, ["in vain"])


def test_a_part_that_fits_gets_all_of_its_time_limit(hurried):
    LCGECliqueEmbedder(CHIP).embed_part(SMALL, time_limit=0.5)
    assert [entry.record.seconds for entry in problem_files.list_entries(Cache())] == [0.5, 0.5]


@pytest.mark.parametrize("limit", [10**6, 2**31, 10**30])
def test_a_vast_limit_on_chains_costs_nothing(hurried, limit):
    embedder = LCGECliqueEmbedder(broken_graph("chimera", [3], 0.03), cache=False)
    problems = nx.random_regular_graph(3, 100, seed=1), nx.gnp_random_graph(40, 0.4, seed=1)
    for problem in problems:
        embedder.embed_part(problem, 50)  # loads the kernels
    tracemalloc.start()
    for problem in problems:
        assert embedder.embed_part(problem, limit).embedding
    assert embedder.copies(4, 2, limit) and embedder.largest_balanced_biclique(limit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
