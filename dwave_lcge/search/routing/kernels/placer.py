"""Anneal the sites of variables on a grid, so that neighbours lie near each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, unsigned
from dwave_lcge.search.routing.kernels.state import NOISE_BITS
from dwave_lcge.support.arrays import FloatArray, IntArray

VACANT = -1


class Sites(NamedTuple):
    """A problem on a grid, with at most one variable on each site."""

    status: np.record  # holds the random generator
    offsets: IntArray  # [variable] -> its first edge. Each is listed from both ends
    neighbours: IntArray  # [edge] -> the variable at its far end
    weight: FloatArray  # [edge] -> the factor on its cost
    length_cost: FloatArray  # [distance] -> what an edge this long costs
    noise: FloatArray  # quantiles of the exponential distribution
    position: IntArray  # [variable] -> (x, y)
    holder: IntArray  # [x, y] -> the variable on that site, or VACANT


@helper
def _cost_change(sites: Sites, variable: int, x: int, y: int, rival: int) -> float:
    """Return how much more the variable's edges would cost if it swapped with the rival at x, y."""
    position, length_cost, total = sites.position, sites.length_cost, 0.0
    old_x, old_y = position[unsigned(variable), 0], position[unsigned(variable), 1]
    for edge in range(sites.offsets[variable], sites.offsets[variable + 1]):
        neighbour = sites.neighbours[unsigned(edge)]
        far_x, far_y = position[unsigned(neighbour), 0], position[unsigned(neighbour), 1]
        new_length = abs(x - far_x) + abs(y - far_y)
        old_length = abs(old_x - far_x) + abs(old_y - far_y)
        # An edge to the rival keeps its length. The factor keeps the loop free of branches.
        weight = sites.weight[unsigned(edge)] * (neighbour != rival)
        total += weight * (length_cost[unsigned(new_length)] - length_cost[unsigned(old_length)])
    return total


@kernel
def swap_sites(sites: Sites, temperature: float, reach: int, moves: int) -> int:
    """Make Metropolis moves, and return how many were accepted.

    Each takes a variable at most ``reach`` sites along each axis, where it swaps with any rival.
    """
    status, position, holder = sites.status, sites.position, sites.holder
    sites_ref = refer_to(sites)
    accepted = 0
    for _ in range(moves):
        variable = random_below(status, len(position))
        old_x, old_y = position[variable, 0], position[variable, 1]
        x = old_x + random_below(status, 2 * reach + 1) - reach
        y = old_y + random_below(status, 2 * reach + 1) - reach
        if x < 0 or y < 0 or x >= holder.shape[0] or y >= holder.shape[1]:
            continue
        rival = holder[x, y]
        change = _cost_change(sites_ref, variable, x, y, rival)
        if rival != VACANT:
            change += _cost_change(sites_ref, rival, old_x, old_y, variable)
        if change <= temperature * sites.noise[random_below(status, 1 << NOISE_BITS)]:
            holder[old_x, old_y], holder[x, y] = rival, variable
            position[variable, 0], position[variable, 1] = x, y
            if rival != VACANT:
                position[rival, 0], position[rival, 1] = old_x, old_y
            accepted += 1
    return accepted
