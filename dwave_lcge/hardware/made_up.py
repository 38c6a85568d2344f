"""Made-up chips: a graph with parts broken at random."""

from __future__ import annotations

import numbers
from dataclasses import replace

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology


def made_up_chip(
    description: str, broken: float = 0.0, broken_couplers: float = 0.0, seed: int = 0
) -> WorkingGraph:
    """A chip such as ``zephyr:12``, under a name that tells it from other made-up ones."""
    topology = Topology.parse(description)
    graph = break_at_random(WorkingGraph.ideal(topology), broken, broken_couplers, seed)
    parts = ["mock", topology.family, "x".join(map(str, topology.shape))]
    parts += [f"q{broken:g}"] * bool(broken) + [f"c{broken_couplers:g}"] * bool(broken_couplers)
    parts += [f"seed{seed}"] * bool(broken or broken_couplers)
    return replace(graph, name="-".join(parts))


def break_at_random(graph: WorkingGraph, qubits: float, couplers: float, seed: int) -> WorkingGraph:
    """Break these shares, rounded, of the qubits and then of the couplers that are left."""
    for part, share in (("qubits", qubits), ("couplers", couplers)):
        if not (isinstance(share, numbers.Real) and 0 <= share < 1):
            raise ValueError(
                f"the share of broken {part} must be at least 0 and below 1, "
                f"as in 0.04 for 4 %, not {share!r}"
            )
    random = np.random.default_rng(seed)
    graph = graph.without(random.permutation(graph.qubits)[: round(qubits * len(graph.qubits))])
    lost = random.permutation(graph.couplers)[: round(couplers * len(graph.couplers))]
    return graph.without_couplers(lost)
