"""What fitting is asked for, and how its answers compare."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem


class NoEmbeddingError(ValueError):
    """The problem can't fit, or the search found no way."""


class Request(NamedTuple):
    """A problem, copies of it, or the largest balanced biclique. The answer is a list of chains."""

    kind: Literal["problem", "copies", "biclique"]
    problem: Problem  # for a biclique, the empty one
    longest: int | None = None
    copies: int | None = None  # None for as many as fit

    def problem_of(self, chains: Chains) -> Problem:
        """What an answer with this many chains has to embed."""
        if self.kind == "biclique":
            return Problem.biclique(len(chains) // 2, len(chains) // 2)
        if self.kind == "copies":
            return self.problem.repeated(len(chains) // self.problem.size)
        return self.problem

    def as_document(self) -> dict[str, Any]:
        return self._asdict() | {"problem": self.problem.fingerprint}


def rank(chains: Chains) -> tuple[int, int, int]:
    """Less is better: more chains, then a shorter longest chain, then fewer qubits."""
    return -len(chains), longest_of(chains), qubits_of(chains)


def longest_of(chains: Chains) -> int:
    return max(map(len, chains), default=0)


def qubits_of(chains: Chains) -> int:
    return sum(map(len, chains))
