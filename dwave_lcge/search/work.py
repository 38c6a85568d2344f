"""The fixed work that a search gets, in steps on each of two threads.

A step takes one or two microseconds. More steps give fewer qubits and a longer wait.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Request


class StepLimits(NamedTuple):
    # What a problem is worth: long chains gain most, and a small problem's soon stop gaining.
    per_edge: float = 170  # steps, times the squared mean length of the first chains
    small_size: int = 55  # variables: below it, those steps shrink in proportion
    least_share: float = 0.55  # down to this share

    # The router
    large_size: int = 100  # variables: above it, its steps grow with the size
    growth_power: float = 0.7  # by this power
    hub_degree: int = 25  # beyond it they grow with the highest degree, as hubs are slow to move
    most_routing: float = 1.35e6  # steps at most
    most_routing_per_variable: float = 950  # on top of that
    extra_routing: float = 2e6  # further steps at a high mean degree, where it keeps gaining
    degree_without_extra: int = 10  # the mean degree that gets none of those
    degree_with_extra: int = 16  # and the one that gets all

    # The draft: a sound estimate, against a short wait
    draft_per_edge: float = 22  # steps, also for each variable
    most_draft: float = 1.6e5  # steps at which a dense problem's draft stops
    most_draft_per_variable: float = 66  # on top of that

    # The annealers
    annealing_factor: float = 1.25  # on what the problem is worth, since they start afresh
    annealing_growth_size: int = 45  # variables from which their steps grow with the squared size
    most_grown_annealing: float = 3.8e6  # steps up to which they so grow
    annealing_per_variable: float = 14_000  # steps at most, for a small problem
    annealing_per_pair: float = 250  # steps at most for each pair of variables, for a large one
    most_annealing: float = 1.3e7  # steps at most, for any problem
    costly_degree: float = 120  # the mean degree at which a step takes twice as long
    trial_share: float = 0.04  # of their steps: a fair trial, against waste
    router_trial_share: float = 0.08  # likewise, of the lesser of the two methods' steps
    least_trial_per_variable: float = 125  # steps: with fewer, the trial says nothing

    # Parts, in the router's own units of work. The lower of the two counts.
    part_per_qubit: float = 1.8e5
    part_per_variable: float = 1e6


LIMITS = StepLimits()


def routing_steps(request: Request, qubits: float) -> float:
    """Return the router's steps for a problem whose first chains have this many qubits."""
    problem = request.problem
    growth = max(1.0, problem.size / LIMITS.large_size) ** LIMITS.growth_power
    growth *= max(1.0, problem.degrees.max() / LIMITS.hub_degree)
    steps = float(growth * _worthwhile_steps(problem, qubits))
    degrees = LIMITS.degree_without_extra, LIMITS.degree_with_extra
    extra = float(np.interp(problem.degrees.mean(), degrees, (0, 1))) * LIMITS.extra_routing
    return request.work_factor * min(steps, most_routing_steps(problem) + extra)


def annealing_steps(request: Request, qubits: float) -> float:
    """Return the annealers' steps for a problem whose first chains have this many qubits."""
    steps = LIMITS.annealing_factor * _worthwhile_steps(request.problem, qubits)
    growth = max(1.0, request.problem.size / LIMITS.annealing_growth_size) ** 2
    steps = max(steps, min(growth * steps, LIMITS.most_grown_annealing))
    return request.work_factor * min(steps, most_annealing_steps(request.problem))


def contested_steps(request: Request, qubits: float) -> float:
    """Return the steps for the router, where the annealers may get the work in its place."""
    return min(routing_steps(request, qubits), annealing_steps(request, qubits))


def drafting_steps(problem: Problem) -> float:
    most = LIMITS.most_draft + LIMITS.most_draft_per_variable * problem.size
    return min(most, LIMITS.draft_per_edge * (len(problem.edges) + problem.size))


def most_routing_steps(problem: Problem) -> float:
    """Return the most that a problem of this size gets without the extra for a high degree."""
    return LIMITS.most_routing + LIMITS.most_routing_per_variable * problem.size


def most_annealing_steps(problem: Problem) -> float:
    per_variable = max(LIMITS.annealing_per_variable, LIMITS.annealing_per_pair * problem.size)
    cost = 1 + float(problem.degrees.mean()) / LIMITS.costly_degree
    return min(LIMITS.most_annealing, problem.size * per_variable) / cost


def part_work(request: Request, qubits: int) -> float:
    work = min(LIMITS.part_per_qubit * qubits, LIMITS.part_per_variable * request.problem.size)
    return request.work_factor * work


def _worthwhile_steps(problem: Problem, qubits: float) -> float:
    share = min(1.0, max(LIMITS.least_share, problem.size / LIMITS.small_size))
    return share * LIMITS.per_edge * len(problem.edges) * (qubits / problem.size) ** 2
