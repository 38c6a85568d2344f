"""The coupled part of a problem, which the searches work on. Other variables get spare qubits."""

from __future__ import annotations

import itertools

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import rank
from dwave_lcge.search.state import Search
from dwave_lcge.search.work import Task
from dwave_lcge.support.budget import Budget


class Core:
    """A task in the numbers of its coupled variables, and the best chains for those.

    With pins every variable belongs to it, since a pinned one competes for its qubits.
    """

    def __init__(self, search: Search, task: Task) -> None:
        self._search, self._task, self.graph = search, task, search.terrain.graph
        whole, pins = task.request.problem, task.request.pins
        self._inside = (whole.degrees > 0) | bool(pins)
        part = whole if self._inside.all() else whole.among(np.flatnonzero(self._inside))
        self.request = task.request._replace(problem=part)
        self.may_anneal = not (pins.fixed or pins.restricted)  # the annealers know no pins
        initial = [pins.initial.get(variable, []) for variable in range(whole.size)]
        self.given = self._cut(initial if pins.initial else task.outdated)
        self.best = self.start = self.known = self._cut(task.known)

    def keep(self, chains: Chains) -> bool:
        """Take valid chains if they rank above the best, and return whether there were any."""
        if chains or not self._inside.any():
            self.best = min(self.best, chains, key=rank)
            self._search.keep(self._whole(self.best))
        return bool(chains)

    def start_from(self, chains: Chains) -> None:
        """Keep these, and offer them to the annealers as a start."""
        self.keep(chains)
        self.start = self.best

    def fall_short(self, how: str, chains: Chains) -> None:
        longest = self.request.longest
        limit = "" if longest is None else f" with max_chain_length={longest}"
        self._search.nearest = self._whole(chains)
        self._search.shortfall = f"the nearest attempt{limit} {how}"

    def of_clique(self, budget: Budget) -> Chains:
        """The template's clique, in an order that the seed decides, or none."""
        chains = self._task.clique(budget) if self.may_anneal else []
        order = self._search.random().permutation(len(chains))
        return self._cut([chains[index] for index in order])

    def of_biclique(self, budget: Budget) -> Chains:
        """For a bipartite problem: part of the largest biclique, or none."""
        sides = self.request.problem.sides or ()
        larger = max(map(len, sides))
        largest = (
            self._task.biclique(budget) if self.may_anneal and larger <= self.graph.ceiling else []
        )
        half = len(largest) // 2
        if larger > half:
            return []
        chains: Chains = [[] for _ in range(self.request.problem.size)]
        for side, lines in zip(sides, (largest[:half], largest[half:]), strict=True):
            for variable, line in zip(side, lines, strict=False):
                chains[variable] = line
        return chains

    def _cut(self, chains: Chains) -> Chains:
        return list(itertools.compress(chains, self._inside))

    def _whole(self, chains: Chains) -> Chains:
        if self._inside.all():
            return chains
        spare = np.setdiff1d(self.graph.qubits, list(itertools.chain.from_iterable(chains)), True)
        if (short := np.count_nonzero(~self._inside) - len(spare)) > 0:
            self._search.shortfall = (
                f"the nearest attempt had no qubits left for {short} uncoupled variables"
            )
            return []
        fitted, spares = iter(chains), iter(spare.tolist())
        return [next(fitted) if inside else [next(spares)] for inside in self._inside]
