"""A problem in the labels of a Chimera, Pegasus or Zephyr graph, moved onto the chip as it is."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import dwave.graphs
import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray

_LEAST_DEGREE, _MOST_UNEVEN = 3, 2.2  # in the mean, and the highest degree over that
_MOST_IMAGES = 400_000  # of single qubits


def sublattice_images(
    problem: Problem, coordinates: IntArray, graph: WorkingGraph
) -> Iterator[IntArray]:
    """Yield for each of Ocean's mappings [variable] -> its qubit, or -1 where that is broken."""
    degree = problem.degrees.mean()
    regular = degree >= _LEAST_DEGREE and problem.degrees.max() <= min(_MOST_UNEVEN * degree, 36)
    if not (regular and problem.size <= graph.topology.num_indices):
        return
    labels = [tuple(row) if len(row) > 1 else row[0] for row in coordinates.tolist()]
    if (found := _as_qubits(problem, labels)) is None:
        return
    topology, qubits = found
    mappings = getattr(dwave.graphs, f"{graph.topology.family}_sublattice_mappings")
    with contextlib.suppress(ValueError):  # the chip doesn't hold that kind of graph
        images = list(
            mappings(
                *(_generated(one, node_list=[], edge_list=[]) for one in (topology, graph.topology))
            )
        )
        for image in images[:: 1 + len(images) * len(qubits) // _MOST_IMAGES]:
            moved = np.array(list(map(image, qubits)))
            yield np.where(np.isin(moved, graph.qubits), moved, -1)


def _as_qubits(problem: Problem, labels: Sequence[Hashable]) -> tuple[Topology, list[int]] | None:
    """Its labels are Ocean's, or else they count the qubits of an ideal graph."""
    if found := recognise(labels, [(labels[u], labels[v]) for u, v in problem.edges.tolist()]):
        return found.topology, to_indices(found.topology, found.style, labels).tolist()
    for family, least in [("chimera", 1), ("pegasus", 2), ("zephyr", 1)]:
        sizes = (Topology.of(family, [size]) for size in itertools.count(least))
        *_, topology = None, *itertools.takewhile(lambda one: _count(one) <= problem.size, sizes)
        if topology and _count(topology) == problem.size:
            listed = list(_generated(topology))
            for qubits in (listed, sorted(listed)):
                if topology.has_couplers(np.array(qubits)[problem.edges]).all():
                    return topology, qubits
    return None


def _count(topology: Topology) -> int:
    """The qubits of an ideal graph, without laying it out."""
    return topology.num_indices - 8 * (topology.shape[0] - 1) * (topology.family == "pegasus")


def _generated(topology: Topology, **options: Any) -> Any:
    return getattr(dwave.graphs, f"{topology.family}_graph")(*topology.shape, **options)
