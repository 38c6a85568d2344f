"""Five kinds of model as people write them. The tuning was not developed on them."""

from __future__ import annotations

import itertools
from typing import Any

import dimod
import networkx as nx
import numpy as np

from benchmarks.constraints_made_up import Random, binaries, dot, model, one_each


def radio_masts(random: Random) -> Any:
    """Choose masts for the weakest town's signal, which is a real. Near masts can't both stand."""
    towns, sites = random.random((5, 2)), random.random((22, 2))
    signal = np.round(1 / (0.25 + np.linalg.norm(towns[:, None] - sites, axis=2)), 1)
    built, weakest = binaries(len(sites)), dimod.Real("weakest")
    near = [
        built[i] * built[j] == 0
        for i, j in itertools.combinations(range(len(sites)), 2)
        if np.linalg.norm(sites[i] - sites[j]) < 0.2
    ]
    served = [dot(row, built) - weakest >= 0 for row in signal]
    return model(-weakest, [dimod.quicksum(built) <= 5, *served, *near])


def seating(random: Random) -> Any:
    """Seat guests by their tastes. Rivals must be apart, and couples would like to be together."""
    seated = binaries(12, 3)
    pairs = random.permutation(list(itertools.combinations(range(12), 2)))
    apart = [dimod.quicksum(seated[i] * seated[j]) == 0 for i, j in pairs[:6]]
    room = [dimod.quicksum(table) <= 4 for table in seated.T]
    costs = dot(random.integers(1, 10, seated.size), seated.flat)
    cqm = model(costs, [*one_each(seated), *room, *apart])
    for i, j in pairs[6:11]:
        cqm.add_constraint(dimod.quicksum(seated[i] * seated[j]) >= 1, f"with {i} {j}", weight=6)
    return cqm


def generators(random: Random) -> Any:
    """Meet a demand in whole units. Only a unit that is on produces, and its cost is a real."""
    on, cost = binaries(7, name="on"), dimod.Real("cost")
    outputs = [dimod.Integer(f"output_{i}") for i in range(7)]
    limits = random.integers(5, 16, 7)
    total = dot(random.integers(2, 9, 7), outputs) + dot(random.integers(10, 40, 7), on)
    rows = [cost - total == 0, dimod.quicksum(outputs) >= int(0.55 * limits.sum())]
    for output, is_on, limit in zip(outputs, on, limits.tolist(), strict=True):
        rows += [output <= limit, output * (1 - is_on) == 0]
    return model(cost, rows)


def committee(random: Random) -> Any:
    """Choose the ablest members, of whom at least so many pairs have worked together."""
    chosen = binaries(30)
    graph = nx.gnm_random_graph(30, 75, seed=int(random.integers(2**31)))
    together = dimod.quicksum(chosen[u] * chosen[v] for u, v in graph.edges)
    ability = dot(random.integers(1, 20, 30), chosen)
    return model(-ability, [dimod.quicksum(chosen) == 9, together >= 13])


def parity_checks(random: Random) -> Any:
    """Find the spins that agree best with noisy readings, where some are products of two others."""
    spins = list(dimod.Spins([f"s_{i}" for i in range(36)]))
    checks = []
    for i in range(12, 36):
        first, second = random.choice(i, 2, replace=False)
        checks.append(spins[first] * spins[second] - spins[i] == 0)
    return model(dot(random.normal(-0.4, 1, 36).round(2), spins), checks)


KINDS = [radio_masts, seating, generators, committee, parity_checks]
