"""One problem's way to the qubits and back, in one copy or in many, around ``dwave.embedding``."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from warnings import warn

import dimod
import numpy as np
from dwave.embedding import unembed_sampleset
from dwave.system.warnings import WarningAction

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.samplesets import ContextOfCopies, Embedding, by_variable
from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.balance import Setting
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.strength import tuned
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.sampling.wiring import Wiring
from dwave_lcge.support.arguments import real_number

Chains = tuple[tuple[Hashable, tuple[Hashable, ...]], ...]

BY_QUBIT = ("anneal_offsets", "flux_biases")
_FAR_MORE_BREAKS = 2, 0.06  # times those expected, and this share on top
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


class SampleOptions(NamedTuple):
    """What ``sample`` was asked for, apart from the model and its chains."""

    chain_strength: Any
    chain_break_method: Any
    chain_break_fraction: bool
    return_embedding: bool
    warnings: Any
    embedding_parameters: Mapping[str, Any] = {}
    in_copies: bool = False
    seed: int = 0
    warn_of_breaks: Callable[[str], None] = warn


class EmbeddedProblem:
    """A copy of a BQM on its chains. Bad arguments are refused here, before the QPU is paid for.

    The variables are taken in sorted order, so that theirs in the model changes no submitted bit.

    Args:
        parameters: For the child.
    """

    def __init__(
        self,
        bqm: Any,
        graph: WorkingGraph,
        embeddings: Sequence[Mapping[Hashable, Any]],
        ranges: Ranges,
        options: SampleOptions,
        parameters: Mapping[str, Any],
    ) -> None:
        began = time.perf_counter()
        self.source, self._graph, self._ranges, self._options = bqm, graph, ranges, options
        variables = sorted_labels(bqm.variables)
        # A plain dictionary gets no special treatment for one-qubit chains.
        self._embeddings = [{v: one[v] for v in bqm.variables} for one in embeddings]
        self._chains = tuple(tuple((v, one[v]) for v in variables) for one in embeddings)
        self._handler = arguments.warning_handler(options.warnings)
        self.saves_warnings = self._handler.action is WarningAction.SAVE
        self._methods = [
            arguments.chain_break_methods(options.chain_break_method, bqm, one)
            for one in self._embeddings
        ]
        spins = _as_spins(bqm, variables)
        self.setting: Setting | None = None
        self._expected_breaks: float | None = None
        if isinstance(options.chain_strength, TunedStrength):
            target = self._tune(spins, parameters, Setting(*options.chain_strength.setting))
        elif isinstance(options.chain_strength, str) and options.chain_strength == "auto":
            target = self._tune(spins, parameters, None)
        else:
            target = self._embed(spins)
        _require_finite(target, "with its chains has a bias that is too large: scale it down")
        # Rounding in a QUBO would leave fields, of which a fast anneal takes none.
        self.target = (
            target if parameters.get("fast_anneal") else target.change_vartype(bqm.vartype)
        )
        self._embedding_seconds = time.perf_counter() - began
        for strength, embedding in zip(self._strengths, self._embeddings, strict=True):
            self._handler.chain_strength(bqm, strength, embedding)
            self._handler.chain_length(embedding)

    @property
    def greatest_strength(self) -> float:
        return max(max(one.values()) if isinstance(one, dict) else one for one in self._strengths)

    def at_strength(
        self, strength: TunedStrength, parameters: Mapping[str, Any]
    ) -> EmbeddedProblem:
        """The same on the same chains."""
        options = self._options._replace(chain_strength=strength)
        return EmbeddedProblem(
            self.source, self._graph, self._embeddings, self._ranges, options, parameters
        )

    def _tune(self, spins: Any, parameters: Mapping[str, Any], setting: Setting | None) -> Any:
        # Bias that is moved within a chain stands against couplings, so both must scale alike.
        evenly = (
            bool(parameters.get("fast_anneal")) or parameters.get("h_gain_schedule") is not None
        )
        wiring = _joined(self._graph, self._chains).wiring
        tuning = tuned(spins, wiring, self._ranges, evenly, self._options.seed, setting)
        self.setting, self._expected_breaks = tuning.setting, tuning.expected_breaks
        self._strengths = tuning.strengths
        if self._options.chain_break_method is None and tuning.may_compile and spins.num_variables:
            method = TiesByEnergy(spins, list(self.source.variables))
            self._methods = [[method]] * len(self._methods)
        return tuning.target

    def _embed(self, spins: Any) -> Any:
        structures, listed = _structures(self._graph, self._chains), list(self.source.variables)
        given = self._options.chain_strength
        self._strengths = [
            arguments.chain_strength(given, spins, one, listed) for one in structures
        ]
        parts = map(
            lambda one, strength: one.embed_bqm(spins, strength), structures, self._strengths
        )
        target = next(parts)
        for part in parts:
            target.update(part)
        return target

    def scale_into_ranges(self) -> None:
        """For a QPU that won't do it. A model within range stays as it is."""
        graph, spins = self._graph, self.target.change_vartype("SPIN", False)
        linear, (rows, columns, quadratic), _, labels = spins.to_numpy_vectors(return_labels=True)
        couplers = to_indices(graph.topology, graph.style, labels)[np.column_stack([rows, columns])]
        if (load := self._ranges.worst_load(graph.topology, couplers, linear, quadratic)) > 1:
            self.target.scale((1 - _ROUNDING) / load)

    def spread(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """The child's parameters, with values by qubit in place of those by variable."""
        spread, variables = dict(parameters), self.source.variables
        owner = {q: v for chains in self._chains for v, chain in chains for q in chain}
        for name in BY_QUBIT:
            if isinstance(given := parameters.get(name), Mapping):
                if unknown := [v for v in given if v not in variables]:
                    raise ValueError(
                        f"{name} has {unknown[0]!r}, which is no variable of the model"
                    )
                values = np.zeros(self._graph.topology.num_indices)
                qubits = to_indices(self._graph.topology, self._graph.style, list(owner))
                values[qubits] = [real_number(name, given.get(v, 0)) for v in owner.values()]
                spread[name] = values.tolist()
        if parameters.get("initial_state") is not None:
            state = arguments.one_state(parameters["initial_state"])
            if missing := [v for v in variables if v not in state]:
                raise ValueError(f"initial_state has no value for variable {missing[0]!r}")
            spread["initial_state"] = {qubit: int(state[v]) for qubit, v in owner.items()}
        if parameters.get("initial_states") is not None:
            states, labels = dimod.as_samples(parameters["initial_states"])
            column = {label: index for index, label in enumerate(labels)}
            per_variable = column.keys() == set(variables)  # or else they are per qubit already
            spread["initial_states"] = (
                (states[:, [column[v] for v in owner.values()]], list(owner))
                if per_variable
                else (states, labels)
            )
        return spread

    def unembed(self, response: Any) -> Any:
        response.resolve()
        began, options = time.perf_counter(), self._options
        if response.vartype is not self.source.vartype:
            response = response.change_vartype(self.source.vartype, inplace=False)
        column = {qubit: index for index, qubit in enumerate(response.variables)}
        parts = [self._unembed_copy(response, column, index) for index in range(len(self._chains))]
        sampleset = dimod.concatenate(parts) if len(parts) > 1 else parts[0]
        info = sampleset.info
        info.update(response.info)
        if options.return_embedding or self._expected_breaks is not None:
            breaks = self._breaks(response, column)
            self._check_breaks(breaks)
            if options.return_embedding:
                info["embedding_context"] = self._context(breaks, time.perf_counter() - began)
        if self.saves_warnings:
            fractions = (
                sampleset.record.chain_break_fraction if options.chain_break_fraction else []
            )
            if len(fractions) and all(fractions):
                self._handler.issue("All samples have broken chains")
            info["warnings"] = [*info.get("warnings", ()), *self._handler.saved]
        return sampleset

    def _breaks(self, response: Any, column: dict[Any, int]) -> dict[Hashable, float]:
        """For each variable, the share of reads in which its chain broke, over all copies."""
        record, variables = response.record, self.source.variables
        chains = [chain for one in self._embeddings for chain in one.values()]
        if not (chains and record.num_occurrences.sum()):
            return dict.fromkeys(variables, 0.0)
        lengths = np.array(list(map(len, chains)))
        ups = record.sample[:, [column[qubit] for chain in chains for qubit in chain]] > 0
        broken = np.add.reduceat(ups, lengths.cumsum() - lengths, 1, dtype=np.int32) % lengths > 0
        shares = np.average(broken, 0, record.num_occurrences).reshape(-1, len(variables))
        return dict(zip(variables, shares.mean(axis=0).tolist(), strict=True))

    def _check_breaks(self, breaks: dict[Hashable, float]) -> None:
        expected, (factor, margin) = self._expected_breaks, _FAR_MORE_BREAKS
        if (
            expected is not None
            and (found := sum(breaks.values()) / len(breaks)) > factor * expected + margin
        ):
            self._options.warn_of_breaks(
                f'{found:.0%} of the chains broke, where chain_strength="auto" expected up to '
                f"{expected:.1%}. Find the strength on this sampler: "
                "sampler.sample(bqm, chain_strength=sampler.tune(bqm))"
            )

    def _unembed_copy(self, response: Any, column: dict[Any, int], index: int) -> Any:
        embedding, methods, options = self._embeddings[index], self._methods[index], self._options
        if options.in_copies:
            qubits = [qubit for chain in embedding.values() for qubit in chain]
            samples = response.record.sample[:, [column[qubit] for qubit in qubits]], qubits
            vectors = response.data_vectors | {"copy": np.full(len(response), index)}
            response = dimod.SampleSet.from_samples(samples, response.vartype, **vectors)
        if self.saves_warnings:
            self._handler.chain_break(response, embedding)
        method = methods if isinstance(options.chain_break_method, Sequence) else methods[0]
        if method is methods and not embedding:  # Ocean can't join samples that have no variables
            once = unembed_sampleset(response, {}, self.source, None, options.chain_break_fraction)
            vectors = {
                name: np.repeat(one, len(methods)) for name, one in once.data_vectors.items()
            }
            samples = np.empty((len(methods), 0), np.int8), []
            return dimod.SampleSet.from_samples(
                samples, once.vartype, **vectors, chain_break_method=np.arange(len(methods))
            )
        return unembed_sampleset(
            response, embedding, self.source, method, options.chain_break_fraction
        )

    def _context(self, breaks: dict[Hashable, float], unembedding_seconds: float) -> dict[str, Any]:
        options, strength = self._options, self._strengths[0]
        names = list(map(arguments.method_name, self._methods[0]))
        context: dict[str, Any] = ContextOfCopies() if options.in_copies else {}
        if options.in_copies:
            context["embeddings"] = self._embeddings
            if any(isinstance(one, Mapping) or one != strength for one in self._strengths):
                strength = {
                    (index, v): one[v] if isinstance(one, Mapping) else one
                    for index, one in enumerate(self._strengths)
                    for v in self.source.variables
                }
            structure = _joined(self._graph, self._chains)
        else:
            (structure,) = _structures(self._graph, self._chains)
        strength = by_variable(strength) if isinstance(strength, Mapping) else strength
        context |= {
            "embedding": structure.with_strength(strength),
            "chain_break_method": names
            if isinstance(options.chain_break_method, Sequence)
            else names[0],
            "embedding_parameters": dict(options.embedding_parameters),
            "chain_strength": strength,
            "chain_break_frequency": breaks,
            "timing": {"embedding": self._embedding_seconds, "unembedding": unembedding_seconds},
        }
        return context


def require_finite_biases(bqm: Any) -> None:
    _require_finite(bqm, "has a bias that is not a finite number")


def _require_finite(bqm: Any, fault: str) -> None:
    linear, (_, _, quadratic), offset = bqm.to_numpy_vectors(list(bqm.variables))
    if not all(np.isfinite(np.asarray(part, float)).all() for part in (linear, quadratic, offset)):
        raise ValueError(f"the model {fault}")


def _as_spins(bqm: Any, variables: list[Hashable]) -> Any:
    """In double precision, with every sum taken in the order of these variables."""
    linear, (rows, columns, quadratic), offset = bqm.to_numpy_vectors(variables, sort_indices=True)
    quadratic = rows, columns, quadratic.astype(float)
    model = dimod.BQM.from_numpy_vectors(
        linear.astype(float), quadratic, float(offset), bqm.vartype, variable_order=variables
    )
    _require_finite(model.change_vartype("SPIN"), "has biases that are too large: scale it down")
    return model


@functools.lru_cache(maxsize=8)
def _structures(graph: WorkingGraph, copies: tuple[Chains, ...]) -> list[ReusedStructure]:
    return [ReusedStructure(graph, dict(chains)) for chains in copies]


@functools.lru_cache(maxsize=8)
def _joined(graph: WorkingGraph, copies: tuple[Chains, ...]) -> ReusedStructure:
    """All copies as one embedding of the pairs (copy, variable)."""
    chains = {(index, v): chain for index, one in enumerate(copies) for v, chain in one}
    return ReusedStructure(graph, chains)
