"""Graphs, checks and processes for the tests. The checks share no code with the product."""

import json
import random
import subprocess
import sys
from pathlib import Path

import dimod
import dwave.graphs
import networkx as nx
import pytest
from dwave.embedding import verify_embedding

from dwave_lcge.search.work import StepLimits

HURRIED = StepLimits(
    annealing_per_variable=700,
    annealing_per_pair=12,
    most_routing=70_000,
    most_routing_per_variable=50,
    extra_routing=1e5,
    part_per_qubit=2e4,
    part_per_variable=1e5,
)
ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


def shared(name):
    """A file of real chips or of the paper, which is no part of this project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside the project")
    return path


def broken_graph(family, shape, qubits=0.0, couplers=0.0, seed=0, **options):
    graph = getattr(dwave.graphs, f"{family}_graph")(*shape, **options)
    rng = random.Random(seed)
    graph.remove_nodes_from(rng.sample(sorted(graph), int(qubits * len(graph))))
    graph.remove_edges_from(rng.sample(sorted(graph.edges), int(couplers * len(graph.edges))))
    return graph


def cut_out(graph, size, degree, seed):
    """A problem that needs no chains: part of the chip, with labels that give nothing away."""
    rng = random.Random(seed)
    near = list(nx.bfs_tree(graph, rng.choice(sorted(graph))))[:size]
    names = {qubit: f"v{name}" for name, qubit in enumerate(rng.sample(near, len(near)))}
    couplers = sorted(graph.subgraph(near).edges)
    kept = rng.sample(couplers, min(len(couplers), size * degree // 2))
    return nx.Graph((names[first], names[second]) for first, second in kept)


def graph_of(sampler):
    graph = nx.Graph(sampler.edgelist)
    graph.add_nodes_from(sampler.nodelist)
    return graph


def longest(embedding):
    return max(map(len, embedding.values()))


def qubits(embedding):
    return sum(map(len, embedding.values()))


def assert_embeds(embedding, problem, graph):
    assert set(embedding) == set(problem)
    assert verify_embedding(embedding, problem, graph)


def kept_of(problem, part):
    """Also checks that the part accounts for everything."""
    assert sorted([*part.embedding, *part.missing_variables], key=str) == sorted(problem, key=str)
    assert all(problem.subgraph(part.embedding).has_edge(*pair) for pair in part.missing_couplings)
    return nx.restricted_view(problem, part.missing_variables, part.missing_couplings)


def assert_disjoint_copies(copies, problem, graph):
    for embedding in copies:
        assert_embeds(embedding, problem, graph)
    used = [qubit for embedding in copies for chain in embedding.values() for qubit in chain]
    assert len(used) == len(set(used))


def assert_disjoint_batch(batch, problems, graph):
    placed = sorted(index for indices in batch.submissions for index in indices)
    assert placed == [index for index, problem in enumerate(problems) if len(problem)]
    for indices in batch.submissions:
        union = nx.union_all(
            [nx.relabel_nodes(problems[i], lambda v, i=i: (i, v)) for i in indices]
        )
        chains = {(i, v): chain for i in indices for v, chain in batch.jobs[i].embedding.items()}
        assert_embeds(chains, union, graph)


def assert_clique(embedding, graph):
    assert embedding
    assert verify_embedding(embedding, nx.complete_graph(list(embedding)), graph)


def assert_every_size(source, graph):
    for size in range(1, source.largest_clique_size + 1):
        embedding = source.clique(size)
        assert len(embedding) == size
        assert_clique(embedding, graph)


def properties_of(sampler, name="chip"):
    return {
        "chip_id": name,
        "topology": sampler.properties["topology"],
        "qubits": list(sampler.nodelist),
        "couplers": [list(coupler) for coupler in sampler.edgelist],
    }


def write_json(name, content, **options):
    Path(name).write_text(json.dumps(content, **options))
    return name


def start_python(program):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program], text=True, **pipes)


def run_python(*arguments):
    """The standard output of a Python process that has to succeed."""
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Switching(dimod.Sampler, dimod.Structured):
    """A QPU that fails over to the next of these mocks, and raises the errors that it is given.

    ``errors`` maps the number of a submission, from 1, to its error. ``sent`` has every submission.
    """

    nodelist, edgelist, properties, parameters = (
        property(lambda self, name=name: getattr(self.chips[0], name))
        for name in ("nodelist", "edgelist", "properties", "parameters")
    )

    def __init__(self, *chips, errors=()):
        self.chips, self.errors, self.sent = list(chips), dict(errors), []

    def trigger_failover(self):
        self.chips.pop(0)

    def sample(self, bqm, **parameters):
        self.sent.append({"bqm": bqm, "chip": self.chips[0], **parameters})
        if error := self.errors.get(len(self.sent)):
            raise error
        return self.chips[0].sample(bqm, **parameters)
