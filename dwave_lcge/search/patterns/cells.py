"""Chains for one cell of a lattice, priced by the faults that their copies would meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.lattices import Lattice
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.patterns.kernels.cells import BARRED, MAX_BONDS, Cell, anneal_cell
from dwave_lcge.search.patterns.tiles import MISSING, Shapes, chain_shapes, coupler_steps
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

_REACH = 2  # tiles around a cell's own that its chains may use: more choice, or a quicker search

# Prices are in units of a bond's first weight.
_QUBIT_PRICE = 0.15  # for any qubit: shorter chains, or bonds that are met sooner
_LOSS_PRICE = 10  # on top, times the share of the qubit's copies that are broken
_START_QUANTILE = 0.3  # chains start at random among this share of the qubits, the cheapest

# A cell gets another round for as long as the last came near to valid chains.
_SWEEPS_PER_ROUND = 120
_MAX_ROUNDS = 6
_NEAR_MISS = 4  # faults. The first round may have one more for every two sites

_STATUS = np.dtype([("random", np.uint64), ("best_cost", np.float64)])


class Tiling(NamedTuple):
    """How a lattice lies on the chip: cell (i, j) is at ``origin + (i, j) * period``, in tiles."""

    lattice: Lattice
    period: tuple[int, int]
    origin: tuple[int, int]


class _Bonds(NamedTuple):
    """Bonds of a lattice, each from a site to another in the cell (dx, dy) further on."""

    site: IntArray
    other: IntArray
    cell_step: IntArray  # [bond] -> (dx, dy)

    @classmethod
    def from_rows(cls, rows: IntArray) -> _Bonds:
        """Name the columns of rows like those of ``Lattice.bonds``."""
        return cls(rows[:, 0], rows[:, 1], rows[:, 2:])


class _Window(NamedTuple):
    """The tiles that the kernel sees: a cell's own, and a margin on every side."""

    margin: IntArray  # along x and y, in tiles
    shape: tuple[int, int, int]  # the tiles along x and y, and the kinds

    @property
    def strides(self) -> IntArray:
        """What a step in x, in y and in kind adds to a qubit's number."""
        _, height, kinds = self.shape
        return np.array([height * kinds, kinds, 1])


def find_cell_chains(
    tiling: Tiling,
    topology: Topology,
    qubit_at: IntArray,
    max_length: int,
    rng: np.random.Generator,
) -> IntArray | None:
    """Anneal chains for one cell whose copies meet all bonds and never overlap.

    Args:
        qubit_at: [x, y, kind] -> the working qubit, or ``MISSING``.

    Returns:
        [site, index] -> (x, y, kind) from the cell's corner, with each chain padded by its first
        qubit. None if no valid chains were found.
    """
    lattice = tiling.lattice
    steps, shapes = coupler_steps(topology), chain_shapes(topology, max_length)
    own_bonds, bonds = _split_bonds(lattice)
    allowed = _allowed_shapes(tiling, steps, shapes, own_bonds)
    max_degree = np.bincount(bonds.site, minlength=1).max()
    if not allowed.any(axis=1).all() or max_degree > MAX_BONDS:
        return None

    window = _choose_window(tiling, steps, max_length)
    cell = _new_cell(tiling, window, steps, shapes, allowed, bonds, qubit_at, rng)
    _require_in_window(cell)
    near_miss = _NEAR_MISS + lattice.sites // 2
    for _ in range(_MAX_ROUNDS):
        if anneal_cell(cell, _SWEEPS_PER_ROUND) > near_miss:
            break
        near_miss = _NEAR_MISS
    if cell.status["best_cost"] >= BARRED:
        return None
    qubits = cell.best_root[:, None] + cell.shapes[cell.best_shape]
    in_window = np.stack(np.unravel_index(qubits, window.shape), axis=2)
    chains: IntArray = in_window - (*window.margin, 0)
    return chains


def repeat_cell(tiling: Tiling, cell_chains: IntArray, qubit_at: IntArray) -> IntArray:
    """Copy one cell's chains to all cells. Return [variable, index] -> a qubit, or ``MISSING``."""
    coordinates = cell_chains[tiling.lattice.site]
    coordinates[..., :2] += (tiling.lattice.cell * tiling.period + tiling.origin)[:, None]
    is_on_chip = ((coordinates >= 0) & (coordinates < qubit_at.shape)).all(axis=2)
    x, y, kind = np.where(np.expand_dims(is_on_chip, 2), coordinates, 0).transpose(2, 0, 1)
    return np.where(is_on_chip, qubit_at[x, y, kind], MISSING)


def _split_bonds(lattice: Lattice) -> tuple[_Bonds, _Bonds]:
    """Return the bonds from a site to its own copies, and the others from both ends, by site."""
    is_own = lattice.bonds[:, 0] == lattice.bonds[:, 1]
    forward = lattice.bonds[~is_own]
    backward = forward[:, [1, 0, 2, 3]] * (1, 1, -1, -1)
    both = np.concatenate([forward, backward])
    by_site = both[np.argsort(both[:, 0], kind="stable")]
    return _Bonds.from_rows(lattice.bonds[is_own]), _Bonds.from_rows(by_site)


