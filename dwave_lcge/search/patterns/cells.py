"""Chains for one cell of a lattice, priced by the faults that their copies would meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.lattices import Lattice
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.patterns.kernels.cells import BARRED, MOST_BONDS, Cell, anneal_cell
from dwave_lcge.search.patterns.tiles import shapes_of, steps_of
from dwave_lcge.support.arrays import IntArray

_REACH = 2  # the tiles around a cell's own that its chains may use
_PER_QUBIT, _PER_LOSS = 0.15, 10  # tolls: for any qubit, and for losing all its copies
_SWEEPS, _MOST_ROUNDS, _NEAR_MISS = 120, 6, 4
_STATUS = np.dtype([("random", np.uint64), ("cost", np.float64)])


class Tiling(NamedTuple):
    """How a lattice lies on the chip: cell (i, j) is at ``origin + (i, j) * period``, in tiles."""

    lattice: Lattice
    period: tuple[int, int]
    origin: tuple[int, int]


def cell_for(
    tiling: Tiling,
    topology: Topology,
    qubit_at: IntArray,
    longest: int,
    random: np.random.Generator,
) -> IntArray | None:
    """[site, index] -> (x, y, kind) from the cell's corner, padded with the first. Or none."""
    lattice, period = tiling.lattice, np.array(tiling.period)
    steps, shapes = steps_of(topology), shapes_of(topology, longest)
    own = lattice.bonds[:, 0] == lattice.bonds[:, 1]
    bonds = np.concatenate(
        [lattice.bonds[~own], lattice.bonds[~own][:, [1, 0, 2, 3]] * (1, 1, -1, -1)]
    )
    bonds, sites, kinds = bonds[np.argsort(bonds[:, 0], kind="stable")], lattice.sites, len(steps)
    allowed = _allowed(tiling, topology, longest, lattice.bonds[own])
    if not allowed.any(axis=1).all() or np.bincount(bonds[:, 0], minlength=1).max() > MOST_BONDS:
        return None

    margin = (
        _REACH
        + np.abs(steps[..., :2]).max() * (longest + 1)
        + np.abs(lattice.bonds[:, 2:]).max(axis=0) * period
    )
    window = (*(period + 2 * margin), kinds)
    strides = np.array([window[1] * kinds, kinds, 1])
    toll, core = (
        np.full(window, BARRED),
        [slice(m - _REACH, m + p + _REACH) for m, p in zip(margin, period, strict=True)],
    )
    toll[tuple(core)] = _PER_QUBIT + _PER_LOSS * _lost(tiling, qubit_at)
    x, y, kind = np.indices(window).reshape(3, -1)
    residue = (x % period[0] * period[1] + y % period[1]) * kinds + kind
    cheap = np.flatnonzero(toll.ravel() <= np.quantile(toll[tuple(core)], 0.3))
    root, first_shape = (
        random.choice(cheap, sites),
        np.searchsorted(shapes.kind, np.arange(kinds + 1)),
    )
    status = np.array([(random.integers(1 << 62), BARRED)], _STATUS).view(np.recarray)[0]
    cell = Cell(
        status=status,
        steps=steps @ strides,
        first_shape=first_shape,
        shapes=shapes.offsets @ strides,
        lengths=shapes.length,
        allowed=allowed,
        toll=toll.ravel(),
        residue=residue,
        offsets=np.searchsorted(bonds[:, 0], np.arange(sites + 1)),
        partner=bonds[:, 1].copy(),
        shift=bonds[:, 2:] * period @ strides[:2],
        weight=np.ones(len(bonds)),
        root=root,
        shape=first_shape[root % kinds],
        best=np.zeros((2, sites), np.int64),
        users=np.bincount(residue[root], minlength=residue.max() + 1),
        price=np.ones(residue.max() + 1),
        meets=np.zeros(len(residue), np.uint64),
        gain=np.zeros(len(residue)),
        touched=np.zeros(len(residue) + 1, np.int64),
    )
    _require_in_window(cell)
    for attempt in range(_MOST_ROUNDS):
        if anneal_cell(cell, _SWEEPS) > _NEAR_MISS + sites // 2 * (attempt == 0):
            break
    if status["cost"] >= BARRED:
        return None
    qubits = cell.best[0, :, None] + cell.shapes[cell.best[1]]
    places: IntArray = np.stack(np.unravel_index(qubits, window), axis=2) - (*margin, 0)
    return places


def _require_in_window(cell: Cell) -> None:
    """A move looks from any open root to a partner's copy, along its chain, and one step on."""
    reach = sum(np.abs(one).max(initial=0) for one in (cell.shift, cell.shapes, cell.steps))
    roots = np.append(np.flatnonzero(cell.toll < BARRED), cell.root)
    require_indices(len(cell.toll), qubits=[roots.min() - reach, roots.max() + reach])
    require_indices(len(cell.root), partners=cell.partner)


def tiled(tiling: Tiling, cell: IntArray, qubit_at: IntArray) -> IntArray:
    """[variable, index] -> its qubits, with -1 for each that is broken or off the chip."""
    places = cell[tiling.lattice.site]
    places[..., :2] += (tiling.lattice.cell * tiling.period + tiling.origin)[:, None]
    on_chip = ((places >= 0) & (places < qubit_at.shape)).all(axis=2)
    return np.where(
        on_chip, qubit_at[tuple((places * np.expand_dims(on_chip, 2)).transpose(2, 0, 1))], -1
    )


def _lost(tiling: Tiling, qubit_at: IntArray) -> IntArray:
    """For each qubit within reach: the share of its copies on the chip that don't work."""
    places = []
    for axis, (period, origin) in enumerate(zip(tiling.period, tiling.origin, strict=True)):
        cells = min(tiling.lattice.extent[axis], qubit_at.shape[axis] // period)
        tiles = origin + period * np.arange(cells)[:, None] + np.arange(-_REACH, period + _REACH)
        places.append(np.where(tiles < qubit_at.shape[axis], np.maximum(tiles, -1), -1))
    lost = np.pad(qubit_at < 0, ((0, 1), (0, 1), (0, 0)), constant_values=True)
    share: IntArray = lost[places[0]].mean(axis=0)[:, places[1]].mean(axis=1)
    return share


def _allowed(tiling: Tiling, topology: Topology, longest: int, own_bonds: IntArray) -> IntArray:
    steps, shapes = steps_of(topology), shapes_of(topology, longest)
    gaps = shapes.offsets[:, :, None] - shapes.offsets[:, None]  # [shape, to, from]
    same = (gaps[..., :2] % tiling.period == 0).all(axis=3) & (gaps[..., 2] == 0)
    allowed: IntArray = np.tile(
        ~(same & gaps.any(axis=3)).any(axis=(1, 2)), (tiling.lattice.sites, 1)
    )
    keys = np.array([1 << 32, 1 << 16, 1])
    onward = (steps @ keys)[
        shapes.kind[:, None] + shapes.offsets[..., 2]
    ]  # [shape, from, neighbour]
    for step in np.unique(own_bonds[:, 2:], axis=0):
        wanted = (gaps + np.append(step * tiling.period, 0)) @ keys
        allowed[own_bonds[(own_bonds[:, 2:] == step).all(axis=1), 0]] &= (
            wanted[..., None] == onward[:, None]
        ).any(axis=(1, 2, 3))
    return allowed
