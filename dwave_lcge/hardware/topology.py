"""Chimera, Pegasus and Zephyr as one geometry.

Every qubit is a straight segment, ``span`` cells long, on a square grid of cells. Each row and
each column of cells carries ``lanes`` parallel lines of qubits. Two qubits are coupled where they
cross, where they follow each other on a line, and (not in Chimera) where they lie side by side on
twin lines.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import dwave.graphs
import numpy as np

from dwave_lcge.support.arguments import is_whole
from dwave_lcge.support.arrays import BoolArray, IntArray

# The largest graph that is accepted. The limits keep a wrong shape or file from filling the memory.
MAX_QUBITS = 200_000
MAX_COUPLERS = 4_000_000
# Orientations, numbered as in Ocean's coordinates.
VERTICAL = 0
HORIZONTAL = 1
# Ocean's default shifts of the twelve tracks of Pegasus along their lines, for each orientation.
PEGASUS_OFFSETS = (
    (2, 2, 2, 2, 10, 10, 10, 10, 6, 6, 6, 6),
    (6, 6, 6, 6, 2, 2, 2, 2, 10, 10, 10, 10),
)
_SHAPE_SYNTAX = {"chimera": "rows[,columns[,depth]]", "pegasus": "size", "zephyr": "size[,depth]"}
_DEFAULT_DEPTH = 4  # Ocean's, for Chimera and Zephyr
_PEGASUS_TILE = 12  # the tracks in a row or column of Pegasus tiles
# With more qubits than this for each pair to test, locating those pairs alone is preferred to
# laying out the whole chip.
_QUBITS_PER_PAIR_FOR_NO_LAYOUT = 100


class Layout(NamedTuple):
    """Where the qubits lie. Lines are numbered by orientation, then by cell, then by lane."""

    orientation: IntArray  # by linear index, as are the next three
    across: IntArray  # the column of a vertical qubit, the row of a horizontal one
    start: IntArray  # the first cell that it covers along its line
    line: IntArray
    qubit_at: IntArray  # [line, cell] -> linear index, or -1


@dataclass(frozen=True)
class Topology:
    """The geometry of an ideal chip. Build one with ``Topology.from_shape`` or ``Topology.parse``.

    Attributes:
        family: ``"chimera"``, ``"pegasus"`` or ``"zephyr"``.
        shape: (rows, columns, depth) for Chimera, (size,) for Pegasus, (size, depth) for Zephyr.
    """

    family: str
    shape: tuple[int, ...]

    HOW_TO_GIVE: ClassVar[str] = "give it as in --topology pegasus:16 (topology= in Python)"

    @classmethod
    def from_shape(cls, family: object, shape: object) -> Topology:
        """Check a solver's topology type and shape, and fill in Ocean's defaults."""
        name = family.strip().lower() if isinstance(family, str) else ""
        if name not in _SHAPE_SYNTAX:
            raise ValueError(f"unknown topology {family!r:.60}: use chimera, pegasus or zephyr")
        topology = cls(name, _complete_shape(name, shape))
        # A qubit crosses lanes * span others, and has at most 4 couplers to parallel ones.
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
        return cls.from_shape(family, shape)

    @classmethod
    def from_properties(cls, topology: object) -> Topology:
        """Read ``sampler.properties["topology"]``."""
        if isinstance(topology, str):
            return cls.parse(topology)
        if not isinstance(topology, Mapping):
            raise ValueError(f"the topology needs a 'type' and a 'shape', not {topology!r:.60}")
        return cls.from_shape(topology.get("type"), topology.get("shape"))

    def __str__(self) -> str:
        return f"{self.family}:{','.join(map(str, self.shape))}"

    def as_properties(self) -> dict[str, Any]:
        """Return it in the form of ``sampler.properties["topology"]``."""
        return {"type": self.family, "shape": list(self.shape)}

    @property
    def span(self) -> int:
        """The length of a qubit, in cells."""
        return {"chimera": 1, "pegasus": 6, "zephyr": 2}[self.family]

    @property
    def lanes(self) -> int:
        """The number of parallel lines in each row or column of cells."""
        depth = self.shape[-1]
        return {"chimera": depth, "pegasus": 2, "zephyr": 2 * depth}[self.family]

    @property
    def has_twins(self) -> bool:
        """Whether odd couplers join line ``n`` to line ``n ^ 1``."""
        return self.family != "chimera"

    @property
    def cells(self) -> tuple[int, int]:
        """The numbers of columns and of rows in the grid. An orientation can index the pair."""
        if self.family == "chimera":
            rows, columns, _ = self.shape
            return columns, rows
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
        """The size of the largest clique whose chains have one qubit each."""
        return 4 if self.has_twins else 2

    @property
    def full_chain_length(self) -> int:
        """The chain length at which a triangular clique spans the whole chip."""
        return min(self.cells) // self.span + (2 if self.family == "zephyr" else 1)

    @property
    def treewidth_bound(self) -> int | None:
        """An upper bound on the treewidth plus one, and so on any clique. None if none is known."""
        if self.family == "chimera":
            return self.lanes * min(self.cells) + 1
        if self.family == "pegasus":
            return 12 * self.shape[0] - 3
        size, depth = self.shape
        return 16 * size + 9 if depth <= _DEFAULT_DEPTH else None

    @property
    def coordinates(self) -> Any:
        """Ocean's converter between linear indices and coordinates."""
        return getattr(dwave.graphs, f"{self.family}_coordinates")(*self.shape)

    @property
    def layout(self) -> Layout:
        """Where each qubit lies on the grid."""
        return _lay_out(self)

    def fabric(self) -> IntArray:
        """Return the qubits of an ideal chip. Pegasus has further indices, which cross nothing."""
        indices = np.arange(self.num_indices)
        if self.family != "pegasus":
            return indices
        across = self.layout.across
        return indices[(across > 0) & (across < self.cells[0] - 1)]

    def has_couplers(self, pairs: IntArray) -> BoolArray:
        """Return for each pair of valid indices whether an ideal chip couples it."""
        if _QUBITS_PER_PAIR_FOR_NO_LAYOUT * len(pairs) < self.num_indices:
            layout = _locate(self, pairs.ravel())
            a, b = np.arange(pairs.size).reshape(-1, 2).T
        else:
            layout = self.layout
            a, b = pairs.T
        start_a, start_b = layout.start[a], layout.start[b]
        # Perpendicular qubits cross if each one's row or column lies within the other's span.
        on_a = layout.across[b] - start_a
        on_b = layout.across[a] - start_b
        crossing = (np.minimum(on_a, on_b) >= 0) & (np.maximum(on_a, on_b) < self.span)
        # Parallel qubits are coupled end to end on one line, and side by side on twin lines.
        shift = np.abs(start_a - start_b)
        line_xor = layout.line[a] ^ layout.line[b]  # 0 for one line, and 1 for twins
        parallel = (line_xor == 0) & (shift == self.span)
        if self.has_twins:
            parallel |= (line_xor == 1) & (shift < self.span)
        coupled: BoolArray = np.where(
            layout.orientation[a] == layout.orientation[b], parallel, crossing
        )
        return coupled

    def couplers_among(self, qubits: IntArray) -> IntArray:
        """Return the couplers that an ideal chip has between these qubits, sorted."""
        layout = self.layout
        line = layout.line[qubits]
        start = layout.start[qubits]
        # Each qubit's possible neighbours: the next on its line, its twin, and all it crosses.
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
        """Return one number for each pair of qubits, the same for either direction."""
        a, b = pairs.astype(np.int64).T
        keys: IntArray = np.minimum(a, b) * self.num_indices + np.maximum(a, b)
        return keys

    def sorted_pairs(self, pairs: IntArray) -> IntArray:
        """Return the pairs sorted and without repeats, each with its lower index first."""
        keys = np.sort(self.pair_keys(pairs))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return np.column_stack(np.divmod(keys, self.num_indices))


