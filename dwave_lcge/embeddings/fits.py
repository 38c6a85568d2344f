"""What fitting is asked for, and how its answers compare."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import IntArray

WAYS_ON = (
    "To go on anyway, embed_part() embeds as much of it as fits (embed --part in the command), "
    "and dwave_lcge.hybrid.DecomposingComposite samples it in parts"
)


class NoEmbeddingError(ValueError):
    """The problem can't fit, or the search found no way."""

    nearest: Chains = []  # noqa: RUF012  (chains that overlap, if a search was made)


@dataclass(frozen=True)
class Pins:
    """What a caller prescribes for some variables' chains, in linear indices."""

    fixed: Mapping[int, list[int]] = field(default_factory=dict)  # exactly these qubits
    restricted: Mapping[int, list[int]] = field(default_factory=dict)  # none but these
    initial: Mapping[int, list[int]] = field(default_factory=dict)  # to start from

    @property
    def are_binding(self) -> bool:
        """Only the router can keep to such pins."""
        return bool(self.fixed or self.restricted)

    def __bool__(self) -> bool:
        return bool(self.fixed or self.restricted or self.initial)


NO_PINS = Pins()


@dataclass(frozen=True, eq=False)
class Goal:
    """What each variable and each edge adds to the value of a part that keeps it."""

    variables: Any
    edges: Any
    drops_couplings: bool

    def among(self, problem: Problem, variables: IntArray) -> Goal:
        """For ``problem.among(variables)``, where those are sorted."""
        inside = np.isin(problem.edges, variables).all(axis=1)
        return Goal(self.variables[variables], self.edges[inside], self.drops_couplings)


NO_GOAL = Goal(np.zeros(0), np.zeros(0), False)


class Request(NamedTuple):
    """A problem, part or copies of it, or the largest balanced biclique.

    The answer is a list of chains. In a part, a variable that is left out has an empty one.
    """

    kind: Literal["problem", "part", "copies", "biclique", "overlap"]
    problem: Problem  # for a biclique, the empty one
    longest: int | None = None
    copies: int | None = None  # None for as many as fit
    pins: Pins = NO_PINS
    effort: float = 1.0  # times the default amount of work
    seed: int | None = None  # None for the builder's own
    fresh: bool = False  # the answer is used once, so it is neither looked up nor kept
    by_template: bool = True  # or else a complete graph is fitted like any other
    goal: Goal = NO_GOAL  # of a part
    labels: Sequence[Hashable] = ()  # the caller's, which may show that the problem is a lattice

    @property
    def is_clique(self) -> bool:
        """Whether the template's clique is the answer as it is."""
        special = self.fresh or bool(self.pins) or not self.by_template
        return self.problem.size == 0 or (self.problem.density == 1 and not special)

    def among(self, variables: IntArray) -> Request:
        """The same for these variables alone, which are sorted."""
        return self._replace(
            problem=self.problem.among(variables),
            goal=self.goal.among(self.problem, variables) if self.kind == "part" else NO_GOAL,
            labels=[self.labels[v] for v in variables.tolist()] if self.labels else (),
        )

    def problem_of(self, chains: Chains) -> Problem:
        """What an answer with this many chains has to embed."""
        if self.kind == "biclique":
            return Problem.biclique(len(chains) // 2, len(chains) // 2)
        if self.kind == "copies":
            return self.problem.repeated(len(chains) // self.problem.size)
        return self.problem

    def as_document(self) -> dict[str, Any]:
        """What identifies the answer. Only the rarer arguments add keys to the first four."""
        document: dict[str, Any] = dict(zip(self._fields[:4], self, strict=False))
        document["problem"] = self.problem.fingerprint
        if self.pins:
            listed = json.dumps([sorted(chains.items()) for chains in astuple(self.pins)])
            document["pins"] = hashlib.sha256(listed.encode()).hexdigest()
        if self.kind == "part":
            goal = self.goal
            worths = np.concatenate([goal.variables, goal.edges]).astype("<f4").tobytes()
            document["worths"] = hashlib.sha256(worths).hexdigest()
            document["drops_couplings"] = goal.drops_couplings
        return document | ({} if self.effort == 1 else {"effort": self.effort})


def rank(chains: Chains) -> tuple[int, int, int]:
    """The one rule for all searches and for the cache. Less is better.

    More chains come first, so that any embedding beats none, then a shorter longest chain, and then
    fewer qubits.
    """
    return -len(chains), longest_of(chains), qubits_of(chains)


def longest_of(chains: Chains) -> int:
    return max(map(len, chains), default=0)


def qubits_of(chains: Chains) -> int:
    return sum(map(len, chains))
