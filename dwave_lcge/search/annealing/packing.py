"""Copies of a dense problem: sweep over the chip, and pack each copy against those before it.

A qubit is cheap if it is near the front of the sweep, or if few of its neighbours are still free,
so that it would soon be of no use to any other copy. Each new copy is annealed alone, and then
together with the copies next to it, which may give way.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import count_qubits
from dwave_lcge.search.annealing import phases, starts
from dwave_lcge.search.annealing.cooling import best_annealer, run_phase
from dwave_lcge.search.annealing.problem_annealer import QUBIT_TOLL, Phase, ProblemAnnealer
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.drawing import draw_problem
from dwave_lcge.search.state import Search
from dwave_lcge.search.work import most_annealing_steps
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray
from dwave_lcge.support.budget import Budget

# The work of an attempt, for each qubit that it should fill: tighter copies, or a quicker sweep.
_MAX_STEPS_PER_QUBIT = 5000
_MIN_STEPS_PER_QUBIT = 1250
_STEPS_PER_CHIP = 2.7e7  # between those limits, if every attempt succeeded
_DEGREE_THAT_DOUBLES_A_STEP = 40  # the mean degree at which a step takes twice as long
_CROSSES_SHARE = 0.7  # of each anneal, for moving crosses
_SETTLING_SHARE = 0.3  # of each anneal, for chains of any shape

_MIN_QUBITS_PER_ATTEMPT = 16  # an attempt has a fixed cost, so small problems go several at a time
_SWEEP_DIRECTION = np.array([1, 3]) / math.hypot(1, 3)  # (x, y)
_START_ROOM = 1.3  # qubits to start on, for each one that a copy needs
_GIVEN_UP_SHARE = 0.5  # of a copy's qubits: so many around a failed attempt aren't tried again

# Annealing more copies together frees more room, and takes longer.
_NEAR_MISS_SHARE = 0.4  # of the edges: with more of them unmet, other copies aren't asked to move
_MAX_NEARBY_COPIES = 4
_VARIABLES_TOGETHER = 120  # in the new copy and those near it, of which there is at least one
_TOGETHER_EXPONENT = 1.5  # their work is that of a copy alone, times their number to this power

# These apply under a time limit.
_ATTEMPTS_PER_SUCCESS = 1.5  # expected, when the time is shared out
_STARVED_SHARE = 0.5  # of its steps: an attempt that had less says nothing about its place
_TIME_GROWTH = 2  # the factor on an attempt's time after one that was starved
_TIME_DECAY = 0.7  # the factor on an attempt's least time after a success


class _Tolls(NamedTuple):
    """What a qubit costs a copy, as a multiple of the usual toll."""

    base: float
    per_radius: float  # of distance from the front, in radii of the start: keeps copies close
    min_distance: float  # the range of distances that count
    max_distance: float
    openness: float  # in full if all its neighbours are free: spares qubits that others could use


_TOLLS_ALONE = _Tolls(base=0.3, per_radius=0.7, min_distance=0, max_distance=50, openness=0.7)
_TOLLS_TOGETHER = _Tolls(base=0.7, per_radius=0.65, min_distance=-1, max_distance=5, openness=0.55)


class _Site(NamedTuple):
    """Where an attempt takes place. Distances are in radii of its room."""

    front: int  # the first qubit of the sweep that is still worth trying
    room: IntArray  # the free qubits to start on, the nearest to the front first
    distance: FloatArray  # [qubit] -> from the front
    distance_ahead: FloatArray  # [qubit] -> the same along the sweep, and negative behind it


class _Attempt(NamedTuple):
    chains: Chains  # empty if it failed
    was_starved: bool  # a time limit left it too few steps to judge its site


def pack_copies(search: Search, single: Chains, wanted: int) -> Chains:
    """Pack up to ``wanted`` copies, and return the chains of one copy after the other.

    ``single`` is an embedding of one copy, and only its number of qubits is used. Asking for fewer
    copies only ends the sweep early.
    """
    load_kernels(search.budget, FOR_ANNEALING)
    qubits_each = count_qubits(single)
    packing = _Packing(search, qubits_each, wanted)
    batch = _MIN_QUBITS_PER_ATTEMPT // qubits_each
    if batch > 1:
        packing.sweep(batch)
    packing.sweep(1)
    return [chain for copy in packing.copies[:wanted] for chain in copy]


class _Packing:
    """The copies so far, and the qubits that they leave free."""

    def __init__(self, search: Search, qubits_each: int, wanted: int) -> None:
        search.workers.cores = search.budget.cores  # several copies of a tiny problem are not tiny
        self.copies: list[Chains] = []
        self._centres: list[FloatArray] = []  # the (x, y) of each copy
        self._search = search
        self._problem = search.request.problem
        self._max_length = search.request.max_length or 0
        self._qubits_each = qubits_each
        self._wanted = wanted
        self._nearby_count = int(
            np.clip(_VARIABLES_TOGETHER // self._problem.size - 1, 1, _MAX_NEARBY_COPIES)
        )
        self._places = search.chip.positions
        self._sweep_position = (self._places * _SWEEP_DIRECTION).sum(axis=1)
        self._is_free = np.isin(np.arange(len(self._places)), search.chip.graph.qubits)
        self._min_seconds = 0.0  # for an attempt under a time limit
        # Whether the last attempt had no time for its usual steps. At first that is assumed.
        self._is_short_of_time = search.budget.timed
        self._progress = 0.0

    def sweep(self, batch: int) -> None:
        """Add this many copies at a time, each time at the first site that isn't given up."""
        search = self._search
        qubits_needed = batch * self._qubits_each
        problem = self._problem.repeated(batch)
        drawing = draw_problem(problem, search.random())
        is_untried = self._is_free.copy()
        while is_untried.any() and self._is_free.sum() >= qubits_needed and not search.budget.over:
            if len(self.copies) >= self._wanted:
                return
            site = self._find_site(is_untried, qubits_needed)
            budget = self._allot_budget(problem, qubits_needed, int(is_untried.sum()))
            seconds = budget.remaining
            attempt = self._try_site(problem, drawing, site, budget)
            if attempt.chains:
                self._store(range(len(self.copies), len(self.copies) + batch), attempt.chains)
                self._min_seconds *= _TIME_DECAY
            elif attempt.was_starved:
                self._min_seconds = _TIME_GROWTH * seconds  # better some copies than many failures
            else:
                is_untried[site.room[: int(_GIVEN_UP_SHARE * qubits_needed) + 1]] = False
                is_untried[site.front] = False
            is_untried &= self._is_free
            done = max(1 - is_untried.mean(), len(self.copies) / self._wanted)
            self._progress = min(1, max(self._progress, done))
            search.report(self._progress)

    def _find_site(self, is_untried: BoolArray, qubits_needed: int) -> _Site:
        """Return the site around the first untried qubit of the sweep."""
        front = int(np.where(is_untried, self._sweep_position, np.inf).argmin())
        distance = np.hypot(*(self._places - self._places[front]).T)
        free = np.flatnonzero(self._is_free)
        nearest_first = free[np.argsort(distance[free], kind="stable")]
        room = nearest_first[: int(_START_ROOM * qubits_needed) + 1]
        radius = max(1, distance[room[-1]])
        distance_ahead = self._sweep_position - self._sweep_position[front]
        return _Site(front, room, distance / radius, distance_ahead / radius)

    def _allot_budget(self, problem: Problem, qubits_needed: int, qubits_untried: int) -> Budget:
        """Return the steps for one attempt, and its share of the time that is left."""
        search = self._search
        per_qubit = min(_MAX_STEPS_PER_QUBIT, _STEPS_PER_CHIP / len(search.chip.graph.qubits))
        per_qubit = max(per_qubit, _MIN_STEPS_PER_QUBIT)
        step_cost = 1 + problem.degrees.mean() / _DEGREE_THAT_DOUBLES_A_STEP
        steps = min(most_annealing_steps(problem), per_qubit * qubits_needed / step_cost)
        qubits_left = min(qubits_untried, (self._wanted - len(self.copies)) * self._qubits_each)
        share = min(1, qubits_needed / qubits_left) / _ATTEMPTS_PER_SUCCESS
        seconds = max(share * search.budget.remaining, self._min_seconds)
        return search.budget.lasting(seconds).of_steps(steps)

    def _try_site(
        self, problem: Problem, drawing: FloatArray, site: _Site, budget: Budget
    ) -> _Attempt:
        """Anneal a batch of new copies alone, and then with the copies near it if that may help."""
        parts = budget.split(1, self._nearby_count**_TOGETHER_EXPONENT)
        alone_budget = next(parts)
        # When time is short, more copies gain more than tighter ones.
        alone_gets_all_time = self._is_short_of_time
        if alone_gets_all_time:
            alone_budget = budget.of_steps(alone_budget.steps)
        annealer = self._anneal_alone(problem, drawing, site, alone_budget)
        self._is_short_of_time = budget.timed and annealer.steps < alone_budget.steps
        was_starved = budget.timed and annealer.steps < _STARVED_SHARE * alone_budget.steps

        is_near = annealer.is_valid() or annealer.unmet <= _NEAR_MISS_SHARE * len(problem.edges)
        chains: Chains = []
        if is_near and not alone_gets_all_time:
            chains = self._anneal_together(annealer.best or annealer.current, site, next(parts))
        return _Attempt(chains or annealer.best, was_starved)

    def _anneal_alone(
        self, problem: Problem, drawing: FloatArray, site: _Site, budget: Budget
    ) -> ProblemAnnealer:
        """Anneal new copies on the free qubits, and return the best annealer."""
        chip = self._search.chip.without(~self._is_free)
        tolls = self._price_qubits(chip, _TOLLS_ALONE, site.distance)
        start = starts.spread_over_qubits(chip, drawing, site.room)
        return self._anneal(chip, problem, start, tolls, phases.PACKING, budget)

    def _anneal_together(self, new_chains: Chains, site: _Site, budget: Budget) -> Chains:
        """Anneal new copies with the nearest old ones.

        If all end valid, move the old copies and return the new chains. Else return an empty list.
        """
        size = self._problem.size
        offsets = np.reshape(self._centres, (-1, 2)) - self._centre(new_chains)
        nearest_first = np.argsort(np.hypot(*offsets.T), kind="stable").tolist()
        nearby = nearest_first[: self._nearby_count * len(new_chains) // size]
        old_chains = [chain for index in nearby for chain in self.copies[index]]
        is_free = self._is_free | self._qubit_mask(old_chains)
        chip = self._search.chip.without(~is_free)
        tolls = self._price_qubits(chip, _TOLLS_TOGETHER, site.distance_ahead)
        start = old_chains + new_chains
        problem = self._problem.repeated(len(start) // size)
        chains = self._anneal(chip, problem, start, tolls, phases.REPACKING, budget).best
        if chains:
            self._is_free = is_free
            self._store(nearby, chains[: len(old_chains)])
        return chains[len(old_chains) :]

    def _anneal(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        tolls: FloatArray,
        first_phase: Phase,
        budget: Budget,
    ) -> ProblemAnnealer:
        """Anneal through a phase and let the chains settle. Return the best annealer."""
        annealers = self._search.each(
            lambda _, rng: ProblemAnnealer(
                chip, problem, start, self._max_length, rng, tolls, length_worth=0
            )
        )
        parts = budget.split(_CROSSES_SHARE, _SETTLING_SHARE)
        for phase, part in zip((first_phase, phases.SETTLING), parts, strict=True):
            run_phase(self._search, annealers, phase, part, until=lambda _: False)
        return best_annealer(annealers)

    def _store(self, indices: Iterable[int], chains: Chains) -> None:
        """Replace the copies with these indices. An index just past the end adds a copy."""
        size = self._problem.size
        for index, first in zip(indices, range(0, len(chains), size), strict=True):
            copy = chains[first : first + size]
            self.copies[index : index + 1] = [copy]
            self._centres[index : index + 1] = [self._centre(copy)]
        self._is_free &= ~self._qubit_mask(chains)

    def _price_qubits(self, free_chip: Chip, tolls: _Tolls, distance: FloatArray) -> FloatArray:
        """Return the toll of each qubit, on the chip without the qubits that are taken."""
        distance = np.clip(distance, tolls.min_distance, tolls.max_distance)
        openness = free_chip.degrees / self._search.chip.degrees.max()
        factors: FloatArray = tolls.base + tolls.per_radius * distance + tolls.openness * openness
        return QUBIT_TOLL * factors

    def _centre(self, chains: Chains) -> FloatArray:
        centre: FloatArray = self._places[self._qubit_mask(chains)].mean(axis=0)
        return centre

    def _qubit_mask(self, chains: Chains) -> BoolArray:
        mask = np.zeros(len(self._places), dtype=bool)
        mask[[qubit for chain in chains for qubit in chain]] = True
        return mask
