"""Cut the template's clique, or the largest biclique, down to what the problem needs."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_of, qubits_of
from dwave_lcge.search import work
from dwave_lcge.search.annealing.cliques.plan import expected_length
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

_SHARE = 0.8  # of a time limit, to search for the clique


def suits(search: Search) -> bool:
    expected = expected_length(search.chip.graph, search.request.problem.size)
    may_win = not search.best or longest_of(search.best) > expected
    return may_win and not search.request.pins.are_binding


def run(search: Search) -> bool:
    problem = search.request.problem
    chains = _biclique(search) if problem.is_dense_bipartite and not search.best else []
    chains = chains or shuffled_clique(search, search.budget.part(_SHARE))
    if chains and (not search.best or longest_of(chains) <= longest_of(search.best)):
        search.keep(chains)
        load_kernels(search.budget, FOR_ANNEALING)
        steps = work.WORK.polishing * work.annealing_steps(search.request, qubits_of(chains))
        search.keep(refine(search, problem, chains, search.budget.of_steps(steps)))
        search.tell("polished a clique", search.best)
    return True


def shuffled_clique(search: Search, budget: Budget) -> Chains:
    """In an order that the seed decides, or none."""
    chains = search.known.clique(search.request.problem.size, search.request.longest, budget)
    return [chains[index] for index in search.random().permutation(len(chains))]


def _biclique(search: Search) -> Chains:
    sides = search.request.problem.sides
    assert sides is not None
    if (larger := max(map(len, sides))) > search.chip.graph.ceiling:
        return []
    largest = search.known.biclique(search.budget.part(_SHARE))
    if larger > (half := len(largest) // 2):
        return []
    chain_of = dict(zip(sides[0], largest, strict=False)) | dict(
        zip(sides[1], largest[half:], strict=False)
    )
    return [chain_of[variable] for variable in range(len(chain_of))]
