"""The router's kernels, each run once on a tiny input so that it is loaded or compiled."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.embeddings.fits import PartWeights, Request
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.search.routing.part_router import routed_part
from dwave_lcge.search.routing.placement import annealed
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.settings import PART_ROUTING, PLACINGS, ROUTING
from dwave_lcge.search.routing.subgraph import one_qubit_each
from dwave_lcge.support.budget import Budget

_EDGE = Problem.complete(2)


def router() -> None:
    Router(smallest_chip(), _EDGE, [[0], [1]], seed=0).anneal(ROUTING, 0, 1, Budget())


def placer() -> None:
    annealed(_EDGE, np.eye(2), smallest_chip(), PLACINGS[0], np.random.default_rng(0), Budget())


def matcher() -> None:
    one_qubit_each(smallest_chip(), _EDGE, 0, Budget())


def part_router() -> None:
    request = Request(_EDGE, 2, weights=PartWeights(np.ones(2), np.ones(1), False))
    routed_part(smallest_chip(), request, [[0], [1]], PART_ROUTING, 1, 0, Budget())


FOR_ROUTING = Warmup(router, 8), Warmup(placer, 1), Warmup(matcher, 1)
FOR_PARTS = Warmup(part_router, 9), FOR_ROUTING[1]
