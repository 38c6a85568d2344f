"""A part of a dense problem by the annealers, which give up edges, or variables as they cool."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import met_edges, pad_with_empty, part_value
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search import work
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cliques.starts import triangle
from dwave_lcge.search.annealing.cooling import annealers_from, cool, leader
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.annealing.starts import with_gaps_filled
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

_ROOM_FOR_GAPS = 0.3  # a part outgrows a clique by the density to the minus this power
_ROUNDS = 8  # in which variables leave


def annealed_part(search: Search, start: Chains) -> Chains:
    """Return a part or nothing. Without a start, the annealers lay a clique of their own."""
    load_kernels(search.budget, FOR_CLIQUES)
    whole, chip, random = search.request, search.chip, search.random()
    longest = whole.max_length or 0
    clique = triangle(
        chip,
        min(longest, chip.graph.topology.full_chain_length),
        search.workers.seeds(1)[0],
        cautious=False,
    )
    if not (clique := list(filter(None, start)) or clique):
        return []
    size = math.ceil(1.1 * len(clique) * whole.problem.density**-_ROOM_FOR_GAPS)
    if whole.weights.drops_couplings:
        size = max(size, len(chip.graph.qubits) // 3)
    variables = np.sort(
        grow_region(
            whole.problem, whole.weights, min(size, len(chip.graph.qubits) // 2), True, random
        )
    )
    request = whole.among(variables)
    chains = [list(chain) for chain in clique[: len(variables)]]
    anchors = random.choice(np.concatenate(chains), len(variables)).tolist()
    chains = with_gaps_filled(chip, chains + [[] for _ in variables[len(chains) :]], anchors)
    budget = search.budget.of_steps(whole.work_factor * work.most_annealing_steps(request.problem))
    chains = (_dropping if whole.weights.drops_couplings else _shedding)(
        search, request, chains, budget
    )
    return pad_with_empty(chains, variables, whole.problem.size)


def _dropping(search: Search, request: Request, start: Chains, budget: Budget) -> Chains:
    problem, longest = request.problem, request.max_length or 0
    annealers = annealers_from(search, problem, start, longest, request.weights.edges)
    parts = budget.split(0.9, 0.1)
    cool(search, annealers, phases.DROPPING, next(parts), progress=(0, 0.9))
    cool(search, annealers, phases.TOPPING_UP, next(parts), progress=(0.9, 1))
    found = [annealer.best or annealer.current for annealer in annealers]
    return max(found, key=lambda chains: part_value(request, chains, search.chip.graph))


def _shedding(search: Search, request: Request, chains: Chains, budget: Budget) -> Chains:
    """After each round some of the variables with unmet edges leave, and after the last one all."""
    kept, parts = (
        np.arange(len(chains)),
        budget.of_steps(budget.steps / 2).split(_ROUNDS / 2, *[1] * _ROUNDS),
    )
    for left, part in zip(range(_ROUNDS, -1, -1), parts, strict=True):
        inside = request.among(kept)
        annealers = annealers_from(search, inside.problem, chains, request.max_length or 0)
        phase = phases.FIRM if left == _ROUNDS else phases.REACHING
        cool(
            search,
            annealers,
            phase,
            part,
            ProblemAnnealer.is_valid,
            (1 - (left + 1) / (_ROUNDS + 1), 1 - left / (_ROUNDS + 1)),
        )
        chains = leader(annealers).best or leader(annealers).current
        if not (cover := _cover(inside, ~met_edges(chains, inside.problem, search.chip.graph))):
            break
        stays = np.setdiff1d(
            np.arange(len(kept)), cover[: math.ceil(len(cover) / min(3.5, left + 1))]
        )
        kept, chains = kept[stays], [chains[index] for index in stays]
    return pad_with_empty(chains, kept, request.problem.size)


def _cover(request: Request, unmet: Any) -> list[int]:
    """Variables whose leaving leaves no edge unmet, those that cost least for that first."""
    problem, weights = request.problem, request.weights
    worth = weights.variables + np.bincount(
        problem.edges.ravel(), np.repeat(weights.edges, 2), problem.size
    )
    edges, cover = problem.edges[unmet], []
    while len(edges):
        cover.append(int((Problem(problem.size, edges).degrees / worth).argmax()))
        edges = edges[(edges != cover[-1]).all(axis=1)]
    return cover
