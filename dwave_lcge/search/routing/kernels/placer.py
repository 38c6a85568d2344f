"""Anneal the places of variables on a grid, so that partners lie near each other."""

from __future__ import annotations

from typing import Any, NamedTuple

from dwave_lcge.compiled.basics import below
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, unsigned
from dwave_lcge.search.routing.kernels.wires import NOISE_BITS

VACANT = -1


class Sites(NamedTuple):
    status: Any
    offsets: Any
    partner: Any
    weight: Any  # [edge]
    wire: Any  # [distance] -> what an edge this long costs
    noise: Any
    position: Any  # [variable] -> (x, y)
    holder: Any  # [x, y] -> variable, or VACANT


@helper
def _change(sites: Sites, variable: int, x: int, y: int, rival: int) -> float:
    """What the variable's edges would cost more at this site. One to its rival stays as long."""
    position, wire, total = sites.position, sites.wire, 0.0
    old_x, old_y = position[unsigned(variable), 0], position[unsigned(variable), 1]
    for edge in range(sites.offsets[variable], sites.offsets[variable + 1]):
        other = sites.partner[unsigned(edge)]
        at_x, at_y = position[unsigned(other), 0], position[unsigned(other), 1]
        new, old = abs(x - at_x) + abs(y - at_y), abs(old_x - at_x) + abs(old_y - at_y)
        weight = sites.weight[unsigned(edge)] * (other != rival)
        total += weight * (wire[unsigned(new)] - wire[unsigned(old)])
    return total


@kernel
def swap_sites(sites: Sites, temperature: float, reach: int, moves: int) -> int:
    """Try to swap variables with sites within reach, and return how often that was done."""
    status, position, holder, taken = sites.status, sites.position, sites.holder, 0
    grid = refer_to(sites)
    for _ in range(moves):
        variable = below(status, len(position))
        old_x, old_y = position[variable, 0], position[variable, 1]
        x = old_x + below(status, 2 * reach + 1) - reach
        y = old_y + below(status, 2 * reach + 1) - reach
        if x < 0 or y < 0 or x >= holder.shape[0] or y >= holder.shape[1]:
            continue
        rival = holder[x, y]
        change = _change(grid, variable, x, y, rival)
        if rival != VACANT:
            change += _change(grid, rival, old_x, old_y, variable)
        if change <= temperature * sites.noise[below(status, 1 << NOISE_BITS)]:
            holder[old_x, old_y], holder[x, y] = rival, variable
            position[variable, 0], position[variable, 1] = x, y
            if rival != VACANT:
                position[rival, 0], position[rival, 1] = old_x, old_y
            taken += 1
    return taken
