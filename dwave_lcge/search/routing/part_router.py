"""The compiled router, set up to keep the most valuable part of a problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NO_PINS, Request
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.parts import Worths, route_part, shed
from dwave_lcge.search.routing.kernels.wires import QUBIT
from dwave_lcge.search.routing.nets import chains_of, nets_of, wires_of
from dwave_lcge.search.routing.router import WORK_PER_CALL
from dwave_lcge.search.routing.settings import PartRouting, between
from dwave_lcge.support.budget import Budget

_LEVELS = 24
_FILLING = 0.08  # the share of the work that is left for when every rule holds
_FORBIDDEN, _LEAST_WORK = 1e4, 1000


def routed_part(
    chip: Chip,
    request: Request,
    start: Chains,
    settings: PartRouting,
    work: float,
    seed: int,
    budget: Budget,
    report: Callable[[float], None] | None = None,
) -> Chains:
    """Valid chains, from connected ones that may overlap. An empty chain is a variable left out."""
    problem, weights, longest = request.problem, request.weights, request.max_length
    assert longest
    nets, graph = nets_of(chip, problem, start, NO_PINS, longest), routing_graph(chip)
    wires, working = wires_of(chip, nets, start, seed), chip.graph.qubits.astype(np.int32)
    sources = np.concatenate([problem.edges, problem.edges[:, ::-1]])
    by_edge = np.tile(weights.edges, 2)[np.lexsort(sources.T[::-1])]

    def run(progress: float, worth: float, strict: bool, share: float, part: Budget) -> Any:
        prices = settings.routing.prices(progress, 1, longest, longest)
        fine = between(settings.fine, progress**2)
        if strict:
            prices, fine = prices._replace(overlap=_FORBIDDEN), _FORBIDDEN
        fine *= not weights.drops_couplings
        worths = Worths(worth * weights.variables, worth * by_edge, fine, settings.leaving, working)
        end = wires.status["work"] + (math.inf if budget.timed else share * work)
        # Without the first sweep no edge would be met, and every variable would be shed.
        while (wires.status["work"] < end and not part.over) or not wires.status["sweeps"]:
            done = wires.status["work"]
            until = math.ceil(min(max(end, done + _LEAST_WORK), done + WORK_PER_CALL))
            route_part(wires, graph, nets, prices, worths, until)
        return prices

    cheapest = np.argsort(weights.variables, kind="stable")
    shares = [(1 - _FILLING) / _LEVELS] * _LEVELS
    parts = budget.split(*shares, _FILLING)
    for level, share in enumerate(shares):
        prices = run(level / (_LEVELS - 1), settings.worth, False, share, next(parts))
        if report:
            report(level / _LEVELS)
    shed(wires, nets, prices, cheapest, weights.drops_couplings)
    wires.history[:], wires.status["priced"] = 1, 0
    run(1, 4 * settings.worth, True, _FILLING, next(parts))  # spare qubits are free now
    shed(wires, nets, prices, cheapest, weights.drops_couplings)
    return chains_of(nets, wires.nodes[:, QUBIT], wires.length)
