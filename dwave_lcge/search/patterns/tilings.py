"""Choose the cell, its turn and its offset by what the working graph really keeps."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.lattices import Lattice, lattices_of
from dwave_lcge.embeddings.parts import owned_edges
from dwave_lcge.search.patterns.cells import Tiling, cell_for, tiled
from dwave_lcge.search.patterns.sublattices import sublattice_images
from dwave_lcge.search.patterns.tiles import steps_of, working_qubits
from dwave_lcge.search.patterns.warmups import FOR_PATTERNS
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

_LONGEST_PERIOD, _MOST_QUBITS, _MOST_SITES = 4, 72, 64  # of a cell
_MOST_SHAPES = 3000  # from all qubits of a tile: longer chains are for chips with few couplers
_MOST_PLANS, _PLANS_AT_ONCE, _FURTHER_TRIES = 48, 4, 12
_FULL_EFFORT_SIZE = 1700  # variables: below it the router is quick, and so must this be


class _Plan(NamedTuple):
    covered: float  # the share of the lattice that lies on the chip
    lattice: Lattice
    block: tuple[int, int]
    period: tuple[int, int]


class _Found(NamedTuple):
    edges: int
    qubits: IntArray  # [variable, index], or -1
    plan: _Plan


def best_pattern(search: Search, lengths: range, whole: bool, budget: Budget) -> Chains:
    """Return disjoint chains or none. They lack what is broken, so may be empty or in pieces.

    Args:
        lengths: The longest chains to try in turn, until a cell covers the whole problem.
        whole: Only a cell that does so is of use.
    """
    problem, points, graph = search.request.problem, search.request.coordinates, search.chip.graph
    images = (image[:, None] for image in sublattice_images(problem, points, graph))
    best = max(images, key=lambda qubits: _edges(search, qubits), default=None)
    if best is None and (lattices := lattices_of(problem, points)):
        load_kernels(budget, FOR_PATTERNS)
        kinds, couplers = steps_of(graph.topology).shape[:2]
        found: list[_Found] = []
        for longest in lengths:
            if kinds * couplers ** (longest - 1) <= _MOST_SHAPES or longest <= 2:
                found += _cells(
                    search,
                    lattices,
                    longest,
                    1 if whole else max([0, *(f.plan.covered + 0.01 for f in found)]),
                    budget,
                )
            if any(one.plan.covered == 1 for one in found):
                break
        best = max(found, key=lambda one: one.edges).qubits if found else None

    return [] if best is None else [sorted(set(row) - {-1}) for row in best.tolist()]


def _cells(
    search: Search, lattices: list[Lattice], longest: int, least: float, budget: Budget
) -> list[_Found]:
    """Try the plans that cover most first. The best that has a cell then gets further tries."""
    graph, qubit_at = search.chip.graph, working_qubits(search.chip.graph)
    seeds = np.random.SeedSequence([search.workers.seed, longest])

    def attempt(task: tuple[_Plan, np.random.SeedSequence]) -> _Found | None:
        plan, random = task[0], np.random.default_rng(task[1])
        lattice = plan.lattice.in_blocks(plan.block)
        slack = np.maximum(0, np.array(qubit_at.shape[:2]) - lattice.extent * plan.period)
        tiling = Tiling(lattice, plan.period, tuple(random.integers(slack + 1).tolist()))
        if (
            budget.over
            or (cell := cell_for(tiling, graph.topology, qubit_at, longest, random)) is None
        ):
            return None
        offsets = itertools.product(*(range(-1, room + 2) for room in slack))
        placed = (tiled(tiling._replace(origin=(x, y)), cell, qubit_at) for x, y in offsets)
        healthiest = sorted(placed, key=lambda qubits: np.count_nonzero(qubits < 0))[:6]
        return max(
            (_Found(_edges(search, one), one, plan) for one in healthiest),
            key=lambda one: one.edges,
        )

    def attempts(plans: list[_Plan]) -> list[_Found]:
        return list(
            filter(
                None, search.workers.map(attempt, zip(plans, seeds.spawn(len(plans)), strict=True))
            )
        )

    plans = [plan for plan in _plans(lattices, qubit_at) if plan.covered >= least]
    # A whole lattice has the router to fall back on, where a part would lose much.
    share = min(1, search.request.problem.size / _FULL_EFFORT_SIZE + 0.3 * (least < 1))
    plans = _spread_over_densities(plans, qubit_at.shape[2])[: max(2, int(share * _MOST_PLANS))]
    for first in range(0, len(plans), _PLANS_AT_ONCE):
        if found := attempts(plans[first : first + _PLANS_AT_ONCE]):
            return found + attempts(
                [max(found, key=lambda one: one.edges).plan] * int(share * _FURTHER_TRIES)
            )
    return []


def _plans(lattices: list[Lattice], qubit_at: IntArray) -> Iterator[_Plan]:
    kinds, working = qubit_at.shape[2], (qubit_at >= 0).mean(axis=2)
    # The tiles along a border are half empty, and two of them make about one.
    width = (
        np.array(
            [
                working.mean(axis=1).sum() / working.mean(axis=1).max(),
                working.mean(axis=0).sum() / working.mean(axis=0).max(),
            ]
        )
        + 0.3
    )
    for lattice in [turn for one in lattices for turn in (one, one.turned())]:
        extent, sites = lattice.extent, lattice.sites
        periods = (range(1, min(_LONGEST_PERIOD, tiles) + 1) for tiles in working.shape)
        for period in itertools.product(*periods):
            qubits = kinds * period[0] * period[1]
            most = min(_MOST_SITES, qubits) // sites * (qubits <= max(kinds, _MOST_QUBITS))
            for x in range(1, most + 1):
                for y in range(1, most // x + 1):
                    covered = np.minimum(1, width / period * (x, y) / extent).prod()
                    yield _Plan(round(float(covered), 2), lattice, (x, y), (period[0], period[1]))


def _spread_over_densities(plans: list[_Plan], kinds: int) -> list[_Plan]:
    """Those that cover most, with small and square cells first, and few for any one coverage."""

    def ease(plan: _Plan) -> tuple[float, ...]:
        stretch = plan.block[0] / plan.period[0] * plan.period[1] / plan.block[1]
        qubits = kinds * plan.period[0] * plan.period[1]
        density = plan.lattice.sites * plan.block[0] * plan.block[1] / qubits
        return -plan.covered, density + 0.1 * abs(np.log(stretch)) + qubits / 200

    groups = itertools.groupby(
        sorted(plans, key=ease), key=lambda plan: plan.covered // 0.04 + (plan.covered == 1)
    )
    return [
        plan
        for covered, group in groups
        for plan in itertools.islice(group, 16 if covered >= 25 else 3)
    ]


def _edges(search: Search, qubits: IntArray) -> int:
    """Those that some coupler meets."""
    graph = search.chip.graph
    owner = np.full(graph.topology.num_indices + 1, -1)
    owner[qubits] = np.arange(len(qubits))[:, None]
    return int(owned_edges(owner, search.request.problem, graph).sum())
