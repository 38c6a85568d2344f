"""The work that a search for fitted chains gets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.fits import Request
from dwave_lcge.embeddings.problems import Problem


class Work(NamedTuple):
    """The default effort, in steps on each of two threads. A step takes one or two microseconds."""

    per_edge: float = 170  # times the squared mean length: few qubits, against a short wait
    small: tuple[int, float] = (55, 0.55)  # below this size that shrinks, down to this share
    large: tuple[int, float] = (100, 0.7)  # above it the router's grows, by this power of the size
    hub_degree: int = 25  # beyond it that grows with the highest degree, as hubs are slow to move
    for_annealers: float = 1.25  # what they get on top, since they start afresh
    annealers_grow: tuple[int, float] = (45, 3.8e6)  # with the squared size from here, up to this
    draft_per_edge: float = 22  # for the first answer: a sound estimate, against a short wait
    most_draft: float = 1.6e5  # where a dense problem's draft stops, unless it is large too
    trial: float = 0.04  # the share that tests the annealers: a fair trial, against waste
    least_trial: float = 125  # for each variable: with less, the trial says nothing
    routing: tuple[float, float] = (1.35e6, 950)  # the router's in full: at all, and by variable
    for_many_partners: float = 2e6  # on top of that, since there the router keeps gaining
    many_partners: tuple[int, int] = (10, 16)  # the mean degrees that get none and all of it
    annealing: tuple[float, float] = (14_000, 250)  # the annealers' most: by variable, or by pair
    most_annealing: float = 1.3e7
    costly_degree: float = 120  # at which an annealer's step takes twice as long
    repairing: float = 0.15  # of the whole effort, for chains that are nearly right
    polishing: float = 0.4  # of the annealers' effort, for a clique that came out ahead
    part: tuple[float, float] = (1.8e5, 1e6)  # in the router's work: by qubit, or else by variable


WORK = Work()


def routing_steps(request: Request, qubits: float) -> float:
    """For a problem whose first chains have this many qubits."""
    growth = max(1.0, request.problem.size / WORK.large[0]) ** WORK.large[1]
    growth *= max(1.0, request.problem.degrees.max() / WORK.hub_degree)
    steps = float(growth * _worthwhile_steps(request.problem, qubits))
    extra = np.interp(request.problem.degrees.mean(), WORK.many_partners, (0, 1))
    most = full_routing_steps(request.problem) + float(extra) * WORK.for_many_partners
    return request.work_factor * min(steps, most)


def annealing_steps(request: Request, qubits: float) -> float:
    steps = WORK.for_annealers * _worthwhile_steps(request.problem, qubits)
    growth = max(1.0, request.problem.size / WORK.annealers_grow[0]) ** 2
    steps = max(steps, min(growth * steps, WORK.annealers_grow[1]))
    return request.work_factor * min(steps, most_annealing_steps(request.problem))


def _worthwhile_steps(problem: Problem, qubits: float) -> float:
    """Long chains have most to gain, and those of a small problem soon stop gaining."""
    share = min(1.0, max(WORK.small[1], problem.size / WORK.small[0]))
    return share * WORK.per_edge * len(problem.edges) * (qubits / problem.size) ** 2


def drafting_steps(problem: Problem) -> float:
    most = WORK.most_draft + 3 * WORK.draft_per_edge * problem.size
    return min(most, WORK.draft_per_edge * (len(problem.edges) + problem.size))


def full_routing_steps(problem: Problem) -> float:
    """The most that a problem with few partners gets."""
    return WORK.routing[0] + WORK.routing[1] * problem.size


def most_annealing_steps(problem: Problem) -> float:
    steps = problem.size * max(WORK.annealing[0], WORK.annealing[1] * problem.size)
    cost = 1 + float(problem.degrees.mean()) / WORK.costly_degree
    return min(WORK.most_annealing, steps) / cost


def part_work(request: Request, qubits: int) -> float:
    return request.work_factor * min(WORK.part[0] * qubits, WORK.part[1] * request.problem.size)
