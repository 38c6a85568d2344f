"""Share out the members of a batch over submissions, and find their chains in each.

One submission after the other is filled, the largest member first. Where the members of one graph
overflow a submission, the search for copies is asked too, and the layout that holds more is used
again and again.
"""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Member, Request, count_qubits, longest_chain
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.plans.batch import BatchPlan
from dwave_lcge.plans.copies import CopiesPlan
from dwave_lcge.support.budget import Budget

Filling = dict[int, Chains]  # of one submission: the chains of its members, by their numbers

# The members that are offered to one submission would fill it this often. More gives it more
# choice, and a larger entry in the cache.
_OFFERED_FILL = 2.5
# Members of one graph that fill less of a submission than this just go in with the others.
_FILL_FOR_COPIES = 0.5


class Packer(NamedTuple):
    """Packs for one working graph, with at most ``max_qubits`` in a submission of several."""

    service: ChainService
    parameters: EmbeddingParameters
    max_qubits: int

    def pack(self, members: dict[int, Member]) -> Iterator[Filling]:
        """Yield one submission after the other. The members' order changes no search."""
        by_graph = collections.defaultdict(list)
        for number, member in members.items():
            size = count_qubits(member.alone)
            by_graph[-size, member.problem.fingerprint, member.max_length].append(number)
        waiting = []
        for _, numbers in sorted(by_graph.items()):
            alike = [members[number] for number in numbers]
            for copies in self._list_copies(min(alike, key=lambda one: one.alone), len(alike)):
                yield dict(zip(numbers, copies, strict=False))
                numbers = numbers[len(copies) :]
            waiting += numbers
        while waiting:
            filling = self._fill([members[number] for number in waiting])
            yield {waiting[place]: chains for place, chains in filling.items()}
            waiting = [number for place, number in enumerate(waiting) if place not in filling]

    def _list_copies(self, member: Member, count: int) -> list[list[Chains]]:
        """Return the submissions that this many members of one graph get to themselves."""
        qubits = count_qubits(member.alone)
        most = self.max_qubits // qubits
        if count * qubits <= _FILL_FOR_COPIES * self.max_qubits or most < 2:
            return []
        copies = shifted = list(self._fill([member] * min(count, most)).values())
        if len(shifted) == count:
            return []
        if len(shifted) < most:  # shifting is quick, and the search for copies mostly finds more
            copies = max(shifted, self._find_copies(member), key=len)
        full, rest = divmod(count, len(copies))
        return [copies] * (full + (rest > len(shifted)))  # a smaller rest leaves room for others

    def _find_copies(self, member: Member) -> list[Chains]:
        """Return what ``copies="all"`` finds, within the limits on length and qubits."""
        service, parameters, size = self.service, self.parameters, member.problem.size
        # Without a limit, copies keep the same one by themselves, and share their cache entry.
        max_length = service.max_length and member.max_length
        request = Request(member.problem, max_length, work_factor=parameters.work_factor)
        plan = CopiesPlan(request, parameters.seed_or(service.seed))
        budget = parameters.make_budget(service.catalog.options.time_limit)
        chains = service.catalog.problems.get(plan, budget).chains
        copies = [chains[first : first + size] for first in range(0, len(chains), size)]
        copies = [copy for copy in copies if longest_chain(copy) <= member.max_length]
        totals = itertools.accumulate(map(count_qubits, copies))
        return copies[: sum(total <= self.max_qubits for total in totals)]

    def _fill(self, waiting: Sequence[Member]) -> Filling:
        """Fill one submission from a cross-section of the members, which come largest first."""
        qubits = sum(count_qubits(member.alone) for member in waiting)
        stride = math.ceil(qubits / (_OFFERED_FILL * self.max_qubits))
        offered = waiting[::stride]
        if len(offered) > 1:
            seed = self.parameters.seed_or(self.service.seed)
            plan = BatchPlan.from_members(offered, self.max_qubits, seed)
            budget = Budget(cores=self.parameters.make_budget().cores)
            found = plan.split(self.service.catalog.problems.get(plan, budget).chains)
            if any(found[1:]):
                return {stride * place: chains for place, chains in enumerate(found) if chains}
        return {0: waiting[0].alone}
