"""Convert between a graph's own qubit labels and the linear indices that this package uses."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray

# Ocean's labels: linear indices, the family's coordinates, and the nice coordinates of Pegasus.
LABEL_STYLES = ("int", "coordinate", "nice")


def detect_label_style(topology: Topology, label: Hashable) -> str:
    """Return which of ``LABEL_STYLES`` a label is written in."""
    if not isinstance(label, tuple):
        return "int"
    return "nice" if topology.family == "pegasus" and len(label) == 5 else "coordinate"


def to_labels(topology: Topology, style: str, indices: Iterable[int]) -> list[Hashable]:
    """Return the labels of these linear indices in the given style."""
    if style == "int":
        return list(indices)
    system = "nice" if style == "nice" else topology.family
    convert = getattr(topology.coordinates, f"linear_to_{system}")
    return [convert(index) for index in indices]


def to_indices(topology: Topology, style: str, labels: Sequence[object]) -> IntArray:
    """Return the labels' linear indices, with -1 for each label that the topology lacks."""
    if style == "int" and set(map(type, labels)) <= {int}:  # the usual case needs no table
        try:
            indices = np.array(labels, dtype=np.int64)
        except OverflowError:
            pass
        else:
            return np.where((indices >= 0) & (indices < topology.num_indices), indices, -1)
    all_labels = to_labels(topology, style, range(topology.num_indices))
    index_by_label = {label: index for index, label in enumerate(all_labels)}
    # The type is checked first, because True and 1.0 would be found as qubit 1.
    kind: type = numbers.Integral if style == "int" else tuple
    return np.array(
        [
            index_by_label.get(label, -1)
            if isinstance(label, kind) and type(label) is not bool
            else -1
            for label in labels
        ],
        dtype=np.int64,
    )


def ideal_qubits(topology: Topology, style: str) -> IntArray:
    """Return the qubits of an unbroken graph. Nice coordinates leave out the rim of Pegasus."""
    fabric = topology.fabric()
    if style != "nice":
        return fabric
    cells = np.array(to_labels(topology, style, fabric.tolist()))[:, 1:3]  # y, x of (t, y, x, u, k)
    return fabric[((cells >= 0) & (cells < topology.shape[0] - 1)).all(axis=1)]
