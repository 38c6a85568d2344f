"""Draw a problem in the plane, so that neighbours lie near each other."""

from __future__ import annotations

import math
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.budget import Budget

_MIN_SIZE_TO_DRAW = 5  # variables: a smaller component gets random points
_HUB_DEGREE_FACTOR = 8  # times the mean degree: above it, a variable's edges are ignored

# Pivot MDS. More pivots and more iterations give truer distances, and take longer.
_AXES = 4  # of the drawing that is projected to the plane: a torus needs four to open
_VARIABLES_PER_PIVOT = 8
_MIN_PIVOTS = 60
_MAX_PIVOTS = 150
_POWER_ITERATIONS = 20  # for each axis

# The search for a projection.
_LENGTH_POWER = 1.5  # on an edge's length in its cost: a shorter longest edge, or less wire in all
_TRIALS_PER_RANDOM_ONE = 5  # one trial in this many is random, and the rest refine the best
_FIRST_STEP = 0.25  # of the refining, against a projection's axes of length 1
_LAST_STEP = 0.005


class GridShape(NamedTuple):
    columns: int
    rows: int


class _Rectangle(NamedTuple):
    """A part of the unit square."""

    corner: FloatArray  # the lowest x and y
    extent: FloatArray  # the width and the height

    def split(self, second_share: float) -> tuple[_Rectangle, _Rectangle]:
        """Cut the longer side in two, so that the second piece has this share of it."""
        is_cut = np.arange(2) == self.extent.argmax()  # [axis]
        second_length = np.where(is_cut, self.extent * second_share, 0)
        first_length = np.where(is_cut, self.extent - second_length, 0)
        first = _Rectangle(self.corner, self.extent - second_length)
        second = _Rectangle(self.corner + first_length, self.extent - first_length)
        return first, second


def draw_problem(
    problem: Problem, rng: np.random.Generator, trials: int = 0, budget: Budget | None = None
) -> FloatArray:
    """Return [variable] -> (x, y), spread evenly over the unit square.

    Each component gets a rectangle of its own.

    Args:
        trials: The projections to try, for all components together. With none, the coordinates are
            the ranks along the two longest axes.
    """
    # A hub is near everything, and would fold the drawing of the rest.
    is_ordinary = problem.degrees <= _HUB_DEGREE_FACTOR * problem.degrees.mean()
    problem = Problem(problem.size, problem.edges[is_ordinary[problem.edges].all(axis=1)])
    points = rng.random((problem.size, 2))
    for variables, (corner, extent) in _divide_square(_list_components(problem)):
        if len(variables) >= _MIN_SIZE_TO_DRAW:
            own_trials = math.ceil(trials * len(variables) / problem.size)
            component = problem.among(variables)
            points[variables] = _draw_component(
                component, extent, rng, own_trials, budget or Budget()
            )
        points[variables] = corner + extent * points[variables]
    return points


def snap_to_grid(points: FloatArray, columns: int) -> IntArray:
    """Return [point] -> (column, row), in equally full columns that keep the order on both axes."""
    size = len(points)
    column = np.arange(size) * columns // size
    row = np.arange(size) - np.searchsorted(column, column)
    by_x = np.argsort(points[:, 0], kind="stable")
    y = points[by_x, 1]
    order = by_x[np.argsort(column * (np.ptp(y) + 1) + y, kind="stable")]  # by column, then by y
    sites = np.empty((size, 2), dtype=np.int32)
    sites[order, 0] = column
    sites[order, 1] = row
    return sites


def choose_grid_shape(size: int, extent: FloatArray) -> GridShape:
    """Return a grid with at least ``size`` sites, in about the proportions of the extent."""
    width, height = extent
    columns = min(size, math.ceil(math.sqrt(size * width / height)))
    return GridShape(columns, math.ceil(size / columns))


def _list_components(problem: Problem) -> list[IntArray]:
    """Return the variables of each connected component, the largest first."""
    _, labels = csgraph.connected_components(problem.adjacency_matrix(), directed=False)
    components = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    return sorted(components, key=len, reverse=True)


