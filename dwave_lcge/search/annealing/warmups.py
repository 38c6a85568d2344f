"""Run each of the annealers' kernels once on a tiny input, so that it is loaded or compiled.

The functions' names are nouns because they appear in the message that announces the compiling.
"""

from __future__ import annotations

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.search.annealing.annealers import make_cross_annealer, make_qubit_annealer
from dwave_lcge.search.annealing.cliques.starts import lay_staircase
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.support.budget import Budget

_ONE_CROSS = [[0, 4]]  # two coupled qubits of the smallest chip


def crosses() -> None:
    annealer = make_cross_annealer(smallest_chip(), _ONE_CROSS, max_length=2, seed=0)
    annealer.advance(Budget().of_steps(1))


def shapes() -> None:
    annealer = make_qubit_annealer(smallest_chip(), _ONE_CROSS, max_length=2, seed=0)
    annealer.advance(Budget().of_steps(1))


def trimming() -> None:
    trim(smallest_chip(), _ONE_CROSS)


def staircases() -> None:
    lay_staircase(smallest_chip(), max_length=2, seed=0)


FOR_ANNEALING = Warmup(crosses, seconds=9), Warmup(shapes, seconds=6)
FOR_CLIQUES = (*FOR_ANNEALING, Warmup(trimming, seconds=2), Warmup(staircases, seconds=2))
