"""minorminer's parameters, checked and put in our search's terms."""

from __future__ import annotations

import difflib
import logging
import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.embeddings.requests import Pins
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.support.arguments import check_real_number
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.notices import warn
from dwave_lcge.support.saved_labels import list_saved_items, match_keys

logger = logging.getLogger("dwave_lcge")

_REPEATING = {"timeout", "random_seed"}  # any other parameter asks for fresh chains
_NUMBERS = (
    "timeout",
    "random_seed",
    "tries",
    "chainlength_patience",
    "threads",
    "verbose",
    # These steer minorminer's own passes, which our search doesn't have.
    "max_no_improvement",
    "inner_rounds",
    "max_beta",
    "max_fill",
)
_CHAINS = ("fixed_chains", "restrict_chains", "initial_chains", "suspend_chains")
_KNOWN = (*_NUMBERS, *_CHAINS, "return_overlap", "interactive", "skip_initialization")
_Listed = dict[Hashable, list[Hashable]]
_USUAL = 10  # minorminer's default tries and patience, which stand for our default effort
_LEAST_WORK_FACTOR = 0.2  # with less, chains get much longer
_MOST_WORK_FACTOR = 5.0  # with more, they hardly get shorter


@dataclass(frozen=True)
class EmbeddingParameters:
    """What ``find_embedding`` was called with, or a composite's ``embedding_parameters``."""

    given: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name in self.given:
            if name not in _KNOWN:
                close = difflib.get_close_matches(str(name), _KNOWN, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(_KNOWN)}"
                raise TypeError(f"unknown embedding parameter {name!r}: {hint}")
        for name in _NUMBERS:
            self._read_number(name, 0)
        if self._read_number("random_seed", 0) == math.inf:
            raise ValueError("random_seed must be finite")

    @property
    def seed(self) -> int | None:
        seed = self.given.get("random_seed")
        return None if seed is None else int(seed)

    def seed_or(self, default: int) -> int:
        return int(default) if self.seed is None else self.seed

    @property
    def wants_fresh_chains(self) -> bool:
        """Whether each call should differ. Programs that tune minorminer take the best of many."""
        return self.seed is None and not self.given.keys() <= _REPEATING

    @property
    def attempts(self) -> int:
        return max(1, math.ceil(min(self._read_number("tries", _USUAL), 1e9) / _USUAL))

    @property
    def work_factor(self) -> float:
        share = self._read_number("chainlength_patience", _USUAL) / _USUAL
        return min(_MOST_WORK_FACTOR, max(_LEAST_WORK_FACTOR, share))

    @property
    def needs_minorminer(self) -> bool:
        return bool(self._read_chains("suspend_chains"))

    def make_budget(self, time_limit: float | None = None) -> Budget:
        log = logger.info if self.given.get("interactive") else _print_line
        return Budget(
            time_limit,
            timeout=self._read_number("timeout", math.inf),
            cores=int(min(self._read_number("threads", 0), 1e9)) or None,
            log=log if self._read_number("verbose", 0) else None,
        )

    def limit_timeout(self, seconds: float) -> EmbeddingParameters:
        """Return them with a timeout of at most this."""
        timeout = min(seconds, self._read_number("timeout", math.inf))
        return EmbeddingParameters({**self.given, "timeout": timeout})

    @property
    def fixed_variables(self) -> list[Hashable]:
        """The variables with a fixed chain, which keep their qubits even if no edge names them."""
        return list(self._read_chains("fixed_chains"))

    def resolve_keys(self, variables: Iterable[Hashable]) -> EmbeddingParameters:
        """Return them with real labels. From JSON, variables come as text and tuples as lists."""
        given, known = dict(self.given), set(variables)
        for name in filter(self._read_chains, _CHAINS):
            chains = self._read_chains(name)
            if not chains.keys() <= known:
                chains = _match_keys(name, chains, known)
            if name != "suspend_chains":
                chains = {
                    v: [tuple(q) if isinstance(q, list) else q for q in c]
                    for v, c in chains.items()
                }
            given[name] = chains
        return EmbeddingParameters(given)

    def require_no_chains(self, use: str) -> None:
        if named := [name for name in _CHAINS if self._read_chains(name)]:
            raise ValueError(f"{named[0]} is about one embedding, and can't be used with {use}")

    def make_pins(self, problem: LabelledProblem, graph: WorkingGraph) -> Pins:
        """Return the chains in indices. A fixed one must be sound. Others lose broken qubits."""
        if not any(map(self._read_chains, _CHAINS)):
            return Pins()
        number = {label: index for index, label in enumerate(problem.labels)}
        fixed, restricted, initial = (
            {number[v]: chain for v, chain in self._read_qubits(name, graph).items() if v in number}
            for name in _CHAINS[:3]
        )
        taken: dict[int, int] = {}
        for variable, chain in fixed.items():
            label = problem.labels[variable]
            if not set(chain) <= set(restricted.pop(variable, chain)):
                raise ValueError(f"the fixed chain of {label!r} is outside its restrict_chains")
            for qubit in chain:
                if (other := taken.setdefault(qubit, variable)) != variable:
                    names = f"{problem.labels[other]!r} and {label!r}"
                    raise ValueError(f"the fixed chains of {names} share a qubit")
        if fixed and (in_pieces := _find_disconnected(fixed, graph)):
            label = problem.labels[in_pieces[0]]
            raise ValueError(f"the fixed chain of {label!r} is not connected")
        for variable, chain in restricted.items():
            chain[:] = [qubit for qubit in chain if qubit not in taken]
            if not chain:
                label = problem.labels[variable]
                raise ValueError(f"restrict_chains leaves no free working qubit for {label!r}")
        return Pins(fixed, restricted, {v: chain for v, chain in initial.items() if chain})

    def _read_qubits(self, name: str, graph: WorkingGraph) -> dict[Hashable, list[int]]:
        chains = self._read_chains(name)
        labels = [qubit for chain in chains.values() for qubit in chain]
        indices = to_indices(graph.topology, graph.style, labels)
        works = np.isin(indices, graph.qubits)
        if name == "fixed_chains" and not works.all():
            raise ValueError(f"{name} has {labels[works.argmin()]!r}, which is no working qubit")
        qubits = iter(np.where(works, indices, -1).tolist())
        return {v: sorted({next(qubits) for _ in chain} - {-1}) for v, chain in chains.items()}

    def _read_chains(self, name: str) -> _Listed:
        """Return them without empty entries."""
        given = self.given.get(name)
        try:
            pairs = dict(list_saved_items(given) or (() if given is None else given)).items()
        except (TypeError, ValueError):
            pairs = None
        if pairs is None or not all(isinstance(chain, Collection) for _, chain in pairs):
            raise TypeError(f"{name} must map variables to lists of qubits, not {given!r:.60}")
        return {variable: list(chain) for variable, chain in pairs if len(chain)}

    def _read_number(self, name: str, default: float) -> float:
        value = self.given.get(name)
        if value is None:
            return default
        number = (
            float(value) if isinstance(value, bool | np.bool_) else check_real_number(name, value)
        )
        if not number >= 0:
            raise ValueError(f"{name} must not be negative, not {value}")
        return number


NO_PARAMETERS = EmbeddingParameters({})


def _match_keys(name: str, chains: _Listed, variables: set[Hashable]) -> _Listed:
    """Turn text into the variable so written. An unknown fixed chain stays, to reserve qubits."""
    found = {}
    for variable, chain in zip(match_keys(chains, variables), chains.values(), strict=True):
        if variable in found:
            raise ValueError(f"{name} has two chains for the variable {variable!r}")
        found[variable] = chain
    unknown = [key for key in found if key not in variables]
    if unknown and name in ("initial_chains", "restrict_chains"):
        warn(
            f"{name} has {len(unknown)} keys that are no variables of the problem, "
            f"such as {unknown[0]!r}: they are ignored"
        )
        return {key: chain for key, chain in found.items() if key in variables}
    return found


def _print_line(line: str) -> None:
    print(f"dwave-lcge: {line}", flush=True)


def _find_disconnected(chains: dict[int, list[int]], graph: WorkingGraph) -> list[int]:
    """Return the variables whose chains, which share no qubit, are not connected."""
    unlinked = Problem(len(chains), np.zeros((0, 2), np.int64))
    return [
        list(chains)[fault.chains[0]]
        for fault in find_embedding_faults(list(chains.values()), unlinked, graph)
    ]
