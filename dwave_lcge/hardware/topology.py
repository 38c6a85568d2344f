"""Chimera, Pegasus and Zephyr as one geometry.

Every qubit is a straight segment, ``span`` cells long, on a square grid of cells. Each row and
each column of cells carries ``lanes`` parallel lines of qubits. Two qubits are coupled where they
cross, where they follow each other on a line, and (not in Chimera) where they lie side by side on
twin lines.
"""

from __future__ import annotations

import functools
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import dwave.graphs
import numpy as np

from dwave_lcge.support.arrays import BoolArray, IntArray

MAX_QUBITS = 200_000
MAX_COUPLERS = 4_000_000
VERTICAL, HORIZONTAL = 0, 1
PEGASUS_OFFSETS = (
    (2, 2, 2, 2, 10, 10, 10, 10, 6, 6, 6, 6),
    (6, 6, 6, 6, 2, 2, 2, 2, 10, 10, 10, 10),
)
_SHAPES = {"chimera": "rows[,columns[,depth]]", "pegasus": "size", "zephyr": "size[,depth]"}


class Layout(NamedTuple):
    """Where the qubits lie. Lines are numbered by orientation, then by cell, then by lane."""

    orientation: IntArray  # by linear index, as are the next three
    across: IntArray  # the column of a vertical qubit, the row of a horizontal one
    start: IntArray  # the first cell that it covers along its line
    line: IntArray
    qubit_at: IntArray  # [line, cell] -> linear index, or -1


@dataclass(frozen=True)
class Topology:
    """A family and its full shape. Build one with :meth:`of` or :meth:`parse`."""

    family: str
    shape: tuple[int, ...]

    HOW_TO_GIVE: ClassVar[str] = "give it as in --topology pegasus:16 (topology= in Python)"

    @classmethod
    def of(cls, family: object, shape: object) -> Topology:
        """Check a solver's topology type and shape, and fill in Ocean's defaults."""
        name = family.strip().lower() if isinstance(family, str) else ""
        if name not in _SHAPES:
            raise ValueError(f"unknown topology {family!r:.60}: use chimera, pegasus or zephyr")
        sizes = _full_shape(name, shape)
        topology = cls(name, sizes)
        couplers = topology.num_indices * (topology.lanes * topology.span + 4) // 2
        if topology.num_indices > MAX_QUBITS or couplers > MAX_COUPLERS:
            raise ValueError(
                f"{topology!s:.60} is too large: the limits are {MAX_QUBITS:,} qubits "
                f"and {MAX_COUPLERS:,} couplers"
            )
        return topology

    @classmethod
    def parse(cls, text: str) -> Topology:
        """Read a description such as ``zephyr:12`` or ``chimera:8,12,4``."""
        family, _, sizes = text.partition(":")
        try:
            shape = [int(size) for size in sizes.lower().replace("x", ",").split(",")]
        except ValueError:
            raise ValueError(
                f"{text!r:.60} is not a topology: write FAMILY:SIZE, "
                "as in zephyr:12, pegasus:16 or chimera:16,16,4"
            ) from None
        return cls.of(family, shape)

    @classmethod
    def from_properties(cls, topology: object) -> Topology:
        """Read ``sampler.properties["topology"]``."""
        if isinstance(topology, str):
            return cls.parse(topology)
        if not isinstance(topology, Mapping):
            raise ValueError(f"the topology needs a 'type' and a 'shape', not {topology!r:.60}")
        return cls.of(topology.get("type"), topology.get("shape"))

    def __str__(self) -> str:
        return f"{self.family}:{','.join(map(str, self.shape))}"

    def as_properties(self) -> dict[str, Any]:
        """The form of ``sampler.properties["topology"]``."""
        return {"type": self.family, "shape": list(self.shape)}

    @property
    def span(self) -> int:
        return {"chimera": 1, "pegasus": 6, "zephyr": 2}[self.family]

    @property
    def lanes(self) -> int:
        depth = self.shape[-1]
        return {"chimera": depth, "pegasus": 2, "zephyr": 2 * depth}[self.family]

    @property
    def has_twins(self) -> bool:
        """Whether odd couplers join line ``n`` to line ``n ^ 1``."""
        return self.family != "chimera"

    @property
    def cells(self) -> tuple[int, int]:
        """The grid's columns and rows: the cells across the lines of each orientation."""
        if self.family == "chimera":
            return self.shape[1], self.shape[0]
        side = 6 * self.shape[0] if self.family == "pegasus" else 2 * self.shape[0] + 1
        return side, side

    @property
    def num_indices(self) -> int:
        """One more than the largest linear index."""
        size = self.shape[0]
        if self.family == "pegasus":
            return 24 * size * (size - 1)
        return 2 * self.lanes * self.cells[0] * size

    @property
    def largest_single_qubit_clique(self) -> int:
        return 4 if self.has_twins else 2

    @property
    def full_chain_length(self) -> int:
        """The chain length at which a triangular clique spans the whole chip."""
        return min(self.cells) // self.span + (2 if self.family == "zephyr" else 1)

    @property
    def treewidth_ceiling(self) -> int | None:
        """Treewidth + 1, which no clique minor exceeds, where a bound on it is known."""
        if self.family == "chimera":
            return self.lanes * min(self.cells) + 1
        if self.family == "pegasus":
            return 12 * self.shape[0] - 3
        return 16 * self.shape[0] + 9 if self.shape[1] <= 4 else None

    @property
    def coordinates(self) -> Any:
        """Ocean's converter between linear indices and coordinates."""
        return getattr(dwave.graphs, f"{self.family}_coordinates")(*self.shape)

    @property
    def layout(self) -> Layout:
        return _layout(self)

    def fabric(self) -> IntArray:
        """The qubits of an ideal chip. Pegasus has further indices, which cross nothing."""
        indices = np.arange(self.num_indices)
        if self.family != "pegasus":
            return indices
        across = self.layout.across
        return indices[(across > 0) & (across < self.cells[0] - 1)]

    def has_couplers(self, pairs: IntArray) -> BoolArray:
        """For each pair of valid indices, whether an ideal chip couples it."""
        if 100 * len(pairs) < self.num_indices:  # too few to lay out the whole chip for
            layout, (a, b) = _located(self, pairs.ravel()), np.arange(pairs.size).reshape(-1, 2).T
        else:
            layout, (a, b) = self.layout, pairs.T
        start_a, start_b = layout.start[a], layout.start[b]
        on_a, on_b = layout.across[b] - start_a, layout.across[a] - start_b
        crossing = (np.minimum(on_a, on_b) >= 0) & (np.maximum(on_a, on_b) < self.span)
        shift, lines = np.abs(start_a - start_b), layout.line[a] ^ layout.line[b]
        parallel = (lines == 0) & (shift == self.span)
        if self.has_twins:
            parallel |= (lines == 1) & (shift < self.span)
        coupled: BoolArray = np.where(
            layout.orientation[a] == layout.orientation[b], parallel, crossing
        )
        return coupled

    def couplers_among(self, qubits: IntArray) -> IntArray:
        """The couplers that an ideal chip has between these qubits, sorted."""
        layout = self.layout
        line, start = layout.line[qubits], layout.start[qubits]
        others = [layout.qubit_at[line, start + self.span]]
        if self.has_twins:
            others.append(layout.qubit_at[line ^ 1, start + self.span - 1])
        first_crossed = np.where(layout.orientation[qubits], 0, self.cells[0] * self.lanes)
        first_crossed += start * self.lanes
        for offset in range(self.span * self.lanes):
            others.append(layout.qubit_at[first_crossed + offset, layout.across[qubits]])
        pairs = np.column_stack([np.tile(qubits, len(others)), np.concatenate(others)])
        return self.sorted_pairs(pairs[np.isin(pairs[:, 1], qubits)])

    def pair_keys(self, pairs: IntArray) -> IntArray:
        """One number per pair, the same for either direction."""
        a, b = pairs.astype(np.int64).T
        keys: IntArray = np.minimum(a, b) * self.num_indices + np.maximum(a, b)
        return keys

    def sorted_pairs(self, pairs: IntArray) -> IntArray:
        """Each pair once, the lower index first, in order."""
        keys = np.sort(self.pair_keys(pairs))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return np.column_stack(np.divmod(keys, self.num_indices))


