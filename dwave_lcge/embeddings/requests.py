"""What a search is asked for, and how its answers compare."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import FloatArray, IntArray

TOO_LARGE_ADVICE = (
    "To go on anyway, embed_part() embeds as much of it as fits (embed --part in the command), "
    "and dwave_lcge.hybrid.DecomposingComposite samples it in parts"
)


class NoEmbeddingError(ValueError):
    """The problem can't fit on the chip, or the search found no chains for it.

    The message says which, how near the search got, and what to try. It is a ``ValueError``.
    """

    _nearest: Chains | None = None


def near_miss_error(message: str, nearest: Chains | None) -> NoEmbeddingError:
    """Return the error of a failed search, with the invalid chains that came nearest."""
    error = NoEmbeddingError(message)
    error._nearest = nearest
    return error


def nearest_attempt(error: NoEmbeddingError) -> Chains:
    """Return the chains that came nearest, or nothing if no search was made."""
    return error._nearest or []


@dataclass(frozen=True)
class Pins:
    """What a caller prescribes for some variables' chains, in linear indices."""

    fixed: Mapping[int, list[int]] = field(default_factory=dict)  # exactly these qubits
    restricted: Mapping[int, list[int]] = field(default_factory=dict)  # none but these
    initial: Mapping[int, list[int]] = field(default_factory=dict)  # to start from

    @property
    def are_binding(self) -> bool:
        """Whether any chain is fixed or restricted, which only the router can honour."""
        return bool(self.fixed or self.restricted)

    def __bool__(self) -> bool:
        return bool(self.fixed or self.restricted or self.initial)


NO_PINS = Pins()


@dataclass(frozen=True, eq=False)
class PartWeights:
    """What each variable and each edge adds to the value of a part that keeps it."""

    variables: FloatArray
    edges: FloatArray
    drops_couplings: bool

    def among(self, problem: Problem, variables: IntArray) -> PartWeights:
        """Return the weights of ``problem.among(variables)``, where those are sorted."""
        inside = np.logical_and(*np.isin(np.arange(problem.size), variables)[problem.edges.T])
        return PartWeights(self.variables[variables], self.edges[inside], self.drops_couplings)


NO_WEIGHTS = PartWeights(np.zeros(0), np.zeros(0), False)


class Request(NamedTuple):
    """A search is asked for chains for this problem, within these limits."""

    problem: Problem
    max_length: int | None = None
    pins: Pins = NO_PINS
    work_factor: float = 1.0  # times the default amount of work
    weights: PartWeights = NO_WEIGHTS  # of a part
    coordinates: IntArray | None = None  # from the caller's labels, which may show a lattice

    def among(self, variables: IntArray) -> Request:
        """Return the same for these variables alone, which are sorted."""
        return self._replace(
            problem=self.problem.among(variables),
            weights=self.weights
            if self.weights is NO_WEIGHTS
            else self.weights.among(self.problem, variables),
            coordinates=None if self.coordinates is None else self.coordinates[variables],
        )


class Member(NamedTuple):
    """One problem of a batch, which is to share the chip with others."""

    problem: Problem
    alone: Chains  # those that it gets on a chip of its own
    max_length: int


class Candidate(NamedTuple):
    """A method returns these chains. They are valid unless ``fault`` says what is wrong."""

    chains: Chains
    fault: str = ""
    distance: float = 0  # from being valid: of several that are not, the nearest is reported
    method: str = ""  # what made it, for the log


ORIGIN_KINDS = ("given", "cached", "searched", "repaired")  # of several, the last one counts


class Origin(NamedTuple):
    """Where chains came from."""

    kind: str = "given"  # by the caller, as fixed chains, as labels or as a template
    seconds: float | None = None  # that their search took, if that is known


def rank_chains(chains: Chains) -> tuple[int, int, int]:
    """Return the sort key of all searches and of the cache. Less is better.

    More chains come first, so that any embedding beats none, then a shorter longest chain, and then
    fewer qubits.
    """
    return -len(chains), longest_chain(chains), count_qubits(chains)


def longest_chain(chains: Chains) -> int:
    return max(map(len, chains), default=0)


def count_qubits(chains: Chains) -> int:
    return sum(map(len, chains))
