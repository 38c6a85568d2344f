"""The way back from the qubits' samples to the model's, in one copy or in many."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from dwave.embedding import unembed_sampleset
from dwave.system.warnings import WarningAction

from dwave_lcge.samplesets import ContextOfCopies
from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.layout import Layout

_FAR_MORE_BREAKS = 2, 0.06  # times those expected, and this share on top


class Unembedding:
    """This votes on each chain, and adds the notes and the warnings that were asked for."""

    def __init__(
        self,
        bqm: Any,
        embeddings: Sequence[Mapping[Hashable, Any]],
        layout: Layout,
        options: SampleOptions,
    ) -> None:
        self.source, self._layout, self._options = bqm, layout, options
        # A plain dictionary gets no special treatment for one-qubit chains.
        self.embeddings = [{v: one[v] for v in bqm.variables} for one in embeddings]
        self.handler = arguments.warning_handler(options.warnings)
        self.saves_warnings = self.handler.action is WarningAction.SAVE
        method = options.chain_break_method
        self._methods = [arguments.chain_break_methods(method, bqm, one) for one in self.embeddings]

    def vote_by(self, method: Any) -> None:
        self._methods = [[method]] * len(self._methods)

    def __call__(
        self, response: Any, expected_breaks: float | None, notes: Callable[[], dict[str, Any]]
    ) -> Any:
        if not isinstance(response, dimod.SampleSet):
            raise TypeError(f"expected the SampleSet of the job's model, not {response!r:.60}")
        response.resolve()
        began, options, issued = time.perf_counter(), self._options, len(self.handler.saved)
        if response.vartype is not self.source.vartype:
            response = response.change_vartype(self.source.vartype, inplace=False)
        column = {qubit: index for index, qubit in enumerate(response.variables)}
        if missing := [qubit for qubit in self._layout.wiring.labels if qubit not in column]:
            raise ValueError(
                f"the samples are not of this job's model: they lack qubit {missing[0]!r}"
            )
        parts = [self._unembed_copy(response, column, at) for at in range(len(self.embeddings))]
        sampleset = dimod.concatenate(parts) if len(parts) > 1 else parts[0]
        info = sampleset.info
        info.update(response.info)
        if options.return_embedding or expected_breaks is not None:
            breaks = self._breaks(response, column)
            self._check_breaks(breaks, expected_breaks)
            if options.return_embedding:
                info["embedding_context"] = self._context(breaks, notes())
                info["embedding_context"]["timing"]["unembedding"] = time.perf_counter() - began
        if self.saves_warnings:
            fractions = (
                sampleset.record.chain_break_fraction if options.chain_break_fraction else []
            )
            if len(fractions) and all(fractions):
                self.handler.issue("All samples have broken chains")
            info["warnings"] = [*info.get("warnings", ()), *self.handler.saved]
            del self.handler.saved[issued:]  # they are not about the job's next samples
        return sampleset

    def _breaks(self, response: Any, column: dict[Any, int]) -> dict[Hashable, float]:
        """Return for each variable the share of reads in which its chain broke, over all copies."""
        record, variables = response.record, self.source.variables
        chains = [chain for one in self.embeddings for chain in one.values()]
        if not (chains and record.num_occurrences.sum()):
            return dict.fromkeys(variables, 0.0)
        lengths = np.array(list(map(len, chains)))
        ups = record.sample[:, [column[qubit] for chain in chains for qubit in chain]] > 0
        broken = np.add.reduceat(ups, lengths.cumsum() - lengths, 1, dtype=np.int32) % lengths > 0
        shares = np.average(broken, 0, record.num_occurrences).reshape(-1, len(variables))
        return dict(zip(variables, shares.mean(axis=0).tolist(), strict=True))

    def _check_breaks(self, breaks: dict[Hashable, float], expected: float | None) -> None:
        (factor, margin), found = _FAR_MORE_BREAKS, sum(breaks.values()) / max(1, len(breaks))
        if expected is not None and found > factor * expected + margin:
            self._options.notices.warn_once(
                "breaks",
                f'{found:.0%} of the chains broke, where chain_strength="auto" expected up to '
                f"{expected:.1%}. Find the strength on this sampler: "
                "sampler.sample(bqm, chain_strength=sampler.tune(bqm))",
            )

    def _unembed_copy(self, response: Any, column: dict[Any, int], index: int) -> Any:
        embedding, methods, options = self.embeddings[index], self._methods[index], self._options
        if options.in_copies:
            qubits = [qubit for chain in embedding.values() for qubit in chain]
            samples = response.record.sample[:, [column[qubit] for qubit in qubits]], qubits
            vectors = response.data_vectors | {"copy": np.full(len(response), index)}
            response = dimod.SampleSet.from_samples(samples, response.vartype, **vectors)
        if self.saves_warnings:
            self.handler.chain_break(response, embedding)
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

    def _context(self, breaks: dict[Hashable, float], notes: dict[str, Any]) -> dict[str, Any]:
        options, names = self._options, list(map(arguments.method_name, self._methods[0]))
        context = ContextOfCopies(embeddings=self.embeddings) if options.in_copies else {}
        structure = self._layout.joined if options.in_copies else self._layout.structures[0]
        context.update(
            notes,
            embedding=structure.with_strength(notes["chain_strength"]),
            chain_break_method=names
            if isinstance(options.chain_break_method, Sequence)
            else names[0],
            embedding_parameters=dict(options.embedding_parameters),
            chain_break_frequency=breaks,
        )
        return context
