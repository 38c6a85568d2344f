"""Between a graph's own qubit labels and the linear indices used everywhere inside."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray

LABEL_STYLES = ("int", "coordinate", "nice")


def style_of(topology: Topology, label: Hashable) -> str:
    """The style that one label is written in."""
    if not isinstance(label, tuple):
        return "int"
    return "nice" if topology.family == "pegasus" and len(label) == 5 else "coordinate"


def to_labels(topology: Topology, style: str, indices: Iterable[int]) -> list[Hashable]:
    if style == "int":
        return list(indices)
    convert = getattr(topology.coordinates, f"linear_to_{_system(topology, style)}")
    return [convert(index) for index in indices]


def to_indices(topology: Topology, style: str, labels: Sequence[Any]) -> IntArray:
    """Linear indices, with -1 for each label that the topology lacks."""
    if style == "int" and set(map(type, labels)) <= {int}:
        try:
            indices = np.array(labels, dtype=np.int64)
        except OverflowError:
            pass
        else:
            return np.where((indices >= 0) & (indices < topology.num_indices), indices, -1)
    every = range(topology.num_indices)
    index_of = dict(zip(to_labels(topology, style, every), every, strict=True))
    kind: type = numbers.Integral if style == "int" else tuple
    return np.array(
        [
            index_of.get(label, -1) if isinstance(label, kind) and type(label) is not bool else -1
            for label in labels
        ],
        dtype=np.int64,
    )


def ideal_qubits(topology: Topology, style: str) -> IntArray:
    """The qubits of an unbroken graph. Nice coordinates leave out the rim of Pegasus."""
    fabric = topology.fabric()
    if style != "nice":
        return fabric
    cells = np.array(to_labels(topology, style, fabric.tolist()))[:, 1:3]
    return fabric[((cells >= 0) & (cells < topology.shape[0] - 1)).all(axis=1)]


def _system(topology: Topology, style: str) -> str:
    return "nice" if style == "nice" else topology.family
