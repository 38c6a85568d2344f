"""Where each variable starts: anneal a drawing on a grid, and stretch it over part of the chip."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.drawing import grid_for, onto_grid
from dwave_lcge.search.routing.kernels.placer import VACANT, Sites, swap_sites
from dwave_lcge.search.routing.kernels.wires import NOISE, new_status
from dwave_lcge.search.routing.settings import Placing
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

_MOST_LEVELS, _LAST_TEMPERATURE = 60, 0.03
_LEAST_MOVES, _MOVES_PER_CALL = 3000, 30_000  # for a level, and between looks at the clock
_ORDINARY_DEGREE = 20  # a hub's chain comes to its partners, so its edges weigh less
_QUBITS_PER_LENGTH, _FREE_LENGTH, _QUBITS_PER_EDGE = 0.8, 0.6, 0.25


class Placement(NamedTuple):
    points: Any  # [variable] -> (x, y) in the unit square
    wire: float  # what its edges cost


def annealed(
    problem: Problem,
    drawing: Any,
    chip: Chip,
    settings: Placing,
    random: np.random.Generator,
    budget: Budget,
) -> Placement:
    grid = grid_for(problem.size, np.ptp(chip.places[chip.window(2 * problem.size)], axis=0) + 1)
    offsets, partner = (part.astype(np.int32) for part in Adjacency.of(problem.size, problem.edges))
    source = np.repeat(np.arange(problem.size), problem.degrees)
    crowding = np.maximum(problem.degrees[source], problem.degrees[partner])
    weight = np.minimum(1, _ORDINARY_DEGREE / crowding)
    position, holder = onto_grid(drawing, grid[0]), np.full(grid, VACANT, dtype=np.int32)
    holder[tuple(position.T)] = np.arange(problem.size)
    wire = np.arange(sum(grid)) ** float(settings.power)
    status = new_status(int(random.integers(1 << 62)))
    sites = Sites(status, offsets, partner, weight, wire, NOISE, position, holder)

    def cost() -> float:
        lengths = np.abs(position[source] - position[partner]).sum(axis=1)
        return float((weight * wire[lengths]).sum() / (weight.sum() or 1))

    levels = min(_MOST_LEVELS, 4 + settings.moves * problem.size // _LEAST_MOVES)
    reach, moves = 3.0, settings.moves * problem.size // levels + 1
    temperatures = cost() * np.geomspace(settings.temperature, _LAST_TEMPERATURE, levels)
    for temperature, part in zip(temperatures, budget.split(*[1] * levels), strict=True):
        for first in range(0, moves, _MOVES_PER_CALL):
            if part.over:
                break
            portion = min(_MOVES_PER_CALL, moves - first)
            taken = swap_sites(sites, temperature, int(reach), portion)
            reach = min(max(grid), max(2, reach * (0.7 + taken / portion)))
    return Placement((position + 0.5) / grid, cost())


def starting_qubits(
    problem: Problem,
    points: Any,
    chip: Chip,
    fill: float,
    random: np.random.Generator,
    centre: Any = None,
) -> IntArray:
    """A qubit for each variable, in a window that the expected chains fill to this share."""
    room = chip.window(_room_for(problem, points, chip, fill), centre)
    room = np.resize(room, max(len(room), problem.size))  # with too few qubits, chains overlap
    extent = np.ptp(chip.places[room], axis=0) + 1
    columns = grid_for(problem.size, extent)[0]
    places = chip.places[room] + random.normal(size=(len(room), 2)) * 0.1
    column, row = onto_grid(places, columns).T
    heights = np.bincount(column)
    by_site = room[np.lexsort((row, column))]
    x, y = onto_grid(points, columns).T
    shares = (y + 0.5) / np.bincount(x)[x]
    qubits: IntArray = by_site[(heights.cumsum() - heights)[x] + (shares * heights[x]).astype(int)]
    return qubits


def _room_for(problem: Problem, points: Any, chip: Chip, fill: float) -> float:
    """More room makes the paths longer, and those need more room in turn."""
    topology, edges = chip.graph.topology, problem.edges
    edges = edges[problem.degrees[edges].max(axis=1) <= 3 * _ORDINARY_DEGREE]
    lengths = np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
    lengths /= np.sqrt(2 * topology.lanes * topology.span)  # in qubits, on a window of one qubit
    base = problem.size + _QUBITS_PER_EDGE * max(0, len(problem.edges) - 2 * problem.size)
    room = base / fill
    for _ in range(12):
        before = room
        wire = np.maximum(0, np.sqrt(room) * lengths - _FREE_LENGTH).sum()
        room = min(len(chip.largest_component), (base + _QUBITS_PER_LENGTH * wire) / fill)
        if room - before < 0.5:
            break
    return float(room)
