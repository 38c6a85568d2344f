"""Choose a pattern's cell, its turn and its offset, by the edges that the working graph keeps."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.lattices import Lattice, find_lattices
from dwave_lcge.embeddings.parts import met_edges_by_owner
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.patterns.cells import Tiling, find_cell_chains, repeat_cell
from dwave_lcge.search.patterns.sublattices import sublattice_images
from dwave_lcge.search.patterns.tiles import MISSING, coupler_steps, qubits_by_tile
from dwave_lcge.search.patterns.warmups import FOR_PATTERNS
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.budget import Budget

# Limits on a cell. Larger cells allow more patterns, and take longer to anneal.
_MAX_PERIOD = 4  # tiles along each axis
_MAX_QUBITS = 72  # unless a single tile has more
_MAX_SITES = 64
_MAX_SHAPES = 3000  # from all qubits of a tile: longer chains are for chips with few couplers
_ALWAYS_TRIED_LENGTH = 2  # chains this short are tried however many shapes they have

# The effort for each chain length. More of it finds better patterns, and takes longer.
_MAX_DESIGNS = 48
_MIN_DESIGNS = 2
_DESIGNS_AT_ONCE = 4  # that are tried before looking whether one has worked
_FURTHER_TRIES = 12  # for the best design that has
_OFFSETS_COMPARED = 6  # of a cell's offsets with the fewest missing qubits: their edges are counted
_FULL_EFFORT_SIZE = 1700  # variables: below it the router is quick, and so must this be
_EXTRA_EFFORT_FOR_PARTS = 0.3  # they would lose much, where a whole lattice still has the router

# A design's coverage is the share of the lattice that it lays on the chip.
_EXTRA_WIDTH = 0.3  # tiles by which the chip is taken to be wider than its qubits make it
_MIN_COVERAGE_GAIN = 0.01  # that longer chains must bring
_COVERAGE_BAND = 0.04  # designs are grouped in bands of coverage this wide
_DESIGNS_PER_BAND = 3  # that are tried: more chances at a high coverage, or sooner a lower one
_DESIGNS_WITH_FULL_COVERAGE = 16

# A cell's difficulty is its sites for each qubit, and more if it is stretched or large.
_STRETCH_DIFFICULTY = 0.1  # times the logarithm of the stretch
_QUBITS_PER_DIFFICULTY = 200


class _Design(NamedTuple):
    """A cell to try: a block of the lattice's unit cells, on a block of the chip's tiles."""

    coverage: float  # the share of the lattice that lies on the chip
    lattice: Lattice
    block: tuple[int, int]  # the unit cells along x and y
    period: tuple[int, int]  # the tiles along x and y


class _Pattern(NamedTuple):
    """A cell's chains, repeated over the chip."""

    met_edges: int
    qubits: IntArray  # [variable, index] -> a qubit, or MISSING
    design: _Design


def find_best_pattern(search: Search, lengths: range, whole: bool, budget: Budget) -> Chains:
    """Return the disjoint chains of the pattern that meets the most edges, or an empty list.

    The chains lack the qubits that are broken, so they may be empty or in pieces.

    Args:
        lengths: The limits on a chain's length to try in turn, until a cell covers the problem.
        whole: Whether only a cell that covers the whole problem is of use.
    """
    qubits = _find_sublattice(search)
    if qubits is None:
        qubits = _find_tiling(search, lengths, whole, budget)
    if qubits is None:
        return []
    return [sorted(set(chain) - {MISSING}) for chain in qubits.tolist()]


def _find_sublattice(search: Search) -> IntArray | None:
    """Return [variable, 0] -> its qubit in the best of Ocean's mappings, if there are any."""
    request = search.request
    if request.coordinates is None:
        return None
    images = sublattice_images(request.problem, request.coordinates, search.chip.graph)
    as_chains = (image[:, None] for image in images)
    return max(as_chains, key=lambda qubits: _count_met_edges(search, qubits), default=None)


def _find_tiling(search: Search, lengths: range, whole: bool, budget: Budget) -> IntArray | None:
    """Return the qubits of the best annealed pattern, if the problem is a lattice that has one."""
    lattices = find_lattices(search.request.problem, search.request.coordinates)
    if not lattices:
        return None
    load_kernels(budget, FOR_PATTERNS)
    patterns: list[_Pattern] = []
    for max_length in lengths:
        if _has_too_many_shapes(search.chip.graph.topology, max_length):
            continue
        to_beat = (pattern.design.coverage + _MIN_COVERAGE_GAIN for pattern in patterns)
        min_coverage = 1 if whole else max(to_beat, default=0)
        patterns += _try_designs(search, lattices, max_length, min_coverage, budget)
        if any(pattern.design.coverage == 1 for pattern in patterns):
            break
    return _most_edges(patterns).qubits if patterns else None


def _has_too_many_shapes(topology: Topology, max_length: int) -> bool:
    kinds, degree = coupler_steps(topology).shape[:2]
    shapes: int = kinds * degree ** (max_length - 1)
    return max_length > _ALWAYS_TRIED_LENGTH and shapes > _MAX_SHAPES


