"""Recognise from its labels that a problem repeats along two axes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.embeddings.coordinates import unravellings
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import IntArray

_LEAST_EXTENT, _MOST_BONDS = 4, 20  # the sites along an axis, and the edges for each site
_LONGEST_PERIOD, _LONGEST_BOND, _MOST_SITES = 6, 2, 64
_LEAST_COMPLETE, _LEAST_COVERED = 0.6, 0.85


class Lattice(NamedTuple):
    """Each variable is a site of a unit cell. A bond joins two sites, in every cell alike."""

    cell: IntArray  # [variable] -> (x, y), from 0
    site: IntArray
    bonds: IntArray  # (site, other site, dx, dy)
    sites: int  # of a cell. Where the lattice ends within its cells, some have no variable

    @property
    def extent(self) -> IntArray:
        extent: IntArray = self.cell.max(axis=0) + 1
        return extent

    def turned(self) -> Lattice:
        return self._replace(cell=self.cell[:, ::-1], bonds=self.bonds[:, [0, 1, 3, 2]])

    def in_blocks(self, block: tuple[int, int]) -> Lattice:
        """Return the same with this many unit cells as one."""
        places = np.indices(block).reshape(2, -1).T

        def site_at(place: Any, site: Any) -> Any:
            return (place % block @ (block[1], 1)) * self.sites + site

        origin, bonds = np.repeat(places, len(self.bonds), 0), np.tile(self.bonds, (len(places), 1))
        end = origin + bonds[:, 2:]
        bonds = np.column_stack(
            [site_at(origin, bonds[:, 0]), site_at(end, bonds[:, 1]), end // block]
        )
        sites = self.sites * len(places)
        return Lattice(self.cell // block, site_at(self.cell, self.site), bonds, sites)


def lattices_of(problem: Problem, coordinates: IntArray | None) -> list[Lattice]:
    """Return one for each pair of axes along which it repeats, and for a ring also folded."""
    if coordinates is None or not 0 < len(problem.edges) <= _MOST_BONDS * problem.size:
        return []
    ways = itertools.chain([coordinates], unravellings(problem.edges, coordinates))
    return next(filter(None, (_lattices_at(problem, points) for points in ways)), [])


def _lattices_at(problem: Problem, points: IntArray) -> list[Lattice]:
    points = points - points.min(axis=0)
    long = [
        axis
        for axis, last in enumerate(points.max(axis=0))
        if _LEAST_EXTENT <= last + 1 <= problem.size
    ]
    found = (
        _along(problem, folded, list(axes))
        for axes in itertools.combinations(long, 2)
        for folded in _foldings(problem, points, axes)
    )
    return list(filter(None, found))


def _foldings(problem: Problem, points: IntArray, axes: tuple[int, ...]) -> Iterator[IntArray]:
    """As it is, which leaves out edges that wrap round. Then with each ring laid flat."""
    yield points
    folded = points
    for axis in axes:
        along, last = points[:, axis], points[:, axis].max()
        if (np.abs(np.diff(along[problem.edges])) > max(_LONGEST_BOND, last / 2)).any():
            folded = np.column_stack([folded, 2 * along > last])
            folded[:, axis] = np.minimum(along, last - along)
    if folded is not points:
        yield folded


def _along(problem: Problem, points: IntArray, axes: list[int]) -> Lattice | None:
    """With the periods whose bonds best account for the edges, and add fewest that are none."""
    others = np.delete(points, axes, axis=1)
    column = (
        np.unique(others, axis=0, return_inverse=True)[1].ravel()
        if others.size
        else 0 * points[:, 0]
    )
    if column.max() >= _MOST_SITES:
        return None
    best, most = None, _LEAST_COMPLETE
    periods = itertools.product(range(1, _LONGEST_PERIOD + 1), repeat=2)
    for period in sorted(periods, key=math.prod):
        cell, place = np.divmod(points[:, axes], period)
        if cell.max(axis=0).min() < 2 or math.prod(period) > 2 * _LONGEST_PERIOD:
            continue
        kinds, site = np.unique(
            (place @ (period[1], 1)) * _MOST_SITES + column, return_inverse=True
        )
        if len(kinds) <= _MOST_SITES:
            bonds, complete = _bonds(problem, cell, site)
            if complete > 1.08 * most:  # a longer period has to earn its larger cell
                best, most = Lattice(cell, site, bonds, len(kinds)), complete
            if 1.08 * most > 1:
                break
    return best


def _bonds(problem: Problem, cell: IntArray, site: IntArray) -> tuple[IntArray, float]:
    """Those that are not rare, and the share of their copies between variables that are edges."""
    first, second = problem.edges.T
    steps, pairs = cell[second] - cell[first], site[problem.edges]
    backward = (np.column_stack([steps, np.diff(pairs)]) @ (1 << 40, 1 << 20, 1)) < 0
    steps[backward], pairs[backward] = -steps[backward], pairs[backward, ::-1]
    rows = np.column_stack([pairs, steps + _LONGEST_BOND])[
        np.abs(steps).max(axis=1) <= _LONGEST_BOND
    ]
    shape = _MOST_SITES, _MOST_SITES, 2 * _LONGEST_BOND + 1, 2 * _LONGEST_BOND + 1
    keys, counts = np.unique(np.ravel_multi_index(rows.T, shape), return_counts=True)
    bonds = np.column_stack(np.unravel_index(keys, shape)) - (0, 0, _LONGEST_BOND, _LONGEST_BOND)
    extent, sites = cell.max(axis=0) + 1, site.max() + 1
    if not len(bonds) or extent.prod() * sites > 3 * problem.size:
        return bonds, 0
    filled = np.bincount(site) / extent.prod()
    room = np.maximum(
        1, (extent - np.abs(bonds[:, 2:])).prod(axis=1) * filled[bonds[:, :2]].prod(axis=1)
    )
    usual = counts > 0.3 * room
    if counts[usual].sum() < _LEAST_COVERED * len(problem.edges):
        return bonds, 0
    return bonds[usual], float(
        counts[usual].sum() / room[usual].sum() * counts[usual].sum() / len(rows)
    )
