"""The compiled router, set up for a problem on a chip."""

from __future__ import annotations

import copy
import itertools
import math
from typing import Any

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NO_PINS, Pins
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import IntArray
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.router import route
from dwave_lcge.search.routing.kernels.wires import (
    ANYWHERE,
    LINKS,
    NEVER,
    NEXT,
    QUBIT,
    TIES,
    Nets,
    Prices,
    Wires,
)
from dwave_lcge.search.routing.settings import Routing
from dwave_lcge.support.budget import Budget

_WORK_PER_CALL = 3_000_000  # a few milliseconds between looks at the clock
_SPARE_ROOM = 16  # in each chain, beyond what its edges call for
_USEFUL_COUPLERS = 0.7  # of a qubit in a hub's chain
_QUBITS_PER_FAULT = 2
_BARRED = 1e9  # the price of a fixed chain's qubits


class Router:
    """One run that can be paused and copied. It keeps the best valid chains that it passes through.

    Args:
        start: A connected chain for each variable. They may overlap.
        longest: No longer chains are kept.
    """

    def __init__(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        seed: int,
        longest: int | None = None,
        pins: Pins = NO_PINS,
    ) -> None:
        self.chip, self.problem = chip, problem
        self._graph = routing_graph(chip)
        self._limit = min(longest or NEVER, NEVER)
        self._nets = _nets(chip, problem, start, pins)
        self._wires = Wires.empty(len(chip.degrees), self._nets, seed)
        self._aim = self._limit
        least = least_lengths(problem, chip.graph)
        self.least_rank = int(least.max()), int(least.sum())  # which no chains can beat
        self._lay(start)

    @property
    def work(self) -> int:
        return int(self._wires.status["work"])

    @property
    def sweeps(self) -> int:
        return int(self._wires.status["sweeps"])

    @property
    def faults(self) -> int:
        """The overlaps and unmet edges at present."""
        return int(self._wires.status["overlaps"] + self._wires.status["unmet"])

    @property
    def fewest_faults(self) -> int:
        return min(self.faults, int(self._wires.status["fewest_faults"]))

    @property
    def qubits(self) -> int:
        """Those in use at present, with a shared one counted for each of its chains."""
        return int(self._wires.status["qubits"])

    @property
    def rank(self) -> tuple[int, int]:
        """The longest chain and the qubits of the best valid chains. Both are vast without any."""
        return int(self._wires.status["best_longest"]), int(self._wires.status["best_qubits"])

    @property
    def promise(self) -> float:
        """The qubits that the present chains would need, at a few for each fault."""
        return self.qubits + _QUBITS_PER_FAULT * self.faults

    @property
    def best(self) -> Chains:
        """The best valid chains so far, or none."""
        wires = self._wires
        return self._chains(wires.best_nodes, wires.best_length) if self.is_valid() else []

    @property
    def current(self) -> Chains:
        return self._chains(self._wires.nodes[:, QUBIT], self._wires.length)

    def is_valid(self) -> bool:
        return self.rank[0] < NEVER

    def shortfall(self) -> str:
        """How near a run without valid chains got."""
        if unmet := int(self._wires.status["unmet"]):
            return f"left {unmet} of the edges unmet"
        if overlong := np.count_nonzero(self._wires.length > self._limit) * (
            not self.fewest_faults
        ):
            return f"left {overlong} of the chains too long"
        return f"left {max(1, self.fewest_faults)} of the qubits in more than one chain"

    def remember(self, other: Router) -> None:
        """Take over the best chains of a run on the same problem, if they are better."""
        room = np.diff(self._nets.first)
        if other.rank < self.rank and (other._wires.best_length <= room).all():
            wires, theirs = self._wires, other._wires
            wires.best_length[:] = theirs.best_length
            rows = [_rows(nets.first, theirs.best_length) for nets in (self._nets, other._nets)]
            wires.best_nodes[rows[0]] = theirs.best_nodes[rows[1]]
            wires.status["best_longest"], wires.status["best_qubits"] = other.rank

    def fork(self, seed: int) -> Router:
        """A copy that goes its own way."""
        other = copy.copy(self)
        other._wires = Wires(*(part.copy() for part in self._wires))
        other._wires.status["random"] = seed
        return other

    def anneal(self, settings: Routing, progress: float, work: float, budget: Budget) -> None:
        """Work at the settings that a run has after this share of it."""
        usual = self.qubits / self.problem.size
        prices = Prices(
            heat=_between(settings.heat, progress),
            overlap=_between(settings.overlap, progress**2),
            convexity=settings.convexity / max(1, usual - 1),
            usual=usual,
            aim=self._next_aim(settings, progress),
            limit=self._limit,
            **{name: float(getattr(settings, name)) for name in _AS_THEY_ARE},
        )
        end = self.work + work
        while self.work < end and self.rank[0] > 1 and not budget.over:
            until = math.ceil(min(end, self.work + _WORK_PER_CALL))
            route(self._wires, self._graph, self._nets, prices, until)

    def _next_aim(self, settings: Routing, progress: float) -> int:
        """Aim one below the longest chain while that pays, and in the end at what was reached."""
        status, (first, last) = self._wires.status, settings.squeezing
        reached, status["least_longest"] = int(status["least_longest"]), NEVER
        if first <= progress < last and self.is_valid():
            self._aim = self.rank[0] - 1 - self.rank[0] // 10
        elif first <= progress < last and reached < NEVER:
            self._aim = reached
        elif progress >= last:
            self._aim = self.rank[0]
        # Where every chain would be under pressure, it only hinders.
        return min(self._limit, max(self._aim, 2))

    def _lay(self, start: Chains) -> None:
        wires, first = self._wires, self._nets.first
        wires.length[:] = list(map(len, start))
        rows = _rows(first, wires.length)
        qubits = np.fromiter(itertools.chain.from_iterable(start), np.int32)
        wires.nodes[rows, QUBIT] = qubits
        for variable in np.flatnonzero(wires.length > 1):
            _tie(self.chip, wires.nodes[first[variable] :][: wires.length[variable]])
        fixed = np.repeat(self._nets.fixed, wires.length)
        wires.nodes[rows, LINKS] = fixed  # a link that is never undone keeps a node
        wires.price[qubits[fixed]] = _BARRED
        np.add.at(wires.users, qubits, 1)
        wires.status["qubits"] = len(qubits)
        wires.status["overlaps"] = len(qubits) - np.count_nonzero(wires.users)

    def _chains(self, qubits: Any, lengths: Any) -> Chains:
        qubits = qubits[_rows(self._nets.first, lengths)].tolist()
        ends = [0, *lengths.cumsum().tolist()]
        return [qubits[begin:end] for begin, end in itertools.pairwise(ends)]


