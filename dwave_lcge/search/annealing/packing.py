"""Copies of a dense problem: sweep over the chip, and pack each against those before it.

A qubit is cheap if it is near the front of the sweep, or if few of its neighbours are still free,
so that it would soon be of no use to any other copy. Each new copy is annealed alone, and then
together with its neighbours, which may give way to it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import count_qubits
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases, starts
from dwave_lcge.search.annealing.cooling import cool, leader
from dwave_lcge.search.annealing.problem_annealer import QUBIT, Phase, ProblemAnnealer
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.drawing import draw
from dwave_lcge.search.state import Search
from dwave_lcge.search.work import most_annealing_steps
from dwave_lcge.support.arrays import BoolArray, IntArray
from dwave_lcge.support.budget import Budget

_STEPS_PER_QUBIT, _MOST_STEPS = 5000, 2.7e7  # if every attempt succeeded
_DEGREE_THAT_DOUBLES_A_STEP = 40
_LEAST_QUBITS = 16  # per attempt, which has a fixed cost: smaller problems go several at a time
_SWEEP = np.array([1, 3]) / math.hypot(1, 3)
_ROOM = 1.3  # qubits to start on, for each one that a copy needs
_GIVEN_UP = 0.5  # of a copy's qubits, around the place of a failed attempt
_NEAR_MISS = 0.4  # the share of unmet edges up to which neighbours are asked to give way
_MOST_NEIGHBOURS, _VARIABLES_TOGETHER = 4, 120
_ATTEMPTS_PER_SUCCESS = 1.5
_HURRIED = 0.5  # of its steps: an attempt that had less says nothing about its place
_RELIEF = 0.7  # on an attempt's least time, after a success


def packed(search: Search, single: Chains, wanted: int) -> Chains:
    """Return the chains of one copy after the other. A count only ends the sweep early."""
    load_kernels(search.budget, FOR_ANNEALING)
    packing = _Packing(search, count_qubits(single), wanted)
    for batch in dict.fromkeys([max(1, _LEAST_QUBITS // count_qubits(single)), 1]):
        packing.sweep(batch)
    return [chain for copy in packing.copies[:wanted] for chain in copy]


class _Packing:
    def __init__(self, search: Search, qubits_each: int, wanted: int) -> None:
        self.copies: list[Chains] = []
        search.workers.cores = search.budget.cores  # several copies of a tiny problem are not tiny
        self._search, self._problem, self._wanted = search, search.request.problem, wanted
        self._longest, self._qubits_each = search.request.max_length or 0, qubits_each
        self._least_seconds = 0.0  # for an attempt under a time limit
        self._in_a_hurry = search.budget.timed  # the last attempt had no time for its usual steps
        self._neighbours = int(
            np.clip(_VARIABLES_TOGETHER // self._problem.size - 1, 1, _MOST_NEIGHBOURS)
        )
        self._places = search.chip.places
        self._order = (self._places * _SWEEP).sum(axis=1)
        self._free = np.isin(np.arange(len(self._places)), search.chip.graph.qubits)
        self._centres: list[Any] = []
        self._reported = 0.0

    def sweep(self, batch: int) -> None:
        """Add this many copies at a time, at the first place that has not been given up."""
        search, need = self._search, batch * self._qubits_each
        problem = self._problem.repeated(batch)
        drawing = draw(problem, search.random())
        untried = self._free.copy()
        while untried.any() and self._free.sum() >= need and not search.budget.over:
            if len(self.copies) >= self._wanted:
                return
            front = int(np.where(untried, self._order, np.inf).argmin())
            distance = np.hypot(*(self._places - self._places[front]).T)
            free = np.flatnonzero(self._free)
            room = free[np.argsort(distance[free], kind="stable")][: int(_ROOM * need) + 1]
            radius = max(1, distance[room[-1]])
            budget = self._budget(problem, need, int(untried.sum()))
            seconds, parts = budget.remaining, budget.split(1, self._neighbours**1.5)
            alone = next(parts)
            if self._in_a_hurry:  # then more copies gain more than tighter ones
                alone = budget.of_steps(alone.steps)
            annealer = self._alone(problem, drawing, room, distance / radius, alone)
            ahead = (self._order - self._order[front]) / radius
            near_miss = annealer.is_valid() or annealer.unmet <= _NEAR_MISS * len(problem.edges)
            alone_gets_all, self._in_a_hurry = (
                self._in_a_hurry,
                budget.timed and annealer.steps < alone.steps,
            )
            chains = (
                self._together(annealer, ahead, next(parts))
                if near_miss and not alone_gets_all
                else []
            )
            if chains := chains or annealer.best:
                self._place(range(len(self.copies), len(self.copies) + batch), chains)
                self._least_seconds *= _RELIEF
            elif budget.timed and annealer.steps < _HURRIED * alone.steps:
                self._least_seconds = 2 * seconds  # better some copies than many failures
            else:
                untried[room[: int(_GIVEN_UP * need) + 1]] = untried[front] = False
            untried &= self._free
            done = max(1 - untried.mean(), len(self.copies) / self._wanted)
            self._reported = min(1, max(self._reported, done))
            search.report(self._reported)

    def _budget(self, problem: Problem, need: int, untried: int) -> Budget:
        search = self._search
        per_qubit = min(_STEPS_PER_QUBIT, _MOST_STEPS / len(search.chip.graph.qubits))
        cost = 1 + problem.degrees.mean() / _DEGREE_THAT_DOUBLES_A_STEP
        steps = min(
            most_annealing_steps(problem), max(per_qubit, _STEPS_PER_QUBIT / 4) * need / cost
        )
        left = min(untried, (self._wanted - len(self.copies)) * self._qubits_each)
        share = min(1, need / left) / _ATTEMPTS_PER_SUCCESS
        seconds = max(share * search.budget.remaining, self._least_seconds)
        return search.budget.lasting(seconds).of_steps(steps)

    def _alone(
        self, problem: Problem, drawing: Any, room: IntArray, distance: Any, budget: Budget
    ) -> ProblemAnnealer:
        chip = self._search.chip.without(~self._free)
        tolls = 0.3 + 0.7 * np.minimum(distance, 50) + 0.7 * self._openness(chip)
        start = starts.covering(chip, drawing, room)
        return self._anneal(chip, problem, start, tolls, phases.PACKING, budget)

    def _together(self, newcomer: ProblemAnnealer, ahead: Any, budget: Budget) -> Chains:
        """Anneal the newcomer with its neighbours. If all end valid, move those and return it."""
        start, size = newcomer.best or newcomer.current, self._problem.size
        offsets = np.reshape(self._centres, (-1, 2)) - self._centre(start)
        nearest = np.argsort(np.hypot(*offsets.T), kind="stable").tolist()
        neighbours = nearest[: self._neighbours * len(start) // size]
        theirs = [chain for index in neighbours for chain in self.copies[index]]
        free = self._free | self._mask(theirs)
        chip = self._search.chip.without(~free)
        tolls = 0.7 + 0.65 * np.clip(ahead, -1, 5) + 0.55 * self._openness(chip)
        problem = self._problem.repeated(len(theirs + start) // size)
        chains = self._anneal(chip, problem, theirs + start, tolls, phases.REPACKING, budget).best
        if chains:
            self._free = free
            self._place(neighbours, chains[: len(theirs)])
        return chains[len(theirs) :]

    def _anneal(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        tolls: Any,
        phase: Phase,
        budget: Budget,
    ) -> ProblemAnnealer:
        annealers = self._search.each(
            lambda _, random: ProblemAnnealer(
                chip, problem, start, self._longest, random, QUBIT * tolls, length_worth=0
            )
        )
        for stage, part in zip((phase, phases.SETTLING), budget.split(0.7, 0.3), strict=True):
            cool(self._search, annealers, stage, part, until=lambda _: False)
        return leader(annealers)

    def _place(self, indices: Any, chains: Chains) -> None:
        """Replace these copies, or add them at the end."""
        size = self._problem.size
        for index, first in zip(indices, range(0, len(chains), size), strict=True):
            copy = chains[first : first + size]
            self.copies[index : index + 1] = [copy]
            self._centres[index : index + 1] = [self._centre(copy)]
        self._free &= ~self._mask(chains)

    def _openness(self, chip: Chip) -> Any:
        """[qubit] -> its free neighbours, as a share of the most that any qubit has."""
        return chip.degrees / self._search.chip.degrees.max()

    def _centre(self, chains: Chains) -> Any:
        return self._places[self._mask(chains)].mean(axis=0)

    def _mask(self, chains: Chains) -> BoolArray:
        mask = np.zeros(len(self._places), dtype=bool)
        mask[[qubit for chain in chains for qubit in chain]] = True
        return mask
