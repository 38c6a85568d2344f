"""A part of a dense problem by the annealers, which give up edges, or variables as they cool."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import met_edges, pad_with_empty, part_value
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Request
from dwave_lcge.search import work
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cliques.starts import lay_triangle
from dwave_lcge.search.annealing.cooling import best_annealer, make_annealers, run_phase
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.annealing.starts import fill_empty_chains
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import BoolArray, IntArray
from dwave_lcge.support.budget import Budget

# How many variables to start with. More may keep more, and leave more to be given up again.
_SURPLUS = 1.1  # times the clique's size
_ROOM_FOR_GAPS = 0.3  # a part outgrows a clique by the density to the minus this power
_QUBITS_EACH_WHEN_DROPPING = 3  # where single couplings may go, the chip is filled at this length
_LEAST_QUBITS_EACH = 2
_ROUNDS = 8  # in which variables leave: a more careful choice, against less work in each
_SLOWEST_LEAVING = 3.5  # at least one in so many of the variables that must leave does in a round


def anneal_part(search: Search, start: Chains) -> Chains:
    """Return a part or nothing. Without a start, the annealers lay a clique of their own."""
    load_kernels(search.budget, FOR_CLIQUES)
    whole, chip, rng = search.request, search.chip, search.random()
    length = min(whole.max_length or 0, chip.graph.topology.full_chain_length)
    own_clique = lay_triangle(chip, length, search.workers.draw_seeds(1)[0], cautious=False)
    if not (clique := list(filter(None, start)) or own_clique):
        return []
    size = math.ceil(_SURPLUS * len(clique) * whole.problem.density**-_ROOM_FOR_GAPS)
    if whole.weights.drops_couplings:
        size = max(size, len(chip.graph.qubits) // _QUBITS_EACH_WHEN_DROPPING)
    size = min(size, len(chip.graph.qubits) // _LEAST_QUBITS_EACH)
    variables = np.sort(grow_region(whole.problem, whole.weights, size, True, rng))
    request = whole.among(variables)
    chains = [list(chain) for chain in clique[: len(variables)]]
    anchors = rng.choice(np.concatenate(chains), len(variables)).tolist()
    chains = fill_empty_chains(chip, chains + [[] for _ in variables[len(chains) :]], anchors)
    budget = search.budget.of_steps(whole.work_factor * work.most_annealing_steps(request.problem))
    if whole.weights.drops_couplings:
        chains = _drop_couplings(search, request, chains, budget)
    else:
        chains = _drop_variables(search, request, chains, budget)
    return pad_with_empty(chains, variables, whole.problem.size)


def _drop_couplings(search: Search, request: Request, start: Chains, budget: Budget) -> Chains:
    """Anneal with each edge at the price of its weight, and leave unmet what is too dear."""
    max_length = request.max_length or 0
    annealers = make_annealers(search, request.problem, start, max_length, request.weights.edges)
    shares = budget.split(0.9, 0.1)
    run_phase(search, annealers, phases.DROPPING, next(shares), progress=(0, 0.9))
    run_phase(search, annealers, phases.TOPPING_UP, next(shares), progress=(0.9, 1))
    found = [annealer.best or annealer.current for annealer in annealers]
    return max(found, key=lambda chains: part_value(request, chains, search.chip.graph))


def _drop_variables(search: Search, request: Request, chains: Chains, budget: Budget) -> Chains:
    """After each round some of the variables with unmet edges leave, and after the last one all."""
    kept: IntArray = np.arange(len(chains))
    weights = [_ROUNDS / 2] + [1] * _ROUNDS  # the first round arranges the chains
    shares = budget.of_steps(budget.steps / 2).split(*weights)
    for rounds_left, share in zip(range(_ROUNDS, -1, -1), shares, strict=True):
        inside = request.among(kept)
        annealers = make_annealers(search, inside.problem, chains, request.max_length or 0)
        phase = phases.FIRM if rounds_left == _ROUNDS else phases.REACHING
        progress = 1 - (rounds_left + 1) / (_ROUNDS + 1), 1 - rounds_left / (_ROUNDS + 1)
        run_phase(search, annealers, phase, share, ProblemAnnealer.is_valid, progress)
        chains = best_annealer(annealers).best or best_annealer(annealers).current
        cover = _cover_unmet_edges(inside, ~met_edges(chains, inside.problem, search.chip.graph))
        if not cover:
            break
        leaving = cover[: math.ceil(len(cover) / min(_SLOWEST_LEAVING, rounds_left + 1))]
        staying = np.setdiff1d(np.arange(len(kept)), leaving)
        kept, chains = kept[staying], [chains[index] for index in staying]
    return pad_with_empty(chains, kept, request.problem.size)


def _cover_unmet_edges(request: Request, unmet: BoolArray) -> list[int]:
    """Return variables that touch every unmet edge, those that cost least for that first."""
    problem, weights = request.problem, request.weights
    by_edges = np.bincount(problem.edges.ravel(), np.repeat(weights.edges, 2), problem.size)
    worth = weights.variables + by_edges
    edges, cover = problem.edges[unmet], []
    while len(edges):
        cover.append(int((Problem(problem.size, edges).degrees / worth).argmax()))
        edges = edges[(edges != cover[-1]).all(axis=1)]
    return cover
