"""The annealers' kernels, each run once on a tiny input so that it is loaded or compiled."""

from __future__ import annotations

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.starts import staircase
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.support.budget import Budget


def crosses() -> None:
    annealers.for_crosses(smallest_chip(), [[0, 4]], 2, seed=0).advance(Budget().of_steps(1))


def shapes() -> None:
    annealers.for_qubits(smallest_chip(), [[0, 4]], 2, seed=0).advance(Budget().of_steps(1))


def trimming() -> None:
    trim(smallest_chip(), [[0, 4]])


def staircases() -> None:
    staircase(smallest_chip(), 2, seed=0)


FOR_ANNEALING = Warmup(crosses, 9), Warmup(shapes, 6)
FOR_CLIQUES = (*FOR_ANNEALING, Warmup(trimming, 2), Warmup(staircases, 2))
