"""One problem's way to the qubits and back, around ``dwave.embedding``."""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from dwave.embedding import MinimizeEnergy, majority_vote, unembed_sampleset
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.system.warnings import WarningAction, WarningHandler, as_action

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.ocean.ranges import Ranges
from dwave_lcge.ocean.strength import tuned
from dwave_lcge.ocean.wiring import Wiring
from dwave_lcge.samplesets import Embedding
from dwave_lcge.support.arguments import real_number

_ROUNDING = 1e-12  # keeps a scaled sum of biases inside its range


class ReusedStructure(Embedding):
    """Chains that remember the couplers between them, since they serve many problems."""

    def __init__(self, graph: WorkingGraph, chains: dict[Any, Any]) -> None:
        self.wiring = Wiring.of(graph, chains)
        super().__init__(graph.label_pairs(self.wiring.couplers), chains)
        self._couplers: dict[tuple[Any, ...], tuple[Any, ...]] = {}

    def interaction_edges(self, *pair: Any) -> Iterator[Any]:
        if pair not in self._couplers:
            self._couplers[pair] = tuple(super().interaction_edges(*pair))
        return iter(self._couplers[pair])


class EmbeddedProblem:
    """A copy of a BQM on its chains. Bad arguments are refused here, before the QPU is paid for."""

    def __init__(
        self,
        bqm: Any,
        structure: ReusedStructure,
        ranges: Ranges,
        chain_strength: Any,
        chain_break_method: Any,
        warnings: Any,
        seed: int,
    ) -> None:
        began = time.perf_counter()
        self.source, self._structure, self._ranges = bqm, structure, ranges
        # A plain dictionary gets no special treatment for one-qubit chains.
        self.embedding = dict(structure)
        self.handler = _warning_handler(warnings)
        self.saves_warnings = self.handler.action is WarningAction.SAVE
        self.listed = isinstance(chain_break_method, Sequence)
        self.methods = _chain_break_methods(chain_break_method, bqm, self.embedding)
        spins = bqm.copy() if bqm.dtype == np.float64 else dimod.BQM(bqm, dtype=np.float64)
        spins.change_vartype("SPIN")
        self.chain_strength: float | dict[Any, float]
        if isinstance(chain_strength, str) and chain_strength == "auto":
            self.chain_strength, target = tuned(spins, structure.wiring, ranges, seed)
        else:
            self.chain_strength = _chain_strength(chain_strength, spins, structure)
            target = structure.embed_bqm(spins, self.chain_strength)
        self.target = target.change_vartype(bqm.vartype)
        self.embedding_seconds = time.perf_counter() - began
        self.handler.chain_strength(bqm, self.chain_strength, self.embedding)
        self.handler.chain_length(self.embedding)

    def scale_into_ranges(self) -> None:
        """For a QPU that won't do it. A model within range stays as it is."""
        graph, spins = self._structure.wiring.graph, self.target.change_vartype("SPIN", False)
        linear, (rows, columns, quadratic), _, labels = spins.to_numpy_vectors(return_labels=True)
        couplers = to_indices(graph.topology, graph.style, labels)[np.column_stack([rows, columns])]
        if (load := self._ranges.load(graph.topology, couplers, linear, quadratic)) > 1:
            self.target.scale((1 - _ROUNDING) / load)

    def spread_states(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """The child's parameters, with starting states per qubit in place of per variable."""
        spread, variables = dict(parameters), self.source.variables
        qubits = [qubit for chain in self.embedding.values() for qubit in chain]
        owners = [v for v, chain in self.embedding.items() for _ in chain]
        if parameters.get("initial_state") is not None:
            state = _one_state(parameters["initial_state"])
            if missing := [v for v in variables if v not in state]:
                raise ValueError(f"initial_state has no value for variable {missing[0]!r}")
            spread["initial_state"] = {
                q: int(state[v]) for q, v in zip(qubits, owners, strict=True)
            }
        if parameters.get("initial_states") is not None:
            states, labels = dimod.as_samples(parameters["initial_states"])
            column = {label: index for index, label in enumerate(labels)}
            per_variable = column.keys() == set(variables)  # or else they are per qubit already
            spread["initial_states"] = (
                (states[:, [column[v] for v in owners]], qubits)
                if per_variable
                else (states, labels)
            )
        return spread

    def unembed(self, response: Any, chain_break_fraction: bool, return_embedding: bool) -> Any:
        response.resolve()
        began = time.perf_counter()
        method = self.methods if self.listed else self.methods[0]
        sampleset = unembed_sampleset(
            response, self.embedding, self.source, method, chain_break_fraction
        )
        info = sampleset.info
        info.update(response.info)
        if return_embedding:
            names = [_name(method) for method in self.methods]
            timing = {
                "embedding": self.embedding_seconds,
                "unembedding": time.perf_counter() - began,
            }
            info["embedding_context"] = {
                "embedding": self._structure.with_strength(self.chain_strength),
                "chain_break_method": names if self.listed else names[0],
                "embedding_parameters": {},
                "chain_strength": self.chain_strength,
                "timing": timing,
            }
        if self.saves_warnings:
            self.handler.chain_break(response, self.embedding)
            if (
                chain_break_fraction
                and len(sampleset)
                and sampleset.record.chain_break_fraction.all()
            ):
                self.handler.issue("All samples have broken chains")
            info["warnings"] = [*info.get("warnings", ()), *self.handler.saved]
        return sampleset


def _warning_handler(action: Any) -> Any:
    try:
        return WarningHandler(as_action(action))
    except (KeyError, TypeError):
        raise ValueError(f"warnings must be 'ignore' or 'save', not {action!r}") from None


def _chain_strength(given: Any, spins: Any, structure: Any) -> float | dict[Any, float]:
    if given is None or callable(given):
        given = (given or uniform_torque_compensation)(spins, structure)
        if isinstance(given, numbers.Real) and given == 0:  # the rules scale with the couplings
            given = max(map(abs, spins.linear.values()), default=0) or 1
    if isinstance(given, str):
        raise ValueError(f"chain_strength must be a number or 'auto', not {given!r:.40}")
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim):
        given = _by_variable(given, list(spins.variables))
    if not isinstance(given, Mapping):
        return _strength(given)
    try:
        return {variable: _strength(given[variable]) for variable in spins.variables}
    except KeyError as error:
        raise ValueError(f"chain_strength has no value for variable {error.args[0]!r}") from None