def _divide_square(components: list[IntArray]) -> list[tuple[IntArray, _Rectangle]]:
    """Give each component a rectangle in proportion to its size, by halving again and again."""
    divided = []
    pending = [(components, _Rectangle(np.zeros(2), np.ones(2)))]
    while pending:
        group, rectangle = pending.pop()
        if len(group) == 1:
            divided.append((group[0], rectangle))
            continue
        totals = np.cumsum([len(component) for component in group])
        cut = int(np.abs(totals[:-1] - totals[-1] / 2).argmin()) + 1
        first, second = rectangle.split(1 - totals[cut - 1] / totals[-1])
        pending += [(group[:cut], first), (group[cut:], second)]
    return divided


def _draw_component(
    problem: Problem, extent: FloatArray, rng: np.random.Generator, trials: int, budget: Budget
) -> FloatArray:
    """Return [variable] -> (x, y) in the unit square, which will be stretched to this extent."""
    axes = _pivot_mds(problem, rng)
    if not trials:
        ranks = axes[:2].argsort().argsort().T
        return (ranks + 0.5) / problem.size
    shape = choose_grid_shape(problem.size, extent)
    points: FloatArray = (_project(problem, axes, shape, rng, trials, budget) + 0.5) / shape
    return points


def _project(
    problem: Problem,
    axes: FloatArray,
    shape: GridShape,
    rng: np.random.Generator,
    trials: int,
    budget: Budget,
) -> IntArray:
    """Return [variable] -> (column, row), by the projection of the axes that has the least wire.

    The right projection unfolds a cube or a torus. It tries random ones, and refines the best.
    """
    first, second = problem.edges.T.copy()
    length_cost = np.arange(shape.columns + shape.rows) ** _LENGTH_POWER

    def sites(projection: FloatArray) -> IntArray:
        return snap_to_grid(np.einsum("av,ad->vd", axes, projection), shape.columns)

    def cost(projection: FloatArray) -> float:
        x, y = sites(projection).T.copy()
        return float(length_cost[np.abs(x[first] - x[second]) + np.abs(y[first] - y[second])].sum())

    # Random projections lean toward the long axes.
    spread = (axes**2).sum(axis=1, keepdims=True)
    num_random = trials // _TRIALS_PER_RANDOM_ONE
    candidates = rng.normal(size=(num_random, _AXES, 2)) * (spread / spread.max()) ** 2
    in_time = takewhile(lambda _: not budget.over, candidates)
    best = min(chain([np.eye(_AXES, 2)], in_time), key=cost)
    best_cost = cost(best)
    best = best / np.sqrt((best**2).sum(axis=0))
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, trials - num_random):
        if budget.over:
            break
        nudged = best + step * rng.normal(size=best.shape)
        nudged_cost = cost(nudged)
        if nudged_cost < best_cost:
            best, best_cost = nudged, nudged_cost
    return sites(best)


def _pivot_mds(problem: Problem, rng: np.random.Generator) -> FloatArray:
    """Return [axis, variable] -> a coordinate, with distances like those in the connected problem.

    This is pivot MDS (Brandes and Pich, 2006). The longest axis comes first.
    """
    num_pivots = max(_MIN_PIVOTS, min(_MAX_PIVOTS, problem.size // _VARIABLES_PER_PIVOT))
    pivots = rng.permutation(problem.size)[:num_pivots]
    # The squared distances from the pivots, centred both ways.
    squares = (
        csgraph.shortest_path(problem.adjacency_matrix(), "D", unweighted=True, indices=pivots) ** 2
    )
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    # Power iteration without BLAS, whose rounding varies with the threads and would change chains.
    gram = np.einsum("pv,qv->pq", squares, squares)
    gram /= np.abs(gram).max() or 1
    eigenvectors = []
    for vector in rng.normal(size=(_AXES, len(pivots))):
        for _ in range(_POWER_ITERATIONS):
            vector = np.einsum("pq,q->p", gram, vector)
            vector /= math.sqrt(np.einsum("p,p", vector, vector)) or 1
        gram -= np.outer(vector, np.einsum("pq,q->p", gram, vector))
        eigenvectors.append(vector)
    axes = np.einsum("ap,pv->av", eigenvectors, squares)
    scaled: FloatArray = axes / ((axes**2).sum(axis=1, keepdims=True) ** 0.25 + 1e-9)
    return scaled
