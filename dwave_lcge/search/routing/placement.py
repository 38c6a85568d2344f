"""Where each variable starts: anneal a drawing on a grid, and stretch it over part of the chip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.drawing import choose_grid_shape, snap_to_grid
from dwave_lcge.search.routing.kernels.placer import VACANT, Sites, swap_sites
from dwave_lcge.search.routing.kernels.state import NOISE, new_status
from dwave_lcge.search.routing.nets import DirectedEdges, list_edges
from dwave_lcge.search.routing.settings import PlacementSettings
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.budget import Budget

# The schedule has levels of one temperature each. More of them make it smoother.
_MIN_LEVELS = 4
_MAX_LEVELS = 60
_MOVES_PER_LEVEL = 3000  # there is a further level for each of these, up to the most
_LAST_TEMPERATURE = 0.03  # in mean edge costs of the start
_MOVES_PER_CALL = 30_000  # between looks at the clock

# How far a move may take a variable along each axis, in sites.
_FIRST_REACH = 3.0
_MIN_REACH = 2
_REACH_FACTOR = 0.7  # plus the share of accepted moves, so the reach settles where 30 % are

# A hub's chain comes to its neighbours, so its edges matter less.
_FULL_WEIGHT_DEGREE = 20  # above it, an edge's weight falls in proportion
_MAX_COUNTED_DEGREE = 60  # above it, an edge's length adds nothing to the window

# The estimate of the qubits that chains will need. A higher one gives a larger window.
_FREE_EDGES = 2  # for each variable, which need no further qubit
_QUBITS_PER_EDGE = 0.25  # for each edge beyond those
_FREE_LENGTH = 0.6  # of an edge, in qubit lengths, which needs no further qubit
_QUBITS_PER_LENGTH = 0.8  # for each qubit length beyond that
_MAX_ESTIMATES = 12  # rounds in which the estimate may settle

_JITTER = 0.1  # in cells: orders the qubits that have the same position at random


class Placement(NamedTuple):
    """Where the variables lie, and how good that is."""

    points: FloatArray  # [variable] -> (x, y) in the unit square
    mean_edge_cost: float  # the weighted mean cost of an edge


def anneal_placement(
    problem: Problem,
    drawing: FloatArray,
    chip: Chip,
    settings: PlacementSettings,
    rng: np.random.Generator,
    budget: Budget,
) -> Placement:
    """Put a drawing on a grid, and shorten its edges by annealing swaps of the variables."""
    # The grid has the shape of the window that chains of two qubits would fill.
    shape = choose_grid_shape(problem.size, _extent(chip, chip.choose_window(2 * problem.size)))
    edges = list_edges(problem)
    position = snap_to_grid(drawing, shape.columns)
    holder = np.full(shape, VACANT, dtype=np.int32)
    holder[tuple(position.T)] = np.arange(problem.size)
    higher_degree = np.maximum(problem.degrees[edges.sources], problem.degrees[edges.targets])
    sites = Sites(
        status=new_status(int(rng.integers(1 << 62))),
        offsets=edges.offsets,
        neighbours=edges.targets,
        weight=np.minimum(1, _FULL_WEIGHT_DEGREE / higher_degree),
        length_cost=np.arange(shape.columns + shape.rows) ** float(settings.power),
        noise=NOISE,
        position=position,
        holder=holder,
    )
    _cool(sites, settings, _mean_edge_cost(sites, edges), budget)
    return Placement((position + 0.5) / shape, _mean_edge_cost(sites, edges))


def choose_starting_qubits(
    problem: Problem,
    points: FloatArray,
    chip: Chip,
    fill: float,
    rng: np.random.Generator,
    centre: FloatArray | None = None,
) -> IntArray:
    """Return a qubit for each variable, by stretching the points over a window of the chip.

    Args:
        points: [variable] -> (x, y) in the unit square.
        fill: The share of the window that the expected chains should use.
        centre: Of the window, in cells. The default is where the chip is healthiest.
    """
    window = chip.choose_window(_estimate_window_size(problem, points, chip, fill), centre)
    window = np.resize(window, max(len(window), problem.size))  # with too few, chains overlap
    columns = choose_grid_shape(problem.size, _extent(chip, window)).columns

    # Cut the qubits and the variables into the same number of columns.
    positions = chip.positions[window] + rng.normal(size=(len(window), 2)) * _JITTER
    qubit_column, qubit_row = snap_to_grid(positions, columns).T
    by_column = window[np.lexsort((qubit_row, qubit_column))]
    heights = np.bincount(qubit_column)
    column_starts = heights.cumsum() - heights
    column, row = snap_to_grid(points, columns).T

    # Each variable takes the qubit at the same share of its column's height.
    shares = (row + 0.5) / np.bincount(column)[column]
    qubits: IntArray = by_column[column_starts[column] + (shares * heights[column]).astype(int)]
    return qubits


def _extent(chip: Chip, qubits: IntArray) -> FloatArray:
    """Return the width and the height that these qubits cover, in cells."""
    extent: FloatArray = np.ptp(chip.positions[qubits], axis=0) + 1
    return extent


def _mean_edge_cost(sites: Sites, edges: DirectedEdges) -> float:
    lengths = np.abs(sites.position[edges.sources] - sites.position[edges.targets]).sum(axis=1)
    return float((sites.weight * sites.length_cost[lengths]).sum() / (sites.weight.sum() or 1))


def _cool(sites: Sites, settings: PlacementSettings, edge_cost: float, budget: Budget) -> None:
    """Swap sites at falling temperatures, which are in units of ``edge_cost``."""
    total_moves = settings.moves * len(sites.position)
    levels = min(_MAX_LEVELS, _MIN_LEVELS + total_moves // _MOVES_PER_LEVEL)
    level_moves = total_moves // levels + 1
    temperatures = edge_cost * np.geomspace(settings.temperature, _LAST_TEMPERATURE, levels)
    reach, max_reach = _FIRST_REACH, max(sites.holder.shape)
    for temperature, level_budget in zip(temperatures, budget.split(*[1] * levels), strict=True):
        for done in range(0, level_moves, _MOVES_PER_CALL):
            if level_budget.over:
                break
            moves = min(_MOVES_PER_CALL, level_moves - done)
            accepted = swap_sites(sites, temperature, int(reach), moves)
            reach = min(max_reach, max(_MIN_REACH, reach * (_REACH_FACTOR + accepted / moves)))


def _estimate_window_size(problem: Problem, points: FloatArray, chip: Chip, fill: float) -> float:
    """Return the qubits of a window that the chains for these points would fill to this share.

    A larger window makes the paths longer, and those need a larger window in turn.
    """
    topology = chip.graph.topology
    edges = problem.edges[problem.degrees[problem.edges].max(axis=1) <= _MAX_COUNTED_DEGREE]
    lengths = np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
    lengths /= np.sqrt(2 * topology.lanes * topology.span)  # in qubits, on a window of one qubit
    extra_edges = max(0, len(problem.edges) - _FREE_EDGES * problem.size)
    base = problem.size + _QUBITS_PER_EDGE * extra_edges
    size = base / fill
    for _ in range(_MAX_ESTIMATES):
        before = size
        paid_length = np.maximum(0, np.sqrt(size) * lengths - _FREE_LENGTH).sum()
        size = min(len(chip.largest_component), (base + _QUBITS_PER_LENGTH * paid_length) / fill)
        if size - before < 0.5:
            break
    return float(size)