_AS_THEY_ARE = set(Prices._fields) & set(Routing._fields) - {"heat", "overlap", "convexity"}


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)


def _rows(first: IntArray, lengths: IntArray) -> IntArray:
    """The rows of all nodes, chain by chain."""
    before = lengths.cumsum() - lengths
    rows: IntArray = np.repeat(first[:-1] - before, lengths) + np.arange(lengths.sum())
    return rows


def _tie(chip: Chip, nodes: Any) -> None:
    """Make a tree of a connected chain."""
    loose = {qubit: row for row, qubit in enumerate(nodes[:, QUBIT].tolist())}
    reached = [loose.popitem()]
    for qubit, row in reached:
        for other in chip.neighbours(qubit):
            if other in loose:
                reached.append((other, loose.pop(other)))
                nodes[[row, reached[-1][1]], NEXT] ^= [other, qubit]
                nodes[[row, reached[-1][1]], TIES] += 1


def _nets(chip: Chip, problem: Problem, start: Chains, pins: Pins) -> Nets:
    offsets, partner = (part.astype(np.int32) for part in Adjacency.of(problem.size, problem.edges))
    source = np.repeat(np.arange(problem.size), problem.degrees)
    topology, lengths = chip.graph.topology, np.array(list(map(len, start)))
    roots = np.array([chain[0] for chain in start])
    places = chip.places[roots]
    ways = np.abs(places[source] - places[partner]).sum(axis=1) / topology.span
    ways = np.bincount(source, ways, problem.size) / np.sqrt(np.maximum(1, problem.degrees / 8))
    room = np.minimum(len(chip.degrees), _SPARE_ROOM + lengths + problem.degrees + ways).astype(int)

    rule, fixed = np.full(problem.size, ANYWHERE, np.int32), np.zeros(problem.size, dtype=bool)
    allowed = np.zeros((1 + len(pins.restricted), len(chip.degrees)), dtype=bool)
    for row, (variable, qubits) in enumerate(pins.restricted.items(), start=1):
        rule[variable], allowed[row, qubits] = row, True
    for variable in pins.fixed:
        rule[variable], fixed[variable], room[variable] = 0, True, lengths[variable]
    if pins:  # a pin can send a chain a long way round
        room[~fixed] += 2 * sum(topology.cells) // topology.span
    return Nets(
        offsets=offsets,
        partner=partner,
        twin=np.lexsort((source, partner)).astype(np.int32),
        first=np.concatenate([[0], room.cumsum()]).astype(np.int32),
        need=problem.degrees / max(1, _USEFUL_COUPLERS * (chip.degrees.max() - 2)),
        rule=rule,
        allowed=allowed,
        fixed=fixed,
        order=np.lexsort((places[:, 1], places[:, 0] // topology.span)).astype(np.int32),
    )
