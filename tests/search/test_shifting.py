"""Shifted chains embed the same problem on an ideal chip, and go where qubits are cheap."""

import random

import networkx as nx
import numpy as np
import pytest

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.shifting import Shifter

CHIPS = ["chimera:3,7,3", "chimera:4", "pegasus:4", "zephyr:3", "zephyr:3,2"]


def whole_graph(topology):
    indices = np.arange(topology.num_indices)
    return nx.Graph(topology.couplers_among(indices).tolist())


@pytest.mark.parametrize("chip", CHIPS)
def test_a_shift_keeps_every_coupler(chip):
    topology, rng = Topology.parse(chip), random.Random(0)
    graph, shifter = whole_graph(topology), Shifter(topology)
    for seed in range(20):
        patch = [rng.choice(WorkingGraph.ideal(topology).qubits.tolist())]
        for _ in range(rng.randint(0, 30)):
            patch.append(rng.choice(sorted(nx.node_boundary(graph, patch))))
        prices = np.random.default_rng(seed).random(topology.num_indices)
        shifts = shifter.find_cheapest([[qubit] for qubit in patch], prices, 8)
        costs = [prices[np.ravel(shift)].sum() for shift in shifts]
        assert costs == pytest.approx(sorted(costs))
        assert costs[0] <= prices[patch].sum() + 1e-5
        for shift in shifts:
            moved = dict(zip(patch, np.ravel(shift).tolist(), strict=True))
            assert len(set(moved.values())) == len(patch)
            assert all(graph.has_edge(moved[u], moved[v]) for u, v in graph.subgraph(patch).edges)
