"""Choose the next part by the present state, as large as the chip holds."""

from __future__ import annotations

import contextlib
from collections import deque
from typing import Any, NamedTuple

import hybrid
import numpy as np

from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Goal, NoEmbeddingError, Request
from dwave_lcge.embeddings.parts import kept_variables, spread, usual_goal, usual_length
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.hardware.topology import BoolArray, IntArray
from dwave_lcge.ocean.composite import CliqueTemplateComposite
from dwave_lcge.ocean.part import Part, values_of
from dwave_lcge.search.parts.growth import grown

_DENSE = 0.3  # from here a search keeps too few variables more than the template's clique
_EFFORT = 0.15  # of embed_part's: many parts gain more than large ones
# How much less a variable is worth for each usual field that holds it, by the mean degree. With few
# partners the gains are in large groups, which the holes left by stiff variables would pin.
_STIFFNESS = (4, 12), (0.3, 1.5)
_AGEING = 0.5  # what it gains for each part that it has missed, as a share
# A hub costs a part many of its partners. After so many fair turns, its worth outweighs that.
_PATIENCE, _OVERDUE = 3, 1e7
_STILL_GOOD = 0.95  # of a fresh part's value: then an earlier one is used again
_PATCH = 0.6  # variables for each qubit
_LOCAL = 0.15  # at most so many couplings leave a patch for each one within it
_PARTS_KEPT = 16
_SEARCHES = 1 << 20  # seeds apart


def composite_for(qpu: Any, options: dict[str, Any]) -> CliqueTemplateComposite:
    if not isinstance(qpu, CliqueTemplateComposite):
        return CliqueTemplateComposite(qpu, fit=True, **options)
    if options:
        raise TypeError(f"give {next(iter(options))} to the CliqueTemplateComposite itself")
    return qpu


class PartDecomposer(hybrid.traits.ProblemDecomposer, hybrid.traits.SISO, hybrid.Runnable):
    """Set ``subproblem`` and its ``embedding``, with the rest held at the best of ``samples``.

    It prefers variables that are cheap to flip, and those that have waited long.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **options: For that composite, such as ``max_chain_length``, ``time_limit`` or ``seed``.
    """

    def __init__(self, qpu: Any, **options: Any) -> None:
        super().__init__()
        self._composite = composite_for(qpu, options)
        self._chooser: _Chooser | None = None

    def next(self, state: Any, **_: Any) -> Any:
        bqm = state.problem
        sample = state.samples.change_vartype(bqm.vartype, inplace=False).first.sample

        def choose(fits: FitBuilder) -> Part:
            if not (self._chooser and self._chooser.fits is fits and self._chooser.bqm == bqm):
                self._chooser = _Chooser(self._composite, fits, bqm.copy())
            return self._chooser.next_part(sample)

        part = self._composite._with_fits(choose)
        return state.updated(subproblem=part.model(bqm, sample), embedding=part.embedding)


class _Earlier(NamedTuple):
    part: Part
    kept: BoolArray


class _Chooser:
    """The parts of one model on one working graph."""

    def __init__(self, composite: CliqueTemplateComposite, fits: FitBuilder, bqm: Any) -> None:
        self.bqm, self.fits, self._composite = bqm, fits, composite
        self._problem, self._whole = LabelledProblem.of(bqm), None
        with contextlib.suppress(NoEmbeddingError):
            self._whole = Part(composite._fit(bqm)[1], [], [])
        spins = bqm.change_vartype("SPIN", inplace=False)
        self._fields = spins.to_numpy_vectors(self._problem.labels)[0].astype(float)
        self._couplings = self._problem.biases(spins)
        self._sizes = usual_goal(self._problem.graph, self._couplings, False).edges
        self._missed, self._searches = np.zeros(len(self._fields)), 0
        self._earlier: deque[_Earlier] = deque(maxlen=_PARTS_KEPT)
        self._fresh_value = np.inf

    def next_part(self, sample: Any) -> Part:
        if self._whole:
            return self._whole
        goal, edges = self._goal(sample), self._problem.graph.edges

        def value(one: _Earlier) -> float:
            return float(
                goal.variables[one.kept].sum() + goal.edges[one.kept[edges].all(axis=1)].sum()
            )

        chosen = max(self._earlier, key=value, default=None)
        if not (
            chosen
            and value(chosen) >= _STILL_GOOD * self._fresh_value
            and chosen.kept[self._missed.argmax()]
        ):
            chains = self._search(goal)
            chosen = _Earlier(
                Part.of(self._problem, chains, self.fits.graph), kept_variables(chains)
            )
            self._earlier.append(chosen)
            self._fresh_value = value(chosen)
        self._missed = np.where(chosen.kept, 0, self._missed + 1)
        return chosen.part

    def _goal(self, sample: Any) -> Goal:
        problem = self._problem.graph
        spins = np.where(values_of(sample, self._problem.labels, self.bqm.vartype) > 0, 1, -1)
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
        # The router's prices suit a part whose variables are worth about 1.
        size = np.count_nonzero(self._earlier[-1].kept) if self._earlier else problem.size // 4
        worths /= np.sort(worths)[-max(1, size) :].mean()
        edges = self._sizes * np.sqrt(worths[problem.edges].prod(axis=1))
        if self._missed.max() > _PATIENCE * problem.size / max(1, size):
            worths[self._missed.argmax()] = _OVERDUE
        return Goal(worths, edges, False)

    def _search(self, goal: Goal) -> Chains:
        problem, budget = self._problem.graph, self._composite._budget(None)
        longest = self._composite._length_limit(None) or usual_length(
            problem, self.fits.graph, False
        )
        if problem.density >= _DENSE:
            chains = self.fits.clique(None, longest, budget)[: problem.size]
            return spread(
                chains, np.argsort(-goal.variables, kind="stable")[: len(chains)], problem.size
            )
        self._searches += 1
        seed = self.fits.seed * _SEARCHES + self._searches
        request = Request(
            "part", problem, longest, effort=_EFFORT, seed=seed, fresh=True, goal=goal
        )
        region = self._region(goal, np.random.default_rng(seed))
        return spread(self.fits.part(request.among(region), budget), region, problem.size)

    def _region(self, goal: Goal, random: np.random.Generator) -> IntArray:
        """All variables, or a patch with room to spare where the problem is local, as in a lattice.

        A part that fills the chip has holes, and each hole pins the groups that could flip there.
        """
        problem, inside = self._problem.graph, np.zeros(len(self._fields), dtype=bool)
        inside[grown(problem, goal, int(_PATCH * len(self.fits.graph.qubits)), True, random)] = True
        _, border, within = np.bincount(inside[problem.edges].sum(axis=1), minlength=3)
        return np.flatnonzero(inside | (border > _LOCAL * within))
