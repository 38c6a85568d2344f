"""The way back from the qubits' samples to the model's, in one copy or in many."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.embedding import unembed_sampleset
from dwave.system.warnings import WarningAction

from dwave_lcge.samplesets import ContextOfCopies, PlainStrengths
from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.arguments import ChainBreakFunction, SampleOptions
from dwave_lcge.sampling.job_chains import Chains, JobChains
from dwave_lcge.sampling.prepared import Prepared
from dwave_lcge.sampling.strength.trials import MANY_BREAKS

# The user is warned if the share of broken chains exceeds the expected one by a factor and a
# margin. Less of either warns sooner of weak chains, and more often by chance.
_BREAKS_WARNING_FACTOR = 2
_BREAKS_WARNING_MARGIN = 0.06  # a share of the chains


class JobNotes(NamedTuple):
    """What a job adds to ``info["embedding_context"]``."""

    chain_strength: float | PlainStrengths
    scale: float
    embedding_seconds: float
    recipe: dict[str, Any]


class Unembedder:
    """Votes on each chain, and adds the notes and the warnings that were asked for.

    Attributes:
        embeddings: Each copy's chains, in the order of the model's variables.
        handler: Ocean's ``WarningHandler``, which holds the job's own saved warnings.
        saves_warnings: Whether those go into ``info["warnings"]``.
    """

    def __init__(
        self,
        bqm: dimod.BinaryQuadraticModel,
        embeddings: Sequence[Chains],
        chains: JobChains,
        options: SampleOptions,
    ) -> None:
        self._bqm = bqm
        self._chains = chains
        self._options = options
        # A plain dictionary gets no special treatment from Ocean for one-qubit chains.
        self.embeddings = [{v: one[v] for v in bqm.variables} for one in embeddings]
        self.handler = arguments.create_warning_handler(options.warnings)
        self.saves_warnings: bool = self.handler.action is WarningAction.SAVE
        self._has_list_of_methods = isinstance(options.chain_break_method, Sequence)
        self._methods_by_copy = [
            arguments.resolve_chain_break_methods(options.chain_break_method, bqm, embedding)
            for embedding in self.embeddings
        ]

    def set_chain_break_method(self, method: ChainBreakFunction) -> None:
        """Mend the broken chains of every copy with this method alone."""
        self._methods_by_copy = [[method] for _ in self.embeddings]

    def unembed(
        self,
        response: dimod.SampleSet,
        prepared: Prepared,
        make_notes: Callable[[], JobNotes],
    ) -> dimod.SampleSet:
        """Wait for the samples on the qubits, and return them in the model's variables.

        Args:
            make_notes: It is called only if the result is to have an ``embedding_context``.
        """
        if not isinstance(response, dimod.SampleSet):
            raise TypeError(f"expected the SampleSet of the job's model, not {response!r:.60}")
        response.resolve()
        began = time.perf_counter()
        job_warning_count = len(self.handler.saved)
        if response.vartype is not self._bqm.vartype:
            response = response.change_vartype(self._bqm.vartype, inplace=False)
        columns = self._find_columns(response)
        parts = [self._unembed_copy(response, columns, i) for i in range(len(self.embeddings))]
        sampleset: dimod.SampleSet = dimod.concatenate(parts) if len(parts) > 1 else parts[0]
        sampleset.info.update(response.info)
        watches_breaks = prepared.tuned_breaks is not None or prepared.is_bare_mapping
        if self._options.return_embedding or watches_breaks:
            frequencies = self._measure_break_frequencies(response, columns)
            self._warn_of_many_breaks(frequencies, prepared)
            if self._options.return_embedding:
                context = self._build_context(frequencies, make_notes(), began)
                sampleset.info["embedding_context"] = context
        if self.saves_warnings:
            self._attach_warnings(sampleset)
            del self.handler.saved[job_warning_count:]  # they are not about the job's next samples
        return sampleset

    def _find_columns(self, response: dimod.SampleSet) -> dict[Hashable, int]:
        """Return each qubit's column in the samples, and refuse samples that lack one of ours."""
        columns = {qubit: index for index, qubit in enumerate(response.variables)}
        for qubit in self._chains.table.labels:
            if qubit not in columns:
                raise ValueError(
                    f"the samples are not of this job's model: they lack qubit {qubit!r}"
                )
        return columns

    def _unembed_copy(
        self, response: dimod.SampleSet, columns: dict[Hashable, int], copy: int
    ) -> dimod.SampleSet:
        """Return the samples of one copy, by Ocean's ``unembed_sampleset``."""
        embedding, methods = self.embeddings[copy], self._methods_by_copy[copy]
        if self._options.in_copies:
            qubits = [qubit for chain in embedding.values() for qubit in chain]
            samples = response.record.sample[:, [columns[qubit] for qubit in qubits]], qubits
            vectors = response.data_vectors | {"copy": np.full(len(response), copy)}
            response = dimod.SampleSet.from_samples(samples, response.vartype, **vectors)
        if self.saves_warnings:
            self.handler.chain_break(response, embedding)
        if self._has_list_of_methods and not embedding:
            return self._unembed_empty_model(response, len(methods))
        method = methods if self._has_list_of_methods else methods[0]
        sampleset: dimod.SampleSet = unembed_sampleset(
            response, embedding, self._bqm, method, self._options.chain_break_fraction
        )
        return sampleset

    def _unembed_empty_model(self, response: dimod.SampleSet, method_count: int) -> dimod.SampleSet:
        """Return the samples once for each method. Ocean can't join samples without variables."""
        once = unembed_sampleset(response, {}, self._bqm, None, self._options.chain_break_fraction)
        vectors = {name: np.tile(one, method_count) for name, one in once.data_vectors.items()}
        sampleset: dimod.SampleSet = dimod.SampleSet.from_samples(
            (np.empty((method_count * len(once), 0), np.int8), []),
            once.vartype,
            **vectors,
            chain_break_method=np.repeat(np.arange(method_count), len(once)),
        )
        return sampleset

    def _measure_break_frequencies(
        self, response: dimod.SampleSet, columns: dict[Hashable, int]
    ) -> dict[Hashable, float]:
        """Return for each variable the share of reads in which its chain broke, over all copies."""
        record, variables = response.record, self._bqm.variables
        chains = [chain for embedding in self.embeddings for chain in embedding.values()]
        if not (chains and record.num_occurrences.sum()):
            return dict.fromkeys(variables, 0.0)
        lengths = np.array([len(chain) for chain in chains])
        is_up = record.sample[:, [columns[qubit] for chain in chains for qubit in chain]] > 0
        ups = np.add.reduceat(is_up, lengths.cumsum() - lengths, axis=1, dtype=np.int32)
        is_broken = (ups > 0) & (ups < lengths)
        by_copy = np.average(is_broken, 0, record.num_occurrences).reshape(-1, len(variables))
        return dict(zip(variables, by_copy.mean(axis=0).tolist(), strict=True))

    def _warn_of_many_breaks(self, frequencies: dict[Hashable, float], prepared: Prepared) -> None:
        found = sum(frequencies.values()) / max(1, len(frequencies))
        expected = prepared.tuned_breaks
        if prepared.is_bare_mapping and found > MANY_BREAKS:
            self._options.notices.warn_once(
                "bare mapping",
                f"{found:.0%} of the chains broke. Strengths that were saved from a job are too "
                "weak without its sharing of the linear biases, which a plain mapping lacks: save "
                "job.recipe, and give that as recipe",
            )
        if (
            expected is not None
            and found > _BREAKS_WARNING_FACTOR * expected + _BREAKS_WARNING_MARGIN
        ):
            self._options.notices.warn_once(
                "breaks",
                f'{found:.0%} of the chains broke, where chain_strength="auto" expected up to '
                f"{expected:.1%}. Find the strength on this sampler: "
                "sampler.sample(bqm, chain_strength=sampler.tune(bqm))",
            )

    def _attach_warnings(self, sampleset: dimod.SampleSet) -> None:
        """Add the saved warnings to those of the child, in ``info["warnings"]``."""
        if self._options.chain_break_fraction:
            fractions = sampleset.record.chain_break_fraction
            if len(fractions) and all(fractions):
                self.handler.issue("All samples have broken chains")
        sampleset.info["warnings"] = [*sampleset.info.get("warnings", ()), *self.handler.saved]

    def _build_context(
        self, frequencies: dict[Hashable, float], notes: JobNotes, began: float
    ) -> dict[str, object]:
        """Return ``info["embedding_context"]``, for an unembedding that started at ``began``."""
        context: dict[str, object]
        if self._options.in_copies:
            context = ContextOfCopies(embeddings=self.embeddings)
            structure = self._chains.joined_structure
        else:
            context = {}
            structure = self._chains.structures[0]
        names = [arguments.method_name(method) for method in self._methods_by_copy[0]]
        context.update(
            chain_strength=notes.chain_strength,
            scale=notes.scale,
            timing={
                "embedding": notes.embedding_seconds,
                "unembedding": time.perf_counter() - began,
            },
            embedding=structure.with_strength(notes.chain_strength),
            chain_break_method=names if self._has_list_of_methods else names[0],
            embedding_parameters=dict(self._options.embedding_parameters),
            chain_break_frequency=frequencies,
            recipe=notes.recipe,
        )
        return context
