"""The working graph: the qubits and couplers of a chip that can be used."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import dwave.graphs
import networkx as nx
import numpy as np

from dwave_lcge.hardware.labels import detect_label_style, ideal_qubits, to_indices, to_labels
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray

_ADVICE = "check that the topology and its size are the chip's own"


class ForeignPartError(ValueError):
    """A qubit or coupler that the topology does not have.

    Attributes:
        kind: The list that it came from: ``"qubits"`` or ``"couplers"``.
        position: Its index in that list, so that the reader of a file can name the line.
    """

    def __init__(self, message: str, kind: str, position: int) -> None:
        super().__init__(message)
        self.kind = kind
        self.position = position

    def __reduce__(self) -> tuple[type[ForeignPartError], tuple[str, str, int]]:
        return type(self), (str(self), self.kind, self.position)


def to_checked_indices(topology: Topology, style: str, qubits: Sequence[object]) -> IntArray:
    """Return the linear indices of labelled qubits, or raise ``ForeignPartError``."""
    indices = to_indices(topology, style, qubits)
    if (indices < 0).any():
        position = int(indices.argmin())
        message = f"qubit {qubits[position]!r:.60} is not in {topology}: {_ADVICE}"
        raise ForeignPartError(message, "qubits", position)
    return indices


@dataclass(frozen=True, eq=False)
class WorkingGraph:
    """The working qubits and couplers of a chip, in linear indices.

    Attributes:
        topology: The chip's family and shape.
        qubits: The working qubits, sorted.
        couplers: A row for each working coupler, with the lower qubit first. The rows are sorted.
        style: How the caller labels the qubits: one of ``LABEL_STYLES``.
        name: The solver's or the chip's name, if it is known.
    """

    topology: Topology
    qubits: IntArray
    couplers: IntArray
    style: str = "int"
    name: str | None = None

    @classmethod
    def from_labels(
        cls,
        topology: Topology,
        qubits: Sequence[Hashable],
        couplers: Sequence[Sequence[Hashable]],
        name: str | None = None,
    ) -> WorkingGraph:
        """Build the graph from labelled qubits and couplers, checking them against the topology.

        Couplers of qubits that are not listed are left out, as Ocean's graphs do.
        """
        if not len(qubits):
            raise ValueError("the graph has no working qubits")
        style = detect_label_style(topology, qubits[0])
        ends = list(itertools.chain.from_iterable(couplers))
        pairs = to_indices(topology, style, ends).reshape(-1, 2)
        foreign = (np.minimum(*pairs.T) < 0) | ~topology.has_couplers(pairs)
        if foreign.any():
            position = int(foreign.argmax())
            message = (
                f"coupler {tuple(couplers[position])!r:.80} is not in {topology}: {_ADVICE}, "
                "and pass only couplers that it has"
            )
            raise ForeignPartError(message, "couplers", position)
        indices = to_checked_indices(topology, style, qubits)
        works = np.zeros(topology.num_indices, dtype=bool)
        works[indices] = True
        pairs = pairs[works[pairs[:, 0]] & works[pairs[:, 1]]]
        return cls(topology, np.flatnonzero(works), topology.sorted_pairs(pairs), style, name)

    @classmethod
    def ideal(cls, topology: Topology, name: str | None = None) -> WorkingGraph:
        """Return the graph of a chip on which nothing is broken."""
        qubits = topology.fabric()
        return cls(topology, qubits, topology.couplers_among(qubits), name=name)

    def without(self, qubits: IntArray) -> WorkingGraph:
        """Return the graph that is left when these qubits break."""
        left = np.setdiff1d(self.qubits, qubits)
        if not len(left):
            raise ValueError("the graph has no working qubits")
        couplers = self.couplers[~np.isin(self.couplers, qubits).any(axis=1)]
        return replace(self, qubits=left, couplers=couplers)

    def without_couplers(self, pairs: IntArray) -> WorkingGraph:
        """Return the graph that is left when these couplers break."""
        keys = self.topology.pair_keys
        return replace(self, couplers=self.couplers[~np.isin(keys(self.couplers), keys(pairs))])

    def intersection(self, other: WorkingGraph) -> WorkingGraph:
        """Return the graph of the qubits and couplers that work in both graphs."""
        shared = self.without(np.setdiff1d(self.qubits, other.qubits))
        return shared.without_couplers(other.broken_couplers)

    def count_changes_from(self, other: WorkingGraph) -> int:
        """Count the qubits and couplers that work in only one of the two graphs.

        A coupler counts only if its qubits work in both.
        """
        qubits = np.setxor1d(self.qubits, other.qubits)
        mine, theirs = (
            self.topology.pair_keys(broken[~np.isin(broken, qubits).any(axis=1)])
            for broken in (self.broken_couplers, other.broken_couplers)
        )
        return len(qubits) + len(np.setxor1d(mine, theirs))

    def is_same(self, other: WorkingGraph) -> bool:
        """Tell whether both have the same name, style of labels, qubits and couplers."""
        return self is other or (
            self.name == other.name
            and self.style == other.style
            and self.fingerprint == other.fingerprint
        )

    def has_working_parts(
        self,
        source: WorkingGraph,
        qubits: Sequence[Hashable],
        couplers: Sequence[Sequence[Hashable]],
    ) -> bool:
        """Tell whether these qubits and couplers, in the labels of ``source``, all work here.

        They don't if the same labels mean other qubits here: in another topology or style.
        """
        if (self.topology, self.style) != (source.topology, source.style):
            return False
        used = self.from_labels(self.topology, qubits, couplers)
        keys = self.topology.pair_keys
        has_qubits = np.isin(used.qubits, self.qubits).all()
        return bool(has_qubits and np.isin(keys(used.couplers), keys(self.couplers)).all())

    def describe(self) -> str:
        """Return the chip's name, topology and counts, for a message."""
        counts = f"{len(self.qubits)} qubits and {len(self.couplers)} couplers working"
        return f"{self.name or 'a chip'} ({self.topology}, {counts})"

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the topology, qubits and couplers. Labels and name don't change it."""
        digest = hashlib.sha256(f"{self.topology} {len(self.qubits)} ".encode())
        digest.update(self.qubits.astype("<i4").tobytes())
        digest.update(self.couplers.astype("<i4").tobytes())
        return digest.hexdigest()

    @property
    def absent_qubits(self) -> IntArray:
        """All indices that are not working qubits, whether an ideal chip has them or not."""
        return np.flatnonzero(np.bincount(self.qubits, minlength=self.topology.num_indices) == 0)

    @cached_property
    def broken_qubits(self) -> IntArray:
        """The qubits that an ideal chip has and this one lacks."""
        return np.setdiff1d(ideal_qubits(self.topology, self.style), self.qubits)

    @cached_property
    def broken_couplers(self) -> IntArray:
        """The couplers that are missing between working qubits."""
        ideal = self.topology.couplers_among(self.qubits)
        keys = self.topology.pair_keys
        return ideal[~np.isin(keys(ideal), keys(self.couplers), assume_unique=True)]

    @cached_property
    def clique_bound(self) -> int:
        """An upper bound on the size of any clique that can be embedded in this graph."""
        # Every pair of chains needs a coupler of its own.
        by_couplers = (1 + math.isqrt(1 + 8 * len(self.couplers))) // 2
        return min(by_couplers, self.topology.treewidth_bound or by_couplers)

    def labels(self, indices: Iterable[int]) -> list[Hashable]:
        """Return the caller's labels for these linear indices."""
        return to_labels(self.topology, self.style, map(int, indices))

    def label_pairs(self, pairs: IntArray) -> list[tuple[Hashable, Hashable]]:
        """Return the caller's labels for these pairs of linear indices."""
        ends = to_labels(self.topology, self.style, pairs.ravel().tolist())
        return list(zip(ends[::2], ends[1::2], strict=True))

    def to_networkx(self) -> nx.Graph:
        """Return it as a graph of ``dwave.graphs``, with linear labels and ``chip_id``."""
        graph = getattr(dwave.graphs, f"{self.topology.family}_graph")(
            *self.topology.shape,
            node_list=self.qubits.tolist(),
            edge_list=list(map(tuple, self.couplers.tolist())),
        )
        graph.graph["chip_id"] = self.name
        return graph