def _complete_shape(family: str, shape: object) -> tuple[int, ...]:
    """Check a shape, or a single size, and add Ocean's defaults for the numbers left out."""
    given: list[object] = list(shape) if isinstance(shape, (Sequence, np.ndarray)) else [shape]
    if family == "pegasus" and given and given[1:] == [given[0], _PEGASUS_TILE]:
        given = given[:1]  # rows, columns and tile, as some solvers report it
    syntax = _SHAPE_SYNTAX[family]
    least = 2 if family == "pegasus" else 1
    sizes = [int(size) for size in given if is_whole(size) and int(size) >= least]
    if len(sizes) < len(given) or not 1 <= len(given) <= len(syntax.split(",")):
        raise ValueError(
            f"{shape!r:.60} is not a {family} shape: give {syntax}, in whole numbers from {least}"
        )
    size = sizes[0]
    defaults = {
        "chimera": [size, size, _DEFAULT_DEPTH],
        "pegasus": [size],
        "zephyr": [size, _DEFAULT_DEPTH],
    }[family]
    return (*sizes, *defaults[len(sizes) :])


def _locate(topology: Topology, indices: IntArray) -> Layout:
    """Return the layout of these qubits alone, in their order, with an empty ``qubit_at``."""
    if topology.family == "chimera":
        row, column, orientation, lane = topology.coordinates.linear_to_chimera(indices)
        across, start = np.where(orientation, (row, column), (column, row))
    elif topology.family == "pegasus":
        orientation, block, track, step = topology.coordinates.linear_to_pegasus(indices)
        across, lane = np.divmod(_PEGASUS_TILE * block + track, 2)
        start = 6 * step + np.array(PEGASUS_OFFSETS)[orientation, track] // 2
    else:
        orientation, across, track, shift, step = topology.coordinates.linear_to_zephyr(indices)
        lane = 2 * track + shift
        start = 2 * step + shift
    line = (orientation * topology.cells[0] + across) * topology.lanes + lane
    return Layout(orientation, across, start, line, indices[:0])


@functools.lru_cache(maxsize=8)
def _lay_out(topology: Topology) -> Layout:
    """Return the layout of all the qubits."""
    indices = np.arange(topology.num_indices)
    layout = _locate(topology, indices)
    # One spare cell, so that looking just past the end of a line finds nothing.
    qubit_at = np.full((sum(topology.cells) * topology.lanes, max(topology.cells) + 1), -1)
    for cell in range(topology.span):
        qubit_at[layout.line, layout.start + cell] = indices
    return layout._replace(qubit_at=qubit_at)
