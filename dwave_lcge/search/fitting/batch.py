"""Different problems on one chip: shift each one's own chains to free qubits, and mend them there.

That takes a small share of the work of a search, and keeps most of what the search achieved.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Member, Request, count_qubits
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.search import work
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.starts import largest_piece
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.shifting import Shifter
from dwave_lcge.search.state import Search

_SWEEP_DIRECTION = np.array([1, 3])  # (x, y), in which the chip fills up
# What the far end of the sweep costs a problem, in qubits that would have to be replaced. More
# packs tighter, and leaves more to mend.
_SWEEP_PRICE = 2
_SHIFTS_TRIED = 2  # for each problem: a fuller chip, or a shorter wait
_SHARE_TO_MEND = 0.08  # of the router's usual steps: fewer qubits, or a shorter wait
# After this many failures, only problems below this share of the last one's qubits are tried. More
# of either fills the chip further, and takes longer.
_MISSES_PER_SIZE = 3
_NEXT_SIZE = 0.8


def fill_chip(search: Search, members: Sequence[Member], max_qubits: int) -> list[Chains]:
    """Return each member's chains, which are empty if it found no room. The first always has some.

    Args:
        members: The largest first.
        max_qubits: For all of them together.
    """
    load_kernels(search.budget, FOR_ROUTING)
    room = _Room(search)
    found: list[Chains] = []
    misses, worth_trying = 0, math.inf  # qubits
    for member in members:
        qubits, chains = count_qubits(member.alone), []
        if qubits <= min(worth_trying, max_qubits - room.used) and not search.budget.over:
            chains = room.find_chains(member)
            if not 0 < count_qubits(chains) <= max_qubits - room.used:
                chains, misses = [], misses + 1
            if misses == _MISSES_PER_SIZE:
                misses, worth_trying = 0, _NEXT_SIZE * qubits
        if not (found or chains):
            chains = member.alone
        room.take(chains)
        found.append(chains)
    return found


class _Room:
    """The qubits that the problems so far have left free."""

    def __init__(self, search: Search) -> None:
        self.used = 0
        self._search, self._chip = search, search.chip
        self._shifter = Shifter(self._chip.graph.topology)
        self._is_free = np.isin(np.arange(len(self._chip.degrees)), self._chip.graph.qubits)
        along_sweep = (self._chip.positions * _SWEEP_DIRECTION).sum(axis=1)
        self._share_of_sweep = along_sweep / along_sweep.max()

    def take(self, chains: Chains) -> None:
        self._is_free[list(itertools.chain.from_iterable(chains))] = False
        self.used += count_qubits(chains)

    def find_chains(self, member: Member) -> Chains:
        """Return valid chains on free qubits, or nothing."""
        is_coupled = member.problem.degrees > 0
        coupled = member._replace(
            problem=member.problem.among(np.flatnonzero(is_coupled)),
            alone=list(itertools.compress(member.alone, is_coupled)),
        )
        chains = self._shift_and_mend(coupled) if coupled.alone else []
        if len(chains) == member.problem.size:
            return chains
        # A variable without edges takes a qubit that the sweep has passed by.
        spare = np.setdiff1d(np.flatnonzero(self._is_free), list(itertools.chain(*chains)))
        if len(chains) < coupled.problem.size or len(chains) + len(spare) < member.problem.size:
            return []
        spares = iter(spare[np.argsort(self._share_of_sweep[spare], kind="stable")].tolist())
        found = iter(chains)
        return [next(found) if has_edges else [next(spares)] for has_edges in is_coupled]

    def _shift_and_mend(self, member: Member) -> Chains:
        """Return the first of the cheapest shifts that is valid, or that the router can mend."""
        qubits = count_qubits(member.alone)
        prices = ~self._is_free + _SWEEP_PRICE * self._share_of_sweep / qubits
        for shift in self._shifter.find_cheapest(member.alone, prices, _SHIFTS_TRIED):
            if self._is_valid(shift, member):
                return shift
            if mended := self._mend(shift, member):
                return mended
        return []

    def _is_valid(self, shift: Chains, member: Member) -> bool:
        graph, qubits = self._chip.graph, np.concatenate(shift)
        if not self._is_free[qubits].all():
            return False
        lacks_couplers = np.isin(graph.broken_couplers, qubits).all(axis=1).any()
        return not (lacks_couplers and find_embedding_faults(shift, member.problem, graph))

    def _mend(self, shift: Chains, member: Member) -> Chains:
        search, problem = self._search, member.problem
        free_chip = self._chip.without(~self._is_free)
        if not free_chip.degrees.any():
            return []
        (seed,) = search.workers.draw_seeds(1)
        router = Router(free_chip, problem, _keep_usable(free_chip, shift), seed, member.max_length)
        steps = _SHARE_TO_MEND * work.routing_steps(Request(problem), count_qubits(shift))
        budget = search.budget.of_steps(max(steps, work.drafting_steps(problem)))
        fill = self.used / len(self._chip.graph.qubits)
        race.route(search, [router], settings.FROM_PATTERN, budget, (fill, fill))
        return router.best


def _keep_usable(free_chip: Chip, chains: Chains) -> Chains:
    """Return each chain's largest piece among the free qubits, or else the nearest such qubit."""
    is_usable = free_chip.degrees > 0
    usable = np.flatnonzero(is_usable)
    kept = []
    for chain in chains:
        piece = largest_piece(free_chip, [qubit for qubit in chain if is_usable[qubit]])
        if not piece:
            distances = np.abs(free_chip.positions[usable] - free_chip.positions[chain[0]])
            piece = [int(usable[distances.sum(axis=1).argmin()])]
        kept.append(piece)
    return kept
