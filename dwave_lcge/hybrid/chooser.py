"""Choose the next part by the present state, as large as the chip holds."""

from __future__ import annotations

import contextlib
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NoEmbeddingError, PartWeights, Request
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import (
    default_max_length,
    default_weights,
    kept_variables,
    pad_with_empty,
)
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.part import Part
from dwave_lcge.ocean.zeros import without_zeros
from dwave_lcge.plans.part import PartPlan
from dwave_lcge.sampling.states import binary_values
from dwave_lcge.support.arrays import BoolArray, IntArray
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

_DENSE = 0.3  # from here a search keeps too few variables more than the template's clique
_EFFORT = 0.15  # of embed_part's: many parts gain more than large ones
# How much less a variable is worth for each usual field that holds it, by the mean degree. With few
# partners the gains are in large groups, which the holes left by stiff variables would pin.
_STIFFNESS = (4, 12), (0.3, 1.5)
_AGEING = 0.5  # what it gains for each part that it has missed, as a share
# After so many fair turns a variable is overdue. Its worth then outweighs the others', and that of
# the longest waiting even what a hub costs in partners.
_PATIENCE, _NOT_OVERDUE, _LONGEST_WAITING = 3, 0.5, 1e7
_WHIM = 0.05  # of a worth on a clique, where no search makes two decomposers differ
_STILL_GOOD = 0.95  # of a fresh part's value: then an earlier one is used again
_PATCH = 0.6  # variables for each qubit
_LOCAL = 0.15  # at most so many couplings leave a patch for each one within it
_PARTS_KEPT = 16


class _Earlier(NamedTuple):
    part: Part
    kept: BoolArray


