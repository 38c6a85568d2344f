"""Anneal one chain for each site of a cell, on a chip that repeats with it.

Qubits are numbered in a window of the endless chip, so that a shift adds a constant. Two of them
that a shift of whole cells maps onto each other have the same *residue*, and only one may be used.
A chain is a path, given by its first qubit, the *root*, and its *shape*. A bond that stays unmet
grows heavier, and a residue that stays contested dearer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import lowest_bit, refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

BARRED = 1e6  # the price of a qubit that no chain may use
MAX_BONDS = 63  # of one site: each has a bit of a word

# Costs are in units of a bond's first weight.
_TEMPERATURE = 0.15  # of the noise on a chain's cost: more varied chains, or cheaper ones
_MAX_NOISE = 8 * _TEMPERATURE  # how much worse than the best a chain can be and still win
_RISE = 0.25  # in a sweep, for an unmet bond or a contested residue: ends faults, or stirs less
_MEMORY = 0.97  # the share of such rises that outlasts a sweep: avoids old faults, or forgets them
_FAULTS_PER_OVERLAP = 2  # what a contested residue counts for, where an unmet bond is 1


class Cell(NamedTuple):
    """The chip's window, the cell's bonds, and the state of the annealing."""

    status: np.record  # the random generator, and the cost of the best valid chains

    steps: IntArray  # [kind of qubit] -> the offsets of its neighbours, with repeats as padding
    first_shape: IntArray  # [kind] -> the first of the shapes whose root is of this kind
    shapes: IntArray  # [shape] -> its qubits' offsets from the root, padded with 0
    lengths: IntArray  # [shape] -> its qubits
    allowed: BoolArray  # [site, shape] -> whether it meets its own copies, and overlaps none
    qubit_price: FloatArray  # [qubit] -> more for each lost copy, and BARRED near the window's edge
    residue: IntArray  # [qubit]

    offsets: IntArray  # [site] -> its first bond. Each is listed from both ends
    neighbours: IntArray  # [bond] -> the site at its far end
    shift: IntArray  # [bond] -> the offset of the copy of that site's chain that it must meet
    weight: FloatArray  # [bond] -> what meeting it gains

    root: IntArray  # [site]
    shape: IntArray  # [site]
    best_root: IntArray  # [site], of the cheapest valid chains
    best_shape: IntArray  # [site]
    users: IntArray  # [residue] -> how many chains have it
    overlap_price: FloatArray  # [residue] -> its price for each of those

    # The rest is scratch space for one move.
    met_bonds: IntArray  # [qubit] -> a bit for each bond of the moving site that it would meet
    gain: FloatArray  # [qubit] -> the weight of those bonds
    marked: IntArray  # the qubits that have such bits


@helper
def _occupy(cell: Cell, site: int, change: int) -> None:
    """Count the site's chain in (a change of 1) or out (-1) on each of its residues."""
    for index in range(cell.lengths[cell.shape[site]]):
        cell.users[cell.residue[cell.root[site] + cell.shapes[cell.shape[site], index]]] += change


@helper
def _mark_neighbours(cell: Cell, site: int) -> int:
    """Mark the qubits that touch the chains of the site's neighbours, and return their number."""
    count, kinds = 0, len(cell.steps)
    for bond in range(cell.offsets[site], cell.offsets[site + 1]):
        other = cell.neighbours[bond]
        bit = np.uint64(1) << np.uint64(bond - cell.offsets[site])
        for index in range(cell.lengths[cell.shape[other]]):
            qubit = cell.root[other] + cell.shapes[cell.shape[other], index] + cell.shift[bond]
            for step in cell.steps[qubit % kinds]:
                near = qubit + step
                if cell.met_bonds[near] == 0:
                    cell.marked[count] = near
                    count += 1
                if cell.met_bonds[near] & bit == 0:
                    cell.met_bonds[near] |= bit
                    cell.gain[near] += cell.weight[bond]
    return count


@helper
def _draw_noise(cell: Cell) -> float:
    """Draw Gumbel noise. Taking the lowest of costs with it samples them by the Boltzmann rule."""
    uniform = (random_below(cell.status, 1 << 20) + 0.5) / (1 << 20)
    return _TEMPERATURE * np.log(-np.log(uniform))


