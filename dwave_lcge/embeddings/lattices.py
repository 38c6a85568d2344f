"""Recognise from its labels that a problem repeats along two axes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.coordinates import unravel_longest_axis
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import IntArray

# What counts as a lattice. Looser limits recognise more problems, and spend more time on others.
_MIN_EXTENT = 4  # the positions along an axis
_MAX_EDGES_PER_VARIABLE = 20
_MAX_PERIOD = 6  # the positions along one axis of a unit cell
_MAX_CELL_AREA = 12  # the product of the two periods
_MAX_SITES = 64  # in a unit cell
_MAX_SITES_PER_VARIABLE = 3  # over all cells: more allows more vacancies
_MAX_BOND_LENGTH = 2  # in unit cells along each axis. Longer edges belong to no bond

# How well the bonds must describe the edges. Lower shares accept less regular problems.
_MIN_BOND_SHARE = 0.3  # of a bond's copies, that are edges. A rarer bond is left out
_MIN_COVERED_SHARE = 0.85  # of the edges, that are copies of a bond
_MIN_SCORE = 0.6  # see ``_find_bonds``. Like any earlier score, it must be beaten by this factor:
_SCORE_MARGIN = 1.08  # a longer period has to earn its larger cell


class Lattice(NamedTuple):
    """Each variable is a site of a unit cell. A bond joins two sites, in every cell alike."""

    cell: IntArray  # [variable] -> (x, y) of its unit cell, from 0
    site: IntArray  # [variable] -> its site in that cell
    bonds: IntArray  # rows of (site, other site, dx, dy): the other is that many cells further on
    sites: int  # of a cell. Where the lattice ends within its cells, some have no variable

    @property
    def extent(self) -> IntArray:
        """The number of cells along each axis."""
        extent: IntArray = self.cell.max(axis=0) + 1
        return extent

    def transposed(self) -> Lattice:
        """Return the same lattice with its two axes swapped."""
        return self._replace(cell=self.cell[:, ::-1], bonds=self.bonds[:, [0, 1, 3, 2]])

    def in_blocks(self, block: tuple[int, int]) -> Lattice:
        """Return the same lattice with a larger unit cell: a block of this many along each axis."""
        _, height = block
        cells_in_block = np.indices(block).reshape(2, -1).T

        def site_in_block(cell: IntArray, site: IntArray) -> IntArray:
            x, y = (cell % block).T
            numbered: IntArray = (x * height + y) * self.sites + site
            return numbered

        # Every bond starts once from each cell of the block.
        origin = np.repeat(cells_in_block, len(self.bonds), 0)
        bonds = np.tile(self.bonds, (len(cells_in_block), 1))
        site, other_site, steps = bonds[:, 0], bonds[:, 1], bonds[:, 2:]
        end = origin + steps
        return Lattice(
            cell=self.cell // block,
            site=site_in_block(self.cell, self.site),
            bonds=np.column_stack(
                [site_in_block(origin, site), site_in_block(end, other_site), end // block]
            ),
            sites=self.sites * len(cells_in_block),
        )


def find_lattices(problem: Problem, coordinates: IntArray | None) -> list[Lattice]:
    """Return a lattice for each pair of axes along which the problem repeats.

    Where an axis closes into a ring, the folded lattice is tried too. If the coordinates show no
    lattice as they are, their longest axis is read as counting the sites row by row.
    """
    if coordinates is None or not 0 < len(problem.edges) <= _MAX_EDGES_PER_VARIABLE * problem.size:
        return []
    for points in itertools.chain([coordinates], unravel_longest_axis(problem.edges, coordinates)):
        if found := _try_pairs_of_axes(problem, points):
            return found
    return []


def _try_pairs_of_axes(problem: Problem, points: IntArray) -> list[Lattice]:
    """Return the lattices that the problem forms with its variables at these points."""
    points = points - points.min(axis=0)
    extents = points.max(axis=0) + 1
    long_axes = [axis for axis, size in enumerate(extents) if _MIN_EXTENT <= size <= problem.size]
    found = (
        _find_unit_cell(problem, layout, list(axes))
        for axes in itertools.combinations(long_axes, 2)
        for layout in _plain_and_folded(problem, points, axes)
    )
    return [lattice for lattice in found if lattice is not None]


def _plain_and_folded(
    problem: Problem, points: IntArray, axes: tuple[int, ...]
) -> Iterator[IntArray]:
    """Yield the points as they are, and then folded flat if one of the axes closes into a ring.

    Unfolded, the edges that wrap round are too long to be bonds. Folding lays a ring's second half
    back over its first, and adds an axis that tells the two halves apart.
    """
    yield points
    folded = points
    for axis in axes:
        along = points[:, axis]
        last = along.max()
        if (np.abs(np.diff(along[problem.edges])) > max(_MAX_BOND_LENGTH, last / 2)).any():
            folded = np.column_stack([folded, 2 * along > last])
            folded[:, axis] = np.minimum(along, last - along)
    if folded is not points:
        yield folded


def _find_unit_cell(problem: Problem, points: IntArray, axes: list[int]) -> Lattice | None:
    """Return the lattice along two axes whose periods score best, or None if all score low."""
    # The other axes make a column of layers at each position.
    others = np.delete(points, axes, axis=1)
    layer = np.zeros(len(points), dtype=np.int64)
    if others.size:
        _, inverse = np.unique(others, axis=0, return_inverse=True)
        layer = inverse.ravel()
    if layer.max() >= _MAX_SITES:
        return None
    best = None
    score_to_beat = _SCORE_MARGIN * _MIN_SCORE
    periods = itertools.product(range(1, _MAX_PERIOD + 1), repeat=2)
    for width, height in sorted(periods, key=math.prod):
        cell, within_cell = np.divmod(points[:, axes], (width, height))
        has_three_cells_each_way = cell.max(axis=0).min() >= 2
        if not has_three_cells_each_way or width * height > _MAX_CELL_AREA:
            continue
        x, y = within_cell.T
        site_keys, site = np.unique((x * height + y) * _MAX_SITES + layer, return_inverse=True)
        if len(site_keys) > _MAX_SITES:
            continue
        bonds, score = _find_bonds(problem, cell, site)
        if score > score_to_beat:
            best = Lattice(cell, site, bonds, len(site_keys))
            score_to_beat = _SCORE_MARGIN * score
        if score_to_beat > 1:  # the score of a perfect lattice
            break
    return best


def _find_bonds(problem: Problem, cell: IntArray, site: IntArray) -> tuple[IntArray, float]:
    """Return the bonds that are not rare, and a score for how well they describe the problem.

    The score is the share of their copies that are edges, times the share of the short edges that
    are their copies. It is 0 if the cells are too empty, or too many edges belong to no bond.
    """
    bonds, counts = _count_edges_by_bond(problem, cell, site)
    extent = cell.max(axis=0) + 1
    sites = site.max() + 1
    if not len(bonds) or extent.prod() * sites > _MAX_SITES_PER_VARIABLE * problem.size:
        return bonds, 0
    # Estimate how many copies of each bond have a variable at both ends.
    end_sites, steps = bonds[:, :2], bonds[:, 2:]
    occupancy = np.bincount(site) / extent.prod()  # by site
    copies = np.maximum(
        1, (extent - np.abs(steps)).prod(axis=1) * occupancy[end_sites].prod(axis=1)
    )
    is_common = counts > _MIN_BOND_SHARE * copies
    covered = counts[is_common].sum()
    if covered < _MIN_COVERED_SHARE * len(problem.edges):
        return bonds, 0
    return bonds[is_common], float(covered / copies[is_common].sum() * covered / counts.sum())


def _count_edges_by_bond(
    problem: Problem, cell: IntArray, site: IntArray
) -> tuple[IntArray, IntArray]:
    """Return every bond that some short edge is a copy of, and the number of such edges."""
    first, second = problem.edges.T
    steps = cell[second] - cell[first]
    end_sites = site[problem.edges]
    # Turn each edge so that the first of (dx, dy, change of site) that is not 0 is positive.
    is_backward = (np.column_stack([steps, np.diff(end_sites)]) @ (1 << 40, 1 << 20, 1)) < 0
    steps[is_backward] = -steps[is_backward]
    end_sites[is_backward] = end_sites[is_backward, ::-1]
    is_short = np.abs(steps).max(axis=1) <= _MAX_BOND_LENGTH
    # Equal rows are counted as equal numbers, for which the steps are shifted to start at 0.
    shift = (0, 0, _MAX_BOND_LENGTH, _MAX_BOND_LENGTH)
    shape = _MAX_SITES, _MAX_SITES, 2 * _MAX_BOND_LENGTH + 1, 2 * _MAX_BOND_LENGTH + 1
    rows = np.column_stack([end_sites, steps])[is_short] + shift
    keys, counts = np.unique(np.ravel_multi_index(rows.T, shape), return_counts=True)
    return np.column_stack(np.unravel_index(keys, shape)) - shift, counts