class Chooser:
    """A chooser gives the parts of one model on one working graph, to one thread at a time.

    Each part has the variable that has waited longest, so the parts reach every variable.
    """

    def __init__(
        self,
        embedder: LCGECliqueEmbedder,
        bqm: Any,
        parameters: EmbeddingParameters | None,
        stream: int,
    ) -> None:
        self.bqm, self.coupled, self.embedder = bqm, without_zeros(bqm), embedder
        self._parameters, self._problem = parameters, LabelledProblem.of(self.coupled)
        seed = parameters.seed_or(embedder.seed) if parameters else embedder.seed
        self._random, self._lock = np.random.default_rng([seed, stream]), CopyableLock()
        spins = self.coupled.change_vartype("SPIN", inplace=False)
        self._fields = spins.to_numpy_vectors(self._problem.labels)[0].astype(float)
        self._couplings = self._problem.biases(spins)
        self._sizes = default_weights(self._problem.graph, self._couplings, False).edges
        self._missed, self._unseen = np.zeros(bqm.num_variables), np.ones(bqm.num_variables, bool)
        self._earlier: deque[_Earlier] = deque(maxlen=_PARTS_KEPT)
        self._fresh_value, self._may_fit = np.inf, True
        self._whole: Part | None = None

    def next_part(self, sample: Any, budget: Budget, ends: bool) -> Part | None:
        """Return the next part. With ``ends``, None comes after a round of all variables."""
        with self._lock:
            if not self._unseen.any():
                self._unseen[:] = True
                if ends:
                    return None
            if self._may_fit and not self._whole:
                with contextlib.suppress(NoEmbeddingError):
                    whole = self.embedder.fitted(self.coupled, self._parameters, budget.renewed())
                    self._whole = Part(whole, [], [])
                if self._parameters and not self._whole:
                    self._parameters.require_no_chains("a model that is sampled in parts")
                self._may_fit = False
            if self._whole:
                self._unseen[:] = False
                return self._whole
            chosen = self._choose(sample, budget.renewed(), ends)
            self._missed = np.where(chosen.kept, 0, self._missed + 1)
            self._unseen &= ~chosen.kept
            return chosen.part

    def _choose(self, sample: Any, budget: Budget, ends: bool) -> _Earlier:
        size = int(self._earlier[-1].kept.sum()) if self._earlier else len(self._missed) // 4
        overdue = (
            self._unseen if ends else self._missed > _PATIENCE * len(self._missed) / max(1, size)
        )
        weights, edges = self._goal(sample, max(1, size), overdue), self._problem.graph.edges
        waiting = np.flatnonzero(overdue if overdue.any() else self._missed == self._missed.max())
        due = int(waiting[np.lexsort((weights.variables[waiting], self._missed[waiting]))[-1]])

        def value(one: _Earlier) -> float:
            return float(
                weights.variables[one.kept].sum() + weights.edges[one.kept[edges].all(axis=1)].sum()
            )

        chosen = max(self._earlier, key=value, default=None)
        if chosen and value(chosen) >= _STILL_GOOD * self._fresh_value and chosen.kept[due]:
            return chosen
        usual = weights.variables[due]
        weights.variables[due] = _LONGEST_WAITING if overdue.any() else usual
        chains = self._search(weights, budget)
        weights.variables[due] = usual
        if overdue.any() and not chains[due]:
            chains = self._with(due, chains)
        part = Part.of(self._problem, chains, self.embedder.catalog.graph)
        self._earlier.append(chosen := _Earlier(part, kept_variables(chains)))
        self._fresh_value = value(chosen)
        return chosen

    def _with(self, variable: int, chains: Chains) -> Chains:
        """Make room for a variable on one qubit, where it can meet no partner."""
        edges, qubit = self._problem.graph.edges, int(self.embedder.catalog.graph.qubits[0])
        partners = set(edges[(edges == variable).any(axis=1)].ravel().tolist())
        chains = [[] if v in partners or qubit in one else one for v, one in enumerate(chains)]
        chains[variable] = [qubit]
        return chains

    def _goal(self, sample: Any, size: int, overdue: BoolArray) -> PartWeights:
        problem = self._problem.graph
        spins = np.where(binary_values(sample, self._problem.labels, self.bqm.vartype) > 0, 1, -1)
        ends, both = problem.edges.T.ravel(), np.tile(self._couplings, 2)
        pulls = self._fields + np.bincount(
            ends, both * spins[problem.edges.T[::-1].ravel()], problem.size
        )
        usual = np.sqrt(np.bincount(ends, both**2, problem.size))
        held = np.clip(-spins * pulls / np.where(usual > 0, usual, 1), -1, 2)
        worths = (
            np.exp(-np.interp(problem.degrees.mean(), *_STIFFNESS) * held)
            * (1 + _AGEING * self._missed) ** 2
        )
        if overdue.any():
            worths = np.where(
                overdue, worths, _NOT_OVERDUE * worths * worths[overdue].min() / worths.max()
            )
        # The router's prices suit a part whose variables are worth about 1.
        worths /= np.sort(worths)[-size:].mean()
        return PartWeights(worths, self._sizes * np.sqrt(worths[problem.edges].prod(axis=1)), False)

    def _search(self, weights: PartWeights, budget: Budget) -> Chains:
        problem, catalog, random = self._problem.graph, self.embedder.catalog, self._random
        longest = self.embedder.max_chain_length or default_max_length(
            problem, catalog.graph, False
        )
        if problem.density >= _DENSE:
            chains = catalog.clique(None, longest, budget)[: problem.size]
            order = np.argsort(-weights.variables * random.lognormal(0, _WHIM, problem.size))
            return pad_with_empty(chains, order[: len(chains)], problem.size)
        effort = _EFFORT * (self._parameters.work_factor if self._parameters else 1)
        region, request = (
            self._region(weights),
            Request(problem, longest, work_factor=effort, weights=weights),
        )
        plan = PartPlan(request.among(region), int(random.integers(1 << 62)), fresh=True)
        return pad_with_empty(plan.answer(catalog, budget), region, problem.size)

    def _region(self, weights: PartWeights) -> IntArray:
        """Return all variables, or a patch with room to spare where the problem is local.

        A part that fills the chip has holes, and each hole pins the groups that could flip there.
        """
        problem, inside = self._problem.graph, np.zeros(len(self._fields), dtype=bool)
        size = int(_PATCH * len(self.embedder.catalog.graph.qubits))
        inside[grow_region(problem, weights, size, True, self._random)] = True
        _, border, within = np.bincount(inside[problem.edges].sum(axis=1), minlength=3)
        return np.flatnonzero(inside | (border > _LOCAL * within))
