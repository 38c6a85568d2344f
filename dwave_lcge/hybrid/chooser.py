"""Choose the next part by the present state, as large as the chip holds.

A variable is worth more if it is cheap to flip, and for each part that it has missed. The one that
has waited longest is always in the next part. An earlier part is used again while it is worth
nearly as much as a new one, and a dense problem takes the template's clique with no search.

Where few couplings leave a compact patch, as in a lattice, the part is such a patch. One that
filled the chip would have holes, and each hole pins the groups of variables that could flip there.
"""

from __future__ import annotations

import contextlib
from collections import deque
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import (
    default_max_length,
    default_weights,
    kept_variables,
    pad_with_empty,
)
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.requests import NoEmbeddingError, PartWeights, Request
from dwave_lcge.ocean.parameters import NO_PARAMETERS, EmbeddingParameters
from dwave_lcge.ocean.part import Part, make_part
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.ocean.zeros import drop_zeros
from dwave_lcge.plans.part import PartPlan
from dwave_lcge.sampling.states import State, read_state_in_vartype
from dwave_lcge.support.arrays import BoolArray, IntArray
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

_DENSE = 0.3  # the density from which a search keeps too few variables more than a clique
_WORK_FACTOR = 0.15  # on the work of embed_part: many parts gain more than large ones
# A variable's weight falls by e to this power for each usual field that holds it in place. At a low
# degree the gains are in large groups, which the holes left by stiff variables would pin.
_STIFFNESS_AT_LOW_DEGREE = 0.3
_STIFFNESS_AT_HIGH_DEGREE = 1.5
_LOW_DEGREE = 4
_HIGH_DEGREE = 12
_HOLD_RANGE = (-1, 2)  # in usual fields: beyond it, one variable's weight would dwarf the others'
_AGEING = 0.5  # the share that a weight's root gains with each missed part: fair turns, or gains
_FAIR_TURNS = 3  # after so many a variable is overdue, and outweighs all that aren't
_NOT_OVERDUE = 0.5  # the greatest weight of the others then, over the least of an overdue one
_LONGEST_WAITING = 1e7  # the weight of that variable: more than even a hub costs in neighbours
_RANK_JITTER = 0.05  # of a weight on a clique, where no search makes two decomposers differ
_STILL_GOOD = 0.95  # of a fresh part's value: an earlier one is then used again, with no search
_PATCH_FILL = 0.6  # variables for each qubit in a patch: a larger part, or one without holes
_MOST_BORDER = 0.15  # couplings that leave a patch for each one within, for a problem to be local
_PARTS_KEPT = 16  # for using again: fewer searches, against memory


class _ChosenPart(NamedTuple):
    part: Part
    kept: BoolArray


