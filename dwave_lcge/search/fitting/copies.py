"""Disjoint copies of a problem: sweep over the chip, and nestle each against those before it.

Tolls do the nestling. A qubit is cheap if it is near the front of the sweep, or if few of its
neighbours are still free, so that it would soon be of no use to any other copy.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_of, qubits_of
from dwave_lcge.search.crew import Budget
from dwave_lcge.search.fitting import layouts, phases
from dwave_lcge.search.fitting.fitter import QUBIT, Fitter
from dwave_lcge.search.fitting.job import Job, leader
from dwave_lcge.search.fitting.plan import Task, steps_for

O = dict(steps=1.6e7, base=0.3, dist=1.0, deg=0.7, cross=0.6, heat=1.5, skew=3, fail=0.25, room=1.3)


def pack_copies(job: Job, task: Task) -> Chains:
    """The chains of one copy after the other."""
    problem, single, terrain = task.request.problem, task.start, job.terrain
    longest = task.request.longest or longest_of(single) + 1
    need = qubits_of(single)
    taken = np.ones(len(terrain.places), dtype=bool)
    taken[terrain.graph.qubits] = False
    hopeless = taken.copy()
    order = terrain.places @ np.array([1, O["skew"]])
    drawing = layouts.draw(problem, np.random.default_rng(job.crew.seeds(1)))
    steps = min(steps_for(problem), O["steps"] * need / len(terrain.graph.qubits))
    found: Chains = []
    fails = 0
    while not hopeless.all() and (~taken).sum() >= need:
        left = terrain.without(taken)
        front = np.where(hopeless, np.inf, order).argmin()
        free = np.flatnonzero(~taken)
        distance = np.hypot(*(terrain.places - terrain.places[front]).T)
        nearest = free[np.argsort(distance[free], kind="stable")]
        room = nearest[: int(O["room"] * need) + 1]
        radius = max(1, distance[room[-1]])
        tolls = QUBIT * (
            O["base"]
            + O["dist"] * np.minimum(distance / radius, 50) * 0.7
            + O["deg"] * left.degrees / terrain.degrees.max()
        )
        start = layouts.covering(left, drawing, room)
        fitters = job.each(
            lambda _, random: Fitter(left, problem, start, longest, random, tolls, 0)
        )
        parts = Budget(steps, job.clock).split(O["cross"], 1 - O["cross"])
        job.cool(
            fitters,
            phases.GENTLE._replace(
                convexity=0,
                heat=(O["heat"], 0.3),
                edge_price=(3, 8),
                patience=20,
                memory=10,
                jogs=128,
            ),
            next(parts),
            lambda _: False,
        )
        job.cool(
            fitters,
            phases.CLOSING._replace(convexity=0, heat=(0.4, 0.1)),
            next(parts),
            lambda _: False,
        )
        if chains := leader(fitters).best:
            found += chains
            used = [q for c in chains for q in c]
            taken[used] = hopeless[used] = True
            if O.get("skip"):
                hopeless[distance < O["skip"] * radius] = True
        else:
            fails += 1
            hopeless[nearest[: int(O["fail"] * need) + 1]] = True
    O["fails"] = fails
    return found or single