@helper
def _choose_chain(cell: Cell, site: int, num_marked: int) -> None:
    """Give the site the best chain, with noise, that starts at a marked qubit or its old root."""
    best_cost, first_bond = BARRED, cell.offsets[site]
    cell.marked[num_marked] = cell.root[site]
    for root in cell.marked[: num_marked + 1]:
        if cell.qubit_price[root] >= BARRED:
            continue
        kind = root % len(cell.steps)
        for shape in range(cell.first_shape[kind], cell.first_shape[kind + 1]):
            cost = 0.0
            max_gain = 0.0  # it counts a bond twice if two qubits meet it
            met_bonds = np.uint64(0)
            for index in range(cell.lengths[shape]):
                qubit = root + cell.shapes[shape, index]
                residue = cell.residue[qubit]
                cost += cell.qubit_price[qubit] + cell.users[residue] * cell.overlap_price[residue]
                max_gain += cell.gain[qubit]
                met_bonds |= cell.met_bonds[qubit]
            if cost - max_gain > best_cost + _MAX_NOISE or not cell.allowed[site, shape]:
                continue
            while met_bonds:
                cost -= cell.weight[first_bond + lowest_bit(met_bonds)]
                met_bonds &= met_bonds - np.uint64(1)
            if cost < best_cost + _MAX_NOISE:
                cost += _draw_noise(cell)
                if cost < best_cost:
                    best_cost = cost
                    cell.root[site], cell.shape[site] = root, shape


@helper
def _move_site(cell: Cell, site: int) -> None:
    """Choose the site's chain again, given all the others."""
    # Bare literals would each have _occupy compiled for them.
    _occupy(cell, site, signed(-1))
    num_marked = _mark_neighbours(cell, site)
    _choose_chain(cell, site, num_marked)
    for qubit in cell.marked[:num_marked]:
        cell.met_bonds[qubit] = 0
        cell.gain[qubit] = 0
    _occupy(cell, site, signed(1))


@helper
def _is_met(cell: Cell, site: int, bond: int) -> bool:
    """Tell whether a coupler joins the chains at the two ends of the site's bond."""
    other = cell.neighbours[bond]
    for own_offset in cell.shapes[cell.shape[site]]:
        qubit = cell.root[site] + own_offset
        for far_offset in cell.shapes[cell.shape[other]]:
            wanted = cell.root[other] + far_offset + cell.shift[bond] - qubit
            for step in cell.steps[qubit % len(cell.steps)]:
                if step == wanted:
                    return True
    return False


@helper
def _update_prices(cell: Cell) -> int:
    """Raise the price of each fault, let the other prices fall, and return the faults."""
    faults = 0
    for site in range(len(cell.root)):
        if not cell.allowed[site, cell.shape[site]]:
            faults += 1
        for bond in range(cell.offsets[site], cell.offsets[site + 1]):
            cell.weight[bond] = 1 + _MEMORY * (cell.weight[bond] - 1)
            if not _is_met(cell, site, bond):
                cell.weight[bond] += _RISE
                faults += 1
    for residue in range(len(cell.users)):
        cell.overlap_price[residue] = 1 + _MEMORY * (cell.overlap_price[residue] - 1)
        if cell.users[residue] > 1:
            cell.overlap_price[residue] += _RISE
            faults += _FAULTS_PER_OVERLAP
    return faults


@helper
def _record_best(cell: Cell) -> None:
    """Keep the present chains, which must be valid, if their qubits are the cheapest so far."""
    cost = 0.0
    for site in range(len(cell.root)):
        for index in range(cell.lengths[cell.shape[site]]):
            cost += cell.qubit_price[cell.root[site] + cell.shapes[cell.shape[site], index]]
    if cost < cell.status.best_cost:
        cell.status.best_cost = cost
        for site in range(len(cell.root)):
            cell.best_root[site] = cell.root[site]
            cell.best_shape[site] = cell.shape[site]


@kernel
def anneal_cell(cell: Cell, sweeps: int) -> int:
    """Record the cheapest valid chains, and return the fewest faults that any sweep left."""
    cell_ref, fewest_faults = refer_to(cell), 1 << 30
    for _ in range(sweeps):
        for site in range(len(cell.root)):
            _move_site(cell_ref, site)
        faults = _update_prices(cell_ref)
        fewest_faults = min(fewest_faults, faults)
        if faults == 0:
            _record_best(cell_ref)
    return fewest_faults