def _try_designs(
    search: Search, lattices: list[Lattice], max_length: int, min_coverage: float, budget: Budget
) -> list[_Pattern]:
    """Try designs, the highest coverage first, until some work. The best gets further tries."""
    qubit_at = qubits_by_tile(search.chip.graph)
    seed_sequence = np.random.SeedSequence([search.workers.seed, max_length])

    def try_one(task: tuple[_Design, np.random.SeedSequence]) -> _Pattern | None:
        design, seed = task
        if budget.over:
            return None
        return _try_design(search, design, qubit_at, max_length, np.random.default_rng(seed))

    def try_all(designs: list[_Design]) -> list[_Pattern]:
        tasks = zip(designs, seed_sequence.spawn(len(designs)), strict=True)
        return [pattern for pattern in search.workers.map(try_one, tasks) if pattern is not None]

    work_factor = search.request.problem.size / _FULL_EFFORT_SIZE
    if min_coverage < 1:
        work_factor += _EXTRA_EFFORT_FOR_PARTS
    work_factor = min(1, work_factor)

    designs = [one for one in _list_designs(lattices, qubit_at) if one.coverage >= min_coverage]
    designs = _shortlist(designs, kinds=qubit_at.shape[2])
    designs = designs[: max(_MIN_DESIGNS, int(work_factor * _MAX_DESIGNS))]
    for first in range(0, len(designs), _DESIGNS_AT_ONCE):
        patterns = try_all(designs[first : first + _DESIGNS_AT_ONCE])
        if patterns:
            further_tries = int(work_factor * _FURTHER_TRIES)
            return patterns + try_all([_most_edges(patterns).design] * further_tries)
    return []


def _try_design(
    search: Search, design: _Design, qubit_at: IntArray, max_length: int, rng: np.random.Generator
) -> _Pattern | None:
    """Anneal a cell at a random offset. If that works, return its pattern at the best offset."""
    lattice = design.lattice.in_blocks(design.block)
    spare_tiles = np.maximum(0, np.array(qubit_at.shape[:2]) - lattice.extent * design.period)
    tiling = Tiling(lattice, design.period, tuple(rng.integers(spare_tiles + 1).tolist()))
    cell_chains = find_cell_chains(tiling, search.chip.graph.topology, qubit_at, max_length, rng)
    if cell_chains is None:
        return None
    # Chains reach beyond their cell's tiles, so a cell may also stick out by one on either side.
    origins = itertools.product(*(range(-1, spare + 2) for spare in spare_tiles))
    shifted = (
        repeat_cell(tiling._replace(origin=(x, y)), cell_chains, qubit_at) for x, y in origins
    )
    by_losses = sorted(shifted, key=lambda qubits: np.count_nonzero(qubits == MISSING))
    compared = by_losses[:_OFFSETS_COMPARED]
    return _most_edges([_Pattern(_count_met_edges(search, one), one, design) for one in compared])


def _list_designs(lattices: list[Lattice], qubit_at: IntArray) -> Iterator[_Design]:
    """Yield every design within the limits on a cell, for each lattice in both of its turns."""
    tiles_x, tiles_y, kinds = qubit_at.shape
    chip_extent = _usable_extent(qubit_at)
    periods = [
        (x, y)
        for x in range(1, min(_MAX_PERIOD, tiles_x) + 1)
        for y in range(1, min(_MAX_PERIOD, tiles_y) + 1)
        if kinds * x * y <= max(kinds, _MAX_QUBITS)
    ]
    for lattice in [turn for unturned in lattices for turn in (unturned, unturned.transposed())]:
        lattice_extent = lattice.extent
        for period in periods:
            max_unit_cells = min(_MAX_SITES, kinds * math.prod(period)) // lattice.sites
            for x in range(1, max_unit_cells + 1):
                for y in range(1, max_unit_cells // x + 1):
                    coverage = np.minimum(1, chip_extent / period * (x, y) / lattice_extent).prod()
                    yield _Design(round(float(coverage), 2), lattice, (x, y), period)


def _usable_extent(qubit_at: IntArray) -> FloatArray:
    """Return the chip's width and height, in full tiles.

    The tiles along a border are half empty, and two of them make about one.
    """
    working_share = (qubit_at != MISSING).mean(axis=2)
    by_x, by_y = working_share.mean(axis=1), working_share.mean(axis=0)
    return np.array([shares.sum() / shares.max() + _EXTRA_WIDTH for shares in (by_x, by_y)])


def _shortlist(designs: list[_Design], kinds: int) -> list[_Design]:
    """Sort designs by coverage and then by difficulty, and keep a few of each band of coverage."""

    def band(design: _Design) -> float:
        return math.inf if design.coverage == 1 else design.coverage // _COVERAGE_BAND

    ordered = sorted(designs, key=lambda design: (-design.coverage, _difficulty(design, kinds)))
    shortlist: list[_Design] = []
    for number, group in itertools.groupby(ordered, key=band):
        count = _DESIGNS_WITH_FULL_COVERAGE if number == math.inf else _DESIGNS_PER_BAND
        shortlist += itertools.islice(group, count)
    return shortlist


def _difficulty(design: _Design, kinds: int) -> float:
    """Guess how hard a cell is to find. Sparse, square and small ones are the easiest."""
    block_x, block_y = design.block
    period_x, period_y = design.period
    qubits = kinds * period_x * period_y
    density = design.lattice.sites * block_x * block_y / qubits
    stretch = abs(float(np.log(block_x / period_x * period_y / block_y)))
    return density + _STRETCH_DIFFICULTY * stretch + qubits / _QUBITS_PER_DIFFICULTY


def _most_edges(patterns: list[_Pattern]) -> _Pattern:
    return max(patterns, key=lambda pattern: pattern.met_edges)


def _count_met_edges(search: Search, qubits: IntArray) -> int:
    """Count the edges that a working coupler meets, where ``qubits`` has a row for each chain."""
    graph = search.chip.graph
    owner = np.full(graph.topology.num_indices + 1, -1)  # the last one stands for MISSING
    owner[qubits] = np.arange(len(qubits))[:, None]
    return int(met_edges_by_owner(owner, search.request.problem, graph).sum())
