"""A drawing of a problem in the plane, in which partners lie near each other."""

from __future__ import annotations

import math
from itertools import chain, takewhile
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

_AXES, _PIVOTS = 4, 60
_SMALLEST_DRAWN = 5
_HUB_DEGREES = 8  # times the mean


def draw(
    problem: Problem, random: np.random.Generator, trials: int = 0, budget: Budget | None = None
) -> Any:
    """[variable] -> (x, y) in the unit square, spread evenly. Each component has a rectangle.

    ``trials`` is the number of projections that are tried for the whole problem. With none, the
    coordinates are the ranks along its two longest axes.
    """
    # A hub is near everything, and would fold the drawing of the rest.
    ordinary = problem.degrees <= _HUB_DEGREES * problem.degrees.mean()
    problem = Problem(problem.size, problem.edges[ordinary[problem.edges].all(axis=1)])
    _, component = csgraph.connected_components(problem.matrix(), directed=False)
    sizes = np.bincount(component)
    groups = np.split(np.argsort(component, kind="stable"), sizes.cumsum()[:-1])
    points = random.random((problem.size, 2))
    for group, corner, extent in _rectangles(sorted(groups, key=len, reverse=True)):
        if len(group) >= _SMALLEST_DRAWN:
            share = math.ceil(trials * len(group) / problem.size)
            points[group] = _unfolded(
                problem.among(group), extent, random, share, budget or Budget()
            )
        points[group] = corner + extent * points[group]
    return points


def onto_grid(points: Any, columns: int) -> IntArray:
    """[point] -> (column, row): equally full columns that keep the points' order on both axes."""
    size, sites = len(points), np.empty((len(points), 2), dtype=np.int32)
    column = np.arange(size) * columns // size
    by_x = np.argsort(points[:, 0], kind="stable")
    y = points[by_x, 1]
    order = by_x[np.argsort(column * (np.ptp(y) + 1) + y, kind="stable")]
    sites[order, 0], sites[order, 1] = column, np.arange(size) - np.searchsorted(column, column)
    return sites


def grid_for(size: int, extent: Any) -> tuple[int, int]:
    """The columns and rows of a grid of about this shape, with a site for each point."""
    columns = min(size, math.ceil(math.sqrt(size * extent[0] / extent[1])))
    return columns, -(-size // columns)


def _rectangles(groups: list[IntArray]) -> list[tuple[IntArray, Any, Any]]:
    """Each group with the corner and the extent of its part of the unit square."""
    found, parts = [], [(groups, np.zeros(2), np.ones(2))]
    while parts:
        some, corner, extent = parts.pop()
        if len(some) == 1:
            found.append((some[0], corner, extent))
            continue
        totals = np.cumsum(list(map(len, some)))
        cut = int(np.abs(totals[:-1] - totals[-1] / 2).argmin()) + 1
        rest = extent * (np.arange(2) == extent.argmax()) * (1 - totals[cut - 1] / totals[-1])
        skipped = np.where(rest > 0, extent - rest, 0)
        parts += [
            (some[:cut], corner, extent - rest),
            (some[cut:], corner + skipped, extent - skipped),
        ]
    return found


def _unfolded(
    problem: Problem, extent: Any, random: np.random.Generator, trials: int, budget: Budget
) -> Any:
    """Of the views of a drawing in four dimensions, the one with least wire. That opens a torus."""
    axes, grid = _by_distances(problem, random), grid_for(problem.size, extent)
    if not trials:
        return (axes[:2].argsort().argsort().T + 0.5) / problem.size
    first, second = problem.edges.T.copy()
    wire = np.arange(sum(grid)) ** 1.5

    def sites(view: Any) -> IntArray:
        return onto_grid(np.einsum("av,ad->vd", axes, view), grid[0])

    def cost(view: Any) -> float:
        x, y = sites(view).T.copy()
        return float(wire[np.abs(x[first] - x[second]) + np.abs(y[first] - y[second])].sum())

    spread = (axes**2).sum(axis=1, keepdims=True)
    views = random.normal(size=(trials // 5, _AXES, 2)) * (spread / spread.max()) ** 2
    best = min(chain([np.eye(_AXES, 2)], takewhile(lambda _: not budget.over, views)), key=cost)
    best, least = best / np.sqrt((best**2).sum(axis=0)), cost(best)
    for step in np.geomspace(0.25, 0.005, trials - len(views)):
        if budget.over:
            break
        view = best + step * random.normal(size=best.shape)
        if (found := cost(view)) < least:
            best, least = view, found
    return (sites(best) + 0.5) / grid


def _by_distances(problem: Problem, random: np.random.Generator) -> Any:
    """[axis, variable] with distances like the graph's: pivot MDS (Brandes and Pich, 2006)."""
    pivots = random.permutation(problem.size)[: max(_PIVOTS, min(150, problem.size // 8))]
    squares = csgraph.shortest_path(problem.matrix(), "D", unweighted=True, indices=pivots) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    # Power iteration without BLAS, whose rounding varies with the threads and would change chains.
    gram, weights = np.einsum("pv,qv->pq", squares, squares), []
    gram /= np.abs(gram).max() or 1
    for vector in random.normal(size=(_AXES, len(pivots))):
        for _ in range(20):
            vector = np.einsum("pq,q->p", gram, vector)
            vector /= math.sqrt(np.einsum("p,p", vector, vector)) or 1
        gram -= np.outer(vector, np.einsum("pq,q->p", gram, vector))
        weights.append(vector)
    axes = np.einsum("ap,pv->av", weights, squares)
    return axes / ((axes**2).sum(axis=1, keepdims=True) ** 0.25 + 1e-9)
