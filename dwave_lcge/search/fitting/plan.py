"""What a search for fitted chains starts from, and the work that it gets.

This is apart from the search so that a cached answer needs no compiled code.
"""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request, longest_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.cliques.plan import expected_length

_NEARLY_COMPLETE = 0.85
_LARGE, _SPARSE_DEGREE = 280, 8
# For each of the two annealers. A step takes one or two microseconds.
_STEPS_PER_VARIABLE, _STEPS_PER_PAIR = 14_000, 250
_STEPS_PER_SPARSE_VARIABLE = 3000
_MOST_STEPS = 1.3e7
_DEGREE_THAT_DOUBLES_A_STEP = 120


class Task(NamedTuple):
    request: Request
    start: Chains  # valid chains if any are known, or for copies a single one
    mends: bool = False  # the start is from an earlier graph, and has faults
    polishes: bool = False  # fresh starts have been tried already


def steps_for(problem: Problem) -> float:
    steps = min(
        _MOST_STEPS, problem.size * max(_STEPS_PER_VARIABLE, _STEPS_PER_PAIR * problem.size)
    )
    return steps / (1 + float(problem.degrees.mean()) / _DEGREE_THAT_DOUBLES_A_STEP)


def sparse_steps_for(problem: Problem) -> float:
    """Steps take longer with thousands of variables, and with the long chains of hubs."""
    cost = (1 + problem.size / 1500) * (1 + float(problem.degrees.max()) / 500)
    return _STEPS_PER_SPARSE_VARIABLE * min(max(problem.size, 550), 1500) / cost


def is_sparse(problem: Problem) -> bool:
    return 2 * len(problem.edges) <= _SPARSE_DEGREE * problem.size


def is_large_and_sparse(problem: Problem) -> bool:
    return problem.size >= _LARGE and is_sparse(problem)


def is_nearly_complete(problem: Problem) -> bool:
    return problem.density >= _NEARLY_COMPLETE


def clique_may_win(problem: Problem, chains: Chains, graph: WorkingGraph) -> bool:
    """Whether the template's clique is worth waiting for, after a search has found these chains."""
    return not chains or longest_of(chains) > expected_length(graph, problem.size)
