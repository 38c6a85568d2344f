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
    """Return a chip such as ``zephyr:12``, with these shares of its qubits and couplers broken.

    Its name holds the arguments, which tells it from other made-up chips.
    """
    topology = Topology.parse(description)
    graph = break_at_random(WorkingGraph.ideal(topology), broken, broken_couplers, seed)
    parts = ["mock", topology.family, "x".join(map(str, topology.shape))]
    if broken:
        parts.append(f"q{broken:g}")
    if broken_couplers:
        parts.append(f"c{broken_couplers:g}")
    if broken or broken_couplers:
        parts.append(f"seed{seed}")
    return replace(graph, name="-".join(parts))


def break_at_random(graph: WorkingGraph, qubits: float, couplers: float, seed: int) -> WorkingGraph:
    """Break these shares, rounded, of the qubits and then of the couplers that are left."""
    for part, share in (("qubits", qubits), ("couplers", couplers)):
        if not (isinstance(share, numbers.Real) and 0 <= share < 1):
            raise ValueError(
                f"the share of broken {part} must be at least 0 and below 1, "
                f"as in 0.04 for 4 %, not {share!r}"
            )
    rng = np.random.default_rng(seed)
    graph = graph.without(rng.permutation(graph.qubits)[: round(qubits * len(graph.qubits))])
    lost = rng.permutation(graph.couplers)[: round(couplers * len(graph.couplers))]
    return graph.without_couplers(lost)