def _by_variable(values: Any, variables: list[Any]) -> dict[Any, Any]:
    """Whole numbers are indices, as in Ocean. Other labels take the values in their order."""
    if any(isinstance(variable, numbers.Integral) for variable in variables):
        return dict(enumerate(values))
    if len(values) != len(variables):
        raise ValueError(f"chain_strength has {len(values)} values for {len(variables)} variables")
    return dict(zip(variables, values, strict=True))


def _strength(value: Any) -> float:
    strength = real_number("chain_strength", value[()] if isinstance(value, np.ndarray) else value)
    if not 0 <= strength < math.inf:
        raise ValueError(f"chain_strength must be finite and not negative, not {strength}")
    return strength


def _chain_break_methods(given: Any, bqm: Any, embedding: dict[Any, Any]) -> list[Any]:
    methods = list(given) if isinstance(given, Sequence) else [given]
    if not methods or not all(method is None or callable(method) for method in methods):
        raise TypeError(
            "chain_break_method must be a function such as dwave.embedding.majority_vote, "
            f"or a list of them, not {given!r}"
        )
    for index, method in enumerate(methods):
        # MinimizeEnergy must know the chains, which its caller may not.
        if method is MinimizeEnergy or type(method) is MinimizeEnergy:
            methods[index] = MinimizeEnergy(getattr(method, "bqm", bqm).copy(), embedding)
    return [majority_vote if method is None else method for method in methods]


def _one_state(state: Any) -> Mapping[Any, Any]:
    if isinstance(state, Mapping):
        return state
    values, labels = dimod.as_samples(state)
    if len(values) != 1:
        raise ValueError("initial_state must be one state, such as {variable: value}")
    return dict(zip(labels, values[0], strict=True))


def _name(method: Any) -> str:
    return str(getattr(getattr(method, "func", method), "__name__", type(method).__name__))
