"""Move a problem that is a Chimera, Pegasus or Zephyr graph onto the chip, qubit for qubit."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Iterator, Sequence

import dwave.graphs
import networkx as nx
import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.patterns.tiles import MISSING
from dwave_lcge.support.arrays import IntArray

# Only a problem with degrees like a chip's has its labels examined.
_MIN_MEAN_DEGREE = 3
_MAX_DEGREE = 36
_MAX_DEGREE_OVER_MEAN = 2.2

_MAX_MAPPED_QUBITS = 400_000  # over all mappings, or some are skipped: more choice, or less time
_SMALLEST_SIZES = {"chimera": 1, "pegasus": 2, "zephyr": 1}


def sublattice_images(
    problem: Problem, coordinates: IntArray, graph: WorkingGraph
) -> Iterator[IntArray]:
    """Yield [variable] -> its qubit or ``MISSING``, for each of Ocean's sublattice mappings.

    There are none unless the numbers in the labels, the ``coordinates``, name qubits of some chip.
    """
    if not _has_chip_degrees(problem) or problem.size > graph.topology.num_indices:
        return
    labels = [tuple(row) if len(row) > 1 else row[0] for row in coordinates.tolist()]
    found = _read_as_labels(problem, labels) or _read_as_ideal_graph(problem)
    if found is None:
        return
    topology, qubits = found
    list_mappings = getattr(dwave.graphs, f"{graph.topology.family}_sublattice_mappings")
    with contextlib.suppress(ValueError):  # the chip doesn't hold that kind of graph
        # Ocean reads only the family and the shape, so the graphs can be empty.
        source = _generate_graph(topology, node_list=[], edge_list=[])
        target = _generate_graph(graph.topology, node_list=[], edge_list=[])
        mappings = list(list_mappings(source, target))
        stride = 1 + len(mappings) * len(qubits) // _MAX_MAPPED_QUBITS
        for mapping in mappings[::stride]:
            image = np.array(list(map(mapping, qubits)))
            yield np.where(np.isin(image, graph.qubits), image, MISSING)


def _has_chip_degrees(problem: Problem) -> bool:
    """Tell whether the degrees are about as high and as even as a chip's."""
    mean = problem.degrees.mean()
    limit = min(_MAX_DEGREE_OVER_MEAN * mean, _MAX_DEGREE)
    return bool(mean >= _MIN_MEAN_DEGREE and problem.degrees.max() <= limit)


def _read_as_labels(
    problem: Problem, labels: Sequence[Hashable]
) -> tuple[Topology, list[int]] | None:
    """Return the topology and each variable's qubit, if the labels are Ocean's for some chip."""
    edges = [(labels[first], labels[second]) for first, second in problem.edges.tolist()]
    found = recognise(labels, edges)
    if not found:
        return None
    return found.topology, to_indices(found.topology, found.style, labels).tolist()


def _read_as_ideal_graph(problem: Problem) -> tuple[Topology, list[int]] | None:
    """Return the topology and each variable's qubit, if the variables count an ideal chip's.

    They may do so in the order of Ocean's generator, or in that of the linear indices.
    """
    for family in _SMALLEST_SIZES:
        topology = _find_topology(family, problem.size)
        if topology is not None:
            listed = list(_generate_graph(topology))
            for qubits in (listed, sorted(listed)):
                if topology.has_couplers(np.array(qubits)[problem.edges]).all():
                    return topology, qubits
    return None


def _find_topology(family: str, num_qubits: int) -> Topology | None:
    """Return the family's square chip of the usual depth with exactly this many qubits, if any."""
    found = None
    for size in itertools.count(_SMALLEST_SIZES[family]):
        topology = Topology.from_shape(family, [size])
        if _count_qubits(topology) > num_qubits:
            break
        if _count_qubits(topology) == num_qubits:
            found = topology
    return found


def _count_qubits(topology: Topology) -> int:
    """Return the qubits of an ideal graph, without laying it out."""
    if topology.family == "pegasus":  # some of its indices cross nothing, and are left out
        (size,) = topology.shape
        return topology.num_indices - 8 * (size - 1)
    return topology.num_indices


def _generate_graph(topology: Topology, **options: object) -> nx.Graph:
    """Call Ocean's generator for this topology."""
    return getattr(dwave.graphs, f"{topology.family}_graph")(*topology.shape, **options)
