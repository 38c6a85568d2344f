"""Run each of the router's kernels once on a tiny input, so that it is loaded or compiled.

The functions are named after their kernels, since the notice about compiling shows their names.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import PartWeights, Request
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.search.routing import placement
from dwave_lcge.search.routing.part_router import run_part_router
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.settings import PART_ROUTING, PLACEMENT_RUNS, ROUTING
from dwave_lcge.search.routing.subgraph import find_single_qubit_chains
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_EDGE = Problem.complete(2)


def router() -> None:
    run = Router(smallest_chip(), _EDGE, start=[[0], [1]], seed=0)
    run.anneal(ROUTING, progress=0, work=1, budget=Budget())


def placer() -> None:
    rng = np.random.default_rng(0)
    placement.anneal_placement(_EDGE, np.eye(2), smallest_chip(), PLACEMENT_RUNS[0], rng, Budget())


def matcher() -> None:
    find_single_qubit_chains(smallest_chip(), _EDGE, Workers(seed=0, cores=1), Budget())


def part_router() -> None:
    weights = PartWeights(np.ones(2), np.ones(1), drops_couplings=False)
    request = Request(_EDGE, max_length=2, weights=weights)
    run_part_router(
        smallest_chip(), request, [[0], [1]], PART_ROUTING, work=1, seed=0, budget=Budget()
    )


_PLACER = Warmup(placer, seconds=1)
FOR_ROUTING = Warmup(router, seconds=8), _PLACER, Warmup(matcher, seconds=1)
FOR_PARTS = Warmup(part_router, seconds=9), _PLACER
