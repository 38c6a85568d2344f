"""Anneal one chain for each site of a cell, on a chip that repeats with it.

Qubits are numbered in a window of the endless chip, so that a shift adds a constant. Two of them
that a shift of whole cells maps onto each other have the same residue, and only one may be used.
A bond that stays unmet grows heavier, and a residue that stays contested dearer.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import below
from dwave_lcge.compiled.intrinsics import lowest_bit, refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed

BARRED = 1e6
MOST_BONDS = 63  # of one site
_HEAT, _RISE, _MEMORY = 0.15, 0.25, 0.97
_REACH = 8 * _HEAT  # how much worse than the best a choice can be and still win


class Cell(NamedTuple):
    status: Any
    steps: Any  # [kind of qubit] -> the offsets of its neighbours, with repeats as padding
    first_shape: Any  # [kind]
    shapes: Any  # [shape] -> a chain's offsets from its first qubit, padded with 0
    lengths: Any
    allowed: Any  # [site, shape] -> whether it meets its own copies, and overlaps none
    toll: Any  # [qubit] -> more for each of its copies that is lost, and BARRED near the edge
    residue: Any
    offsets: Any  # [site] -> its first bond. Each is listed from both ends
    partner: Any
    shift: Any  # [bond] -> of the partner's chain
    weight: Any
    root: Any  # [site] -> the first qubit of its chain
    shape: Any
    best: Any  # [0 or 1, site] -> the root and the shape of the cheapest valid chains
    users: Any  # [residue]
    price: Any
    meets: Any  # [qubit] -> a bit for each bond of the moving site whose partner it touches
    gain: Any  # [qubit] -> their weight
    touched: Any  # the qubits with such bits


@helper
def _occupy(cell: Cell, site: int, change: int) -> None:
    for index in range(cell.lengths[cell.shape[site]]):
        cell.users[cell.residue[cell.root[site] + cell.shapes[cell.shape[site], index]]] += change


@helper
def _survey(cell: Cell, site: int) -> int:
    """Mark the qubits next to its partners, and return their number."""
    count, kinds = 0, len(cell.steps)
    for bond in range(cell.offsets[site], cell.offsets[site + 1]):
        other, bit = cell.partner[bond], np.uint64(1) << np.uint64(bond - cell.offsets[site])
        for index in range(cell.lengths[cell.shape[other]]):
            qubit = cell.root[other] + cell.shapes[cell.shape[other], index] + cell.shift[bond]
            for step in cell.steps[qubit % kinds]:
                near = qubit + step
                if cell.meets[near] == 0:
                    cell.touched[count] = near
                    count += 1
                if cell.meets[near] & bit == 0:
                    cell.meets[near] |= bit
                    cell.gain[near] += cell.weight[bond]
    return count


@helper
def _move(cell: Cell, site: int, count: int) -> None:
    """Take the best chain, with noise, of all that start next to a partner or at the root."""
    least, first = BARRED, cell.offsets[site]
    cell.touched[count] = cell.root[site]
    for root in cell.touched[: count + 1]:
        kind = root % len(cell.steps)
        if cell.toll[root] >= BARRED:
            continue
        for shape in range(cell.first_shape[kind], cell.first_shape[kind + 1]):
            cost, hope, bits = 0.0, 0.0, np.uint64(0)
            for index in range(cell.lengths[shape]):
                qubit = root + cell.shapes[shape, index]
                residue = cell.residue[qubit]
                cost += cell.toll[qubit] + cell.users[residue] * cell.price[residue]
                hope, bits = hope + cell.gain[qubit], bits | cell.meets[qubit]
            if cost - hope > least + _REACH or not cell.allowed[site, shape]:
                continue
            while bits:
                cost -= cell.weight[first + lowest_bit(bits)]
                bits &= bits - np.uint64(1)
            if cost < least + _REACH:
                cost += _HEAT * np.log(-np.log((below(cell.status, 1 << 20) + 0.5) / (1 << 20)))
                if cost < least:
                    least, cell.root[site], cell.shape[site] = cost, root, shape


@helper
def _met(cell: Cell, site: int, bond: int) -> bool:
    other = cell.partner[bond]
    for mine in cell.shapes[cell.shape[site]]:
        qubit = cell.root[site] + mine
        for theirs in cell.shapes[cell.shape[other]]:
            wanted = cell.root[other] + theirs + cell.shift[bond] - qubit
            for step in cell.steps[qubit % len(cell.steps)]:
                if step == wanted:
                    return True
    return False


@kernel
def anneal_cell(cell: Cell, sweeps: int) -> int:
    """Record the cheapest valid chains, and return the fewest faults that any sweep left."""
    state, status, fewest = refer_to(cell), cell.status, 1 << 30
    for _ in range(sweeps):
        for site in range(len(cell.root)):
            _occupy(state, site, signed(-1))
            count = _survey(state, site)
            _move(state, site, count)
            for qubit in cell.touched[:count]:
                cell.meets[qubit], cell.gain[qubit] = 0, 0
            _occupy(state, site, signed(1))
        faults, cost = 0, 0.0
        for site in range(len(cell.root)):
            faults += not cell.allowed[site, cell.shape[site]]
            for index in range(cell.lengths[cell.shape[site]]):
                cost += cell.toll[cell.root[site] + cell.shapes[cell.shape[site], index]]
            for bond in range(cell.offsets[site], cell.offsets[site + 1]):
                unmet = not _met(state, site, bond)
                cell.weight[bond] = 1 + _MEMORY * (cell.weight[bond] - 1) + _RISE * unmet
                faults += unmet
        for residue in range(len(cell.users)):
            contested = cell.users[residue] > 1
            cell.price[residue] = 1 + _MEMORY * (cell.price[residue] - 1) + _RISE * contested
            faults += 2 * contested
        fewest = min(fewest, faults)
        if faults == 0 and cost < status.cost:
            status.cost = cost
            for site in range(len(cell.root)):
                cell.best[0, site], cell.best[1, site] = cell.root[site], cell.shape[site]
    return fewest