class Chooser:
    """Gives the parts of one model on one working graph, to one thread at a time.

    Each part has the variable that has waited longest, so the parts reach every variable.
    """

    def __init__(
        self,
        service: ChainService,
        bqm: dimod.BinaryQuadraticModel,
        parameters: EmbeddingParameters | None,
        stream: int,
    ) -> None:
        self.service, self.bqm, self._parameters = service, bqm, parameters
        self.without_zeros = drop_zeros(bqm)
        self._problem = LabelledProblem.from_problem_like(self.without_zeros)
        seed = (parameters or NO_PARAMETERS).seed_or(service.seed)
        self._rng = np.random.default_rng([seed, stream])
        spins = self.without_zeros.change_vartype(dimod.SPIN, inplace=False)
        self._fields = spins.to_numpy_vectors(self._problem.labels).linear_biases.astype(float)
        self._couplings = self._problem.biases(spins)
        self._edge_weights = default_weights(self._problem.graph, self._couplings, False).edges
        self._parts_missed = np.zeros(bqm.num_variables)
        self._is_unseen = np.ones(bqm.num_variables, bool)  # in this round of all variables
        self._earlier: deque[_ChosenPart] = deque(maxlen=_PARTS_KEPT)
        self._fresh_value = np.inf  # of the last part that was searched
        self._has_tried_whole = False
        self._whole: Part | None = None
        self._lock = CopyableLock()

    def next_part(self, sample: State, budget: Budget, ends: bool) -> Part | None:
        """Return the next part. With ``ends``, None comes after a round of all variables."""
        with self._lock:
            if not self._is_unseen.any():
                self._is_unseen[:] = True
                if ends:
                    return None
            if not self._has_tried_whole:
                self._try_whole(budget.renew())
            if self._whole:
                self._is_unseen[:] = False
                return self._whole
            chosen = self._choose(sample, budget.renew(), ends)
            self._parts_missed = np.where(chosen.kept, 0, self._parts_missed + 1)
            self._is_unseen &= ~chosen.kept
            return chosen.part

    def _try_whole(self, budget: Budget) -> None:
        with contextlib.suppress(NoEmbeddingError):
            embedding = self.service.find_embedding(self.without_zeros, self._parameters, budget)
            self._whole = Part(embedding, [], [])
        if self._parameters and not self._whole:
            self._parameters.require_no_chains("a model that is sampled in parts")
        self._has_tried_whole = True

    def _choose(self, sample: State, budget: Budget, ends: bool) -> _ChosenPart:
        """Use an earlier part again if it is good enough, or else search for one."""
        missed = self._parts_missed
        part_size = max(1, int(self._earlier[-1].kept.sum()) if self._earlier else len(missed) // 4)
        is_overdue = self._is_unseen if ends else missed > _FAIR_TURNS * len(missed) / part_size
        weights = self._weigh(sample, part_size, is_overdue)
        waiting = np.flatnonzero(is_overdue if is_overdue.any() else missed == missed.max())
        due = int(waiting[np.lexsort((weights.variables[waiting], missed[waiting]))[-1]])

        def value(chosen: _ChosenPart) -> float:
            kept_edges = chosen.kept[self._problem.graph.edges].all(axis=1)
            return float(weights.variables[chosen.kept].sum() + weights.edges[kept_edges].sum())

        chosen = max(self._earlier, key=value, default=None)
        if chosen and value(chosen) >= _STILL_GOOD * self._fresh_value and chosen.kept[due]:
            return chosen
        if is_overdue.any():
            chains = self._search_with(due, weights, budget)
        else:
            chains = self._search(weights, budget)
        part = make_part(self._problem, chains, self.service.graph)
        chosen = _ChosenPart(part, kept_variables(chains))
        self._earlier.append(chosen)
        self._fresh_value = value(chosen)
        return chosen

    def _weigh(self, sample: State, part_size: int, is_overdue: BoolArray) -> PartWeights:
        """Give much weight to variables that are cheap to flip, or have missed many parts."""
        problem = self._problem.graph
        spins = np.where(
            read_state_in_vartype(sample, self._problem.labels, self.bqm.vartype) > 0, 1, -1
        )
        ends, other_ends = problem.edges.T.ravel(), problem.edges.T[::-1].ravel()
        couplings = np.tile(self._couplings, 2)
        local_fields = self._fields + np.bincount(ends, couplings * spins[other_ends], problem.size)
        usual_fields = np.sqrt(np.bincount(ends, couplings**2, problem.size))
        hold = -spins * local_fields / np.where(usual_fields > 0, usual_fields, 1)
        stiffness = np.interp(
            problem.degrees.mean(),
            (_LOW_DEGREE, _HIGH_DEGREE),
            (_STIFFNESS_AT_LOW_DEGREE, _STIFFNESS_AT_HIGH_DEGREE),
        )
        weights = np.exp(-stiffness * np.clip(hold, *_HOLD_RANGE))
        weights *= (1 + _AGEING * self._parts_missed) ** 2
        if is_overdue.any():
            lowered = _NOT_OVERDUE * weights * weights[is_overdue].min() / weights.max()
            weights = np.where(is_overdue, weights, lowered)
        # The router's prices suit a part whose variables weigh about 1.
        weights /= np.sort(weights)[-part_size:].mean()
        edge_weights = self._edge_weights * np.sqrt(weights[problem.edges].prod(axis=1))
        return PartWeights(weights, edge_weights, False)

    def _search_with(self, variable: int, weights: PartWeights, budget: Budget) -> Chains:
        """Search for a part that is sure to have this variable."""
        raised = weights.variables.copy()
        raised[variable] = _LONGEST_WAITING
        chains = self._search(PartWeights(raised, weights.edges, False), budget)
        if chains[variable]:
            return chains
        # Make room for it on one qubit, where it can meet no neighbour.
        edges, qubit = self._problem.graph.edges, int(self.service.graph.qubits[0])
        neighbours = set(edges[(edges == variable).any(axis=1)].ravel().tolist())
        chains = [[] if v in neighbours or qubit in one else one for v, one in enumerate(chains)]
        chains[variable] = [qubit]
        return chains

    def _search(self, weights: PartWeights, budget: Budget) -> Chains:
        problem, catalog = self._problem.graph, self.service.catalog
        max_length = self.service.max_length or default_max_length(problem, catalog.graph, False)
        if problem.density >= _DENSE:
            chains = catalog.cliques.get_chains(None, max_length, budget)[: problem.size]
            jitter = self._rng.lognormal(0, _RANK_JITTER, problem.size)
            heaviest = np.argsort(-weights.variables * jitter)[: len(chains)]
            return pad_with_empty(chains, heaviest, problem.size)
        work_factor = _WORK_FACTOR * (self._parameters or NO_PARAMETERS).work_factor
        region = self._choose_region(weights)
        request = Request(problem, max_length, work_factor=work_factor, weights=weights)
        plan = PartPlan(request.among(region), int(self._rng.integers(1 << 62)), fresh=True)
        return pad_with_empty(plan.find_chains(catalog.problems, budget), region, problem.size)

    def _choose_region(self, weights: PartWeights) -> IntArray:
        """Return all variables, or a patch with room to spare where the problem is local.

        A part that fills the chip has holes, and each hole pins the groups that could flip there.
        """
        problem = self._problem.graph
        size = int(_PATCH_FILL * len(self.service.graph.qubits))
        is_inside = np.zeros(problem.size, dtype=bool)
        is_inside[grow_region(problem, weights, size, True, self._rng)] = True
        _, border, within = np.bincount(is_inside[problem.edges].sum(axis=1), minlength=3)
        is_local = border <= _MOST_BORDER * within
        return np.flatnonzero(is_inside) if is_local else np.arange(problem.size)