def _allowed_shapes(
    tiling: Tiling, steps: IntArray, shapes: Shapes, own_bonds: _Bonds
) -> BoolArray:
    """Return [site, shape] -> whether a chain overlaps no copy of itself, and meets all it must."""
    gaps = shapes.offsets[:, :, None] - shapes.offsets[:, None]  # [shape, to, from]
    has_same_residue = (gaps[..., :2] % tiling.period == 0).all(axis=3) & (gaps[..., 2] == 0)
    overlaps_copy = (has_same_residue & gaps.any(axis=3)).any(axis=(1, 2))
    allowed: BoolArray = np.tile(~overlaps_copy, (tiling.lattice.sites, 1))

    packing = np.array([1 << 32, 1 << 16, 1])  # makes one number of (dx, dy, change of kind)
    kinds = shapes.kind[:, None] + shapes.offsets[..., 2]  # [shape, from]
    coupled = (steps @ packing)[kinds]  # [shape, from, coupler]
    for cell_step in np.unique(own_bonds.cell_step, axis=0):
        gaps_to_copy = (gaps + np.append(cell_step * tiling.period, 0)) @ packing
        meets_copy = (gaps_to_copy[..., None] == coupled[:, None]).any(axis=(1, 2, 3))
        has_this_bond = (own_bonds.cell_step == cell_step).all(axis=1)
        allowed[own_bonds.site[has_this_bond]] &= meets_copy
    return allowed


def _choose_window(tiling: Tiling, steps: IntArray, max_length: int) -> _Window:
    """Return a window that no move can look out of: see ``_require_in_window``."""
    period = np.array(tiling.period)
    along_chain = np.abs(steps[..., :2]).max() * (max_length + 1)
    along_bond = np.abs(_Bonds.from_rows(tiling.lattice.bonds).cell_step).max(axis=0) * period
    margin = _REACH + along_chain + along_bond
    width, height = period + 2 * margin
    return _Window(margin, (width, height, len(steps)))


def _new_cell(
    tiling: Tiling,
    window: _Window,
    steps: IntArray,
    shapes: Shapes,
    allowed: BoolArray,
    bonds: _Bonds,
    qubit_at: IntArray,
    rng: np.random.Generator,
) -> Cell:
    """Return the kernel's arrays, with each site on one cheap qubit at random."""
    sites, kinds = tiling.lattice.sites, len(steps)
    period_x, period_y = tiling.period
    margin_x, margin_y = window.margin

    prices_in_reach = _QUBIT_PRICE + _LOSS_PRICE * _lost_shares(tiling, qubit_at)
    prices = np.full(window.shape, BARRED)
    prices[
        margin_x - _REACH : margin_x + period_x + _REACH,
        margin_y - _REACH : margin_y + period_y + _REACH,
    ] = prices_in_reach
    x, y, kind = np.indices(window.shape).reshape(3, -1)
    residue = (x % period_x * period_y + y % period_y) * kinds + kind
    num_qubits, num_residues = len(residue), residue.max() + 1

    cheap = np.flatnonzero(prices.ravel() <= np.quantile(prices_in_reach, _START_QUANTILE))
    root = rng.choice(cheap, sites)
    first_shape = np.searchsorted(shapes.kind, np.arange(kinds + 1))
    return Cell(
        status=np.array([(rng.integers(1 << 62), BARRED)], _STATUS).view(np.recarray)[0],
        steps=steps @ window.strides,
        first_shape=first_shape,
        shapes=shapes.offsets @ window.strides,
        lengths=shapes.length,
        allowed=allowed,
        qubit_price=prices.ravel(),
        residue=residue,
        offsets=np.searchsorted(bonds.site, np.arange(sites + 1)),
        neighbours=bonds.other.copy(),  # the kernel is compiled for contiguous arrays
        shift=(bonds.cell_step * tiling.period) @ window.strides[:2],
        weight=np.ones(len(bonds.site)),
        root=root,
        shape=first_shape[root % kinds],  # a kind's first shape is the single qubit
        best_root=np.zeros(sites, np.int64),
        best_shape=np.zeros(sites, np.int64),
        users=np.bincount(residue[root], minlength=num_residues),
        overlap_price=np.ones(num_residues),
        met_bonds=np.zeros(num_qubits, np.uint64),
        gain=np.zeros(num_qubits),
        marked=np.zeros(num_qubits + 1, np.int64),
    )


def _lost_shares(tiling: Tiling, qubit_at: IntArray) -> FloatArray:
    """Return [x, y, kind] -> the share of a qubit's copies that are missing, within reach."""

    def copies_along(axis: int) -> IntArray:
        """Return [cell, tile within reach] -> the chip's tile, or -1 if it is off the chip."""
        period, size = tiling.period[axis], qubit_at.shape[axis]
        cells = min(tiling.lattice.extent[axis], size // period)
        corners = tiling.origin[axis] + period * np.arange(cells)
        tiles = corners[:, None] + np.arange(-_REACH, period + _REACH)
        return np.where((tiles >= 0) & (tiles < size), tiles, -1)

    # Tile -1 is the padding, where everything is lost.
    is_lost = np.pad(qubit_at == MISSING, ((0, 1), (0, 1), (0, 0)), constant_values=True)
    shares: FloatArray = is_lost[copies_along(0)].mean(axis=0)[:, copies_along(1)].mean(axis=1)
    return shares


def _require_in_window(cell: Cell) -> None:
    """Check that the kernel can't index outside its arrays.

    A move looks from any usable root to a neighbour's copy, along its chain, and one step on.
    """
    reach = sum(np.abs(offsets).max(initial=0) for offsets in (cell.shift, cell.shapes, cell.steps))
    roots = np.append(np.flatnonzero(cell.qubit_price < BARRED), cell.root)
    require_indices(len(cell.qubit_price), qubits=[roots.min() - reach, roots.max() + reach])
    require_indices(len(cell.root), neighbours=cell.neighbours)