def _full_shape(family: str, shape: object) -> tuple[int, ...]:
    given: list[Any] = list(shape) if isinstance(shape, (Sequence, np.ndarray)) else [shape]
    least = 2 if family == "pegasus" else 1
    if family == "pegasus" and given[1:] == [given[0] if given else None, 12]:
        given = given[:1]  # rows, columns and tile, as some solvers report it
    if not 1 <= len(given) <= _SHAPES[family].count(",") + 1 or not all(
        isinstance(size, numbers.Integral) and not isinstance(size, bool) and int(size) >= least
        for size in given
    ):
        raise ValueError(
            f"{shape!r:.60} is not a {family} shape: give {_SHAPES[family]}, "
            f"in whole numbers from {least}"
        )
    sizes = [int(size) for size in given]
    defaults = {"chimera": [0, sizes[0], 4], "pegasus": [0], "zephyr": [0, 4]}[family]
    return (*sizes, *defaults[len(sizes) :])


def _located(topology: Topology, indices: IntArray) -> Layout:
    """The layout of these qubits alone, without ``qubit_at``."""
    if topology.family == "chimera":
        row, column, orientation, lane = topology.coordinates.linear_to_chimera(indices)
        across, start = np.where(orientation, (row, column), (column, row))
    elif topology.family == "pegasus":
        orientation, block, track, step = topology.coordinates.linear_to_pegasus(indices)
        across, lane = np.divmod(12 * block + track, 2)
        start = 6 * step + np.array(PEGASUS_OFFSETS)[orientation, track] // 2
    else:
        orientation, across, track, shift, step = topology.coordinates.linear_to_zephyr(indices)
        lane, start = 2 * track + shift, 2 * step + shift
    line = (orientation * topology.cells[0] + across) * topology.lanes + lane
    return Layout(orientation, across, start, line, indices[:0])


@functools.lru_cache(maxsize=8)
def _layout(topology: Topology) -> Layout:
    indices = np.arange(topology.num_indices)
    orientation, across, start, line, _ = _located(topology, indices)
    # One spare cell, so that looking just past the end of a line finds nothing.
    qubit_at = np.full((sum(topology.cells) * topology.lanes, max(topology.cells) + 1), -1)
    for cell in range(topology.span):
        qubit_at[line, start + cell] = indices
    return Layout(orientation, across, start, line, qubit_at)
